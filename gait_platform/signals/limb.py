"""The axis about which a foot or shank swings, found from its gyroscope."""

import numpy as np

from gait_platform.signals import filters
from gait_platform.signals.recording import Recording
from gait_platform.signals.trunk import unit

_MOVING_DEG_S = 20


def swing_axis(recording: Recording, is_foot: bool) -> np.ndarray:
    """The body's right in the recording's axes: about it, the forward swing is positive."""
    assert recording.gyr is not None
    gyr = filters.low_pass(recording.gyr, recording.rate_hz, 4)
    across = np.eye(3)
    if recording.acc is not None and recording.has_gravity:
        # Twisting about the vertical, as soft tissue does a lot, is no swing.
        up = unit(recording.acc.mean(axis=0))
        across -= np.outer(up, up)
    axis = np.linalg.eigh(across @ gyr.T @ gyr @ across)[1][:, -1]
    rate = gyr @ axis
    if is_foot:
        # The swing undoes in one turn what push-off and landing did in two smaller ones.
        lead = np.sum(_turns(rate) ** 2) - np.sum(_turns(-rate) ** 2)
    else:
        # The shank swings forward quickly, and turns back slowly during stance.
        lead = np.sum(rate**3)
    return axis if lead >= 0 else -axis


def _turns(rate: np.ndarray) -> np.ndarray:
    angle = np.r_[0, np.cumsum(rate)]
    first, last = filters.spans(rate > _MOVING_DEG_S).T
    return angle[last] - angle[first]

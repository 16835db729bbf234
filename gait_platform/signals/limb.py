"""The axis about which a foot or shank swings, found from its gyroscope."""

import numpy as np

from gait_platform.signals import filters
from gait_platform.signals.recording import Recording
from gait_platform.signals.trunk import unit

_RATE_HZ = 25  # at least; the swing is slow
_MOVING_DEG_S = 20


def swing_axis(recording: Recording, is_foot: bool) -> np.ndarray:
    """The body's right in the recording's axes: about it, the forward swing is positive."""
    assert recording.gyr is not None
    every = max(1, min(int(recording.rate_hz / _RATE_HZ), len(recording)))
    gyr = filters.low_pass(_thinned(recording.gyr, every), recording.rate_hz / every, 4)
    across = np.eye(3)
    if recording.acc is not None and recording.has_gravity:
        # Twisting about the vertical, as soft tissue does a lot, is no swing.
        up = unit(np.ones(len(recording)) @ recording.acc)
        across -= np.outer(up, up)
    axis = np.linalg.eigh(across @ gyr.T @ gyr @ across)[1][:, -1]
    rate = gyr @ axis
    # A foot's swing undoes in one turn what push-off and landing did in two smaller ones.
    # A shank swings forward quickly, and turns back slowly during stance.
    lead = _squared_turns(rate) - _squared_turns(-rate) if is_foot else np.square(rate) @ rate
    return axis if lead >= 0 else -axis


def _thinned(values: np.ndarray, every: int) -> np.ndarray:
    """The mean of each `every` rows."""
    side_by_side = values[: len(values) // every * every].reshape(-1, 3 * every)
    return side_by_side @ np.tile(np.eye(3) / every, (every, 1))


def _squared_turns(rate: np.ndarray) -> float:
    angle = np.r_[0, np.cumsum(rate)]
    first, last = filters.spans(rate > _MOVING_DEG_S).T
    return float(np.sum((angle[last] - angle[first]) ** 2))

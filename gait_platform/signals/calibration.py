"""Autocalibrates an accelerometer's gain and offset against gravity (van Hees et al. 2014)."""

from dataclasses import dataclass

import numpy as np

from gait_platform.signals.recording import GRAVITY, Recording
from gait_platform.signals.stillness import EPOCH_S, STILL_ACC, Epochs

_MIN_COVERAGE_G = 0.3  # each axis must read at least this, in both directions
_SAME_POSTURE_G = 0.1
_MAX_ERROR_G, _MAX_GAIN_ERROR, _MAX_OFFSET_G = 0.01, 0.15, 0.3
_MIN_ERROR_G = 0.002
_MIN_SINGULAR_VALUE = 0.3  # below this, the fit is ill-conditioned and magnifies errors


@dataclass(frozen=True, eq=False)
class AccelerometerCalibration:
    """The correction `gain * acc + offset_m_s2`, which `auto_calibrate` finds.

    Attributes
    ----------
    gain, offset_m_s2 : array of shape (3,)
        For each axis of the recording that was given.
    error_before_m_s2, error_after_m_s2 : float
        The mean distance of the still postures' magnitudes from 1 g.
    """

    gain: np.ndarray
    offset_m_s2: np.ndarray
    error_before_m_s2: float
    error_after_m_s2: float


def auto_calibrate(recording: Recording) -> AccelerometerCalibration | None:
    """Find the gain and offset that bring an accelerometer's still periods to 1 g.

    It needs still periods of 10 s in which each axis reads beyond 0.3 g in both directions, as a
    day and a night of wear often give. `read_recording` and `gait run` apply it automatically.

    Parameters
    ----------
    recording : Recording
        In the sensor's own axes, or in axes that are a permutation of them.

    Returns
    -------
    AccelerometerCalibration or None
        None if the postures do not determine it, if it leaves an error above 0.01 g or fails to
        halve it, or if the error is under 0.002 g already.

    Notes
    -----
    Unlike in the paper, each posture counts once however long it lasted. Temperature is not used.

    References
    ----------
    van Hees et al. (2014), with the thresholds that GGIR uses.
    """
    if recording.acc is None or not recording.has_gravity or not len(recording):
        return None
    postures = _postures_g(Epochs.of(recording, recording.acc))
    coverage = np.minimum(postures.max(axis=0, initial=0), -postures.min(axis=0, initial=0))
    if len(postures) < 6 or coverage.min() < _MIN_COVERAGE_G:
        return None

    from scipy import optimize  # seldom needed, and slow to import

    def errors(change: np.ndarray) -> np.ndarray:
        return np.linalg.norm(postures * (1 + change[:3]) + change[3:], axis=1) - 1

    fit = optimize.least_squares(errors, np.zeros(6), loss="soft_l1", f_scale=_MAX_ERROR_G)
    before, after = (np.abs(errors(change)).mean() for change in (np.zeros(6), fit.x))
    is_valid = (
        np.linalg.svd(np.hstack([postures**2, postures]), compute_uv=False)[-1]
        > _MIN_SINGULAR_VALUE
        and np.all(np.abs(fit.x) < np.repeat([_MAX_GAIN_ERROR, _MAX_OFFSET_G], 3))
        and after < min(_MAX_ERROR_G, before / 2)
    )
    if not is_valid or before < _MIN_ERROR_G:
        return None
    gain, offset = 1 + fit.x[:3], GRAVITY * fit.x[3:]
    return AccelerometerCalibration(gain, offset, GRAVITY * before, GRAVITY * after)


def _postures_g(epochs: Epochs) -> np.ndarray:
    is_still = (epochs.spread < STILL_ACC).all(axis=1) & (epochs.seconds > EPOCH_S / 2)
    still = epochs.mean[is_still] / GRAVITY
    # Drop epochs in which the sensor reads zero or is stuck at its range limit.
    still = still[np.abs(np.linalg.norm(still, axis=1) - 1) < 0.5]
    _, posture = np.unique(np.round(still / _SAME_POSTURE_G), axis=0, return_inverse=True)
    return np.column_stack([np.bincount(posture, axis) / np.bincount(posture) for axis in still.T])

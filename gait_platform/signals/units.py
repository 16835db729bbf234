"""Judges from the signal itself whether acceleration and angular velocity are in standard units."""

import numpy as np

DEG_PER_RAD = 180 / np.pi
_MOVING_M_S2, _MIN_MOVING_SECONDS = 1.0, 3
# In walking, angular velocity is 5 to 30 deg/s per m/s² of acceleration, at any sensor position.
_PLAUSIBLE_RATIOS = (2, 70)


def rotation_ratios(acc: np.ndarray, gyr: np.ndarray, rate_hz: float) -> np.ndarray:
    """Return the spread of `gyr` over that of `acc` (in m/s²) for each second of movement.

    The result is empty if there are too few such seconds to judge by.
    """
    seconds = (windows(values, max(2, round(rate_hz))) for values in (acc, gyr))
    motion, rotation = (np.sqrt(values.var(axis=0).sum(axis=0)) for values in seconds)
    ratios = rotation[motion > _MOVING_M_S2] / motion[motion > _MOVING_M_S2]
    return ratios if len(ratios) >= _MIN_MOVING_SECONDS else ratios[:0]


def rotation_unit(ratios: np.ndarray) -> str | None:
    """Return the unit in which these `rotation_ratios` are a body's, or None if there is none."""
    low, high = _PLAUSIBLE_RATIOS
    for unit, factor in {"deg/s": 1, "rad/s": DEG_PER_RAD}.items() if len(ratios) else ():
        if low < factor * np.median(ratios) < high:
            return unit
    return None


def windows(values: np.ndarray, rows: int) -> np.ndarray:
    """Return a few thousand windows spread over the recording, with shape (row, axis, window)."""
    rows = min(rows, len(values))
    windows = values[: len(values) // rows * rows].reshape(-1, rows, 3)
    return windows[:: max(1, len(windows) // 2000)].transpose(1, 2, 0).copy()

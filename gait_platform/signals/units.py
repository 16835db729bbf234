"""Judges from the signal itself whether acceleration and angular velocity are in standard units."""

from collections.abc import Iterator

import numpy as np

_PLAUSIBLE_M_S2 = (3, 50)  # the median magnitude of acceleration, even on a runner's foot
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
    for unit, factor in {"deg/s": 1, "rad/s": 180 / np.pi}.items() if len(ratios) else ():
        if low < factor * np.median(ratios) < high:
            return unit
    return None


def unit_doubts(
    acc: np.ndarray | None, gyr: np.ndarray | None, rate_hz: float, has_gravity: bool
) -> Iterator[str]:
    """Yield a message for each channel that seems not to be in m/s² or deg/s."""
    if acc is None or len(acc) < rate_hz:
        return
    size = np.median(np.linalg.norm(windows(acc, 1)[0], axis=0))
    if has_gravity and size and not _PLAUSIBLE_M_S2[0] < size < _PLAUSIBLE_M_S2[1]:
        yield (
            f"acc is typically {size:.3g}, and gravity alone is 9.81 m/s², so no steps will be "
            "found. If it is in g, multiply it by 9.81. If it lacks gravity, set has_gravity=False."
        )
    elif gyr is not None and rotation_unit(rotation_ratios(acc, gyr, rate_hz)) == "rad/s":
        yield "gyr looks like rad/s, so no turns will be found. Convert it with numpy.degrees."


def windows(values: np.ndarray, rows: int) -> np.ndarray:
    """Return a few thousand windows spread over the recording, with shape (row, axis, window)."""
    rows = min(rows, len(values))
    windows = values[: len(values) // rows * rows].reshape(-1, rows, 3)
    return windows[:: max(1, len(windows) // 2000)].transpose(1, 2, 0).copy()

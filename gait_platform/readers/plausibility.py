"""Gravity as a known quantity: it gives the accelerometer's unit, or shows it to be wrong."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from gait_platform.errors import RecordingError
from gait_platform.readers.spec import UNITS
from gait_platform.signals import GRAVITY, filters

_ACC_UNITS = ("m/s2", "g", "mg")
_ROWS_IN_CACHE = 2**15


@dataclass(frozen=True)
class Levels:
    """Sizes of the acceleration. A trunk shows gravity as its `steady` part, and a foot, which is
    flung about, in its `calm` moments."""

    steady: float
    calm: float
    overall: float

    @classmethod
    def of(cls, acc: np.ndarray) -> Self:
        long, short = _windows(acc, 100), _windows(acc, 4)
        unrest = short.var(axis=0).sum(axis=0)
        calm = short[..., unrest <= np.percentile(unrest, 10)]
        return cls(
            float(np.median(filters.norm(long.mean(axis=0).T))),
            float(np.median(filters.norm(calm.mean(axis=0).T))),
            float(np.median(np.sqrt((long**2).mean(axis=0).sum(axis=0)))),
        )

    def gravity_g(self, unit: str = "m/s2") -> float:
        sizes = np.array([self.steady, self.calm]) * UNITS[unit] / GRAVITY
        return float(sizes[np.abs(np.log(np.maximum(sizes, 1e-9))).argmin()])

    @property
    def lacks_gravity(self) -> bool:
        return self.steady < 0.45 * self.overall or self.calm < 0.1 * self.overall


def infer_unit(acc: np.ndarray) -> str | None:
    """The unit in which these numbers show 1 g, if there is one."""
    levels = Levels.of(acc)
    fitting = [unit for unit in _ACC_UNITS if 0.8 < levels.gravity_g(unit) < 1.25]
    return fitting[0] if len(fitting) == 1 and levels.steady > 0.45 * levels.overall else None


def check_gravity(acc: np.ndarray, has_gravity: bool) -> tuple[bool, list[str]]:
    """Whether acceleration in m/s² includes gravity, and warnings. Refuses a wrong unit."""
    levels = Levels.of(acc)
    level_g = levels.gravity_g()
    is_one_g = 0.8 < level_g < 1.25
    if not has_gravity:
        if is_one_g and min(levels.steady, levels.calm) > 0.5 * GRAVITY:
            return True, ["gravity is said to be removed, but it is there; it was kept."]
        return False, []
    if levels.lacks_gravity and level_g < 0.8:
        return False, [
            "the acceleration holds no gravity. If that is right, set `acc: {gravity: removed}`."
        ]
    found = f"gravity measures {level_g:.3g} g in the unit given"
    if not 0.4 < level_g < 2.5:
        raise RecordingError(
            f"{found}, so that unit is wrong, or these are uncalibrated counts. Correct `unit` or "
            "`scale` of `acc` in study.yaml, or set `gravity: removed` if it has been."
        )
    return True, [] if is_one_g else [f"{found}. Check `unit` and `scale` of `acc`."]


def clipped_share(acc: np.ndarray) -> float:
    """The share of samples stuck at a limit of the range, which is at least 1.5 g."""
    parts = np.split(acc, range(_ROWS_IN_CACHE, len(acc), _ROWS_IN_CACHE))
    extremes = np.array([[(axis.min(), axis.max()) for axis in part.T] for part in parts])
    is_clipped = np.zeros(len(acc), bool)
    for axis, own in zip(acc.T, extremes.swapaxes(0, 1), strict=True):
        for limit in (own.min(), own.max()):
            if abs(limit) > 1.45 * GRAVITY:
                is_at_limit = axis == limit
                is_clipped |= is_at_limit if is_at_limit.sum() >= 8 else False
    return float(is_clipped.mean())


def _windows(acc: np.ndarray, rows: int) -> np.ndarray:
    """Some thousands of windows from all over the recording, by row, axis and window."""
    rows = min(rows, len(acc))
    windows = acc[: len(acc) // rows * rows].reshape(-1, rows, 3)
    return windows[:: max(1, len(windows) // 2000)].transpose(1, 2, 0).copy()

"""Checks the values, sampling rate and acceleration unit of both files and live streams."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from gait_platform.errors import RecordingError
from gait_platform.readers.spec import HIGHEST_RATE_HZ, LOWEST_RATE_HZ, UNITS, UNITS_OF
from gait_platform.signals import GRAVITY, clock, filters
from gait_platform.signals.units import windows

_MAX_VALUE = 1e7  # in any standard unit, a larger value is corrupt data
MAX_GRAVITY_G, MAX_SWUNG_GRAVITY_G = 1.25, 1.6  # a swinging arm adds centripetal acceleration
_STILL_SHARE = 0.03
_ROWS_IN_CACHE = 2**15


@dataclass(frozen=True)
class Levels:
    """Typical magnitudes of the acceleration, from which gravity is estimated.

    On the trunk, gravity is the mean over long windows (`steady`). On a foot, which moves much
    more, it is the mean over the quietest short windows (`calm`). `overall` is the root mean
    square. `rest` is the magnitude while the sensor lies still, or NaN if it never does.
    """

    steady: float
    calm: float
    overall: float
    rest: float

    @classmethod
    def of(cls, acc: np.ndarray) -> Self:
        long, short = windows(acc, 100), windows(acc, 4)
        variance = short.var(axis=0).sum(axis=0)
        calm = short[..., variance <= np.percentile(variance, 10)]
        means = filters.norm(long.mean(axis=0).T)
        overall = float(np.median(np.sqrt((long**2).mean(axis=0).sum(axis=0))))
        resting = means[np.sqrt(long.var(axis=0).sum(axis=0)) < _STILL_SHARE * overall]
        return cls(
            float(np.median(means)),
            float(np.median(filters.norm(calm.mean(axis=0).T))),
            overall,
            float(np.median(resting)) if len(resting) > 1 else np.nan,
        )

    def gravity_g(self, unit: str = "m/s2") -> float:
        sizes = np.array([self.steady, self.calm]) * UNITS[unit] / GRAVITY
        return float(sizes[np.abs(np.log(np.maximum(sizes, 1e-9))).argmin()])

    @property
    def lacks_gravity(self) -> bool:
        return self.steady < 0.45 * self.overall or self.calm < 0.1 * self.overall

    @property
    def is_weightless_at_rest(self) -> bool:
        """Whether it reads near zero at rest, so `steady` is only residue of gravity removal."""
        return self.rest < 0.3 * min(self.steady, GRAVITY)


def measured_rows(channels: clock.Channels, has_gravity: bool) -> tuple[np.ndarray, np.ndarray]:
    """Return masks of the rows that hold a measurement, and of those written while idle."""
    is_measured = np.ones(len(next(iter(channels.values()))), bool)
    for values in channels.values():
        if not -_MAX_VALUE < values.min(initial=0) <= values.max(initial=0) < _MAX_VALUE:
            is_measured &= (np.abs(values) < _MAX_VALUE).all(axis=1)
    if "acc" not in channels or not has_gravity or "force" in channels:
        return is_measured, np.zeros_like(is_measured)
    x, y, z = channels["acc"].T
    is_idle = (x == 0) & (y == 0) & (z == 0)  # no working accelerometer reads zero on all axes
    return is_measured & ~is_idle, is_idle


def choose_rate(time_s: np.ndarray, stated_hz: float | None, clock_name: str, fix: str) -> float:
    """Return the stated rate if the clock agrees within 3%, to ignore drift, else the clock's."""
    measured_hz = clock.measure_rate(time_s)
    if not 0.97 * LOWEST_RATE_HZ <= measured_hz <= HIGHEST_RATE_HZ:
        raise RecordingError(
            f"{clock_name} gives {measured_hz:.3g} samples a second, and steps need "
            f"{LOWEST_RATE_HZ} to {HIGHEST_RATE_HZ:,}. {fix}"
        )
    if stated_hz and abs(measured_hz / stated_hz - 1) < 0.03:
        return float(stated_hz)
    return float(f"{measured_hz:.3g}")


def infer_unit(acc: np.ndarray, max_g: float = MAX_GRAVITY_G) -> str | None:
    """Return the unit in which gravity measures about 1 g, or None if there is no such unit."""
    levels = Levels.of(acc)
    fitting = [unit for unit in UNITS_OF["acc"] if 0.8 < levels.gravity_g(unit) < max_g]
    return fitting[0] if len(fitting) == 1 and levels.steady > 0.45 * levels.overall else None


def check_gravity(
    acc: np.ndarray, has_gravity: bool, is_set_by_user: bool = False, max_g: float = MAX_GRAVITY_G
) -> tuple[bool, list[str]]:
    """Return whether acceleration in m/s² includes gravity, and warnings. Refuse a wrong unit.

    If gravity is present, the signal overrides a column name that says it was removed, but it does
    not override the user's setting.
    """
    levels = Levels.of(acc)
    level_g = levels.gravity_g()
    is_one_g = 0.8 < level_g < max_g
    if not has_gravity:
        is_present = is_one_g and min(levels.steady, levels.calm) > 0.5 * GRAVITY
        if not is_present or levels.is_weightless_at_rest:
            return False, []
        if is_set_by_user:
            return False, [
                "gravity is said to be removed, but seems to be there. Check the setting."
            ]
        return True, ["gravity is said to be removed, but it is there; it was kept."]
    if levels.is_weightless_at_rest or (levels.lacks_gravity and level_g < 0.8):
        return False, [
            "the acceleration holds no gravity. If that is right, set `acc: {gravity: removed}`."
        ]
    found = f"gravity measures {level_g:.3g} g in the unit of the file or of study.yaml"
    if not 0.4 < level_g < 2.5:
        raise RecordingError(
            f"{found}, so that unit is wrong, or these are uncalibrated counts. Correct `unit`, "
            "`scale` or `offset` of `acc` in study.yaml, or set `gravity: removed` if it has been."
        )
    return True, [] if is_one_g else [f"{found}. Check `unit` and `scale` of `acc`."]


def clipped_share(acc: np.ndarray) -> float:
    """Return the share of samples at a limit of the sensor's range, taken to be at least 1.5 g."""
    parts = np.split(acc, range(_ROWS_IN_CACHE, len(acc), _ROWS_IN_CACHE))
    extremes = np.array([[(axis.min(), axis.max()) for axis in part.T] for part in parts])
    is_clipped = np.zeros(len(acc), bool)
    for axis, axis_extremes in zip(acc.T, extremes.swapaxes(0, 1), strict=True):
        for limit in (axis_extremes.min(), axis_extremes.max()):
            if abs(limit) > 1.45 * GRAVITY:
                is_at_limit = axis == limit
                is_clipped |= is_at_limit if is_at_limit.sum() >= 8 else False
    return float(is_clipped.mean())

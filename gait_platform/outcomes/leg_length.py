"""Estimates stride length at a foot or shank, by strapdown integration from stance to stance.

Each function takes a gap-free recording and its swings, as rows of (toe-off, heel strike) in
samples. On a treadmill the result is the distance along the belt.
"""

import numpy as np

from gait_platform.signals import Recording, filters
from gait_platform.signals.limb import swing_axis
from gait_platform.signals.strapdown import Strapdown
from gait_platform.signals.trunk import across, unit

_REST_S, _REST_SEARCH_S = 0.2, 1.0
_MAX_REST_DEG_S = 100  # a foot that never turns slower than this has no rest to start from
_BASE_VARIANCE_RATE = 0.1  # m²/s³; it only matters where there is no impact
_MAX_STANCE_S = 2.0
_FOOT_FLAT, _MID_STANCE = np.linspace(0.35, 0.7, 9), np.linspace(0.35, 0.55, 9)  # of a stance
_MID_SHANK_M, _ON_SHANK_M = 0.25, (0.03, 0.55)  # above the ankle


def foot_lengths_m(run: Recording, swings: np.ndarray) -> np.ndarray:
    """Return stride lengths by integrating between two rests of the foot (zero-velocity updates).

    Any remaining velocity is drift. It is attributed mostly to the impact, where sampling error is
    largest.
    """
    assert run.acc is not None
    assert run.gyr is not None
    rate_hz, motion, (toe_offs, strikes) = run.rate_hz, Strapdown(run), swings.T
    turning = filters.moving_mean(filters.norm(run.gyr), rate_hz, _REST_S)
    reach = np.arange(round(_REST_SEARCH_S * rate_hz))
    first = _stillest_rows(
        turning, np.maximum(toe_offs[:, None] - reach, np.r_[0, strikes[:-1]][:, None])
    )
    limits = np.r_[toe_offs[1:], len(run) - 1]
    last = _stillest_rows(turning, np.minimum(strikes[:, None] + reach, limits[:, None]))
    duration_s = ((last - first) / rate_hz)[:, None]

    def change(speed: np.ndarray, path: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return speed[last] - speed[first], path[last] - path[first] - speed[first] * duration_s

    before, after = (_mean_around(motion.speed, rows, rate_hz) for rows in (first, last))
    speed, path = change(motion.speed, motion.path)
    speed, path = (
        speed - (before + after) / 2 * duration_s,
        path - (2 * before + after) / 6 * duration_s**2,
    )
    roughness = np.pad(filters.norm(np.diff(run.acc, 2, axis=0)) ** 2 / rate_hz, 1)
    variance = filters.integral(roughness[:, None] + _BASE_VARIANCE_RATE, rate_hz)
    total, moment = change(variance, filters.integral(variance, rate_hz))
    lengths = filters.norm(across(path - speed * moment / total, before + after))
    return np.where(np.maximum(turning[first], turning[last]) < _MAX_REST_DEG_S, lengths, np.nan)


def shank_lengths_m(run: Recording, swings: np.ndarray) -> tuple[np.ndarray, bool]:
    """Return stride lengths, modelling the shank in mid-stance as a pendulum about the ankle.

    The sensor's speed is then its angular velocity times its height above the ankle. That height is
    estimated by regressing one on the other.

    Also returns whether the height is plausible for a shank. If not, the sensor moves with the
    thigh, and the lengths are approximate.
    """
    assert run.acc is not None
    assert run.gyr is not None
    rate_hz, motion, (toe_offs, strikes) = run.rate_hz, Strapdown(run), swings.T
    stances = toe_offs[1:] - strikes[:-1]
    is_stance = (stances > 0) & (stances < _MAX_STANCE_S * rate_hz)
    if not is_stance.any():
        return np.full(len(swings), np.nan), True
    median_stance = np.median(stances[is_stance])
    stances = np.r_[median_stance, np.where(is_stance, stances, median_stance), median_stance][
        :, None
    ]
    axis = swing_axis(run, is_foot=False)
    turning = np.radians(filters.smooth(run.gyr @ axis, rate_hz, 0.03))
    middles = np.minimum(strikes + (stances[1:, 0] / 2).astype(int), len(run) - 1)
    forward = np.cross(axis, unit(run.acc[middles].mean(axis=0)))

    def around(shares: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return stance rows before and after each swing, and the speed per metre of height."""
        before = toe_offs[:, None] - stances[:-1] * (1 - shares)
        rows = np.rint([before, strikes[:, None] + stances[1:] * shares]).astype(int)
        rows = np.clip(rows, 0, len(run) - 1)
        return rows, motion.fixed(turning[rows][..., None] * forward, rows)

    height_m = _height_above_ankle_m(motion, *around(_FOOT_FLAT))
    is_on_shank = bool(_ON_SHANK_M[0] < height_m < _ON_SHANK_M[1])
    rows, per_metre = around(_MID_STANCE)
    ankle = (motion.speed[rows] - (height_m if is_on_shank else _MID_SHANK_M) * per_metre).mean(2)
    duration_s = np.diff(rows.mean(axis=2), axis=0).T / rate_hz
    path = np.diff(motion.path[rows].mean(axis=2), axis=0)[0] - ankle.mean(axis=0) * duration_s
    is_complete = (rows[0, :, 0] > 0) & (rows[1, :, -1] < len(run) - 1)
    return np.where(
        is_complete, filters.norm(across(path, ankle[1] - ankle[0])), np.nan
    ), is_on_shank


def _height_above_ankle_m(motion: Strapdown, rows: np.ndarray, per_metre: np.ndarray) -> float:
    speed = motion.speed[rows]
    gravity = np.diff(speed.mean(axis=2), axis=0)[0] / np.diff(rows.mean(axis=2), axis=0).T
    speed = speed[1] - gravity[:, None] * rows[1, ..., None]
    x, y = (values - values.mean(axis=1, keepdims=True) for values in (per_metre[1], speed))
    return float(np.median(np.sum(x * y, (1, 2)) / np.maximum(np.sum(x * x, (1, 2)), 1e-12)))


def _stillest_rows(turning: np.ndarray, rows: np.ndarray) -> np.ndarray:
    return rows[np.arange(len(rows)), turning[rows].argmin(axis=1)]


def _mean_around(speed: np.ndarray, rows: np.ndarray, rate_hz: float) -> np.ndarray:
    """Return the mean acceleration during a rest, which is gravity."""
    reach = max(1, round(_REST_S / 2 * rate_hz))
    first, last = np.maximum(rows - reach, 0), np.minimum(rows + reach, len(speed) - 1)
    return (speed[last] - speed[first]) * (rate_hz / (last - first))[:, None]

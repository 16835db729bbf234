"""Detects slow walking from the autocorrelation of trunk sway.

Below about 0.4 m/s the trunk hardly rises and falls, and each step has several small peaks. What
remains is the sway: from side to side once a stride, and to and fro with each step.
"""

import numpy as np

from gait_platform.signals import filters, periods
from gait_platform.signals.periodicity import autocovariance, shortest_period_s, windows
from gait_platform.signals.trunk import TrunkMotion

_RATE_HZ, _WINDOW_S, _HOP_S, _SMOOTHING_S = 12.5, 10, 2, 0.08
_MIN_STRIDE_S, _MAX_STRIDE_S = 1.45, 4.0  # a cyclist's pedal stroke is shorter
_STRIDE_SWAY_HZ, _DRIFT_HZ = 0.7, 0.4
# Root mean squares in m/s². The slowest real walkers have about twice these.
_MIN_SWAY, _MIN_STRIDE_SWAY, _MIN_MINOR_SWAY, _MIN_BOUNCE, _MIN_IMPACT = 0.2, 0.1, 0.07, 0.07, 0.1
_MIN_STRIDE_SHARE = 0.3  # the share of sway below 0.7 Hz; a cyclist's is nearly all faster
_MAX_POSTURE_CHANGE_DEG_S = 6  # rowing exceeds 8 deg/s
_MIN_CORRELATION = 0.3
_NEIGHBOURS, _MIN_AGREEING = 3, 5  # windows on each side, and how many in all must agree
_STRIDE_TOLERANCE = 0.15  # a fraction of the stride time


def slow_walking(motion: TrunkMotion, candidates_s: np.ndarray) -> np.ndarray:
    """Find the periods of slow walking. `candidates_s` are peaks too faint to be firm steps."""
    middles_s, _ = slow_strides(motion, candidates_s)
    return periods.union(middles_s[:, None] + [-_WINDOW_S / 2, _WINDOW_S / 2])


def slow_strides(motion: TrunkMotion, candidates_s: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Find the middle and stride time of each 10 s window whose sway repeats with a slow stride.

    The windows nearby must agree on the stride time. Only windows with one of the `candidates_s`
    near their middle are examined.
    """
    decimation, size = round(motion.rate_hz / _RATE_HZ), round(_WINDOW_S * _RATE_HZ)
    firsts = _candidates(motion, candidates_s, decimation, size)
    if len(firsts):
        # Only the rows that the windows need, since most of a day has no such window.
        is_needed = np.zeros(len(motion.vertical), bool)
        for first, last in periods.union(decimation * (firsts[:, None] + [0, size])).astype(int):
            is_needed[first:last] = True
        rows = np.cumsum(is_needed)[decimation * firsts] // decimation
        stride_s = _stride_s(
            motion.vertical[is_needed], motion.horizontal[is_needed], rows, decimation
        )
    else:
        stride_s = np.empty(0)
    is_slow = stride_s > _MIN_STRIDE_S
    middles_s, stride_s = (
        motion.start_s + (firsts[is_slow] + size / 2) / _RATE_HZ,
        stride_s[is_slow],
    )
    if len(stride_s):
        is_confirmed = _count_agreeing(middles_s, stride_s) >= _MIN_AGREEING
        return middles_s[is_confirmed], stride_s[is_confirmed]
    return middles_s, stride_s


def _candidates(
    motion: TrunkMotion, candidates_s: np.ndarray, decimation: int, size: int
) -> np.ndarray:
    """Return the first row, after decimation, of each window in which the posture is steady."""
    length = len(motion.vertical) // decimation
    if length < size + (_MIN_AGREEING - 1) * _HOP_S * _RATE_HZ or len(candidates_s) < _MIN_AGREEING:
        return np.empty(0, int)
    # Windows start at fixed trial times, so they do not depend on where the recording is cut.
    starts_s = np.unique(np.rint(candidates_s / _HOP_S)) * _HOP_S - _WINDOW_S / 2 - motion.start_s
    firsts = np.unique(np.rint(starts_s * _RATE_HZ).astype(int).clip(0, length - size))
    firsts = firsts[_rms(motion.turning_deg_s[::decimation], firsts) < _MAX_POSTURE_CHANGE_DEG_S]
    firsts = firsts[
        _rms(motion.vertical[::decimation], firsts) > np.hypot(_MIN_BOUNCE, _MIN_IMPACT)
    ]
    return firsts[_has_enough_neighbours(firsts)]


def _has_enough_neighbours(firsts: np.ndarray) -> np.ndarray:
    """Whether each window belongs to a group that is dense enough to agree on a stride."""
    reach = (_NEIGHBOURS + 0.5) * _HOP_S * _RATE_HZ
    is_dense = (
        firsts.searchsorted(firsts + reach) - firsts.searchsorted(firsts - reach) >= _MIN_AGREEING
    )
    dense = firsts[is_dense]
    return dense.searchsorted(firsts + reach) > dense.searchsorted(firsts - reach)


def _rms(values: np.ndarray, firsts: np.ndarray) -> np.ndarray:
    size, total = round(_WINDOW_S * _RATE_HZ), np.append(0, np.cumsum(values**2))
    return np.sqrt((total[firsts + size] - total[firsts]) / size)


def _stride_s(
    vertical: np.ndarray, horizontal: np.ndarray, firsts: np.ndarray, decimation: int
) -> np.ndarray:
    """Return the period of each window that sways as a slow walk does, and NaN for the others."""
    stride_s = np.full(len(firsts), np.nan)
    bounce, sway = (
        filters.smooth(v, decimation * _RATE_HZ, _SMOOTHING_S)[::decimation]
        for v in (vertical, horizontal)
    )
    slow = filters.low_pass(sway, _RATE_HZ, _STRIDE_SWAY_HZ, order=4)
    bounce_rms, impact_rms, sway_rms, slow_rms = (
        _rms(values, firsts)
        for values in (
            bounce,
            vertical[::decimation] - bounce,
            filters.norm(sway),
            filters.norm(slow),
        )
    )
    is_swaying = (bounce_rms > _MIN_BOUNCE) & (impact_rms > _MIN_IMPACT)
    is_swaying &= sway_rms > np.maximum(_MIN_SWAY, bounce_rms)  # vehicle motion is mostly vertical
    is_swaying &= slow_rms > np.maximum(_MIN_STRIDE_SWAY, _MIN_STRIDE_SHARE * sway_rms)
    if is_swaying.sum() >= _MIN_AGREEING:
        signals = np.column_stack([bounce, filters.high_pass(sway, _RATE_HZ, _DRIFT_HZ)])
        stride_s[is_swaying] = _period_s(
            windows(signals, firsts[is_swaying], round(_WINDOW_S * _RATE_HZ))
        )
    return stride_s


def _count_agreeing(middles_s: np.ndarray, stride_s: np.ndarray) -> np.ndarray:
    """Count the nearby windows with about the same stride time as each one, itself included."""
    nearby = np.arange(len(middles_s))[:, None] + np.arange(-_NEIGHBOURS, _NEIGHBOURS + 1)
    apart_s = np.abs(middles_s.take(nearby, mode="clip") - middles_s[:, None])
    is_near = (apart_s < (_NEIGHBOURS + 0.5) * _HOP_S) & (nearby >= 0) & (nearby < len(middles_s))
    is_alike = (
        np.abs(stride_s.take(nearby, mode="clip") / stride_s[:, None] - 1) < _STRIDE_TOLERANCE
    )
    return np.sum(is_near & is_alike, axis=1)


def _period_s(signals: np.ndarray) -> np.ndarray:
    """Return each window's period, or NaN.

    `signals` is indexed by row, window and column. The columns are the vertical acceleration and
    then the three components of the horizontal acceleration.
    """
    signals = (signals - signals.mean(axis=0)).transpose(1, 0, 2)
    bounce, sway = signals[..., :1], signals[..., 1:]
    variances, directions = np.linalg.eigh(sway.mT @ sway / sway.shape[1])
    # The two directions of sway and the bounce get equal weight, whatever their amplitudes.
    components = np.concatenate([bounce, sway @ directions[..., 1:]], axis=2)
    components /= np.maximum(components.std(axis=1, keepdims=True), 1e-9)
    lags = round(_MAX_STRIDE_S * _RATE_HZ) + 2
    correlation = autocovariance(components.transpose(1, 0, 2), lags).mean(axis=2).T
    stride_s = shortest_period_s(correlation, _RATE_HZ, _MIN_CORRELATION)
    # Walking sways in both horizontal directions, and rocking in only one.
    return np.where(variances[:, 1] > _MIN_MINOR_SWAY**2, stride_s, np.nan)

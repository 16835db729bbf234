"""Zero-phase filters, resampling and runs of a mask. Time runs along the first axis.

Results keep each column together in memory, where NumPy works along time several times faster.
"""

from fractions import Fraction
from functools import lru_cache

import numpy as np
from scipy import ndimage, signal

# The cubic B-spline's weights for four neighbours, by power of the distance past the second.
_SPLINE = np.array([[1, -3, 3, -1], [4, 0, -6, 3], [1, 3, 3, -3], [0, 0, 0, 1]]) / 6
_CYCLE_ROWS = (16, 256)  # a shorter cycle is repeated, and a longer one saves no time


@lru_cache
def _butterworth(order: int, cutoff_hz: float, kind: str, rate_hz: float) -> list[np.ndarray]:
    """Numerator, denominator, and the state that a constant input of one settles in."""
    coefficients = signal.butter(order, cutoff_hz, kind, fs=rate_hz)
    return [*coefficients, signal.lfilter_zi(*coefficients)]


def _both_ways(
    values: np.ndarray, order: int, cutoff_hz: float, kind: str, rate_hz: float
) -> np.ndarray:
    """As SciPy's `filtfilt`, whose set-up takes longer than filtering a minute of signal."""
    *coefficients, settled = _butterworth(order, cutoff_hz, kind, rate_hz)
    padding = min(len(values) - 1, int(3 * rate_hz / cutoff_hz))
    # Mirroring keeps the mean, which matters most to the slow filters.
    rows = _mirrored(values.T, padding)
    for _ in range(2):
        rows = signal.lfilter(*coefficients, rows, zi=settled * rows[..., :1])[0][..., ::-1]
    return np.ascontiguousarray(rows[..., padding : padding + len(values)]).T


def _mirrored(rows: np.ndarray, padding: int) -> np.ndarray:
    return np.concatenate([rows[..., padding:0:-1], rows, rows[..., -2 : -padding - 2 : -1]], -1)


def low_pass(values: np.ndarray, rate_hz: float, cutoff_hz: float, order: int = 2) -> np.ndarray:
    """A cutoff at or near half the rate has nothing to remove, and leaves the values alone."""
    if cutoff_hz >= 0.48 * rate_hz:
        return values
    return _both_ways(values, order, cutoff_hz, "lowpass", rate_hz)


def high_pass(values: np.ndarray, rate_hz: float, cutoff_hz: float, order: int = 2) -> np.ndarray:
    return _both_ways(values, order, cutoff_hz, "highpass", rate_hz)


def moving_mean(values: np.ndarray, rate_hz: float, window_s: float) -> np.ndarray:
    size = 2 * round(window_s * rate_hz / 2) + 1
    return ndimage.uniform_filter1d(values.T, size, mode="reflect").T


def interpolate(values: np.ndarray, positions: np.ndarray) -> np.ndarray:
    """A cubic spline through the rows, mirrored at both ends, at fractional row numbers."""
    return _between_knots(_spline_knots(values), np.clip(positions, 0, len(values) - 1)).T


def _between_knots(knots: np.ndarray, positions: np.ndarray) -> np.ndarray:
    before = positions.astype(np.intp)
    past = positions - before
    weights = _SPLINE @ np.array([np.ones(len(past)), past, past * past, past * past * past])
    result = weights[0] * knots.take(before, axis=-1)
    for shift in (1, 2, 3):
        result += weights[shift] * knots.take(before + shift, axis=-1)
    return result


def _spline_knots(values: np.ndarray) -> np.ndarray:
    """Along the last axis, with one more before the first row and two after the last."""
    knots = ndimage.spline_filter1d(values.T, mode="mirror")
    return _mirrored(knots, 2)[..., 1:] if len(values) > 2 else knots[..., [-1, 0, -1, 0, -1]]


def resample(values: np.ndarray, rate_hz: float, new_rate_hz: float) -> np.ndarray:
    """Cubic interpolation onto a new clock that starts at the same instant; no filtering."""
    if rate_hz % new_rate_hz == 0:
        return np.asfortranarray(values[:: round(rate_hz / new_rate_hz)])
    count = int((len(values) - 1) * new_rate_hz / rate_hz + 1e-9) + 1
    if (cycle := _spline_cycle(rate_hz / new_rate_hz)) is None:
        return interpolate(values, np.arange(count) * (rate_hz / new_rate_hz))
    # Every cycle in one matrix product, which is several times faster.
    (width, results), knots = cycle.shape, _spline_knots(values)
    knots = np.concatenate([knots, np.zeros((*knots.shape[:-1], width))], axis=-1)
    firsts = np.arange(-(-count // results)) * (width - 3)
    result = knots.take(firsts[:, None] + np.arange(width), axis=-1) @ cycle
    return result.reshape(*values.shape[1:], -1)[..., :count].T


@lru_cache
def _spline_cycle(step: float) -> np.ndarray | None:
    """Two clocks that soon meet again repeat their weights: a row per knot, a column per result."""
    fewest, most = _CYCLE_ROWS
    rows, results = Fraction(step).limit_denominator(most).as_integer_ratio()
    if rows > most or abs(rows / results / step - 1) > 1e-15:
        return None
    repeats = -(-fewest // max(rows, results))
    return _between_knots(np.eye(repeats * rows + 3), np.arange(repeats * results) * step)


def norm(vectors: np.ndarray) -> np.ndarray:
    return np.sqrt(np.einsum("ij,ij->i", vectors, vectors))


def spans(mask: np.ndarray) -> np.ndarray:
    """The [first, last) rows of each stretch in which the mask holds."""
    padded = np.concatenate([[False], mask, [False]])
    return np.flatnonzero(padded[1:] != padded[:-1]).reshape(-1, 2)


def refine_peaks(values: np.ndarray, peaks: np.ndarray) -> np.ndarray:
    """Peak positions to a fraction of a sample, by a parabola through each and its neighbours."""
    inner = np.minimum(np.maximum(peaks, 1), len(values) - 2)
    before, at, after = values[inner - 1], values[inner], values[inner + 1]
    curvature = before - 2 * at + after
    shift = np.divide(before - after, 2 * curvature, out=np.zeros(len(inner)), where=curvature < 0)
    return peaks + np.minimum(np.maximum(shift, -0.5), 0.5)


def gradient(values: np.ndarray) -> np.ndarray:
    """As NumPy's `gradient` along the first axis, whose set-up takes longer than a short walk."""
    result = np.empty_like(values, float)
    result[1:-1] = (values[2:] - values[:-2]) / 2
    result[0], result[-1] = values[1] - values[0], values[-1] - values[-2]
    return result


def smooth(values: np.ndarray, rate_hz: float, width_s: float, slope: bool = False) -> np.ndarray:
    """Gaussian smoothing with a standard deviation of `width_s`, or its slope per second."""
    result = ndimage.correlate1d(values.T, _gaussian(width_s * rate_hz, int(slope))).T
    return result * rate_hz if slope else result


@lru_cache
def _gaussian(width: float, order: int) -> np.ndarray:
    """SciPy's weights, which take it longer to make than to apply to a short walk."""
    impulse = signal.unit_impulse(2 * int(4 * width + 0.5) + 1, "mid")
    return ndimage.gaussian_filter1d(impulse, width, order=order, mode="constant")[::-1].copy()


def moving_rms(values: np.ndarray, rate_hz: float, window_s: float) -> np.ndarray:
    return np.sqrt(np.maximum(moving_mean(values**2, rate_hz, window_s), 0))


def moving_max(values: np.ndarray, rate_hz: float, window_s: float) -> np.ndarray:
    return ndimage.maximum_filter1d(values, 2 * round(window_s * rate_hz / 2) + 1, axis=0)


def to_rate(values: np.ndarray, rate_hz: float, new_rate_hz: float) -> np.ndarray:
    """Resample, first removing what the new rate cannot hold."""
    return resample(low_pass(values, rate_hz, 0.4 * new_rate_hz, 4), rate_hz, new_rate_hz)


def bin_means(values: np.ndarray, rate_hz: float, new_rate_hz: float) -> np.ndarray:
    """The mean of the rows in each period of a slower clock: a rough `to_rate`, and a quick one."""
    firsts = np.arange(0, len(values) - 0.5, max(rate_hz / new_rate_hz, 1)).round().astype(int)
    return np.add.reduceat(values, firsts) / np.diff(firsts, append=len(values))[:, None]


def join(intervals: np.ndarray, shortest_break: float) -> np.ndarray:
    """Sorted rows of (start, end), merged wherever less than `shortest_break` lies between."""
    if not len(intervals):
        return intervals
    ends = np.maximum.accumulate(intervals[:, 1])
    is_apart = intervals[1:, 0] - ends[:-1] >= shortest_break
    return np.array([intervals[np.append(True, is_apart), 0], ends[np.append(is_apart, True)]]).T


def covered_s(intervals: np.ndarray, start_s: np.ndarray, end_s: np.ndarray) -> np.ndarray:
    """How much of each [start, end) lies within sorted, separate rows of (start, end)."""
    if not len(intervals):
        return np.zeros(len(start_s))
    lengths = np.diff(intervals, axis=1)[:, 0]
    total = np.column_stack([np.cumsum(lengths) - lengths, np.cumsum(lengths)]).ravel()
    return np.interp(end_s, intervals.ravel(), total) - np.interp(start_s, intervals.ravel(), total)


def is_within(intervals: np.ndarray, times: np.ndarray) -> np.ndarray:
    """Which times lie in one of the sorted, separate rows of (start, end)."""
    return np.searchsorted(intervals.ravel(), times, side="right") % 2 == 1


def integral(values: np.ndarray, rate_hz: float) -> np.ndarray:
    """By trapezoids, from the first row."""
    return (np.cumsum(values, axis=0) - (values + values[:1]) / 2) / rate_hz

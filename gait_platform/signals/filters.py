"""Zero-phase filters, resampling, and helpers for masks and intervals. Time is the first axis.

Results are column-major, which makes NumPy operations along time several times faster.
"""

from fractions import Fraction
from functools import lru_cache

import numpy as np
from scipy import ndimage, signal

# Cubic B-spline weights: a row per neighbouring knot, and a column per power of the distance from
# the second knot.
_SPLINE = np.array([[1, -3, 3, -1], [4, 0, -6, 3], [1, 3, 3, -3], [0, 0, 0, 1]]) / 6
_CYCLE_ROWS = (16, 256)  # a shorter cycle is repeated, and a longer one saves no time


@lru_cache
def _butterworth(order: int, cutoff_hz: float, kind: str, rate_hz: float) -> list[np.ndarray]:
    """Return the numerator, the denominator, and the steady state for a constant input of one."""
    coefficients = signal.butter(order, cutoff_hz, kind, fs=rate_hz)
    return [*coefficients, signal.lfilter_zi(*coefficients)]


def _filtfilt(
    values: np.ndarray, order: int, cutoff_hz: float, kind: str, rate_hz: float
) -> np.ndarray:
    """Filter like SciPy's `filtfilt`, whose set-up is slower than filtering a minute of signal."""
    *coefficients, steady_state = _butterworth(order, cutoff_hz, kind, rate_hz)
    padding = min(len(values) - 1, int(3 * rate_hz / cutoff_hz))
    # Mirroring keeps the mean, which matters most to the slow filters.
    rows = _mirrored(values.T, padding)
    for _ in range(2):
        rows = signal.lfilter(*coefficients, rows, zi=steady_state * rows[..., :1])[0][..., ::-1]
    return np.ascontiguousarray(rows[..., padding : padding + len(values)]).T


def _mirrored(rows: np.ndarray, padding: int) -> np.ndarray:
    return np.concatenate([rows[..., padding:0:-1], rows, rows[..., -2 : -padding - 2 : -1]], -1)


def low_pass(values: np.ndarray, rate_hz: float, cutoff_hz: float, order: int = 2) -> np.ndarray:
    """Apply a Butterworth low-pass filter, unless the cutoff is near or above half the rate."""
    if cutoff_hz >= 0.48 * rate_hz:
        return values
    return _filtfilt(values, order, cutoff_hz, "lowpass", rate_hz)


def high_pass(values: np.ndarray, rate_hz: float, cutoff_hz: float, order: int = 2) -> np.ndarray:
    return _filtfilt(values, order, cutoff_hz, "highpass", rate_hz)


def moving_mean(values: np.ndarray, rate_hz: float, window_s: float) -> np.ndarray:
    size = 2 * round(window_s * rate_hz / 2) + 1
    return ndimage.uniform_filter1d(values.T, size, mode="reflect").T


def interpolate(values: np.ndarray, positions: np.ndarray) -> np.ndarray:
    """Evaluate a cubic spline through the rows, mirrored at the ends, at fractional row numbers."""
    return _evaluate_spline(_spline_knots(values), np.clip(positions, 0, len(values) - 1)).T


def _evaluate_spline(knots: np.ndarray, positions: np.ndarray) -> np.ndarray:
    before = positions.astype(np.intp)
    fraction = positions - before
    weights = _SPLINE @ np.array(
        [np.ones(len(fraction)), fraction, fraction * fraction, fraction * fraction * fraction]
    )
    result = weights[0] * knots.take(before, axis=-1)
    for shift in (1, 2, 3):
        result += weights[shift] * knots.take(before + shift, axis=-1)
    return result


def _spline_knots(values: np.ndarray) -> np.ndarray:
    """Return spline knots along the last axis, padded with one at the start and two at the end."""
    knots = ndimage.spline_filter1d(values.T, mode="mirror")
    return _mirrored(knots, 2)[..., 1:] if len(values) > 2 else knots[..., [-1, 0, -1, 0, -1]]


def resample(values: np.ndarray, rate_hz: float, new_rate_hz: float) -> np.ndarray:
    """Resample by cubic interpolation from the same start time, with no anti-aliasing filter."""
    if rate_hz % new_rate_hz == 0:
        return np.asfortranarray(values[:: round(rate_hz / new_rate_hz)])
    count = int((len(values) - 1) * new_rate_hz / rate_hz + 1e-9) + 1
    if (cycle := _spline_cycle(rate_hz / new_rate_hz)) is None:
        return interpolate(values, np.arange(count) * (rate_hz / new_rate_hz))
    # Compute all cycles in one matrix product, which is several times faster.
    (width, results), knots = cycle.shape, _spline_knots(values)
    knots = np.concatenate([knots, np.zeros((*knots.shape[:-1], width))], axis=-1)
    firsts = np.arange(-(-count // results)) * (width - 3)
    result = knots.take(firsts[:, None] + np.arange(width), axis=-1) @ cycle
    return result.reshape(*values.shape[1:], -1)[..., :count].T


@lru_cache
def _spline_cycle(step: float) -> np.ndarray | None:
    """Return one cycle of spline weights, with a row per knot and a column per output sample.

    The weights repeat if the ratio of the two rates is a simple fraction. Otherwise return None.
    """
    min_rows, max_rows = _CYCLE_ROWS
    rows, results = Fraction(step).limit_denominator(max_rows).as_integer_ratio()
    if rows > max_rows or abs(rows / results / step - 1) > 1e-15:
        return None
    repeats = -(-min_rows // max(rows, results))
    return _evaluate_spline(np.eye(repeats * rows + 3), np.arange(repeats * results) * step)


def norm(vectors: np.ndarray) -> np.ndarray:
    return np.sqrt(np.einsum("ij,ij->i", vectors, vectors))


def spans(mask: np.ndarray) -> np.ndarray:
    """Return the [first, last) rows of each run of true values in the mask."""
    padded = np.concatenate([[False], mask, [False]])
    return np.flatnonzero(padded[1:] != padded[:-1]).reshape(-1, 2)


def refine_peaks(values: np.ndarray, peaks: np.ndarray) -> np.ndarray:
    """Refine peak positions to a fraction of a sample, by three-point parabolic interpolation."""
    inner = np.minimum(np.maximum(peaks, 1), len(values) - 2)
    before, at, after = values[inner - 1], values[inner], values[inner + 1]
    curvature = before - 2 * at + after
    shift = np.divide(before - after, 2 * curvature, out=np.zeros(len(inner)), where=curvature < 0)
    return peaks + np.minimum(np.maximum(shift, -0.5), 0.5)


def gradient(values: np.ndarray) -> np.ndarray:
    """Compute `np.gradient` along the first axis, without its set-up cost on short signals."""
    result = np.empty_like(values, float)
    result[1:-1] = (values[2:] - values[:-2]) / 2
    result[0], result[-1] = values[1] - values[0], values[-1] - values[-2]
    return result


def smooth(values: np.ndarray, rate_hz: float, width_s: float, slope: bool = False) -> np.ndarray:
    """Apply a Gaussian filter with an SD of `width_s`. With `slope`, differentiate per second."""
    result = ndimage.correlate1d(values.T, _gaussian(width_s * rate_hz, int(slope))).T
    return result * rate_hz if slope else result


@lru_cache
def _gaussian(width: float, order: int) -> np.ndarray:
    """Cache SciPy's Gaussian kernel, which takes longer to build than to apply to a short walk."""
    impulse = signal.unit_impulse(2 * int(4 * width + 0.5) + 1, "mid")
    return ndimage.gaussian_filter1d(impulse, width, order=order, mode="constant")[::-1].copy()


def moving_rms(values: np.ndarray, rate_hz: float, window_s: float) -> np.ndarray:
    return np.sqrt(np.maximum(moving_mean(values**2, rate_hz, window_s), 0))


def moving_max(values: np.ndarray, rate_hz: float, window_s: float) -> np.ndarray:
    return ndimage.maximum_filter1d(values, 2 * round(window_s * rate_hz / 2) + 1, axis=0)


def to_rate(values: np.ndarray, rate_hz: float, new_rate_hz: float) -> np.ndarray:
    """Resample with an anti-aliasing filter."""
    return resample(low_pass(values, rate_hz, 0.4 * new_rate_hz, 4), rate_hz, new_rate_hz)


def bin_means(values: np.ndarray, rate_hz: float, new_rate_hz: float) -> np.ndarray:
    """Downsample by averaging bins of rows. This is faster but less accurate than `to_rate`."""
    firsts = np.arange(0, len(values) - 0.5, max(rate_hz / new_rate_hz, 1)).round().astype(int)
    return np.add.reduceat(values, firsts) / np.diff(firsts, append=len(values))[:, None]


def join(intervals: np.ndarray, shortest_break: float) -> np.ndarray:
    """Merge sorted (start, end) intervals that are less than `shortest_break` apart."""
    if not len(intervals):
        return intervals
    ends = np.maximum.accumulate(intervals[:, 1])
    is_apart = intervals[1:, 0] - ends[:-1] >= shortest_break
    return np.array([intervals[np.append(True, is_apart), 0], ends[np.append(is_apart, True)]]).T


def covered_s(intervals: np.ndarray, start_s: np.ndarray, end_s: np.ndarray) -> np.ndarray:
    """Return how much of each [start_s, end_s) the sorted, disjoint `intervals` cover."""
    if not len(intervals):
        return np.zeros(len(start_s))
    lengths = np.diff(intervals, axis=1)[:, 0]
    total = np.column_stack([np.cumsum(lengths) - lengths, np.cumsum(lengths)]).ravel()
    return np.interp(end_s, intervals.ravel(), total) - np.interp(start_s, intervals.ravel(), total)


def is_within(intervals: np.ndarray, times: np.ndarray) -> np.ndarray:
    """Flag the times that lie in one of the sorted, disjoint (start, end) intervals."""
    return np.searchsorted(intervals.ravel(), times, side="right") % 2 == 1


def integral(values: np.ndarray, rate_hz: float) -> np.ndarray:
    """Integrate cumulatively from the first row, with the trapezoidal rule."""
    return (np.cumsum(values, axis=0) - (values + values[:1]) / 2) / rate_hz

"""Autocorrelation, and the stride period that it reveals."""

import numpy as np
from scipy import fft

from gait_platform.signals import filters
from gait_platform.signals.recording import UP

SHORTEST_STRIDE_S, LONGEST_STRIDE_S = 0.65, 2.9
_NEARLY_AS_GOOD = 0.75
_FAINT = 0.15  # a correlation
_CHANCE, _CHANCE_OF_ONE = 0.1, 0.35  # noise stays below this mean correlation


def standardise(values: np.ndarray, axis: int = 0) -> np.ndarray:
    """Z-scores along an axis; what is constant becomes zero."""
    centred = values - values.mean(axis, keepdims=True)
    spread = np.sqrt(np.square(centred).mean(axis, keepdims=True))
    return centred / np.where(spread > 1e-9, spread, np.inf)


def autocovariance(values: np.ndarray, lags: int) -> np.ndarray:
    """Mean products at lags 0 to `lags` - 1 of each column, as far as its length allows."""
    lags = min(lags, len(values))
    size = fft.next_fast_len(len(values) + lags, real=True)
    spectrum = fft.rfft(values.T, size)
    sums = fft.irfft(spectrum * spectrum.conj(), size)[..., :lags]
    return (sums / (len(values) - np.arange(lags))).T


def windows(values: np.ndarray, firsts: np.ndarray, size: int) -> np.ndarray:
    """`size` rows from each of `firsts`, indexed by row, window and column."""
    return values.T.take(firsts[:, None] + np.arange(size), axis=1).T


def rhythm_of(acc: np.ndarray, rate_hz: float) -> np.ndarray:
    """Without the impacts and the drift."""
    return filters.smooth(acc, rate_hz, 0.04) - filters.moving_mean(acc, rate_hz, 3.0)


def trunk_strides_s(
    rhythm: np.ndarray, rate_hz: float, least: float = _FAINT, share: float = _NEARLY_AS_GOOD
) -> np.ndarray:
    """The stride period in each of the `windows` of a trunk's rhythm, in body axes; NaN below the
    `least` correlation.

    The vertical repeats with each step, so a lag is a stride only if half of it is a step. Of
    those, the shortest whose correlation has that `share` of the highest is one stride.
    """
    correlations = autocovariance(standardise(rhythm.T, axis=-1).T, _lags(len(rhythm), rate_hz))
    overall, lags = correlations.mean(axis=2).T, np.arange(len(correlations))
    repeats = _repeats(overall, rate_hz, least)
    positive = np.zeros((len(overall), len(lags) + 1), int)
    np.cumsum(correlations[..., UP].T > 0, axis=1, out=positive[:, 1:])
    first, last = np.rint(np.outer([0.42, 0.58], lags)).astype(int)
    with_step = repeats & (positive[:, last + 1] > positive[:, first])
    repeats = np.where(with_step.any(axis=1, keepdims=True), with_step, repeats)
    return _shortest_good(overall, repeats, share) / rate_hz


def limb_stride_s(values: np.ndarray, rate_hz: float, least: float = _FAINT) -> float:
    """The stride period of columns from the legs, which repeat once a stride; or NaN."""
    smoothed = standardise(filters.smooth(values, rate_hz, 0.07))
    correlation = autocovariance(smoothed, _lags(len(values), rate_hz)).mean(axis=1)[None]
    return float(shortest_period_s(correlation, rate_hz, least)[0])


def shortest_period_s(correlations: np.ndarray, rate_hz: float, least: float) -> np.ndarray:
    """For each row, the shortest lag of a stride or more that repeats about as well as any."""
    return _shortest_good(correlations, _repeats(correlations, rate_hz, least)) / rate_hz


def _lags(samples: int, rate_hz: float) -> int:
    return min(round(LONGEST_STRIDE_S * rate_hz) + 2, 2 * samples // 3 + 1)


def _repeats(correlations: np.ndarray, rate_hz: float, least: float) -> np.ndarray:
    """Where each row has a peak that could be a stride."""
    is_peak, inner = np.zeros(correlations.shape, bool), correlations[:, 1:-1]
    is_peak[:, 1:-1] = (inner > correlations[:, :-2]) & (inner >= correlations[:, 2:])
    is_long = np.arange(correlations.shape[1]) >= SHORTEST_STRIDE_S * rate_hz
    return is_peak & is_long & (correlations >= least)


def _shortest_good(
    correlations: np.ndarray, repeats: np.ndarray, share: float = _NEARLY_AS_GOOD
) -> np.ndarray:
    """For each row, the lag to a fraction of a sample; or NaN."""
    highest = (correlations * repeats).max(axis=1, keepdims=True)
    lags = (repeats & (correlations >= share * highest)).argmax(axis=1)
    starts = np.arange(len(lags)) * correlations.shape[1]
    refined = filters.refine_peaks(correlations.ravel(), starts + lags) - starts
    return np.where(repeats.any(axis=1), refined, np.nan)


def time_scaled(
    correlation: np.ndarray, rate_hz: float, stride_s: float, points: int
) -> np.ndarray:
    """Each column of an autocorrelation at equal steps from lag 0 to one stride."""
    return filters.interpolate(correlation, np.linspace(0, stride_s * rate_hz, points))


def highest_peak_s(
    correlation: np.ndarray, rate_hz: float, low_s: float, high_s: float, grid_hz: float
) -> float:
    """The lag between two limits at which the columns' sum, interpolated, is highest."""
    lags_s = (
        np.arange(np.ceil(low_s * grid_hz - 1e-9), np.floor(high_s * grid_hz + 1e-9) + 1) / grid_hz
    )
    total = correlation.sum(axis=1)
    return float(lags_s[filters.interpolate(total, lags_s * rate_hz).argmax()])


def repeats_at(values: np.ndarray, rate_hz: float, event_rows: np.ndarray, apart: int = 1) -> bool:
    """Whether the second around each event resembles the second `apart` events later."""
    correlations = likeness(shapes_around(values, rate_hz, event_rows), apart)
    return bool(correlations.mean() > _CHANCE + _CHANCE_OF_ONE / np.sqrt(len(correlations)))


def shapes_around(values: np.ndarray, rate_hz: float, event_rows: np.ndarray) -> np.ndarray:
    """The second around each event as one row, centred and of length one."""
    offsets = np.round(np.linspace(-0.5, 0.5, 26) * rate_hz).astype(int)
    shapes = values.T.take(event_rows[:, None] + offsets, axis=1, mode="clip")
    shapes = np.hstack(shapes - shapes.mean(axis=2, keepdims=True))
    return shapes / np.maximum(filters.norm(shapes), 1e-9)[:, None]


def likeness(shapes: np.ndarray, apart: int) -> np.ndarray:
    """The correlation of each of the `shapes_around` events with the one `apart` events later."""
    return np.einsum("ij,ij->i", shapes[:-apart], shapes[apart:])

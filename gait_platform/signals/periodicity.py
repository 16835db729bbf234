"""Estimates the stride period from the unbiased autocorrelation."""

import numpy as np
from scipy import fft

from gait_platform.signals import filters
from gait_platform.signals.recording import UP

MIN_STRIDE_S, MAX_STRIDE_S = 0.65, 2.9
_MIN_SHARE_OF_PEAK = 0.75
_MIN_CORRELATION = 0.15
_NOISE_FLOOR, _NOISE_MARGIN = 0.1, 0.35  # over n pairs, noise stays below floor + margin / √n


def standardise(values: np.ndarray, axis: int = 0) -> np.ndarray:
    """Return z-scores along an axis. Constant values become zero."""
    centred = values - values.mean(axis, keepdims=True)
    spread = np.sqrt(np.square(centred).mean(axis, keepdims=True))
    return centred / np.where(spread > 1e-9, spread, np.inf)


def autocovariance(values: np.ndarray, lags: int) -> np.ndarray:
    """Return each column's unbiased autocovariance at lags 0 to `lags` - 1, if it is that long."""
    lags = min(lags, len(values))
    size = fft.next_fast_len(len(values) + lags, real=True)
    spectrum = fft.rfft(values.T, size)
    sums = fft.irfft(spectrum * spectrum.conj(), size)[..., :lags]
    return (sums / (len(values) - np.arange(lags))).T


def windows(values: np.ndarray, firsts: np.ndarray, size: int) -> np.ndarray:
    """Cut `size` rows from each of `firsts`. The result is indexed by row, window and column."""
    return values.T.take(firsts[:, None] + np.arange(size), axis=1).T


def rhythm_of(acc: np.ndarray, rate_hz: float) -> np.ndarray:
    """Band-pass filter acceleration to remove impacts and drift."""
    return filters.smooth(acc, rate_hz, 0.04) - filters.moving_mean(acc, rate_hz, 3.0)


def trunk_strides_s(
    rhythm: np.ndarray,
    rate_hz: float,
    min_correlation: float = _MIN_CORRELATION,
    share: float = _MIN_SHARE_OF_PEAK,
) -> np.ndarray:
    """Estimate the stride period in each window of band-passed trunk acceleration, in body axes.

    Vertical acceleration repeats with each step, so lags with a positive vertical autocorrelation
    near half the lag are preferred. The stride is the shortest candidate whose correlation is at
    least `share` of the highest. The result is NaN if no peak reaches `min_correlation`.
    """
    correlations = autocovariance(standardise(rhythm.T, axis=-1).T, _lags(len(rhythm), rate_hz))
    overall, lags = correlations.mean(axis=2).T, np.arange(len(correlations))
    is_candidate = _stride_peaks(overall, rate_hz, min_correlation)
    positive = np.zeros((len(overall), len(lags) + 1), int)
    np.cumsum(correlations[..., UP].T > 0, axis=1, out=positive[:, 1:])
    first, last = np.rint(np.outer([0.42, 0.58], lags)).astype(int)
    with_step = is_candidate & (positive[:, last + 1] > positive[:, first])
    is_candidate = np.where(with_step.any(axis=1, keepdims=True), with_step, is_candidate)
    return _first_strong_peak(overall, is_candidate, share) / rate_hz


def limb_stride_s(
    values: np.ndarray, rate_hz: float, min_correlation: float = _MIN_CORRELATION
) -> float:
    """Estimate the stride period from leg signals, which repeat once per stride; NaN if none."""
    smoothed = standardise(filters.smooth(values, rate_hz, 0.07))
    correlation = autocovariance(smoothed, _lags(len(values), rate_hz)).mean(axis=1)[None]
    return float(shortest_period_s(correlation, rate_hz, min_correlation)[0])


def shortest_period_s(
    correlations: np.ndarray, rate_hz: float, min_correlation: float
) -> np.ndarray:
    """For each row, return the shortest possible stride period whose peak is nearly the highest."""
    is_candidate = _stride_peaks(correlations, rate_hz, min_correlation)
    return _first_strong_peak(correlations, is_candidate) / rate_hz


def _lags(samples: int, rate_hz: float) -> int:
    return min(round(MAX_STRIDE_S * rate_hz) + 2, 2 * samples // 3 + 1)


def _stride_peaks(correlations: np.ndarray, rate_hz: float, min_correlation: float) -> np.ndarray:
    """Flag the autocorrelation peaks that could be a stride."""
    is_peak, inner = np.zeros(correlations.shape, bool), correlations[:, 1:-1]
    is_peak[:, 1:-1] = (inner > correlations[:, :-2]) & (inner >= correlations[:, 2:])
    is_long = np.arange(correlations.shape[1]) >= MIN_STRIDE_S * rate_hz
    return is_peak & is_long & (correlations >= min_correlation)


def _first_strong_peak(
    correlations: np.ndarray, is_candidate: np.ndarray, share: float = _MIN_SHARE_OF_PEAK
) -> np.ndarray:
    """For each row, return the sub-sample lag of the first peak near the highest; NaN if none."""
    highest = (correlations * is_candidate).max(axis=1, keepdims=True)
    lags = (is_candidate & (correlations >= share * highest)).argmax(axis=1)
    starts = np.arange(len(lags)) * correlations.shape[1]
    refined = filters.refine_peaks(correlations.ravel(), starts + lags) - starts
    return np.where(is_candidate.any(axis=1), refined, np.nan)


def time_scaled(
    correlation: np.ndarray, rate_hz: float, stride_s: float, points: int
) -> np.ndarray:
    """Resample each column of an autocorrelation to equal steps from lag 0 to one stride."""
    return filters.interpolate(correlation, np.linspace(0, stride_s * rate_hz, points))


def highest_peak_s(
    correlation: np.ndarray, rate_hz: float, low_s: float, high_s: float, grid_hz: float
) -> float:
    """Return the lag in [low_s, high_s] at which the interpolated sum of the columns is highest."""
    lags_s = (
        np.arange(np.ceil(low_s * grid_hz - 1e-9), np.floor(high_s * grid_hz + 1e-9) + 1) / grid_hz
    )
    total = correlation.sum(axis=1)
    return float(lags_s[filters.interpolate(total, lags_s * rate_hz).argmax()])


def repeats_at(values: np.ndarray, rate_hz: float, event_rows: np.ndarray, apart: int = 1) -> bool:
    """Check whether the 1 s of signal around each event resembles that `apart` events later."""
    correlations = likeness(shapes_around(values, rate_hz, event_rows), apart)
    return bool(correlations.mean() > _NOISE_FLOOR + _NOISE_MARGIN / np.sqrt(len(correlations)))


def shapes_around(values: np.ndarray, rate_hz: float, event_rows: np.ndarray) -> np.ndarray:
    """Return the 1 s of signal around each event as one row, with zero mean and unit norm."""
    offsets = np.round(np.linspace(-0.5, 0.5, 26) * rate_hz).astype(int)
    shapes = values.T.take(event_rows[:, None] + offsets, axis=1, mode="clip")
    shapes = np.hstack(shapes - shapes.mean(axis=2, keepdims=True))
    return shapes / np.maximum(filters.norm(shapes), 1e-9)[:, None]


def likeness(shapes: np.ndarray, apart: int) -> np.ndarray:
    """Correlate each row of `shapes_around` with the row `apart` events later."""
    return np.einsum("ij,ij->i", shapes[:-apart], shapes[apart:])

"""Autocorrelation, and the stride period that it reveals."""

import numpy as np
from scipy import fft, ndimage, signal

from gait_platform.signals import filters
from gait_platform.signals.recording import UP

SHORTEST_STRIDE_S, LONGEST_STRIDE_S = 0.65, 2.6
_FAINT = 0.15  # a correlation


def standardise(values: np.ndarray) -> np.ndarray:
    """Z-scores of each column; a constant column becomes zero."""
    centred = values - values.mean(axis=0)
    spread = centred.std(axis=0)
    return centred / np.where(spread > 1e-9, spread, np.inf)


def autocovariance(values: np.ndarray, lags: int) -> np.ndarray:
    """Mean products at lags 0 to `lags` - 1 of each column, as far as its length allows."""
    lags = min(lags, len(values))
    size = fft.next_fast_len(len(values) + lags, real=True)
    power = np.abs(fft.rfft(values, size, axis=0)) ** 2
    pairs = len(values) - np.arange(lags)
    return (fft.irfft(power, size, axis=0)[:lags].T / pairs).T


def trunk_stride_s(acc: np.ndarray, rate_hz: float, least_correlation: float = _FAINT) -> float:
    """The stride period of a trunk in body axes, or NaN if nothing repeats.

    The vertical repeats with each step, so a lag is a stride only if half of it is a step. Of
    those lags, the shortest that repeats about as well as any is one stride and not two.
    """
    smoothed = filters.smooth(acc, rate_hz, 0.04)
    slow = filters.moving_mean(acc, rate_hz, 3.0)
    correlation = autocovariance(standardise(smoothed - slow), _lags(len(acc), rate_hz))
    peaks = _repeats(overall := correlation.mean(axis=1), rate_hz, least_correlation)
    steps = [correlation[round(0.42 * p) : round(0.58 * p) + 1, UP].max() for p in peaks]
    has_step = np.array(steps) > 0
    return _shortest_good(overall, peaks[has_step] if has_step.any() else peaks, rate_hz)


def limb_stride_s(values: np.ndarray, rate_hz: float, least_correlation: float = _FAINT) -> float:
    """The stride period of columns from the legs, which repeat once a stride; or NaN."""
    smoothed = standardise(filters.smooth(values, rate_hz, 0.07))
    correlation = autocovariance(smoothed, _lags(len(values), rate_hz)).mean(axis=1)
    return _shortest_good(correlation, _repeats(correlation, rate_hz, least_correlation), rate_hz)


def _lags(samples: int, rate_hz: float) -> int:
    return min(round(LONGEST_STRIDE_S * rate_hz) + 2, 2 * samples // 3 + 1)


def _repeats(correlation: np.ndarray, rate_hz: float, least: float) -> np.ndarray:
    peaks = signal.find_peaks(correlation, height=least)[0]
    return peaks[peaks >= SHORTEST_STRIDE_S * rate_hz]


def _shortest_good(correlation: np.ndarray, peaks: np.ndarray, rate_hz: float) -> float:
    if not len(peaks):
        return float("nan")
    good = peaks[correlation[peaks] >= 0.75 * correlation[peaks].max()]
    return float(filters.refine_peaks(correlation, good[:1])[0] / rate_hz)


def time_scaled(
    correlation: np.ndarray, rate_hz: float, stride_s: float, points: int
) -> np.ndarray:
    """Each column of an autocorrelation at equal steps from lag 0 to one stride."""
    return at_lags(correlation, np.linspace(0, stride_s * rate_hz, points))


def at_lags(correlation: np.ndarray, lags: np.ndarray) -> np.ndarray:
    """Cubic interpolation. An autocorrelation is even, so it is mirrored about lag 0."""
    return np.column_stack(
        [
            ndimage.map_coordinates(axis, lags[None], order=3, mode="mirror")
            for axis in correlation.T
        ]
    )


def highest_peak_s(
    correlation: np.ndarray, rate_hz: float, low_s: float, high_s: float, grid_hz: float
) -> float:
    """The lag between two limits at which the columns' sum, interpolated, is highest."""
    lags_s = (
        np.arange(np.ceil(low_s * grid_hz - 1e-9), np.floor(high_s * grid_hz + 1e-9) + 1) / grid_hz
    )
    total = correlation.sum(axis=1, keepdims=True)
    return float(lags_s[at_lags(total, lags_s * rate_hz).argmax()])

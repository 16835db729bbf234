"""Fills short dropouts, so that step detection keeps the rhythm of a walk across them."""

from dataclasses import replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from gait_platform.signals import periods
from gait_platform.signals.recording import Recording, recorded_periods

MAX_DROPOUT_S = 1.05  # a lost packet may leave one second; the rest allows for rounding
_CONTEXT_S = 0.5  # the signal that is compared on each side of a dropout
_MIN_LAG_S, _MAX_LAG_S = 0.6, 4.0  # a stride or two
_SEARCH_RATE_HZ = 50


def dropouts_of(recording: Recording) -> np.ndarray:
    """Return the gaps that are short enough to fill."""
    gaps = periods.gaps(recorded_periods(recording))
    return gaps[periods.durations_s(gaps) <= MAX_DROPOUT_S]


def with_dropouts_filled(recording: Recording) -> Recording:
    """Fill each dropout with a copy of the nearby signal whose surroundings match best.

    During walking, that is the same phase of a neighbouring stride. The copied samples are not
    measurements, so use them only to count steps.
    """
    bounds = np.rint(dropouts_of(recording) * recording.rate_hz).astype(np.int64)
    if not len(bounds):
        return recording
    ticks = np.sort(np.concatenate([recording.ticks, *(np.arange(*pair) for pair in bounds)]))
    channels: dict = {
        name: np.column_stack([np.interp(ticks, recording.ticks, axis) for axis in values.T])
        for name, values in recording.channels.items()
    }
    is_measured = np.isin(ticks, recording.ticks)
    guide = next(channels[name] for name in ("acc", "gyr", "force") if name in channels)
    for first, last in ticks.searchsorted(bounds).tolist():
        if lag := _best_lag(guide, is_measured, first, last, recording.rate_hz):
            for values in channels.values():
                values[first:last] = values[first + lag : last + lag]
    return replace(recording, ticks=ticks, **channels)


def _best_lag(
    values: np.ndarray, is_measured: np.ndarray, first: int, last: int, rate_hz: float
) -> int:
    """Return the signed lag, in samples, of the best stretch to copy; 0 if none is long enough."""
    context, max_lag = round(_CONTEXT_S * rate_hz), round(_MAX_LAG_S * rate_hz)
    low, high = max(first - max_lag, context), min(last + max_lag, len(values) - context)
    if high - low < last - first:
        return 0
    sources = low + np.flatnonzero(sliding_window_view(is_measured[low:high], last - first).all(1))
    sources = sources[np.abs(sources - first) >= _MIN_LAG_S * rate_hz]
    if not len(sources):
        return 0
    step = max(1, int(rate_hz / _SEARCH_RATE_HZ))
    around = np.r_[-context:0, last - first : last - first + context][::step]
    errors = values[sources[:, None] + around] - values.take(first + around, axis=0, mode="clip")
    return int(sources[np.square(errors).sum(axis=(1, 2)).argmin()] - first)

"""Marks the periods in which a device slept, froze, slowed down, or lay unworn across midnight."""

from dataclasses import replace

import numpy as np

from gait_platform.readers.spec import LOWEST_RATE_HZ
from gait_platform.signals import Recording, filters, periods
from gait_platform.signals.clock import Channels
from gait_platform.signals.dropouts import MAX_DROPOUT_S
from gait_platform.signals.nonwear import MIN_NONWEAR_S, long_still_periods
from gait_platform.signals.origin import Mark, Origin
from gait_platform.signals.recording import recorded_periods

_BEFORE_SLEEP_S, _MAX_STILL_STD_M_S2 = 2.0, 0.5  # a device only sleeps after being still
_MIN_SLOW_S, _MIN_SLOW_STEPS, _MAX_SLOW_STEP_S = 3.0, 5, 5.0


def with_pause_marks(recording: Recording, paused: np.ndarray, sleeps_in_gaps: bool) -> Origin:
    """Mark each pause as idle sleep if it follows stillness, or as frozen if it follows movement.

    `paused` holds the periods in which the device wrote zeros or repeated its last sample. A device
    that `sleeps_in_gaps` writes nothing while it sleeps.
    """
    gaps = periods.gaps(recorded_periods(recording))
    gaps = periods.longer_than(gaps, 0.5) if sleeps_in_gaps else periods.NONE
    paused = periods.longer_than(paused, MAX_DROPOUT_S)
    was_still = np.array([_was_still(recording, s) for s in [*paused[:, 0], *gaps[:, 0]]], bool)
    idle = periods.union(np.vstack([paused, gaps])[was_still])
    frozen = paused[~was_still[: len(paused)]]
    return recording.origin.with_marks("idle", idle).with_marks("frozen", frozen)


def with_rate_marks(origin: Origin, time_s: np.ndarray, rate_hz: float) -> Origin:
    """Mark the periods with a reduced sampling rate, using the sample times before resampling."""
    steps_s = np.diff(time_s)
    limits_s: dict[Mark, float] = {"reduced_rate": 1.9 / rate_hz, "low_rate": 1.1 / LOWEST_RATE_HZ}
    for kind, limit_s in limits_s.items():
        runs = filters.spans((steps_s > limit_s) & (steps_s <= _MAX_SLOW_STEP_S))
        slow = periods.union(time_s[runs[np.diff(runs)[:, 0] >= _MIN_SLOW_STEPS]], max_break_s=1)
        origin = origin.with_marks(kind, periods.longer_than(slow, _MIN_SLOW_S))
    return origin


def nonwear_across(
    edge_s: float, time_s: np.ndarray, channels: Channels, rate_hz: float, paused: np.ndarray
) -> np.ndarray:
    """Return the non-wear periods found in the hour on either side of a day's boundary."""
    window = np.array([[edge_s - MIN_NONWEAR_S, edge_s + MIN_NONWEAR_S]])
    rows = slice(*time_s.searchsorted(window[0]))
    if rows.stop - rows.start < 2:
        return periods.NONE
    start_s = window[0, 0]  # epochs are counted from zero
    ticks = np.rint((time_s[rows] - start_s) * rate_hz).astype(np.int64)
    parts: dict = {name: values[rows] for name, values in channels.items()}
    around = Recording(rate_hz, ticks=ticks, origin=Origin(), **parts)
    origin = with_pause_marks(around, periods.intersection(paused, window) - start_s, False)
    return long_still_periods(replace(around, origin=origin)) + start_s


def _was_still(recording: Recording, time_s: float) -> bool:
    before = recording.between(time_s - _BEFORE_SLEEP_S, time_s).acc
    return before is None or len(before) < 2 or bool(before.std(axis=0).max() < _MAX_STILL_STD_M_S2)

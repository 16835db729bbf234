"""Aligns the sensors of a trial to about one second, by cross-correlating their activity.

That is accurate enough to find which sensors recorded the same walk, but far too coarse to time one
leg against the other. A sensor that had to be shifted is never treated as synchronised.
"""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from scipy import ndimage, signal

from gait_platform.signals import filters
from gait_platform.signals.faults import MOVING
from gait_platform.signals.recording import Recording
from gait_platform.signals.sensors import placement_of
from gait_platform.signals.stillness import Epochs

_MAX_OFFSET_S = 1800
_MIN_OFFSET_S = 3  # a smaller offset is within the error of the search
_MIN_SHARED_S, _MAX_COMPARED_S = 10, 300
_RHYTHM_RATE_HZ, _RHYTHM_MAX_LAG_S = 25, 1.5
_MIN_RHYTHM_MATCH, _RHYTHM_MARGIN = 0.2, 1.2  # a steady walk matches fairly well at any offset
_BRIDGED_REST_S = 4
_HANDLING_S = 2  # switching a sensor on or off shakes it


def aligned(recordings: Mapping[str, Recording]) -> dict[str, Recording]:
    """Shift the recordings so that they move and rest at the same times.

    The sensor that moves longest is the reference, but a wrist, thigh or phone only if there is no
    other. Sensors in one file are shifted together. A sensor that reports the same clock as the
    reference is shifted only if the signals show that the clocks differ. No time becomes negative,
    and recordings that are already aligned are unchanged.
    """
    files = {sensor: r.origin.file or sensor for sensor, r in recordings.items() if len(r)}
    if len(set(files.values())) < 2 or all(recordings[s].origin.shift_s is not None for s in files):
        return dict(recordings)
    activity = {sensor: _activity(recordings[sensor]) for sensor in sorted(files)}
    by_activity = sorted(activity, key=lambda s: (placement_of(s).counts_only, -activity[s].sum()))
    shifts_s: dict[str, float] = {by_activity[0]: 0.0}
    clocks = {sensor: recording.origin.clock for sensor, recording in recordings.items()}
    for sensor in by_activity[1:]:
        if same_file := [other for other in shifts_s if files[other] == files[sensor]]:
            shifts_s[sensor], clocks[sensor] = shifts_s[same_file[0]], clocks[same_file[0]]
            continue
        same_clock = [other for other in shifts_s if clocks[other] == clocks[sensor]]
        other = (same_clock or by_activity)[0]
        offset_s = _best_offset_s(activity[other], activity[sensor])
        pair = (recordings[other], activity[other]), (recordings[sensor], activity[sensor])
        if same_clock and not _disproves_shared_clock(*pair, offset_s):
            offset_s = 0
        elif same_clock:
            clocks[sensor] = f"{clocks[sensor]} shifted for {sensor}"
        shifts_s[sensor] = shifts_s[other] + offset_s
    earliest_s = min(recordings[sensor].start_s + shift_s for sensor, shift_s in shifts_s.items())
    return {
        sensor: _shifted(recording, shifts_s[sensor] - min(earliest_s, 0), clocks[sensor])
        if sensor in shifts_s
        else recording
        for sensor, recording in recordings.items()
    }


def _shifted(recording: Recording, shift_s: float, clock: str) -> Recording:
    ticks = round(shift_s * recording.rate_hz)
    origin = replace(recording.origin.shifted(ticks / recording.rate_hz), clock=clock)
    return replace(
        recording, ticks=recording.ticks + ticks if ticks else recording.ticks, origin=origin
    )


def _activity(recording: Recording) -> np.ndarray:
    """Return the activity in each second, from 0 at rest to 1 for movement as strong as walking."""
    activity = np.zeros(int(recording.ticks[-1] / recording.rate_hz) + 1)
    for name, values in recording.channels.items():  # use all channels, since any one may be dead
        epochs = Epochs.of(recording, values, 1)
        if (is_moving := epochs.largest_spread > MOVING[name]).any():
            spread = filters.norm(epochs.spread)
            level = np.minimum(spread / np.median(spread[is_moving]), 1) * is_moving
            activity[epochs.numbers] = np.maximum(activity[epochs.numbers], level)
    activity[: int(recording.start_s) + _HANDLING_S] = activity[-_HANDLING_S:] = 0
    return ndimage.grey_closing(activity, _BRIDGED_REST_S)  # a slow foot rests within each stride


def _best_offset_s(reference: np.ndarray, activity: np.ndarray) -> int:
    """Return the offset to add to the second sensor's times that maximises shared activity."""
    offsets_s = signal.correlation_lags(len(reference), len(activity))
    overlap = signal.correlate(reference, activity) * (np.abs(offsets_s) <= _MAX_OFFSET_S)
    # Where one sensor saw only a part of a long walk, many offsets fit about as well.
    near_best = offsets_s[overlap >= overlap.max() - 0.5]
    return int(near_best[np.abs(near_best).argmin()])


def _disproves_shared_clock(
    reference: tuple[Recording, np.ndarray], other: tuple[Recording, np.ndarray], offset_s: int
) -> bool:
    """Check whether the offset fits much better than zero, in both activity and step rhythm.

    Activity alone is not enough. Two sensors that recorded at different times, as when one replaces
    the other, also overlap more when shifted. If they do share a clock, though, their steps
    coincide without any shift wherever both were recording.
    """
    if abs(offset_s) < _MIN_OFFSET_S:
        return False
    offsets_s = signal.correlation_lags(len(reference[1]), len(other[1]))
    overlap = signal.correlate(reference[1], other[1])
    [unshifted], [shifted] = overlap[offsets_s == 0], overlap[offsets_s == offset_s]
    total = np.square(reference[1]).sum() + np.square(other[1]).sum()
    squared_error, shifted_squared_error = total - 2 * unshifted, total - 2 * shifted
    if unshifted < _MIN_SHARED_S or shifted_squared_error > squared_error / 2:
        return False
    before, after = (_rhythm_match(reference, other, shift_s) for shift_s in (0, offset_s))
    return before < max(_MIN_RHYTHM_MATCH, _RHYTHM_MARGIN * after)


def _rhythm_match(
    reference: tuple[Recording, np.ndarray], other: tuple[Recording, np.ndarray], offset_s: int
) -> float:
    """Return the peak correlation of the step rhythms near this offset, while both sensors move."""
    seconds = np.intersect1d(np.flatnonzero(reference[1]), np.flatnonzero(other[1]) + offset_s)
    within = np.arange(_RHYTHM_RATE_HZ) / _RHYTHM_RATE_HZ
    times_s = (seconds[:_MAX_COMPARED_S, None] + within).ravel()
    first, second = _rhythm(reference[0], times_s), _rhythm(other[0], times_s - offset_s)
    is_near = np.abs(signal.correlation_lags(len(first), len(second))) <= (
        _RHYTHM_MAX_LAG_S * _RHYTHM_RATE_HZ
    )
    scale = max(float(np.linalg.norm(first) * np.linalg.norm(second)), 1e-9)
    return float(np.abs(signal.correlate(first, second)[is_near]).max()) / scale


def _rhythm(recording: Recording, times_s: np.ndarray) -> np.ndarray:
    """Return the signal magnitude at `times_s`, band-pass filtered to step frequencies."""
    rows = recording.ticks.searchsorted(np.rint(times_s * recording.rate_hz).astype(np.int64))
    size = filters.norm(next(iter(recording.channels.values())).take(rows, axis=0, mode="clip"))
    return filters.smooth(size, _RHYTHM_RATE_HZ, 0.06) - filters.smooth(size, _RHYTHM_RATE_HZ, 0.2)

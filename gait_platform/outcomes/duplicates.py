"""Finds periods that appear in several trials of one day, so that the day counts them once."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gait_platform.segments.trial import SegmentedTrial
from gait_platform.signals import Recording, filters, periods
from gait_platform.signals.recording import recorded_periods

_MIN_OVERLAP_S = 1.0
_COMPARED_SAMPLES = 3000
# Two downloads differ a little in resampling and calibration. Without dates to go by, the signals
# must match more closely than two walks on a treadmill ever do.
_MIN_DATED_CORRELATION, _MIN_UNDATED_CORRELATION = 0.9, 0.99
_LANDMARK_SPACING, _MIN_LANDMARKS = 12, 4


@dataclass(frozen=True, eq=False)
class Duplicate:
    """These `periods` of a trial are also in the trial whose index is `original`."""

    periods: np.ndarray
    original: int


def find_duplicates(trials: Sequence[SegmentedTrial]) -> list[list[Duplicate]]:
    """List each trial's duplicated periods.

    The copy in a reference trial counts as the original, and otherwise that in the longer trial.
    Trials with dates overlap where their timestamps do, unless the same sensor shows different
    signals, as with a clock that was never set. Trials without dates overlap where they hold the
    same signal.
    """
    found: list[list[Duplicate]] = [[] for _ in trials]
    if len(trials) < 2:
        return found
    signals = [_Signals(trial) for trial in trials]
    order = sorted(
        range(len(trials)),
        key=lambda n: (not trials[n].is_reference, -periods.total_s(signals[n].recorded)),
    )
    for place, number in enumerate(order):
        remaining = signals[number].recorded
        for earlier in order[:place]:
            shared = periods.intersection(remaining, _shared(signals[number], signals[earlier]))
            if periods.total_s(shared) >= _MIN_OVERLAP_S:
                found[number].append(Duplicate(periods.union(shared), earlier))
                remaining = periods.difference(remaining, shared)
    return found


@dataclass(frozen=True, eq=False)
class _Signals:
    trial: SegmentedTrial

    @cached_property
    def recordings(self) -> dict[str, Recording]:
        return {name: r for name, r in self.trial.recordings.items() if len(r)}

    @cached_property
    def recorded(self) -> np.ndarray:
        recordings = self.recordings.values()
        idle = (recording.origin.marked("idle") for recording in recordings)
        return periods.union(*map(recorded_periods, recordings), *idle, max_break_s=_MIN_OVERLAP_S)

    @cached_property
    def landmarks(self) -> dict[str, tuple[np.ndarray, np.ndarray]]:
        """For each sensor, the time of each local peak, and a hash of the samples around it."""
        found = {}
        for name, recording in self.recordings.items():
            size = _magnitude(recording, slice(None))
            is_peak = size == filters.moving_max(size, 1, 2 * _LANDMARK_SPACING)
            rows = np.flatnonzero(is_peak[1:-1] & (size[1:-1] > size[:-2])) + 1
            digits = np.rint(1000 * size[rows[:, None] + np.arange(-1, 2)]).astype(np.int64)
            found[name] = recording.ticks[rows] / recording.rate_hz, digits @ [1, 2**21, 2**42]
        return found


def _shared(own: _Signals, other: _Signals) -> np.ndarray:
    """Return the periods of the first trial that also appear in the second."""
    names = sorted(own.recordings.keys() & other.recordings.keys())
    if own.trial.started_at and other.trial.started_at:
        offset_s = other.trial.started_at.timestamp() - own.trial.started_at.timestamp()
        offsets_s, min_correlation = [offset_s], _MIN_DATED_CORRELATION
    else:
        offsets_s = [s for name in names[:1] for s in _possible_offsets_s(own, other, name)]
        min_correlation = _MIN_UNDATED_CORRELATION
    for offset_s in offsets_s:
        shared = periods.intersection(own.recorded, other.recorded + offset_s)
        pairs = [(own.recordings[name], other.recordings[name]) for name in names]
        if len(shared) and (
            not pairs or any(_correlation(*p, offset_s) > min_correlation for p in pairs)
        ):
            return shared
    return periods.NONE


def _possible_offsets_s(own: _Signals, other: _Signals, sensor: str) -> Iterator[float]:
    """Yield candidate offsets: from the files' own clocks, and from matching landmarks."""
    yield other.recordings[sensor].origin.zero_s - own.recordings[sensor].origin.zero_s
    (own_s, own_keys), (other_s, other_keys) = own.landmarks[sensor], other.landmarks[sensor]
    _, own_rows, other_rows = np.intersect1d(own_keys, other_keys, return_indices=True)
    offsets_s, votes = np.unique(
        (own_s[own_rows] - other_s[other_rows]).round(4), return_counts=True
    )
    if votes.max(initial=0) >= _MIN_LANDMARKS:
        yield float(offsets_s[votes.argmax()])


def _correlation(own: Recording, other: Recording, offset_s: float) -> float:
    """Correlate the two magnitudes where they overlap, after shifting `other` by the offset."""
    shared = periods.intersection(recorded_periods(own), recorded_periods(other) + offset_s)
    if periods.total_s(shared) < _MIN_OVERLAP_S:
        return 0.0
    span = own.rows(shared[0, 0], shared[-1, 1])
    rows = np.arange(span.start, span.stop, 1 + (span.stop - span.start) // _COMPARED_SAMPLES)
    rows = rows[filters.is_within(shared, (own.ticks[rows] + 0.5) / own.rate_hz)]
    ticks = (own.ticks[rows] / own.rate_hz - offset_s) * other.rate_hz
    before = other.ticks.searchsorted(np.floor(ticks + 1e-3).astype(np.int64)).clip(
        0, len(other) - 2
    )
    past = (ticks - other.ticks[before]).clip(0, 1)
    second = (1 - past) * _magnitude(other, before) + past * _magnitude(other, before + 1)
    first = _magnitude(own, rows)
    first, second = first - first.mean(), second - second.mean()
    return float(first @ second / max(np.linalg.norm(first) * np.linalg.norm(second), 1e-12))


def _magnitude(recording: Recording, rows: slice | np.ndarray) -> np.ndarray:
    """Return the first channel's magnitude, which does not depend on the inferred axes."""
    return filters.norm(next(iter(recording.channels.values()))[rows])

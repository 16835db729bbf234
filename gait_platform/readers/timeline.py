"""Puts a stream's rows on one increasing clock, a chunk at a time.

It corrects counter overflows, clock resets and daylight saving changes, and drops rows that are
duplicated, idle or have a stray time.
"""

import datetime as dt
from collections.abc import Iterator
from zoneinfo import ZoneInfo

import numpy as np

from gait_platform.errors import RecordingError, count
from gait_platform.readers.plausibility import measured_rows
from gait_platform.readers.repeats import HeldSampleFinder, duplicate_rows
from gait_platform.readers.source import Source
from gait_platform.readers.stream import Chunk, Stream
from gait_platform.signals import filters
from gait_platform.signals.clock import JUMP_S, reset_shift_s, stray_rows

Rows = tuple[np.ndarray, dict[str, np.ndarray]]

_HOUR_S = 3600
_MIN_WRAP_S = 0.2  # an 8-bit counter at 1,000 Hz
# The periods of counters that count milli-, micro- or nanoseconds in 16, 24, 31 or 32 bits.
_COMMON_WRAPS_S = np.array(
    [2**16 / 1e3, 2**32 / 1e3, 2**24 / 1e6, 2**31 / 1e6, 2**32 / 1e6, 2**32 / 1e9]
)
_MAX_SPANS, _MIN_PAUSE_ROWS = 1000, 10
_MAX_STEP_S = 0.15  # the longest step between two samples
_MAX_TIME_S = 7e9  # the year 2191
_UNSORTED = "the rows are not in the order of their times. Sort them with the earliest first."


class Timeline:
    """Iterates over the rows that hold a measurement, with their times. Local time becomes UTC.

    A local clock's zone is `clock_zone`, else the one that the file states, else `zone`. If neither
    `clock_zone` nor `zone` is given, local times are not converted, so their dates do not change.
    """

    def __init__(
        self,
        source: Source,
        stream: Stream,
        rate_hz: float | None,
        zone: ZoneInfo | None = None,
        clock_zone: ZoneInfo | None = None,
    ) -> None:
        self.source, self.stream = source, stream
        self.zone: dt.tzinfo | None = clock_zone or zone
        self._stated_offset_s = (
            None if clock_zone and stream.clock == "local" else stream.utc_offset_s
        )
        self.rate_hz = stream.rate_hz or rate_hz
        self.has_clock = False
        self.rows_read = self.idle_rows = self.held_rows = 0
        self.paused_s: list[list[float]] = []  # (start, end) of the zeros and the repeated samples

    def __iter__(self) -> Iterator[Rows]:
        self.rows_read = self.idle_rows = self.held_rows = self._resets = self._strays = 0
        self.paused_s = []
        self._shift_s, self.held_norms, holds = 0.0, 0.0, HeldSampleFinder()
        self._latest_s: float | None = None
        self._spans_s: list[tuple[float, float]] = []  # the time covered since the last reset
        for chunk in self.stream.chunks():
            time_s, channels = self._times(chunk), chunk.channels
            is_unique = self.has_clock and not self.stream.wraps_s
            if is_unique and (is_duplicate := duplicate_rows(time_s, channels)).any():
                self.source.explain("some records appear in the file twice, and were read once.")
                time_s, channels = _select_rows(~is_duplicate, time_s, channels)
            is_kept, is_idle = measured_rows(channels, self.stream.has_gravity)
            self.idle_rows += int(is_idle.sum())
            if self.has_clock:
                is_valid = self._repair(time_s)
                self._strays += int(np.count_nonzero(is_kept & ~is_valid))
                is_kept, is_idle = is_kept & is_valid, is_idle & is_valid
            self._note_pauses(time_s, is_idle)
            time_s, channels = _select_rows(is_kept, time_s, channels)
            is_held = holds.find(time_s, channels)
            if is_held.any():
                self._note_pauses(time_s, is_held)
                self.held_rows += int(is_held.sum())
                self.held_norms += float(filters.norm(channels["acc"][is_held]).sum())
            self._report()
            if not is_held.all():
                yield _select_rows(~is_held, time_s, channels)

    def clock_offset_s(self, utc_s: float) -> float | None:
        """Return the UTC offset of the recording's clock, if the file or the study gives it."""
        if self.stream.clock != "local" or self._stated_offset_s is not None or not self.zone:
            return self._stated_offset_s
        offset = dt.datetime.fromtimestamp(utc_s, self.zone).utcoffset() or dt.timedelta()
        return offset.total_seconds()

    def _note_pauses(self, time_s: np.ndarray, is_paused: np.ndarray) -> None:
        if is_paused.any():
            runs = filters.spans(is_paused)
            runs = runs[np.diff(runs)[:, 0] >= _MIN_PAUSE_ROWS] - [0, 1]
            self.paused_s += time_s[runs].tolist()

    def _report(self) -> None:
        for number, what in (
            (self.idle_rows, "of zeros, written while idle,"),
            (self.held_rows, "that repeat the last sample, as a sleeping device writes them,"),
        ):
            if number:
                self.source.warn(f"{count(number, 'row')} {what} count as missing.", what)
        if self._strays:
            rows = count(self._strays, "row")
            self.source.warn(
                f"{rows} with a stray or unreadable time had to be left out.", "strays"
            )
        if self._resets > max(10, 0.05 * self.rows_read):
            raise RecordingError(_UNSORTED)
        if self._resets:
            self.source.warn(
                f"the clock jumps back {count(self._resets, 'time')}; "
                "the rows after a jump were placed after those before it, across a gap.",
                "resets",
            )

    def _times(self, chunk: Chunk) -> np.ndarray:
        first, size = self.rows_read, len(next(iter(chunk.channels.values())))
        self.rows_read += size
        self.has_clock = chunk.time_s is not None
        if chunk.time_s is not None:
            return np.where(np.abs(chunk.time_s) < 1e3 * _MAX_TIME_S, chunk.time_s, np.nan)
        if self.rate_hz is None:
            raise RecordingError(
                "the file has neither times nor a sampling rate. Set `rate_hz` or `time` for the "
                "sensor in study.yaml."
            )
        return np.arange(first, first + size) / self.rate_hz

    def _repair(self, time_s: np.ndarray) -> np.ndarray:
        """Undo wraps, resets and daylight saving in place, and return a mask of valid times."""
        is_valid = np.isfinite(time_s)
        if self.stream.clock != "relative":
            is_valid &= (time_s > 0) & (time_s < _MAX_TIME_S)
        known = time_s[is_valid]
        steps = np.diff(known)
        if np.count_nonzero(steps < 0) > 10 + 4 * np.count_nonzero(steps > 0):
            raise RecordingError(_UNSORTED)
        is_stray = np.zeros(len(known), bool)
        is_stray[1:-1] = stray_rows(steps)
        if self._latest_s is None and len(steps) > 1:  # a row stamped before the clock was set
            is_stray[0] = (
                abs(steps[0]) > _HOUR_S and abs(steps[1]) < JUMP_S and not self.stream.wraps_s
            )
        is_valid[is_valid] = ~is_stray
        if is_valid.any():
            time_s[is_valid] = self._make_continuous(time_s[is_valid])
        return is_valid

    def _make_continuous(self, time_s: np.ndarray) -> np.ndarray:
        if self._latest_s is None:
            self._latest_s = float(time_s[0])
            self._shift_s = -self._utc_offset_s(time_s[0])
        steps = np.diff(time_s, prepend=self._latest_s)
        self._latest_s = float(time_s[-1])
        backward_s = _MIN_WRAP_S if self.stream.wraps_s else JUMP_S
        jumps = np.flatnonzero((steps < -backward_s) | (np.abs(steps - _HOUR_S) < JUMP_S))
        misplaced = self._misplaced(time_s, steps)
        if not len(jumps):
            return time_s + self._shift_s
        shifts = np.zeros(len(time_s))
        shifts[jumps] = [
            0 if row in misplaced else self._jump_correction_s(steps[row], time_s[row])
            for row in jumps
        ]
        shifts = self._shift_s + np.cumsum(shifts)
        self._shift_s = float(shifts[-1])
        return time_s + shifts

    def _misplaced(self, time_s: np.ndarray, steps: np.ndarray) -> set[int]:
        """Return the first row of each block that was written out of order.

        Unlike the rows after a clock reset, such a block overlaps no other block, and adjoins one
        without a gap.
        """
        starts = np.union1d([0], np.flatnonzero(np.abs(steps) > JUMP_S))
        firsts_s, lasts_s = (
            extreme.reduceat(time_s, starts) for extreme in (np.minimum, np.maximum)
        )
        earlier = len(spans := self._spans_s[-_MAX_SPANS:])
        self._spans_s = spans = [*spans, *zip(firsts_s, lasts_s, strict=True)]
        backward, found = np.flatnonzero(steps[starts] < -JUMP_S)[:_MAX_SPANS], set()
        for run in backward:
            others = np.delete(spans, earlier + run, axis=0).reshape(-1, 2)
            gaps_s = np.maximum(others[:, 0] - lasts_s[run], firsts_s[run] - others[:, 1])
            if 0 < gaps_s.min(initial=np.inf) < _MAX_STEP_S:
                self.source.explain("some blocks of rows are out of order, and were sorted.")
                found.add(int(starts[run]))
            else:
                self._spans_s = spans[earlier + run :]
        return found

    def _jump_correction_s(self, step_s: float, time_s: float) -> float:
        wraps_s = self.stream.wraps_s
        if wraps_s and step_s < 0:
            if -wraps_s <= step_s < -wraps_s / 2:
                return wraps_s
            # A counter may have fewer bits than its first rows show.
            shorter_s = 2.0 ** np.ceil(np.log2(-step_s / wraps_s)) * wraps_s
            if shorter_s + step_s < 0.1 * min(shorter_s, JUMP_S) and time_s < JUMP_S:
                return shorter_s
        for period_s in _COMMON_WRAPS_S[
            np.abs(_COMMON_WRAPS_S + step_s - _MAX_STEP_S / 2) < _MAX_STEP_S / 2
        ]:
            self.source.explain("the clock's counter overflows, and that was undone.")
            return float(period_s)
        if self.stream.clock == "local" and abs(abs(step_s) - _HOUR_S) < JUMP_S:
            before, after = (self._zone_offset_s(time_s + hours * _HOUR_S) for hours in (-3, 3))
            if after - before == np.sign(step_s) * _HOUR_S or step_s < 0:
                self.source.warn(
                    "the clock changes by an hour for daylight saving; this was undone."
                )
                return -np.sign(step_s) * _HOUR_S
        shift_s = float(reset_shift_s(step_s))
        self._resets += shift_s > 0
        return shift_s

    def _utc_offset_s(self, local_s: float) -> float:
        if self.stream.clock != "local" or self.zone is None:
            return 0
        stated = self._stated_offset_s
        return self._zone_offset_s(local_s) if stated is None else stated

    def _zone_offset_s(self, local_s: float) -> float:
        moment = dt.datetime(1970, 1, 1, tzinfo=self.zone or dt.UTC) + dt.timedelta(seconds=local_s)
        return (moment.utcoffset() or dt.timedelta()).total_seconds()


def _select_rows(is_kept: np.ndarray, time_s: np.ndarray, channels: dict[str, np.ndarray]) -> Rows:
    if is_kept.all():
        return time_s, channels
    return time_s[is_kept], {kind: values[is_kept] for kind, values in channels.items()}

"""Puts a stream's rows on one forward-running clock, a chunk at a time."""

import datetime as dt
from collections.abc import Iterator
from zoneinfo import ZoneInfo

import numpy as np

from gait_platform.errors import RecordingError, count
from gait_platform.readers.plausibility import measured_rows
from gait_platform.readers.source import Source
from gait_platform.readers.stream import Chunk, Stream
from gait_platform.signals.clock import JUMP_S, reset_shift_s, stray_rows

Rows = tuple[np.ndarray, dict[str, np.ndarray]]

_HOUR_S = 3600
_SHORTEST_WRAP_S = 0.2  # an 8-bit counter at 1,000 Hz
_LATEST_S = 7e9  # the year 2191
_UNSORTED = "the rows are not in the order of their times. Sort them with the earliest first."


class Timeline:
    """The rows that hold a measurement, with their times. A wall clock becomes UTC.

    A local clock is in the zone that the file states, else in `zone`. With no `zone` it is taken
    at face value, so that its dates stand.
    """

    def __init__(
        self, source: Source, stream: Stream, rate_hz: float | None, zone: ZoneInfo | None = None
    ) -> None:
        self.source, self.stream, self.zone = source, stream, zone
        self.rate_hz = stream.rate_hz or rate_hz
        self.has_clock = False
        self.rows_read = self.idle_rows = 0

    def __iter__(self) -> Iterator[Rows]:
        self.rows_read = self.idle_rows = self._resets = self._strays = 0
        self._shift_s = 0.0
        self._latest_s: float | None = None
        for chunk in self.stream.chunks():
            time_s = self._times(chunk)
            is_kept, idle_rows = measured_rows(chunk.channels, self.stream.has_gravity)
            self.idle_rows += idle_rows
            if self.has_clock:
                is_sound = self._mend(time_s)
                self._report(strays=int(np.count_nonzero(is_kept & ~is_sound)))
                is_kept &= is_sound
            if is_kept.all() and len(time_s):
                yield time_s, chunk.channels
            elif is_kept.any():
                yield time_s[is_kept], {k: v[is_kept] for k, v in chunk.channels.items()}

    def _report(self, strays: int) -> None:
        self._strays += strays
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
            return np.where(np.abs(chunk.time_s) < 1e3 * _LATEST_S, chunk.time_s, np.nan)
        if self.rate_hz is None:
            raise RecordingError(
                "the file has neither times nor a sampling rate. Set `rate_hz` or `time` for the "
                "sensor in study.yaml."
            )
        return np.arange(first, first + size) / self.rate_hz

    def _mend(self, time_s: np.ndarray) -> np.ndarray:
        """Undoes wraps, resets and daylight saving in place, and says which times are sound."""
        is_sound = np.isfinite(time_s)
        if self.stream.clock != "relative":
            is_sound &= (time_s > 0) & (time_s < _LATEST_S)
        known = time_s[is_sound]
        steps = np.diff(known)
        if np.count_nonzero(steps < 0) > 10 + 4 * np.count_nonzero(steps > 0):
            raise RecordingError(_UNSORTED)
        is_stray = np.zeros(len(known), bool)
        is_stray[1:-1] = stray_rows(steps)
        if self._latest_s is None and len(steps) > 1:  # a row stamped before the clock was set
            is_stray[0] = (
                abs(steps[0]) > _HOUR_S and abs(steps[1]) < JUMP_S and not self.stream.wraps_s
            )
        is_sound[is_sound] = ~is_stray
        if is_sound.any():
            time_s[is_sound] = self._continue(time_s[is_sound])
        return is_sound

    def _continue(self, time_s: np.ndarray) -> np.ndarray:
        if self._latest_s is None:
            self._latest_s = float(time_s[0])
            self._shift_s = -self._utc_offset_s(time_s[0])
        steps = np.diff(time_s, prepend=self._latest_s)
        self._latest_s = float(time_s[-1])
        backward_s = _SHORTEST_WRAP_S if self.stream.wraps_s else JUMP_S
        jumps = np.flatnonzero((steps < -backward_s) | (np.abs(steps - _HOUR_S) < JUMP_S))
        if not len(jumps):
            return time_s + self._shift_s
        shifts = np.zeros(len(time_s))
        shifts[jumps] = [self._undo(steps[row], time_s[row]) for row in jumps]
        shifts = self._shift_s + np.cumsum(shifts)
        self._shift_s = float(shifts[-1])
        return time_s + shifts

    def _undo(self, step_s: float, time_s: float) -> float:
        wraps_s = self.stream.wraps_s
        if wraps_s and step_s < 0:
            if -wraps_s <= step_s < -wraps_s / 2:
                return wraps_s
            # A counter may have fewer bits than its first rows show.
            shorter_s = 2.0 ** np.ceil(np.log2(-step_s / wraps_s)) * wraps_s
            if shorter_s + step_s < 0.1 * min(shorter_s, JUMP_S) and time_s < JUMP_S:
                return shorter_s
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
        stated = self.stream.utc_offset_s
        return self._zone_offset_s(local_s) if stated is None else stated

    def _zone_offset_s(self, local_s: float) -> float:
        moment = dt.datetime(1970, 1, 1, tzinfo=self.zone or dt.UTC) + dt.timedelta(seconds=local_s)
        return (moment.utcoffset() or dt.timedelta()).total_seconds()

"""Which of a table's columns is a channel's clock.

Each column that is named for time, or else that holds timestamps, is a candidate. The evidence is
how it advances over the first rows in which the channel has a new sample.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gait_platform.errors import RecordingError
from gait_platform.readers import dates
from gait_platform.readers.source import Source
from gait_platform.readers.spec import DateOrder, SensorSpec, TimeSpec
from gait_platform.readers.tables import meaning, timing
from gait_platform.readers.tables.channels import Channel
from gait_platform.readers.tables.header import Header
from gait_platform.readers.tables.heading import Heading
from gait_platform.readers.tables.table import MISSING, Table, is_number, sample_column
from gait_platform.readers.tables.timing import Timing

_COUNTER_WORDS = {"counter", "packet", "sequence"}
_OTHER_INSTRUMENTS = {
    *("gps", "gnss", "fix", "location", "heading", "pedometer", "altimeter", "activity"),
    *("battery", "heart", "hr"),
}
_MOST = 0.9
_SAME_SPAN, _COARSE_S = 0.05, 2
# Two clocks that are set agree so far, but for the zone.
_COARSE_MINUTES_S, _ZONE_STEP_S = 120, 1800


@dataclass(frozen=True, eq=False)
class _Candidate:
    heading: Heading
    timing: Timing
    time_s: np.ndarray

    def __str__(self) -> str:
        return f"'{self.heading.name}' (column {self.heading.position + 1})"

    @cached_property
    def steps_s(self) -> np.ndarray:
        return np.diff(self.time_s[np.isfinite(self.time_s)])

    @property
    def is_foreign(self) -> bool:
        return not _OTHER_INSTRUMENTS.isdisjoint(self.heading.words)

    @property
    def has_dates(self) -> bool:
        return self.timing.clock != "relative"

    @cached_property
    def fault(self) -> str:
        """Why it cannot time each sample."""
        steps_s = self.steps_s
        if len(steps_s) < max(1, _MOST * (len(self.time_s) - 1)):
            return "it is empty beside many samples"
        if (steps_s > 0).mean() < _MOST:
            return f"it advances for only {(steps_s > 0).mean():.0%} of the samples"
        return "it runs back" if steps_s.sum() < _MOST * steps_s.clip(0).sum() else ""

    @property
    def is_even(self) -> bool:
        return bool((np.abs(self.steps_s / np.median(self.steps_s) - 1) < 0.5).mean() > _MOST)

    def agrees_with(self, other: "_Candidate") -> bool:
        """On how long the rows took, as far as a coarse clock can tell."""
        both = np.isfinite(self.time_s + other.time_s)
        ours, theirs = (np.diff(c.time_s[both]).sum() for c in (self, other))
        slack_s = _COARSE_S if other.fault or not (self.is_even and other.is_even) else 0.05
        return bool(abs(ours - theirs) <= _SAME_SPAN * abs(ours) + slack_s)


class Clocks:
    """A table's candidates. `order` is of its dates, where study.yaml gives none."""

    def __init__(
        self,
        source: Source,
        table: Table,
        header: Header,
        spec: SensorSpec,
        order: DateOrder | None = None,
    ) -> None:
        self._source, self._table, self._header, self._spec = source, table, header, spec
        self._time = time = spec.time or TimeSpec()
        self._order = time.date_order or order
        if time.column is None:
            self._named = _time_columns(table, header)
        else:
            self._named = [header.at(header.locate(time.column, table.width))]
        timings = ((heading, self._read(heading)) for heading in self._named)
        self._candidates = [_Candidate(h, t, t.of_sample(table)) for h, t in timings if t]

    def of(self, channel: Channel | None = None) -> Timing | None:
        """None if the rows can only be counted."""
        rows = self._new_samples(channel)
        found = [_Candidate(c.heading, c.timing, c.time_s[rows]) for c in self._candidates]
        if self._time.column is None:
            for candidate in (c for c in found if c.is_foreign and c.fault):
                self._source.explain(f"{candidate} is another instrument's: {candidate.fault}.")
            found = [c for c in found if not (c.is_foreign and c.fault)]
        if not found:
            return self._without_times()
        chosen, reason = self._choose(found, channel)
        self._source.explain(f"the clock is {chosen}: {reason}.")
        dated = self._dated(chosen, found)
        for other in (c for c in found if c.timing.wraps_s == dates.DAY_S and chosen.timing.texts):
            apart_s = (chosen.time_s - other.time_s + _COARSE_MINUTES_S) % _ZONE_STEP_S
            if chosen.has_dates and len(apart_s) and apart_s[0] > 2 * _COARSE_MINUTES_S:
                self._source.warn(
                    f"{chosen} and {other} differ in the time of day. Check the date."
                )
        doubts = [c.timing.date_doubt for c in found if dated.clock == "relative"]
        for doubt in filter(None, [chosen.timing.doubt, *doubts]):
            self._source.warn(doubt)
        return dated

    def _choose(self, found: list[_Candidate], channel: Channel | None) -> tuple[_Candidate, str]:
        sound = [c for c in found if not c.fault]
        if not sound or len(found) == 1:
            chosen = min(found, key=lambda c: (not c.has_dates, bool(c.timing.texts)))
            return chosen, "no other column is fit to be one"
        sound = [c for c in sound if not c.is_foreign] or sound
        own = self._own(sound, channel)
        if own:  # the others may be other channels'
            sound = [c for c in sound if c is own or (c.has_dates and own.agrees_with(c))]
        chosen = min(sound, key=lambda c: (not c.is_even, not c.has_dates, bool(c.timing.texts)))
        for other in found:
            is_rival = other in sound or (other.has_dates and other.steps_s.sum() > _COARSE_S)
            if is_rival and not (own or other.is_foreign or chosen.agrees_with(other)):
                raise RecordingError(
                    f"both {chosen} and {other} could be the clock, and they run at different "
                    "speeds. Choose with `time: {column: ..., unit: ...}` in study.yaml."
                )
            if other.fault and not own:
                self._source.explain(f"{other} was passed over: {other.fault}.")
        reason = "it advances with each sample" + ", evenly" * chosen.is_even
        return chosen, reason + ", and heads the channel's columns" * (chosen is own)

    def _own(self, sound: list[_Candidate], channel: Channel | None) -> _Candidate | None:
        """Where clocks stand between the channels, the last one before this channel."""
        clocks = [c.heading.position for c in self._candidates if not c.is_foreign]
        axes = (h.position for h in self._header.headings if meaning.axis_of(h) or h.unit == "N")
        if not channel or not clocks or not any(clocks[0] < p < clocks[-1] for p in axes):
            return None
        return next((c for c in sound[::-1] if c.heading.position < min(channel.positions)), None)

    def _dated(self, chosen: _Candidate, found: list[_Candidate]) -> Timing:
        """Another column may give the dates that it lacks, or that it counts from another year."""
        dated = (c for c in found if c.has_dates and c is not chosen and not c.is_foreign)
        for other in (c for c in dated if chosen.agrees_with(c)):
            shifts_s = other.time_s - chosen.time_s
            if not len(shifts_s := shifts_s[np.isfinite(shifts_s)]):
                continue
            is_overruled = other.timing.texts and abs(shifts_s[0]) > dates.DAY_S
            if not chosen.has_dates or (is_overruled and chosen.timing.numbers):
                self._source.explain(f"the dates are those of {other}.")
                return chosen.timing.starting(
                    shifts_s[0], other.timing.clock, other.timing.utc_offset_s
                )
        return chosen.timing

    def _new_samples(self, channel: Channel | None) -> np.ndarray:
        """A logger that is faster than its sensor repeats a sample."""
        if channel is None:
            return np.ones(len(self._table.sample), bool)
        values = np.column_stack([sample_column(self._table, p) for p in channel.positions])
        is_filled = np.isfinite(values).all(axis=1)
        is_new = is_filled & np.r_[True, (values[1:] != values[:-1]).any(axis=1)]
        return is_new if len(channel.positions) == 3 and is_new.sum() > 10 else is_filled

    def _read(self, heading: Heading) -> Timing | None:
        cells = (row[heading.position] for row in self._table.sample)
        if (first := next((cell for cell in cells if cell not in MISSING), None)) is None:
            return None
        if is_number(first):
            unit = self._time.unit or heading.unit
            return timing.numeric(self._table, heading, unit, self._spec.rate_hz)
        return timing.written(self._table, self._header, heading, self._order)

    def _without_times(self) -> Timing | None:
        if self._time.column is not None:
            raise RecordingError(
                f"the column {self._time.column!r} does not hold times that can be read, such as "
                "12.34 or 2024-03-31 14:05:00.250. Correct `time` in study.yaml, and give its "
                "`unit`."
            )
        for heading in self._header.headings:
            is_counter = _COUNTER_WORDS.intersection(heading.words)
            if is_counter and (found := timing.counter(self._table, heading, self._spec.rate_hz)):
                self._source.explain(f"the clock is the counter '{heading.name}', at the rate.")
                return found
        for heading in self._named:
            if any(row[heading.position] not in MISSING for row in self._table.sample):
                self._source.warn(
                    f"the column '{heading.name}' holds no times that can be read as the samples', "
                    "so the rows were taken as evenly spaced."
                )
                break
        return None


def _time_columns(table: Table, header: Header) -> list[Heading]:
    stamped = (p for p, cell in enumerate(table.sample[0]) if (dates.split_stamp(cell) or [""])[0])
    named = [heading for heading in header.headings if meaning.is_time(heading)]
    return named or [header.at(position) for position in stamped]

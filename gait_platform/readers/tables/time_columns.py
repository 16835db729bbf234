"""Converts a table's time columns to seconds, and chooses the one that times each channel.

A `Timing` converts one column of numbers, packet counts or text timestamps. `Clocks` chooses among
the candidates, which are the columns named as times or, if there are none, the columns that hold
timestamps or a first column of rising numbers. It judges each by how it advances over the first
rows in which the channel has a new sample.
"""

import datetime as dt
import re
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pyarrow.compute as pc

from gait_platform.errors import RecordingError
from gait_platform.readers import dates
from gait_platform.readers.source import Source
from gait_platform.readers.spec import (
    HIGHEST_RATE_HZ,
    LOWEST_RATE_HZ,
    TIME_UNITS,
    DateOrder,
    SensorSpec,
    TimeSpec,
)
from gait_platform.readers.stream import Clock
from gait_platform.readers.tables import column_names
from gait_platform.readers.tables.channels import Channel
from gait_platform.readers.tables.column_names import Header, Heading
from gait_platform.readers.tables.table import (
    MISSING,
    Block,
    Table,
    is_number,
    sample_block,
    sample_column,
    sample_numbers,
)

_EPOCH_RANGE_S = (5.9e8, 4e9)  # 1988 to 2096
_YEAR_2000_S = 946_000_000  # a week early, to allow for an unset clock in any time zone
_DAY_NUMBERS_OF_1970 = (25_569, 719_529)  # in spreadsheets, and in MATLAB
_MAX_STEP_DAYS = 5e-6
_BEFORE_2000 = (
    "the clock's dates lie before 2000, so it counts from a later year than 1970, and they were "
    "not used. Fill in `day`."
)
_DEFAULT_YEARS = (1970, 1980, 2000, 2015)  # a clock that was never set starts on 1 January of one

_COUNTER_WORDS = {"counter", "packet", "sequence"}
_OTHER_INSTRUMENTS = {
    *("gps", "gnss", "fix", "location", "heading", "pedometer", "altimeter", "activity"),
    *("battery", "heart", "hr"),
}
_MIN_SHARE = 0.9
_SPAN_TOLERANCE, _COARSE_S = 0.05, 2
# Two correctly set clocks agree to within two minutes, apart from their time zones.
_COARSE_MINUTES_S, _ZONE_STEP_S = 120, 1800


@dataclass(frozen=True)
class Timing:
    """How to compute the times of a table's rows.

    `seconds` takes a block with the columns at `numbers` and `texts`. `warning` is shown if this
    timing is used, and `date_warning` if no column provides dates.
    """

    seconds: Callable[[Block], np.ndarray]
    numbers: list[int] = field(default_factory=list)
    texts: list[int] = field(default_factory=list)
    clock: Clock = "relative"
    utc_offset_s: float | None = None
    wraps_s: float | None = None
    warning: str = ""
    date_warning: str = ""

    def of_sample(self, table: Table) -> np.ndarray:
        with np.errstate(over="ignore"):
            time_s = self.seconds(sample_block(table, self.numbers, self.texts))
        return np.where(np.abs(time_s) < 1e30, time_s, np.nan)

    def shifted(self, shift_s: float, clock: Clock, utc_offset_s: float | None = None) -> "Timing":
        """Return this timing with `shift_s` added, as an absolute (local or UTC) clock."""
        return replace(
            self,
            seconds=lambda block: self.seconds(block) + shift_s,
            clock=clock,
            utc_offset_s=utc_offset_s,
        )


def tick_timing(
    position: int,
    tick_s: float,
    period: int | None = None,
    first: float = 0,
    start_s: float = 0,
    clock: Clock = "relative",
    utc_offset_s: float | None = None,
) -> Timing:
    """Describe a numeric clock that reads `first` at `start_s` and wraps after `period` ticks."""
    return Timing(
        lambda block: (block[position].to_numpy() - first) * tick_s + start_s,
        numbers=[position],
        clock=clock,
        utc_offset_s=utc_offset_s,
        wraps_s=period and period * tick_s,
    )


def _numeric_timing(
    table: Table, heading: Heading, unit: str | None, rate_hz: float | None
) -> Timing | None:
    values, warning = sample_numbers(table, heading.position), ""
    if unit not in TIME_UNITS:
        if len(values) > 1 and np.median(np.diff(values)) == 1 and values[0] < _EPOCH_RANGE_S[0]:
            return _counter_timing(table, heading, rate_hz)
        if origin := _day_number_of_1970(values):
            return tick_timing(heading.position, dates.DAY_S, first=origin, clock="local")
        unit = _unit_by_size(values, rate_hz)
        if unit is None:
            return None
        if unit != "s" and not rate_hz and not _is_epoch(values, unit):
            warning = f"the time column states no unit, and was read as {unit}."
    timing = replace(tick_timing(heading.position, TIME_UNITS[unit]), warning=warning)
    if not _is_epoch(values, unit):
        return timing
    is_early = np.median(values[:5]) * TIME_UNITS[unit] < _YEAR_2000_S
    return replace(timing, date_warning=_BEFORE_2000) if is_early else replace(timing, clock="utc")


def _counter_timing(table: Table, heading: Heading, rate_hz: float | None) -> Timing | None:
    values = sample_numbers(table, heading.position)
    if not rate_hz or len(values) < 2 or np.median(np.diff(values)) != 1:
        return None
    return tick_timing(heading.position, 1 / rate_hz, 2**16 if values.max() < 2**16 else 2**32)


def _day_number_of_1970(values: np.ndarray) -> int | None:
    """Return the day number of 1970-01-01 if the values are serial dates.

    Serial dates count days, so they advance far too slowly to be seconds.
    """
    if len(values) < 3 or not 0 < _typical_step(values) < _MAX_STEP_DAYS:
        return None
    earliest, latest = np.array(_EPOCH_RANGE_S) / dates.DAY_S
    return next((day for day in _DAY_NUMBERS_OF_1970 if earliest < values[1] - day < latest), None)


def _typical_step(values: np.ndarray) -> float:
    rows = len(values) // 3
    return float(abs(np.median(values[rows:] - values[:-rows])) / rows) if rows else 0


def _is_epoch(values: np.ndarray, unit: str) -> bool:
    earliest, latest = _EPOCH_RANGE_S
    return len(values) > 0 and bool(earliest < np.median(values[:5]) * TIME_UNITS[unit] < latest)


def _unit_by_size(values: np.ndarray, rate_hz: float | None) -> str | None:
    """Infer the time unit. Units differ 1,000-fold, so only one gives a plausible rate."""
    if (step := _typical_step(values)) < 1e-12:
        return next((unit for unit in TIME_UNITS if _is_epoch(values, unit)), None)
    low, high = (
        (rate_hz / 30, rate_hz * 30) if rate_hz else (LOWEST_RATE_HZ / 5, HIGHEST_RATE_HZ / 5)
    )
    return next(
        (unit for unit, size in TIME_UNITS.items() if low <= 1 / (step * size) < high), None
    )


def _timestamp_timing(
    table: Table, header: Header, heading: Heading, order: DateOrder | None
) -> Timing | None:
    """Describe text timestamps, whose date may be in the same column, in another, or absent."""
    first = next(row for row in table.sample if row[heading.position] not in MISSING)
    parts = dates.split_stamp(first[heading.position])
    if parts is None or (parts[0] is None and first[heading.position].count(":") < 2):
        return None
    columns = [heading]
    if parts[0] is None:
        named = [h for h in header.headings if "date" in h.words and h != heading]
        dated = [header.at(p) for p, cell in enumerate(first) if _is_date(cell)]
        columns = [*named, *dated][:1] + columns
    has_dates = parts[0] is not None or len(columns) > 1
    days = [row[columns[0].position] for row in table.sample]
    order = order or dates.order_of_pattern(columns[0].name) or dates.date_order(days)
    warning = ""
    if has_dates:
        try:
            dates.parse_date(first[columns[0].position], order)
        except dates.AmbiguousDateError as error:
            has_dates = False
            warning = (
                f"'{error}' could have the day or the month first, so only the time of day was "
                "read. To use the dates, set `date_order: day_first` or `month_first` in "
                "study.yaml."
            )
        except ValueError:
            has_dates = False

    is_unpadded = _lacks_leading_zeros([row[heading.position] for row in table.sample])

    def seconds(block: Block) -> np.ndarray:
        cells = block[heading.position]
        for digits in (1, 2) if is_unpadded else ():
            ending = rf"(:\d\d?:\d\d?[.:])(\d{{{digits}}})$"
            cells = pc.replace_substring_regex(cells, ending, r"\1" + "0" * (3 - digits) + r"\2")
        if len(columns) > 1 and has_dates:
            # A workbook stores a date as midnight on that day.
            day = pc.replace_substring(block[columns[0].position], " 00:00:00.000", "")
            cells = pc.binary_join_element_wise(day, cells, " ")
        return dates.stamps_to_seconds(cells, order, has_dates)

    texts = [column.position for column in columns]
    if not has_dates:
        return Timing(seconds, texts=texts, wraps_s=dates.DAY_S, date_warning=warning)
    offset_s = dates.parse_offset_s(parts[1] or "")
    return Timing(seconds, texts=texts, clock="utc" if parts[1] else "local", utc_offset_s=offset_s)


def _is_date(cell: str) -> bool:
    """Return whether a cell holds a date with no time. A workbook stores one as its midnight."""
    return not is_number(cell) and dates.is_date(cell.removesuffix(" 00:00:00.000"))


def _is_time_of_day(cell: str) -> bool:
    return cell.count(":") >= 2 and dates.split_stamp(cell) is not None


def _lacks_leading_zeros(stamps: list[str]) -> bool:
    """Return whether 7.20 means 7 s and 20 ms, as in WitMotion files.

    In such files no fraction starts with 0.
    """
    fractions = re.findall(r":\d\d?:\d\d?[.:](\d+)$", "\n".join(stamps), re.M)
    is_varied = len(set(map(len, fractions))) > 1 and max(map(len, fractions)) == 3
    return is_varied and not any(digits[0] == "0" != digits for digits in fractions)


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
    def is_other_instrument(self) -> bool:
        return not _OTHER_INSTRUMENTS.isdisjoint(self.heading.words)

    @property
    def has_dates(self) -> bool:
        return self.timing.clock != "relative"

    @property
    def first_s(self) -> float:
        """The time near the start. The very first row may have a stray one."""
        first_s = self.time_s[np.isfinite(self.time_s)][:5]
        return float(np.median(first_s)) if len(first_s) else np.nan

    @property
    def default_date(self) -> dt.date | None:
        """The first date, if it lies in the month in which a clock that was never set starts."""
        if not (self.has_dates and 0 <= self.first_s < _EPOCH_RANGE_S[1]):
            return None
        day = dt.datetime.fromtimestamp(self.first_s, dt.UTC).date()
        return day if day.year in _DEFAULT_YEARS and day.month == 1 else None

    def contradicts(self, other: "_Candidate") -> bool:
        """Return whether this column shows another date, or another time of day, than `other`."""
        difference_s = other.first_s - self.first_s + _COARSE_MINUTES_S
        if self.timing.wraps_s == dates.DAY_S:
            return difference_s % dates.DAY_S > 2 * _COARSE_MINUTES_S
        return self.has_dates and abs(difference_s) > dates.DAY_S

    @cached_property
    def fault(self) -> str:
        """The reason why this column cannot time every sample, or an empty string."""
        steps_s = self.steps_s
        if len(steps_s) < max(1, _MIN_SHARE * (len(self.time_s) - 1)):
            return "it is empty beside many samples"
        if (steps_s > 0).mean() < _MIN_SHARE:
            return f"it advances for only {(steps_s > 0).mean():.0%} of the samples"
        return "it runs back" if steps_s.sum() < _MIN_SHARE * steps_s.clip(0).sum() else ""

    @property
    def is_even(self) -> bool:
        return bool((np.abs(self.steps_s / np.median(self.steps_s) - 1) < 0.5).mean() > _MIN_SHARE)

    def agrees_with(self, other: "_Candidate") -> bool:
        """Return whether both columns span the same duration, allowing for a coarse clock."""
        both = np.isfinite(self.time_s + other.time_s)
        span_s, other_span_s = (np.diff(c.time_s[both]).sum() for c in (self, other))
        tolerance_s = _COARSE_S if other.fault or not (self.is_even and other.is_even) else 0.05
        return bool(abs(span_s - other_span_s) <= _SPAN_TOLERANCE * abs(span_s) + tolerance_s)


class Clocks:
    """A table's candidate time columns. `order` is the date order if study.yaml gives none."""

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
            self._named = _find_time_columns(table, header, spec)
        else:
            self._named = [header.at(header.locate(time.column, table.width))]
        timings = ((heading, self._read(heading)) for heading in self._named)
        found = [_Candidate(h, t, t.of_sample(table)) for h, t in timings if t]
        self._candidates = [_without_unset_dates(candidate, found) for candidate in found]

    @property
    def steps_s(self) -> list[np.ndarray]:
        """The time steps between the first rows, by each candidate."""
        return [candidate.steps_s for candidate in self._candidates if len(candidate.steps_s)]

    def of(self, channel: Channel | None = None) -> Timing | None:
        """Return the channel's timing, or None if the table has no usable time column."""
        rows = self._new_samples(channel)
        found = [_Candidate(c.heading, c.timing, c.time_s[rows]) for c in self._candidates]
        if self._time.column is None:
            for candidate in (c for c in found if c.is_other_instrument and c.fault):
                self._source.explain(f"{candidate} is another instrument's: {candidate.fault}.")
            found = [c for c in found if not (c.is_other_instrument and c.fault)]
        if not found:
            return self._without_times()
        chosen, reason = self._choose(found, channel)
        self._source.explain(f"the clock is {chosen}: {reason}.")
        dated = self._with_dates(chosen, found)
        for other in (c for c in found if c.timing.wraps_s == dates.DAY_S and chosen.timing.texts):
            difference_s = (chosen.time_s - other.time_s + _COARSE_MINUTES_S) % _ZONE_STEP_S
            if chosen.has_dates and len(difference_s) and difference_s[0] > 2 * _COARSE_MINUTES_S:
                self._source.warn(
                    f"{chosen} and {other} differ in the time of day. Check the date."
                )
        date_warnings = [c.timing.date_warning for c in found if dated.clock == "relative"]
        for warning in filter(None, [chosen.timing.warning, *date_warnings]):
            self._source.warn(warning)
        return dated

    def _choose(self, found: list[_Candidate], channel: Channel | None) -> tuple[_Candidate, str]:
        valid = [c for c in found if not c.fault]
        if not valid or len(found) == 1:
            chosen = min(found, key=lambda c: (not c.has_dates, bool(c.timing.texts)))
            return chosen, "no other column holds usable times"
        valid = [c for c in valid if not c.is_other_instrument] or valid
        own = self._preceding_clock(valid, channel)
        if own:  # the other time columns may belong to other channels
            valid = [c for c in valid if c is own or (c.has_dates and own.agrees_with(c))]
        chosen = min(valid, key=lambda c: (not c.is_even, not c.has_dates, bool(c.timing.texts)))
        for other in found:
            is_competing = other in valid or (other.has_dates and other.steps_s.sum() > _COARSE_S)
            if is_competing and not (own or other.is_other_instrument or chosen.agrees_with(other)):
                raise RecordingError(
                    f"both {chosen} and {other} could be the clock, and they run at different "
                    "speeds. Choose with `time: {column: ..., unit: ...}` in study.yaml."
                )
            if other.fault and not own:
                self._source.explain(f"{other} was passed over: {other.fault}.")
        reason = "it advances with each sample" + ", evenly" * chosen.is_even
        return chosen, reason + ", and heads the channel's columns" * (chosen is own)

    def _preceding_clock(
        self, valid: list[_Candidate], channel: Channel | None
    ) -> _Candidate | None:
        """Return the last time column before the channel, if time columns lie between channels."""
        clocks = [c.heading.position for c in self._candidates if not c.is_other_instrument]
        axes = (
            h.position for h in self._header.headings if column_names.axis_of(h) or h.unit == "N"
        )
        if not channel or not clocks or not any(clocks[0] < p < clocks[-1] for p in axes):
            return None
        return next((c for c in valid[::-1] if c.heading.position < min(channel.positions)), None)

    def _with_dates(self, chosen: _Candidate, found: list[_Candidate]) -> Timing:
        """Take the dates from another column if the chosen one has none or uses another epoch."""
        dated = (c for c in found if c.has_dates and c is not chosen and not c.is_other_instrument)
        for other in (c for c in dated if chosen.agrees_with(c)):
            shifts_s = other.time_s - chosen.time_s
            if not len(shifts_s := shifts_s[np.isfinite(shifts_s)]):
                continue
            is_overruled = other.timing.texts and abs(shifts_s[0]) > dates.DAY_S
            if not chosen.has_dates or (is_overruled and chosen.timing.numbers):
                self._source.explain(f"the dates are those of {other}.")
                return chosen.timing.shifted(
                    shifts_s[0], other.timing.clock, other.timing.utc_offset_s
                )
        return chosen.timing

    def _new_samples(self, channel: Channel | None) -> np.ndarray:
        """Mark the rows with a new sample. A logger faster than its sensor repeats samples."""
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
            return _numeric_timing(self._table, heading, unit, self._spec.rate_hz)
        return _timestamp_timing(self._table, self._header, heading, self._order)

    def _without_times(self) -> Timing | None:
        if self._time.column is not None:
            raise RecordingError(
                f"the column {self._time.column!r} does not hold times that can be read, such as "
                "12.34 or 2024-03-31 14:05:00.250. Correct `time` in study.yaml, and give its "
                "`unit`."
            )
        for heading in self._header.headings:
            is_counter = _COUNTER_WORDS.intersection(heading.words)
            if is_counter and (found := _counter_timing(self._table, heading, self._spec.rate_hz)):
                self._source.explain(
                    f"the clock is the counter '{heading.name}', divided by the rate."
                )
                return found
        for heading in self._named:
            if any(row[heading.position] not in MISSING for row in self._table.sample):
                self._source.warn(
                    f"the column '{heading.name}' holds no usable sample times, "
                    "so the rows were taken as evenly spaced."
                )
                break
        return None


def _without_unset_dates(candidate: _Candidate, found: list[_Candidate]) -> _Candidate:
    """Drop the dates of a clock that was never set.

    Anonymised recordings are also dated January 2000, so the date alone does not prove it.
    """
    if not (day := candidate.default_date):
        return candidate
    timing, cause = candidate.timing, f"{candidate} starts on {day}"
    if "chip" in candidate.heading.words or any(c.contradicts(candidate) for c in found):
        warning = f"{cause}, so that clock was never set, and gives no dates. Fill in `day`."
        timing = replace(timing, clock="relative", utc_offset_s=None, date_warning=warning)
    elif day.day == 1:
        warning = f"{cause}, as a clock that was never set does. If that is wrong, fill in `day`."
        timing = replace(timing, warning=warning)
    return replace(candidate, timing=timing)


def leading_time_columns(table: Table) -> int:
    """Count the first columns that hold a date and a time, a timestamp, or rising numbers."""
    first = table.sample[0]
    if len(first) > 1 and _is_date(first[0]) and _is_time_of_day(first[1]):
        return 2
    return int(dates.split_stamp(first[0]) is not None or _starts_with_rising_numbers(table))


def _starts_with_rising_numbers(table: Table) -> bool:
    steps = np.diff(sample_numbers(table, 0))
    rises, falls = int((steps > 0).sum()), int((steps < 0).sum())
    return table.width > 3 and rises >= max(10, 20 * falls)


def _find_time_columns(table: Table, header: Header, spec: SensorSpec) -> list[Heading]:
    named = [heading for heading in header.headings if column_names.is_time(heading)]
    stamped = [
        header.at(position)
        for position, cell in enumerate(table.sample[0])
        if _is_time_of_day(cell) or (dates.split_stamp(cell) or [""])[0]
    ]
    if named or stamped or not _starts_with_rising_numbers(table):
        return named or stamped
    # Rising numbers may not be times, so ignore them if the rate and column names are known.
    is_described = header.headings or any(channel.columns for channel in spec.channels.values())
    is_count = np.median(np.diff(sample_numbers(table, 0))) == 1
    return [] if is_count or (spec.rate_hz and is_described) else [header.at(0)]

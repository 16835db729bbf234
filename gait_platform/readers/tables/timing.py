"""The ways in which a column can tell the time, and how each is read as seconds."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np
import pyarrow.compute as pc

from gait_platform.readers import dates
from gait_platform.readers.spec import HIGHEST_RATE_HZ, LOWEST_RATE_HZ, TIME_UNITS, DateOrder
from gait_platform.readers.stream import Clock
from gait_platform.readers.tables.header import Header
from gait_platform.readers.tables.heading import Heading
from gait_platform.readers.tables.table import MISSING, Block, Table, sample_block, sample_numbers

_EPOCH_RANGE_S = (5.9e8, 4e9)  # 1988 to 2096
_YEAR_2000_S = 946_000_000  # less a week, for a clock that was never set and is in any zone
_DAY_NUMBERS_OF_1970 = (25_569, 719_529)  # in spreadsheets, and in MATLAB
_LONGEST_STEP_DAYS = 5e-6
_BEFORE_2000 = (
    "the clock's dates lie before 2000, so it counts from a later year than 1970, and they were "
    "not used. Fill in `day`."
)


@dataclass(frozen=True)
class Timing:
    """`seconds` turns a block with the columns `numbers` and `texts` into the rows' times.

    `doubt` is a warning for when it is used, and `date_doubt` for when no clock gives dates.
    """

    seconds: Callable[[Block], np.ndarray]
    numbers: list[int] = field(default_factory=list)
    texts: list[int] = field(default_factory=list)
    clock: Clock = "relative"
    utc_offset_s: float | None = None
    wraps_s: float | None = None
    doubt: str = ""
    date_doubt: str = ""

    def of_sample(self, table: Table) -> np.ndarray:
        with np.errstate(over="ignore"):
            time_s = self.seconds(sample_block(table, self.numbers, self.texts))
        return np.where(np.abs(time_s) < 1e30, time_s, np.nan)

    def starting(self, shift_s: float, clock: Clock, utc_offset_s: float | None = None) -> "Timing":
        """As a clock with dates, which reads `shift_s` more."""
        return replace(
            self,
            seconds=lambda block: self.seconds(block) + shift_s,
            clock=clock,
            utc_offset_s=utc_offset_s,
        )


def counting(
    position: int,
    tick_s: float,
    period: int | None = None,
    first: float = 0,
    start_s: float = 0,
    clock: Clock = "relative",
    utc_offset_s: float | None = None,
) -> Timing:
    """A numeric clock that read `first` at `start_s`, and starts again after `period` ticks."""
    return Timing(
        lambda block: (block[position].to_numpy() - first) * tick_s + start_s,
        numbers=[position],
        clock=clock,
        utc_offset_s=utc_offset_s,
        wraps_s=period and period * tick_s,
    )


def numeric(
    table: Table, heading: Heading, unit: str | None, rate_hz: float | None
) -> Timing | None:
    values, doubt = sample_numbers(table, heading.position), ""
    if unit not in TIME_UNITS:
        if len(values) > 1 and np.median(np.diff(values)) == 1 and values[0] < _EPOCH_RANGE_S[0]:
            return counter(table, heading, rate_hz)
        if origin := _day_number_of_1970(values):
            return counting(heading.position, dates.DAY_S, first=origin, clock="local")
        unit = _unit_by_size(values, rate_hz)
        if unit is None:
            return None
        if unit != "s" and not rate_hz and not _is_epoch(values, unit):
            doubt = f"the time column states no unit, and was read as {unit}."
    timing = replace(counting(heading.position, TIME_UNITS[unit]), doubt=doubt)
    if not _is_epoch(values, unit):
        return timing
    is_early = np.median(values[:5]) * TIME_UNITS[unit] < _YEAR_2000_S
    return replace(timing, date_doubt=_BEFORE_2000) if is_early else replace(timing, clock="utc")


def counter(table: Table, heading: Heading, rate_hz: float | None) -> Timing | None:
    values = sample_numbers(table, heading.position)
    if not rate_hz or len(values) < 2 or np.median(np.diff(values)) != 1:
        return None
    return counting(heading.position, 1 / rate_hz, 2**16 if values.max() < 2**16 else 2**32)


def _day_number_of_1970(values: np.ndarray) -> int | None:
    """If the values are days, which advance far too slowly to be seconds."""
    if len(values) < 3 or not 0 < _usual_step(values) < _LONGEST_STEP_DAYS:
        return None
    earliest, latest = np.array(_EPOCH_RANGE_S) / dates.DAY_S
    return next((day for day in _DAY_NUMBERS_OF_1970 if earliest < values[1] - day < latest), None)


def _usual_step(values: np.ndarray) -> float:
    rows = len(values) // 3
    return float(abs(np.median(values[rows:] - values[:-rows])) / rows) if rows else 0


def _is_epoch(values: np.ndarray, unit: str) -> bool:
    earliest, latest = _EPOCH_RANGE_S
    return len(values) > 0 and bool(earliest < np.median(values[:5]) * TIME_UNITS[unit] < latest)


def _unit_by_size(values: np.ndarray, rate_hz: float | None) -> str | None:
    """Units lie a thousand apart, so only one gives a rate at which a wearable samples."""
    if (step := _usual_step(values)) < 1e-12:
        return next((unit for unit in TIME_UNITS if _is_epoch(values, unit)), None)
    low, high = (
        (rate_hz / 30, rate_hz * 30) if rate_hz else (LOWEST_RATE_HZ / 5, HIGHEST_RATE_HZ / 5)
    )
    return next(
        (unit for unit, size in TIME_UNITS.items() if low <= 1 / (step * size) < high), None
    )


def written(
    table: Table, header: Header, heading: Heading, order: DateOrder | None
) -> Timing | None:
    """Timestamps as text, with the date in the same column, in one of its own, or nowhere."""
    first = next(row for row in table.sample if row[heading.position] not in MISSING)
    parts = dates.split_stamp(first[heading.position])
    if parts is None or (parts[0] is None and first[heading.position].count(":") < 2):
        return None
    columns = [heading]
    if parts[0] is None:
        columns = [h for h in header.headings if "date" in h.words and h != heading][:1] + columns
    has_dates = parts[0] is not None or len(columns) > 1
    days = [row[columns[0].position] for row in table.sample]
    order = order or dates.order_of_pattern(columns[0].name) or dates.date_order(days)
    doubt = ""
    if has_dates:
        try:
            dates.parse_date(first[columns[0].position], order)
        except dates.AmbiguousDateError as error:
            has_dates = False
            doubt = (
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
            # A workbook keeps a date as its midnight.
            day = pc.replace_substring(block[columns[0].position], " 00:00:00.000", "")
            cells = pc.binary_join_element_wise(day, cells, " ")
        return dates.stamps_to_seconds(cells, order, has_dates)

    texts = [column.position for column in columns]
    if not has_dates:
        return Timing(seconds, texts=texts, wraps_s=dates.DAY_S, date_doubt=doubt)
    offset_s = dates.parse_offset_s(parts[1] or "")
    return Timing(seconds, texts=texts, clock="utc" if parts[1] else "local", utc_offset_s=offset_s)


def _lacks_leading_zeros(stamps: list[str]) -> bool:
    """Whether 7.20 is 7 s and 20 ms, as WitMotion writes it. Then no fraction starts with 0."""
    fractions = re.findall(r":\d\d?:\d\d?[.:](\d+)$", "\n".join(stamps), re.M)
    is_varied = len(set(map(len, fractions))) > 1 and max(map(len, fractions)) == 3
    return is_varied and not any(digits[0] == "0" != digits for digits in fractions)

"""Which columns of a table tell the time, and how to read them as seconds."""

from collections.abc import Callable
from dataclasses import dataclass, field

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
from gait_platform.readers.tables.header import Header, Heading
from gait_platform.readers.tables.table import MISSING, Block, Table, is_number, sample_numbers

_TIME_WORDS = {
    *(
        "time",
        "times",
        "timestamp",
        "timestamps",
        "datetime",
        "epoch",
        "epoc",
        "elapsed",
        "t",
        "ts",
    ),
    *("seconds", "sec", "secs", "millis", "milliseconds", "ms", "micros", "unixtime", "zeit"),
}
_COUNTER_WORDS = {"counter", "packet", "sequence"}
_EPOCH_RANGE_S = (6e8, 4e9)  # 1989 to 2096


@dataclass(frozen=True)
class Timing:
    """`seconds` turns a block with the columns `numbers` and `texts` into the rows' times."""

    seconds: Callable[[Block], np.ndarray]
    numbers: list[int] = field(default_factory=list)
    texts: list[int] = field(default_factory=list)
    clock: Clock = "relative"
    utc_offset_s: float | None = None
    wraps_s: float | None = None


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


def find_timing(
    source: Source, table: Table, header: Header, spec: SensorSpec, order: DateOrder | None = None
) -> Timing | None:
    """The column that study.yaml names, else the best that the header offers."""
    time = spec.time or TimeSpec()
    if time.column is not None:
        position = header.locate(time.column, table.width)
        candidates = [header.headings[position] if header.headings else Heading.parse(position, "")]
    else:
        candidates = _candidates(table, header)
    found = []
    for heading in candidates:
        cells = [c for row in table.sample if (c := row[heading.position]) not in MISSING]
        if cells and is_number(cells[0]):
            found.append(_numeric(source, table, heading, time.unit or heading.unit, spec.rate_hz))
        elif cells:
            found.append(_written(source, table, header, heading, time.date_order or order))
    usable = [timing for timing in found if timing]
    if usable:
        return min(usable, key=lambda timing: (timing.clock == "relative", bool(timing.texts)))
    if time.column is not None:
        raise RecordingError(
            f"the column {time.column!r} does not hold times that can be read, such as 12.34 or "
            "2024-03-31 14:05:00.250. Correct `time` in study.yaml, and give its `unit`."
        )
    counters = [h for h in header.headings if _COUNTER_WORDS.intersection(h.words)]
    timing = _counter(table, counters[0], spec.rate_hz) if counters else None
    if found and not timing:
        source.warn(
            f"the column '{candidates[0].name}' holds no times that can be read, so the rows were "
            "taken as evenly spaced."
        )
    return timing


def _candidates(table: Table, header: Header) -> list[Heading]:
    """The columns that are named for time, else those that hold a date with a time."""
    named = [
        heading
        for heading in header.headings
        if _TIME_WORDS.intersection(heading.words) and not {"x", "y", "z"} & set(heading.words)
    ]
    stamped = [p for p, cell in enumerate(table.sample[0]) if (dates.split_stamp(cell) or [""])[0]]
    return named or [
        header.headings[p] if header.headings else Heading.parse(p, "") for p in stamped
    ]


def _numeric(
    source: Source, table: Table, heading: Heading, unit: str | None, rate_hz: float | None
) -> Timing | None:
    values = sample_numbers(table, heading.position)
    if unit not in TIME_UNITS:
        if len(values) > 1 and np.median(np.diff(values)) == 1 and values[0] < _EPOCH_RANGE_S[0]:
            return _counter(table, heading, rate_hz)
        unit = _unit_by_size(values, rate_hz)
        if unit is None:
            return None
        if unit != "s" and not rate_hz and not _is_epoch(values, unit):
            source.warn(f"the time column states no unit, and was read as {unit}.")
    is_epoch = _is_epoch(values, unit)
    return counting(heading.position, TIME_UNITS[unit], clock="utc" if is_epoch else "relative")


def _counter(table: Table, heading: Heading, rate_hz: float | None) -> Timing | None:
    values = sample_numbers(table, heading.position)
    if not rate_hz or len(values) < 2 or np.median(np.diff(values)) != 1:
        return None
    return counting(heading.position, 1 / rate_hz, 2**16 if values.max() < 2**16 else 2**32)


def _is_epoch(values: np.ndarray, unit: str) -> bool:
    earliest, latest = _EPOCH_RANGE_S
    return len(values) > 0 and bool(earliest < np.median(values[:5]) * TIME_UNITS[unit] < latest)


def _unit_by_size(values: np.ndarray, rate_hz: float | None) -> str | None:
    """Units lie a thousand apart, so only one gives a rate at which a wearable samples."""
    rows = len(values) // 3
    step = abs(np.median(values[rows:] - values[:-rows])) / rows if rows else 0
    if step < 1e-12:
        return next((unit for unit in TIME_UNITS if _is_epoch(values, unit)), None)
    low, high = (
        (rate_hz / 30, rate_hz * 30) if rate_hz else (LOWEST_RATE_HZ / 5, HIGHEST_RATE_HZ / 5)
    )
    return next(
        (unit for unit, size in TIME_UNITS.items() if low <= 1 / (step * size) < high), None
    )


def _written(
    source: Source, table: Table, header: Header, heading: Heading, order: DateOrder | None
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
    if has_dates:
        try:
            dates.parse_date(first[columns[0].position], order)
        except dates.AmbiguousDateError as error:
            has_dates = False
            source.warn(
                f"'{error}' could have the day or the month first, so only the time of day was "
                "read. To use the dates, set `date_order: day_first` or `month_first` in "
                "study.yaml."
            )
        except ValueError:
            has_dates = False

    def seconds(block: Block) -> np.ndarray:
        cells = block[heading.position]
        if len(columns) > 1 and has_dates:
            # A workbook keeps a date as its midnight.
            day = pc.replace_substring(block[columns[0].position], " 00:00:00.000", "")
            cells = pc.binary_join_element_wise(day, cells, " ")
        return dates.stamps_to_seconds(cells, order, has_dates)

    texts = [column.position for column in columns]
    if not has_dates:
        return Timing(seconds, texts=texts, wraps_s=dates.DAY_S)
    offset_s = dates.parse_offset_s(parts[1] or "")
    return Timing(seconds, texts=texts, clock="utc" if parts[1] else "local", utc_offset_s=offset_s)

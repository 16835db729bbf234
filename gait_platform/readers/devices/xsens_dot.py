"""Reads CSV from the Xsens (Movella) DOT apps, whose clock counts microseconds."""

import re
from dataclasses import replace

import numpy as np

from gait_platform.readers import dates
from gait_platform.readers.source import Source
from gait_platform.readers.spec import SensorSpec
from gait_platform.readers.stream import Stream
from gait_platform.readers.tables.column_names import Header
from gait_platform.readers.tables.delimited import DelimitedTable
from gait_platform.readers.tables.general import choose_columns, with_units
from gait_platform.readers.tables.streams import table_streams
from gait_platform.readers.tables.table import sample_numbers
from gait_platform.readers.tables.time_columns import tick_timing

NAME = "Xsens DOT CSV"
_START = re.compile(r"StartTime:\W*(\d{4}-\d\d-\d\d_[\d:_]+)\s*(GMT[+-][\d:]+)?")


def recognises(source: Source) -> bool:
    head = "\n".join(source.lines[:40])
    return (
        "SampleTimeFine" in head
        and not head.lstrip('"').startswith("//")
        and ("DeviceTag" in head or _ticks_microseconds(source))
    )


def streams(source: Source, spec: SensorSpec) -> list[Stream]:
    table = DelimitedTable(source)
    header = Header.of(table)
    head = "\n".join(source.lines[:40])
    sensors = with_units(choose_columns(source, table, header, spec), acc="m/s2", gyr="deg/s")
    position = header.locate("SampleTimeFine", table.width)
    timing = tick_timing(position, 1e-6, 2**32)
    ticks = sample_numbers(table, position)
    if (start := _START.search(head)) and len(ticks):
        offset_s = dates.parse_offset_s(start[2] or "")
        start_s = dates.stamp_seconds(start[1]) - (offset_s or 0)
        clock = "local" if offset_s is None else "utc"
        timing = tick_timing(position, 1e-6, 2**32, ticks[0], start_s, clock, offset_s)  # type: ignore[arg-type]
    rate = re.search(r"OutputRate:\W*([1-9]\d*)", head)
    found = table_streams(
        source, table, {"": sensors.get("", {})}, timing, spec, float(rate[1]) if rate else None
    )
    return [replace(stream, in_earth_axes=not stream.has_gravity) for stream in found]


def _ticks_microseconds(source: Source) -> bool:
    """Distinguish DOT from MT Manager, which has the same columns but a clock 100 times slower."""
    table = DelimitedTable(source)
    named = [h for h in Header.of(table).headings if h.name == "SampleTimeFine"]
    ticks = sample_numbers(table, named[0].position) if named else np.empty(0)
    return len(ticks) > 1 and np.median(np.diff(ticks)) > 2000

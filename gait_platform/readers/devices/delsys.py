"""CSV from Delsys Trigno Discover. Each column has its own rate, length and clock."""

import re
from dataclasses import replace

import numpy as np

from gait_platform.errors import RecordingError
from gait_platform.readers import dates
from gait_platform.readers.joining import counted_from
from gait_platform.readers.source import Source
from gait_platform.readers.spec import SensorSpec, TimeSpec
from gait_platform.readers.stream import Stream
from gait_platform.readers.tables.delimited import DelimitedTable, Layout, split
from gait_platform.readers.tables.general import choose_columns, timed_streams
from gait_platform.readers.tables.header import Header, filled_forward
from gait_platform.readers.tables.heading import Heading

NAME = "Delsys Trigno Discover CSV"
_APPLICATION = re.compile(r'\W*Application:"?([,;\t])\W*Trigno Discover')
_RATE = re.compile(r"([1-9]\d{0,5}(?:[.,]\d+)?) ?Hz")
_SENSOR_LINE, _NAME_LINE = 3, 5


def recognises(source: Source) -> bool:
    return bool(_APPLICATION.match(source.lines[0]))


def streams(source: Source, spec: SensorSpec) -> list[Stream]:
    [separator] = _APPLICATION.findall(source.lines[0])[:1]
    rows = [split(line, separator) for line in source.lines[:12]]
    if len(rows) < _NAME_LINE + 3 or len(rows[1]) < 2:
        raise RecordingError("its header is cut off. Export the file again.")
    names, first_line = rows[_NAME_LINE], _NAME_LINE + 1
    while first_line < len(rows) and re.search(r"\d ?(Hz|s)\b", source.lines[first_line]):
        first_line += 1  # the rates, and the periods
    table = DelimitedTable(source, Layout(separator, len(names), first_line))
    rates = [_RATE.fullmatch(cell) for cell in [*rows[_NAME_LINE + 1], *[""] * len(names)]]
    headings = [
        replace(
            Heading.parse(position, name),
            owner=owner,
            rate_hz=float(rate[1].replace(",", ".")) if rate else None,
        )
        for position, (name, owner, rate) in enumerate(
            zip(names, filled_forward(rows[_SENSOR_LINE], len(names)), rates, strict=False)
        )
    ]
    header = Header(headings, [names])
    found = timed_streams(source, table, header, choose_columns(source, table, header, spec), spec)
    start_s = dates.stamp_seconds(rows[1][1], (spec.time or TimeSpec()).date_order)
    if np.isnan(start_s):
        source.explain(f"the date '{rows[1][1]}' was not used. It may need `date_order`.")
        return found
    return [replace(counted_from(one, start_s, spec.rate_hz), clock="local") for one in found]

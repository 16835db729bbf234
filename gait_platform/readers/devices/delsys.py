"""Reads CSV from Delsys Trigno Discover. Each column has its own rate, length and clock."""

import re
from dataclasses import replace
from typing import cast

import numpy as np

from gait_platform.readers import dates
from gait_platform.readers.joining import with_start_time
from gait_platform.readers.source import Source
from gait_platform.readers.spec import SensorSpec, TimeSpec
from gait_platform.readers.stream import Stream
from gait_platform.readers.tables.column_names import Header, Heading, forward_fill
from gait_platform.readers.tables.delimited import VendorHeader
from gait_platform.readers.tables.general import choose_columns, timed_streams, with_units

NAME = "Delsys Trigno Discover CSV"
_MARK = "Application:", "Trigno Discover"
_DATE_ROW, _SENSOR_ROW, _NAME_ROW = 1, 3, 5


def recognises(source: Source) -> bool:
    return bool(VendorHeader.find(source, *_MARK))


def streams(source: Source, spec: SensorSpec) -> list[Stream]:
    rows = cast(VendorHeader, VendorHeader.find(source, *_MARK))
    names, last = rows[_NAME_ROW], _NAME_ROW
    while re.search(r"\d ?(Hz|s)\b", " ".join(rows[last + 1])):  # the rates, and the periods
        last += 1
    table, date = rows.table(last, len(names)), rows.padded(_DATE_ROW, 2)[1]
    # Version 1.4 gives each rate in the column's name, and later versions in the row below.
    rates = [rate * ("Hz" in rate) for rate in rows.padded(_NAME_ROW + 1, len(names))]
    owners = forward_fill(rows[_SENSOR_ROW], len(names))
    headings = [
        replace(Heading.parse(position, f"{name} ({rate})" if rate else name), name=name, owner=own)
        for position, (name, own, rate) in enumerate(zip(names, owners, rates, strict=True))
    ]
    header = Header(headings, [names])
    sensors = with_units(choose_columns(source, table, header, spec), acc="g", gyr="deg/s")
    found = timed_streams(source, table, header, sensors, spec)
    start_s = dates.stamp_seconds(date, (spec.time or TimeSpec()).date_order)
    if np.isnan(start_s):
        source.explain(f"the date '{date}' was not used. It may need `date_order`.")
        return found
    return [replace(with_start_time(one, start_s, spec.rate_hz), clock="local") for one in found]

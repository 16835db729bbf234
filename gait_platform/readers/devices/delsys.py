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
from gait_platform.readers.tables.general import choose_columns, timed_streams

NAME = "Delsys Trigno Discover CSV"
_MARK = "Application:", "Trigno Discover"
_RATE = re.compile(r"([1-9]\d{0,5}(?:[.,]\d+)?) ?Hz")
_DATE_ROW, _SENSOR_ROW, _NAME_ROW = 1, 3, 5


def recognises(source: Source) -> bool:
    return bool(VendorHeader.find(source, *_MARK))


def streams(source: Source, spec: SensorSpec) -> list[Stream]:
    rows = cast(VendorHeader, VendorHeader.find(source, *_MARK))
    names, last = rows[_NAME_ROW], _NAME_ROW
    while re.search(r"\d ?(Hz|s)\b", " ".join(rows[last + 1])):  # the rates, and the periods
        last += 1
    table, date = rows.table(last, len(names)), rows.padded(_DATE_ROW, 2)[1]
    rates = map(_RATE.fullmatch, rows.padded(_NAME_ROW + 1, len(names)))
    headings = [
        replace(
            Heading.parse(position, name),
            owner=owner,
            rate_hz=float(rate[1].replace(",", ".")) if rate else None,
        )
        for position, (name, owner, rate) in enumerate(
            zip(names, forward_fill(rows[_SENSOR_ROW], len(names)), rates, strict=False)
        )
    ]
    header = Header(headings, [names])
    found = timed_streams(source, table, header, choose_columns(source, table, header, spec), spec)
    start_s = dates.stamp_seconds(date, (spec.time or TimeSpec()).date_order)
    if np.isnan(start_s):
        source.explain(f"the date '{date}' was not used. It may need `date_order`.")
        return found
    return [replace(with_start_time(one, start_s, spec.rate_hz), clock="local") for one in found]

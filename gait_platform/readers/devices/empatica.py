"""Reads ACC.csv from an Empatica E4: the start in UTC, the rate, and then samples in 1/64 g."""

import re
from dataclasses import replace
from typing import cast

from gait_platform.readers.joining import with_start_time
from gait_platform.readers.source import Source
from gait_platform.readers.spec import AccSpec, SensorSpec
from gait_platform.readers.stream import Stream
from gait_platform.readers.tables.channels import Channel
from gait_platform.readers.tables.delimited import VendorHeader
from gait_platform.readers.tables.streams import table_streams

NAME = "Empatica E4 CSV"
_MARK = (r"1\d{9}(?:[.,]0*)?",) * 2
_COUNTS = SensorSpec(acc=AccSpec(unit="g", scale=1 / 64))


def recognises(source: Source) -> bool:
    rows = VendorHeader.find(source, *_MARK)
    is_repeated = rows and all(len(rows[n]) == 3 and len(set(rows[n])) == 1 for n in (0, 1))
    return bool(rows and is_repeated and re.fullmatch(r"[1-9]\d\d?([.,]0*)?", rows[1][0]))


def streams(source: Source, spec: SensorSpec) -> list[Stream]:
    rows = cast(VendorHeader, VendorHeader.find(source, *_MARK))
    start_s, rate_hz = (re.split(r"\D", rows[n][0])[0] for n in (0, 1))
    table = rows.table(1, 3)
    sensors = {"": {"acc": Channel((0, 1, 2), "g")}}
    [stream] = table_streams(source, table, sensors, None, _COUNTS, float(rate_hz))
    return [replace(with_start_time(stream, float(start_s)), clock="utc")]

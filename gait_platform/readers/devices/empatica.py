"""ACC.csv from an Empatica E4: the start in UTC, the rate, and then samples in 1/64 g."""

import re
from dataclasses import replace

from gait_platform.readers.joining import counted_from
from gait_platform.readers.source import Source
from gait_platform.readers.spec import AccSpec, SensorSpec
from gait_platform.readers.stream import Stream
from gait_platform.readers.tables.channels import Channel
from gait_platform.readers.tables.delimited import DelimitedTable, Layout
from gait_platform.readers.tables.streams import table_streams

NAME = "Empatica E4 CSV"
_HEAD = re.compile(
    r"(\d{10})(?:[.,]\d+)?([,;\t]) ?\1.*\2 ?\1.*\n([1-9]\d{1,2})(?:[.,]0*)?\2 ?\3.*\n"
)
_COUNTS = SensorSpec(acc=AccSpec(unit="g", scale=1 / 64))


def recognises(source: Source) -> bool:
    return bool(_HEAD.match("\n".join(line[:100] for line in source.lines[:3])))


def streams(source: Source, spec: SensorSpec) -> list[Stream]:
    [(start_s, separator, rate_hz)] = _HEAD.findall("\n".join(source.lines[:3]))[:1]
    table = DelimitedTable(source, Layout(separator, 3, 2))
    sensors = {"": {"acc": Channel((0, 1, 2), "g")}}
    [stream] = table_streams(source, table, sensors, None, _COUNTS, float(rate_hz))
    return [replace(counted_from(stream, float(start_s)), clock="utc")]

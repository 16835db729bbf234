"""Reads CSV from the GENEActiv PC software: 100 lines of settings, then rows with no header."""

import re
from dataclasses import replace

import numpy as np

from gait_platform.errors import RecordingError
from gait_platform.readers import dates
from gait_platform.readers.source import Source
from gait_platform.readers.spec import SensorSpec, TimeSpec
from gait_platform.readers.stream import Stream
from gait_platform.readers.tables.channels import Channel
from gait_platform.readers.tables.column_names import Header
from gait_platform.readers.tables.delimited import DelimitedTable
from gait_platform.readers.tables.streams import table_streams
from gait_platform.readers.tables.time_columns import Clocks

NAME = "GENEActiv CSV"


def recognises(source: Source) -> bool:
    return any(re.match(r"\W*Device Type[^:\w]+GENEActiv", line) for line in source.lines[:5])


def streams(source: Source, spec: SensorSpec) -> list[Stream]:
    settings = "\n".join(source.lines[:100])
    table = DelimitedTable(source)
    stamps = np.array([dates.stamp_seconds(row[0]) for row in table.sample[:3]])
    if table.width < 4 or (table.width > 7 and (np.diff(stamps) >= 1).all()):
        raise RecordingError(
            "the file holds means per epoch, in which single steps cannot be seen. "
            "Export the raw samples, or use the .bin file."
        )
    rate = re.search(r"Measurement Frequency\W+([1-9]\d*(?:[.,]\d+)?)", settings)
    zone = re.search(r"Time Zone\W+(GMT *[+-][\d:]+)", settings)
    clock = SensorSpec(time=TimeSpec(column=1, date_order=(spec.time or TimeSpec()).date_order))
    timing = Clocks(source, table, Header([]), clock).of()
    sensors = {"": {"acc": Channel((1, 2, 3), "g")}}
    rate_hz = float(rate[1].replace(",", ".")) if rate else None
    [stream] = table_streams(source, table, sensors, timing, spec, rate_hz)
    offset_s = dates.parse_offset_s(zone[1]) if zone else None
    worn_at = "".join(re.findall(r"Device Location Code(.*)", settings))
    return [replace(stream, utc_offset_s=offset_s, worn_at=worn_at)]

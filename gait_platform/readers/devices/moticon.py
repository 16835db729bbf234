"""Text from Moticon OpenGo insoles. Both feet share the rows, and either may skip one."""

import re

import numpy as np

from gait_platform.readers import dates
from gait_platform.readers.source import Source
from gait_platform.readers.spec import SensorSpec
from gait_platform.readers.stream import Stream
from gait_platform.readers.tables.delimited import DelimitedTable
from gait_platform.readers.tables.general import choose_columns
from gait_platform.readers.tables.header import Header
from gait_platform.readers.tables.streams import table_streams
from gait_platform.readers.tables.timing import counting

NAME = "Moticon text"


def recognises(source: Source) -> bool:
    return any(re.match(r"\W*# Sensor insoles?:", line) for line in source.lines[:20])


def streams(source: Source, spec: SensorSpec) -> list[Stream]:
    """The force is the insole's own total: the export lacks the areas of its pressure cells."""
    table = DelimitedTable(source)
    sensors = choose_columns(source, table, Header.of(table), spec)
    start = re.search(r"# Start time: ([\d.]+ [\d:.]+)", "\n".join(source.lines[:20]))
    start_s = dates.stamp_seconds(start[1]) if start else np.nan
    timing = counting(0, 1) if np.isnan(start_s) else counting(0, 1, start_s=start_s, clock="local")
    return table_streams(source, table, sensors, timing, spec)

"""Reads text from Moticon OpenGo insoles. Both feet share the rows, and either may skip a row."""

import re

import numpy as np

from gait_platform.readers import dates
from gait_platform.readers.source import Source
from gait_platform.readers.spec import SensorSpec
from gait_platform.readers.stream import Stream
from gait_platform.readers.tables.column_names import Header
from gait_platform.readers.tables.delimited import DelimitedTable
from gait_platform.readers.tables.general import choose_columns
from gait_platform.readers.tables.streams import table_streams
from gait_platform.readers.tables.time_columns import tick_timing

NAME = "Moticon text"


def recognises(source: Source) -> bool:
    return any(re.match(r"\W*# Sensor insoles?:", line) for line in source.lines[:20])


def streams(source: Source, spec: SensorSpec) -> list[Stream]:
    """Read each insole's own total force, since the export lacks the pressure cells' areas."""
    table = DelimitedTable(source)
    sensors = choose_columns(source, table, Header.of(table), spec)
    start = re.search(r"# Start time: ([\d.]+ [\d:.]+)", "\n".join(source.lines[:20]))
    start_s = dates.stamp_seconds(start[1]) if start else np.nan
    timing = (
        tick_timing(0, 1)
        if np.isnan(start_s)
        else tick_timing(0, 1, start_s=start_s, clock="local")
    )
    return table_streams(source, table, sensors, timing, spec)

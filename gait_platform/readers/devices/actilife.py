"""Reads raw CSV from ActiGraph's ActiLife: a ten-line banner, then samples in g."""

import re
from dataclasses import replace

import numpy as np

from gait_platform.errors import RecordingError
from gait_platform.readers import dates
from gait_platform.readers.joining import with_start_time
from gait_platform.readers.source import Source
from gait_platform.readers.spec import SensorSpec
from gait_platform.readers.stream import Stream
from gait_platform.readers.tables.channels import Channel
from gait_platform.readers.tables.column_names import Header
from gait_platform.readers.tables.delimited import DelimitedTable
from gait_platform.readers.tables.general import choose_columns, with_units
from gait_platform.readers.tables.streams import table_streams
from gait_platform.readers.tables.table import is_number
from gait_platform.readers.tables.time_columns import Clocks

NAME = "ActiLife CSV"


def recognises(source: Source) -> bool:
    return any(re.search("file created by actigraph", line, re.I) for line in source.lines[:5])


def streams(source: Source, spec: SensorSpec) -> list[Stream]:
    banner = "\n".join(source.lines[:15])
    rate = re.search(r" at ([1-9]\d{0,4}(?:\.\d+)?) Hz", banner, re.I)
    if not rate or re.search(r"Epoch Period \(hh:mm:ss\) [0:]*[1-9]", banner, re.I):
        raise RecordingError(
            "the file holds activity counts per epoch, in which single steps cannot be seen. "
            "Export the raw samples from ActiLife, or use the .gt3x file."
        )
    rate_hz, order = float(rate[1]), dates.order_of_pattern(banner)
    table = DelimitedTable(source)
    header = Header.of(table)
    if any("accelerometer" in heading.words for heading in header.headings):
        sensors = choose_columns(source, table, header, spec)
    elif [heading.name.lower() for heading in header.headings[-3:]] == ["axis1", "axis2", "axis3"]:
        y, x, z = range(table.width - 3, table.width)  # ActiGraph's first axis is y
        sensors = {"": {"acc": Channel((x, y, z), "g")}}
    else:
        first = sum(not is_number(cell) for cell in table.sample[0][:2] if cell)  # date and time
        if table.width < first + 3:
            raise RecordingError("the rows lack the three axes. Export the raw samples again.")
        sensors = {"": {"acc": Channel((first, first + 1, first + 2), "g")}}
    # A spreadsheet may truncate the timestamps. The banner's start and rate are then used.
    stamps = [dates.split_stamp(cell) for cell in table.sample[0]]
    timing = Clocks(source, table, header, spec, order).of() if any(stamps) else None
    if timing and timing.clock == "relative":
        timing = None
    sensors = with_units(sensors, acc="g", gyr="deg/s")
    [stream, *_] = table_streams(source, table, sensors, timing, spec, rate_hz)
    start = re.search(r"Start Time ([\d:]+).*\n\W*Start Date (\d+\W\w+\W\d+)", banner, re.I)
    start_s = dates.stamp_seconds(f"{start[2]} {start[1]}", order) if start else np.nan
    if timing or np.isnan(start_s):
        return [stream]
    return [replace(with_start_time(stream, start_s), clock="local")]

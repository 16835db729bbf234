"""Reads the `Devices` section of a Vicon Nexus CSV: its rate, devices, components and units."""

import re
from dataclasses import replace
from typing import cast

from gait_platform.errors import RecordingError
from gait_platform.readers.source import Source
from gait_platform.readers.spec import SensorSpec
from gait_platform.readers.stream import Stream
from gait_platform.readers.tables.column_names import Header, Heading, forward_fill
from gait_platform.readers.tables.delimited import VendorHeader
from gait_platform.readers.tables.general import choose_columns, timed_streams

NAME = "Vicon Nexus CSV"
_MARK = "Frame", "Sub ?Frame"


def recognises(source: Source) -> bool:
    rows = VendorHeader.find(source, *_MARK)
    return bool(rows and re.fullmatch(r"[1-9]\d{0,4}(\.\d+)?", rows[-2][0]))


def streams(source: Source, spec: SensorSpec) -> list[Stream]:
    rows = cast(VendorHeader, VendorHeader.find(source, *_MARK))
    if rows[-3][0].lower() != "devices":
        raise RecordingError(f"it begins with '{rows[-3][0]}', not Devices. Export the IMUs alone.")
    devices, components, units, width = rows[-1], rows[0], rows[1], len(rows[0])
    table = rows.table(1, width, has_sections=True)
    headings = []
    for position, (device, component, unit) in enumerate(
        zip(forward_fill(devices, width), components, [*units, *[""] * width], strict=False)
    ):
        owner, _, output = device.rpartition(" - ")
        heading = Heading.parse(position, f"{output} {component}".strip(), unit)
        if heading.unit != "N":  # a force plate is not worn
            headings.append(replace(heading, owner=owner))
        else:
            headings.append(replace(heading, unit=None, unknown_unit=unit))
    header = Header(headings, [components, [heading.name for heading in headings]])
    sensors = choose_columns(source, table, header, spec)
    return timed_streams(source, table, header, sensors, spec, float(rows[-2][0]))

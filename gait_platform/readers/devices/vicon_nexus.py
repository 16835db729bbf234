"""CSV from Vicon Nexus: the section `Devices`, with its rate, devices, components and units."""

import re
from dataclasses import replace

from gait_platform.errors import RecordingError
from gait_platform.readers.source import Source
from gait_platform.readers.spec import SensorSpec
from gait_platform.readers.stream import Stream
from gait_platform.readers.tables.delimited import DelimitedTable, Layout, split
from gait_platform.readers.tables.general import choose_columns, timed_streams
from gait_platform.readers.tables.header import Header, filled_forward
from gait_platform.readers.tables.heading import Heading

NAME = "Vicon Nexus CSV"
_SECTION = re.compile(
    r"^Devices\W*?\n([1-9]\d{0,4}(?:\.\d+)?)\W*?\n.*\nFrame([,;\t])Sub ?Frame.*\n.*\n", re.M
)
_OTHER_SECTION = re.compile(r"^(Trajectories|Model Outputs|Joints|Segments)\W*?\n\d", re.M)


def recognises(source: Source) -> bool:
    head = "\n".join(source.lines[:300])
    return "Sub Frame" in head and bool(_SECTION.search(head) or _OTHER_SECTION.search(head))


def streams(source: Source, spec: SensorSpec) -> list[Stream]:
    head = "\n".join(source.lines[:300])
    if not (section := _SECTION.search(head)):
        raise RecordingError(
            "it begins with markers or model outputs, and not `Devices`. Export the IMUs alone."
        )
    first_line, separator = head.count("\n", 0, section.end()), section[2]
    devices, components, units = (
        split(line, separator) for line in source.lines[first_line - 3 : first_line]
    )
    width = len(components)
    table = DelimitedTable(source, Layout(separator, width, first_line, ends_at_blank_line=True))
    headings = []
    for position, (device, component, unit) in enumerate(
        zip(filled_forward(devices, width), components, [*units, *[""] * width], strict=False)
    ):
        owner, _, output = device.rpartition(" - ")
        heading = Heading.parse(position, f"{output} {component}".strip(), unit)
        if heading.unit != "N":  # a force plate is not worn
            headings.append(replace(heading, owner=owner))
        else:
            headings.append(replace(heading, unit=None, unknown_unit=unit))
    header = Header(headings, [components, [heading.name for heading in headings]])
    sensors = choose_columns(source, table, header, spec)
    return timed_streams(source, table, header, sensors, spec, float(section[1]))

"""Text from novel's loadsol insoles. Each foot, and its IMU, has a time column of its own."""

import re
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from gait_platform.readers.places import side_named_in
from gait_platform.readers.source import Source
from gait_platform.readers.spec import SensorSpec
from gait_platform.readers.stream import Chunk, Stream
from gait_platform.readers.tables.delimited import DelimitedTable, Layout, split
from gait_platform.readers.tables.general import choose_columns, timed_streams
from gait_platform.readers.tables.header import Header
from gait_platform.readers.tables.heading import Heading

NAME = "loadsol text"
_QUANTITIES = re.compile(r"Time ?\[secs?\]\tForce ?\[N\]", re.I)


def recognises(source: Source) -> bool:
    return bool(_line_of_quantities(source))


def streams(source: Source, spec: SensorSpec) -> list[Stream]:
    line = _line_of_quantities(source)
    channels, quantities = (
        split(text.rstrip(), "\t") for text in source.lines[line - 1 : line + 1]
    )
    table = DelimitedTable(source, Layout("\t", len(quantities), line + 1))
    channels = (channels + [""] * table.width)[: table.width]
    serials = dict.fromkeys(name.partition("::")[0] for name in channels if name)
    sides = {serial: side_named_in(serial) or serial for serial in serials}
    headings = []
    for position, (channel, quantity) in enumerate(zip(channels, quantities, strict=True)):
        serial, _, part = channel.partition("::")
        if side := sides.get(serial):
            quantity = f"{part or 'total'} {quantity}"
        is_unique = list(sides.values()).count(side or "") == 1
        heading = Heading.parse(position, quantity)
        headings.append(replace(heading, owner=str(side) if is_unique else serial))
    header = Header(headings, [channels, quantities])
    found = timed_streams(source, table, header, choose_columns(source, table, header, spec), spec)
    return [replace(stream, chunks=partial(_without_lost, stream)) for stream in found]


def _without_lost(stream: Stream) -> Iterator[Chunk]:
    """A sample that never arrived has -1 in each zone, and is no lifted foot."""
    for chunk in stream.chunks():
        if (force := chunk.channels.get("force")) is not None:
            force[(force == -1).all(axis=1)] = np.nan
        yield chunk


def _line_of_quantities(source: Source) -> int:
    """Below the line that names the insoles, so 0 is none."""
    found = (n for n, line in enumerate(source.lines[:12]) if n and _QUANTITIES.match(line))
    return next((n for n in found if source.lines[n - 1].startswith("\t")), 0)

"""Reads text from novel's loadsol insoles. Each foot and each IMU has its own time column."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import cast

import numpy as np

from gait_platform.readers.places import side_named_in
from gait_platform.readers.source import Source
from gait_platform.readers.spec import SensorSpec
from gait_platform.readers.stream import Chunk, Stream
from gait_platform.readers.tables.column_names import Header, Heading
from gait_platform.readers.tables.delimited import VendorHeader
from gait_platform.readers.tables.general import choose_columns, timed_streams

NAME = "loadsol text"
_MARK = r"Time ?\[secs?\]", r"Force ?\[N\]"


def recognises(source: Source) -> bool:
    rows = VendorHeader.find(source, *_MARK)
    return bool(rows and not rows[-1][0] and any(rows[-1]))


def streams(source: Source, spec: SensorSpec) -> list[Stream]:
    rows = cast(VendorHeader, VendorHeader.find(source, *_MARK))
    width = max(position for position, cell in enumerate(rows[0], 1) if cell)
    channels, quantities, table = rows.padded(-1, width), rows[0][:width], rows.table(0, width)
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
    """Set lost samples (-1 in every zone) to NaN, so they do not look like a lifted foot."""
    for chunk in stream.chunks():
        if (force := chunk.channels.get("force")) is not None:
            force[(force == -1).all(axis=1)] = np.nan
        yield chunk

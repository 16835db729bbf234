"""Reads text from Xsens MT Manager (MTw and MTi): `//` lines, then fixed column names."""

import re
from dataclasses import replace

from gait_platform.readers.source import Source
from gait_platform.readers.spec import SensorSpec
from gait_platform.readers.stream import Stream
from gait_platform.readers.tables.column_names import Header, stated_rate_hz
from gait_platform.readers.tables.delimited import DelimitedTable
from gait_platform.readers.tables.general import choose_columns, with_units
from gait_platform.readers.tables.streams import table_streams
from gait_platform.readers.tables.table import sample_numbers
from gait_platform.readers.tables.time_columns import tick_timing

NAME = "Xsens MT text"
_FINE_TICK_S = 1e-4


def recognises(source: Source) -> bool:
    head = "\n".join(source.lines[:60])
    is_marked = head.lstrip('"').startswith("//") or "PacketCounter" in head
    return is_marked and bool(re.search(r"\b(Free)?Acc_[XE]\b", head))


def streams(source: Source, spec: SensorSpec) -> list[Stream]:
    table = DelimitedTable(source)
    header = Header.of(table)
    earth_axes = {"FreeAcc_E": "FreeAcc_X", "FreeAcc_N": "FreeAcc_Y", "FreeAcc_U": "FreeAcc_Z"}
    header.headings = [h.parse(h.position, earth_axes.get(h.name, h.name)) for h in header.headings]
    sensors = with_units(choose_columns(source, table, header, spec), acc="m/s2", gyr="rad/s")
    stated = re.search(
        r"(?:Sample|Update) rate:\s*([1-9]\d*(?:[.,]\d+)?)", "\n".join(source.lines[:60]), re.I
    )
    rate_hz = float(stated[1].replace(",", ".")) if stated else stated_rate_hz(table)

    # A device with no such clock leaves its column empty, or fills it with one number.
    filled = {
        heading.name: heading.position
        for heading in header.headings
        if len(set(sample_numbers(table, heading.position))) > 1
    }
    counter = filled.get("PacketCounter", filled.get("Counter"))
    timing = None
    if "SampleTimeFine" in filled and not (rate_hz and counter is not None):
        timing = tick_timing(filled["SampleTimeFine"], _FINE_TICK_S, 2**32)
    elif counter is not None and (counted_hz := rate_hz or spec.rate_hz):
        timing = tick_timing(counter, 1 / counted_hz, 2**16)
    found = table_streams(source, table, {"": sensors.get("", {})}, timing, spec, rate_hz)
    return [replace(stream, in_earth_axes=not stream.has_gravity) for stream in found]

"""Reads CSV from APDM's Motion Studio and Moveo, which has several Opals side by side."""

import re

from gait_platform.readers.source import Source
from gait_platform.readers.spec import SensorSpec
from gait_platform.readers.stream import Stream
from gait_platform.readers.tables.channels import Channel, Sensors
from gait_platform.readers.tables.column_names import Header
from gait_platform.readers.tables.delimited import DelimitedTable
from gait_platform.readers.tables.general import choose_columns
from gait_platform.readers.tables.streams import table_streams
from gait_platform.readers.tables.time_columns import Clocks, tick_timing

NAME = "APDM CSV"
_UNITS = {"Accelerometer": ("acc", "m/s2"), "Gyroscope": ("gyr", "rad/s")}


def recognises(source: Source) -> bool:
    head = "\n".join(source.lines[:8])
    return "/Acceleration/X" in head or bool(re.search(r"Format=\d+.*\n.*Accelerometer", head))


def streams(source: Source, spec: SensorSpec) -> list[Stream]:
    table = DelimitedTable(source)
    stacked = [n for n, row in enumerate(table.above[:-1]) if row[0].startswith("Format=")]
    if stacked:
        sensors = _stacked_header(table.above[stacked[0]], table.above[stacked[0] + 1], table.width)
        return table_streams(source, table, sensors, tick_timing(0, 1e-6, clock="utc"), spec)
    header = Header.of(table)
    rate = re.search(r"Sample Rate:\W*([1-9]\d*)", "\n".join(source.lines[:8]))
    sensors = choose_columns(source, table, header, spec)
    timing = Clocks(source, table, header, spec).of()
    return table_streams(source, table, sensors, timing, spec, float(rate[1]) if rate else None)


def _stacked_header(devices: list[str], quantities: list[str], width: int) -> Sensors:
    """Parse a two-row header: each device's number and label, and below them the quantities."""
    sensors: Sensors = {}
    label = ""
    for position, quantity in enumerate(quantities[: width - 2]):
        if quantity == "Accelerometer":
            names = [cell for cell in devices[position : position + 4] if cell]
            label = (
                names[-1] if names and names[-1] not in sensors else f"sensor {len(sensors) + 1}"
            )
        if quantity in _UNITS:
            kind, unit = _UNITS[quantity]
            sensors.setdefault(label, {})[kind] = Channel(
                tuple(range(position, position + 3)), unit
            )
    return sensors

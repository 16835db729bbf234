"""Reads text from PLUX OpenSignals, whose second line describes each device's columns in JSON.

For a phone's own sensors, `nSeq` is the uptime in nanoseconds, and the stated rate is only what was
asked for. For a PLUX device, it counts the samples.
"""

import json
import re
from dataclasses import replace
from typing import Any

import numpy as np

from gait_platform.errors import RecordingError
from gait_platform.readers import dates
from gait_platform.readers.joining import UptimeStream, with_start_time
from gait_platform.readers.source import Source
from gait_platform.readers.spec import SensorSpec
from gait_platform.readers.stream import Stream
from gait_platform.readers.tables.column_names import Header, Heading
from gait_platform.readers.tables.delimited import DelimitedTable
from gait_platform.readers.tables.general import choose_columns, timed_streams, with_units
from gait_platform.readers.tables.table import sample_numbers

NAME = "OpenSignals text"
_MIN_STEP_NS = 1000
_SHORT_COUNTER = 16  # BITalino's counter wraps too often to show where samples were lost

Device = dict[str, Any]


def recognises(source: Source) -> bool:
    return any("OpenSignals Text File Format" in line for line in source.lines[:3])


def streams(source: Source, spec: SensorSpec) -> list[Stream]:
    table = DelimitedTable(source)
    counter = sample_numbers(table, 0)
    is_uptime = len(counter) > 1 and np.median(np.diff(counter)) > _MIN_STEP_NS
    try:
        description = next(line for line in source.lines[:10] if "{" in line)
        devices = json.JSONDecoder().raw_decode(description[description.index("{") :])[0]
        first = next(iter(devices.values()))
        columns = [(key, str(n)) for key, own in devices.items() for n in _column_names(own)]
        is_phone = is_uptime or "internal sensors" in devices
        rate_hz = None if is_phone else float(first["sampling rate"]) or None
        start_s = dates.stamp_seconds(f"{first.get('date')} {first.get('time')}")
        if not 0 < len(columns) <= table.width:
            raise ValueError
    except (StopIteration, ValueError, LookupError, TypeError, AttributeError, RecursionError):
        raise RecordingError("its header does not describe its columns. Export it again.") from None
    headings = [
        replace(Heading.parse(position, name), owner=key * (len(devices) > 1))
        for position, (key, name) in enumerate(columns + [("", "")] * (table.width - len(columns)))
    ]
    if is_phone:
        headings[0] = replace(headings[0], words=("time",), unit="ns" if is_uptime else None)
    elif counter.max(initial=0) >= _SHORT_COUNTER:
        headings[0] = replace(headings[0], words=("counter",))
    header = Header(headings, [[heading.name for heading in headings]])
    sensors = choose_columns(source, table, header, spec)
    if is_phone:
        sensors = with_units(sensors, acc="m/s2", gravity="m/s2", gyr="rad/s")
    found = timed_streams(source, table, header, sensors, spec, rate_hz)
    if np.isnan(start_s) or not len(counter):
        return found
    if is_uptime:
        boot_s = start_s - counter[0] * 1e-9
        found = [UptimeStream(**vars(with_start_time(s, boot_s)), boot_s=boot_s) for s in found]
    else:
        found = [with_start_time(s, start_s - _first_time_s(s), spec.rate_hz) for s in found]
    return [replace(stream, clock="local") for stream in found]


def _column_names(device: Device) -> list[str]:
    """Name the columns. A PLUX device numbers its channels, and lists their sensors separately."""
    names, sensors = list(device["column"]), device.get("sensor", [])
    axes = [n for n, kind in enumerate(sensors) if re.fullmatch("XYZ|g?ACC", kind)]
    unit = "" if device.get("convertedValues") else " (counts)"
    for axis, number in zip("xyz", axes if len(axes) == 3 else [], strict=False):
        names[len(names) - len(sensors) + number] = f"acc {axis}{unit}"
    return names


def _first_time_s(stream: Stream) -> float:
    first = next(stream.chunks(), None)
    return 0 if first is None or first.time_s is None else float(np.nan_to_num(first.time_s[0]))

"""Reads EDF and BDF with edfio. Signal labels and units are interpreted like column names."""

import datetime as dt
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import Any

import numpy as np

from gait_platform.errors import RecordingError
from gait_platform.readers import dates, joining
from gait_platform.readers.source import Source
from gait_platform.readers.spec import SensorSpec
from gait_platform.readers.stream import Chunk, Stream
from gait_platform.readers.tables.channels import Channel, find_sensors
from gait_platform.readers.tables.column_names import Header, Heading
from gait_platform.readers.tables.general import named_channels
from gait_platform.readers.tables.streams import Conversion, conversions

NAME = "EDF"
IS_BINARY = True
_ROWS, _SAMPLE_ROWS = 200_000, 1000
_MARK = re.compile(rb"(0 {7}|\xffBIOSEMI).{160}\d\d\D\d\d\D(\d\d|yy)[ \d]\d\D\d\d\D\d\d", re.S)


def recognises(source: Source) -> bool:
    return bool(_MARK.match(source.head))


def streams(source: Source, spec: SensorSpec) -> list[Stream]:
    with _guarded(source):
        file = _open(source)
        signals, is_continuous = file.signals, file.is_continuous
        headings = [
            replace(Heading.parse(n, s.label, s.physical_dimension), rate_hz=s.sampling_frequency)
            for n, s in enumerate(signals)
        ]
        start_s, zone = (
            _start_s(file),
            re.search(r"TZ=([+-]\d{4})", file.local_recording_identification),
        )
    if not is_continuous:
        raise RecordingError("it has pauses (EDF+D). Export each continuous part as a file.")

    def values(first: int, rows: int, position: int) -> np.ndarray:
        with _guarded(source):
            signal = signals[position]
            size = signal.samples_per_data_record * file.num_data_records
            span = np.minimum([first, first + rows], size) / signal.sampling_frequency
            return np.asarray(signal.get_data_slice(*span), float)

    def stream(kind: str, channel: Channel, convert: Conversion) -> Stream:
        def chunks() -> Iterator[Chunk]:
            first = 0
            while len((columns := [values(first, _ROWS, p) for p in channel.positions])[0]):
                yield Chunk({kind: convert(columns)})
                first += _ROWS

        if len({headings[p].rate_hz for p in channel.positions}) > 1 or not channel.rate_hz:
            raise RecordingError(f"the axes of `{kind}` differ in rate. Export them at one rate.")
        knows_unit, has_gravity = convert.knows_unit, channel.has_gravity
        return Stream(
            "", chunks, channel.rate_hz, has_gravity=has_gravity, knows_acc_unit=knows_unit
        )

    def sample(position: int) -> np.ndarray:
        found = values(0, _SAMPLE_ROWS, position)
        return np.pad(found, (0, _SAMPLE_ROWS - len(found)), constant_values=np.nan)

    header = Header(headings, [[heading.name for heading in headings]])
    named = named_channels(header, len(headings), spec)
    found = []
    for name, channels in (
        {"": named} if named else find_sensors(source, headings, sample)
    ).items():
        read = conversions(source, channels, spec)
        if read.keys() - {"gravity"}:
            main, *others = (stream(kind, channels[kind], read[kind]) for kind in read)
            whole = replace(joining.joined(source, main, others, None), name=name)
            found.append(joining.with_gravity(whole) if {"acc", "gravity"} <= {*read} else whole)
    if not found:
        raise RecordingError(
            f"none of its signals ({', '.join(h.name for h in headings[:12])}) is named as an "
            "accelerometer's axis. Name them in study.yaml, as in `acc: {columns: [2, 3, 4]}`."
        )
    if start_s is None:
        return found
    offset_s = dates.parse_offset_s(zone[1]) if zone else None
    timed = (joining.with_start_time(one, start_s) for one in found)
    return [replace(one, clock="local", utc_offset_s=offset_s) for one in timed]


def _open(source: Source) -> Any:
    import edfio  # seldom needed

    if source.head.startswith(b"\xff"):
        return edfio.read_bdf(source.read(), header_encoding="latin-1")
    with source.open() as file:
        is_plain = source.path.is_file() and file.read(8) == source.head[:8]
    return edfio.read_edf(source.path if is_plain else source.read(), header_encoding="latin-1")


def _start_s(file: Any) -> float | None:
    """Return the start time, or None if the date was anonymised, which the year 1985 also means."""
    with suppress(ValueError):
        start = dt.datetime.combine(file.startdate, file.starttime, dt.UTC)
        return start.timestamp() if start.year > 1985 else None
    return None


@contextmanager
def _guarded(source: Source) -> Iterator[None]:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            yield
        except (OSError, RecordingError):
            raise
        except Exception:  # edfio raises many kinds of error for a bad header
            raise RecordingError("the EDF file is corrupt. Copy or export it again.") from None
    if any("record" in str(warning.message) for warning in caught):
        source.warn("its length is not what its header says; the whole records were read.")

"""A zip with one table per sensor, as Sensor Logger and phyphox export."""

import csv
from collections.abc import Iterator
from dataclasses import replace
from pathlib import PurePosixPath

import numpy as np

from gait_platform.errors import ReadError, RecordingError
from gait_platform.readers.source import Source
from gait_platform.readers.spec import SensorSpec
from gait_platform.readers.stream import Chunk, Stream
from gait_platform.readers.tables import general
from gait_platform.signals.clock import LONGEST_DROPOUT_S

NAME = "zip of phone sensors"
IS_BINARY = True
_WITH_GRAVITY = ("totalacceleration", "acceleration with g", "raw data")
_OTHERS = ("accelerometer", "linear acceleration", "linear accelerometer")


def recognises(source: Source) -> bool:
    return bool(_tables(source))


def streams(source: Source, spec: SensorSpec) -> list[Stream]:
    tables = _tables(source)

    def stream(title: str, settings: SensorSpec) -> Stream:
        member = source.member(tables[title])
        return general.streams(member, general.open_table(member)[1], settings)[0]

    title = next((name for name in (*_WITH_GRAVITY, *_OTHERS) if name in tables), None)
    if title is None and len(tables) > 1:
        raise RecordingError(
            f"the archive holds {len(tables)} tables, and none is named as an accelerometer's. "
            "Unpack it, and name the right file."
        )
    main = stream(title or next(iter(tables)), spec)
    if title is None:
        return [main]
    metadata = _metadata(source, tables)
    # Sensor Logger's Accelerometer.csv leaves gravity out; phyphox's does not.
    lacks_gravity = not main.has_gravity or (
        title == "accelerometer" and ("gravity" in tables or "platform" in metadata)
    )
    extras = {}
    for kind, name in {"gyr": "gyroscope", "gravity": "gravity"}.items():
        if name in tables and (kind == "gyr" or lacks_gravity):
            try:
                extras[kind] = stream(name, SensorSpec(time=spec.time))
            except ReadError:
                raise
            except RecordingError as error:
                source.warn(f"{tables[name]} was left out: {error}")
    # Unless told to standardise, an iPhone reports the opposite sign to Android and to physics.
    is_inverted = metadata.get("platform") == "ios" and metadata.get("standardisation") != "true"

    def chunks() -> Iterator[Chunk]:
        others = {kind: list(extra.chunks()) for kind, extra in extras.items()}
        for chunk in main.chunks():
            channels = dict(chunk.channels)
            for kind, parts in others.items():
                if chunk.time_s is not None and parts and kind in parts[0].channels:
                    channels[kind] = _at(chunk.time_s, parts, kind)
            if "acc" in channels:
                acc = channels["acc"] + channels.pop("gravity", 0)
                channels["acc"] = -acc if is_inverted else acc
            yield Chunk(channels, chunk.time_s)

    return [replace(main, chunks=chunks, has_gravity=not lacks_gravity or "gravity" in extras)]


def _tables(source: Source) -> dict[str, str]:
    paths = [PurePosixPath(name) for name in source.members if not name.startswith("__MACOSX")]
    return {
        p.stem.lower(): str(p)
        for p in paths
        if p.suffix.lower() in (".csv", ".txt", ".tsv") and str(p) in source.members
    }


def _metadata(source: Source, tables: dict[str, str]) -> dict[str, str]:
    if "metadata" not in tables:
        return {}
    try:
        return next(
            csv.DictReader(source.member(tables["metadata"]).text().lower().splitlines()), {}
        )
    except csv.Error:
        return {}


def _at(time_s: np.ndarray, parts: list[Chunk], kind: str) -> np.ndarray:
    """Another sensor's values at these times, and NaN where it has a gap."""
    values = np.concatenate([part.channels[kind] for part in parts])
    times = np.concatenate([np.empty(0), *(p.time_s for p in parts if p.time_s is not None)])
    if len(times) != len(values) or not np.isfinite(times).any():
        raise RecordingError("one of its tables has no times. Unpack it, and name one file.")
    order = np.flatnonzero(np.isfinite(times))[np.argsort(times[np.isfinite(times)])]
    times, values = times[order], values[order]
    result = np.column_stack([np.interp(time_s, times, axis) for axis in values.T])
    after = np.clip(np.searchsorted(times, time_s), 0, len(times) - 1)
    distance = np.minimum(np.abs(times[after] - time_s), np.abs(times[after - 1] - time_s))
    result[distance > LONGEST_DROPOUT_S / 2] = np.nan
    return result

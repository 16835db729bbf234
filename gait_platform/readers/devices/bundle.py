"""Reads a recording that consists of several tables, as Sensor Logger and phyphox export.

The tables may be in a zip, a folder or the sheets of a workbook. Each folder or zip inside a zip is
a separate recording.
"""

import csv
import datetime as dt
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import partial
from pathlib import PurePosixPath
from zoneinfo import ZoneInfo

import numpy as np

from gait_platform.errors import ReadError, RecordingError, count
from gait_platform.readers import joining
from gait_platform.readers.devices import gt3x
from gait_platform.readers.formats import read_streams
from gait_platform.readers.paths import TABLE_ENDINGS
from gait_platform.readers.source import Source
from gait_platform.readers.spec import SensorSpec, zone_name
from gait_platform.readers.stream import Chunk, Stream, kinds_in
from gait_platform.readers.tables import workbook

NAME = "zip of phone sensors"
IS_BINARY = True
_WITH_GRAVITY = ("totalacceleration", "acceleration with g", "raw data")
_UNCALIBRATED, _ACCELEROMETER = "accelerometeruncalibrated", "accelerometer"
_LINEAR = ("linear acceleration", "linear accelerometer")
ACCELERATIONS = (*_WITH_GRAVITY, _ACCELEROMETER, _UNCALIBRATED, *_LINEAR)
_MAX_UNKNOWN_TABLES = 200

Tables = Mapping[str, Callable[[], Source]]  # by file name


def recognises(source: Source) -> bool:
    if workbook.format_of(source):
        titles = set(map(str.lower, workbook.sheets(source)))
        return len(titles) > 1 and not titles.isdisjoint(ACCELERATIONS)
    return bool(_recordings(source)) and not gt3x.recognises(source)


def streams(source: Source, spec: SensorSpec) -> list[Stream]:
    if workbook.format_of(source):
        sheets = workbook.sheets(source)
        return streams_from_tables(
            source, {name: partial(sheets.__getitem__, name) for name in sheets}, spec
        )
    recordings, found, errors = _recordings(source, is_outermost=True), [], {}
    if len(recordings) == 1:
        return streams_from_tables(source, next(iter(recordings.values())), spec)
    for name, tables in recordings.items():
        try:
            parts = streams_from_tables(source, tables, spec)
            found += [replace(part, name=f"{name} {part.name}".strip()) for part in parts]
        except ReadError:
            raise
        except RecordingError as error:
            errors[name or "its top folder"] = error
    if not found:
        raise RecordingError(" ".join(f"{name}: {why}" for name, why in list(errors.items())[:3]))
    for name, why in errors.items():
        source.warn(f"{name} was left out: {why}")
    source.explain(f"the archive holds {count(len(found), 'recording')}.")
    return found


def streams_from_tables(source: Source, tables: Tables, spec: SensorSpec) -> list[Stream]:
    """Read one recording's tables, identified by a phone app's file names or else by content."""
    titles = {PurePosixPath(name).stem.lower(): name for name in tables}
    errors: dict[str, RecordingError] = {}

    def read(name: str, settings: SensorSpec = spec) -> list[Stream]:
        try:
            member = tables[name]()
            found = [stream for stream in _read_table(member, settings) if kinds_in(stream)]
        except ReadError:
            raise
        except RecordingError as error:
            errors[name], found = error, []
        return found

    if titles.keys().isdisjoint(ACCELERATIONS):
        by_name = {name: read(name) for name in list(tables)[:_MAX_UNKNOWN_TABLES]}
        found = _by_content(source, by_name, spec)
    else:
        metadata = _metadata(tables[titles["metadata"]]) if "metadata" in titles else {}
        found = _by_title(source, titles, read, metadata, spec)
    if not found:
        causes = " ".join(f"{name}: {error}" for name, error in list(errors.items())[:3])
        raise RecordingError(causes or "none of its tables holds samples. Export them again.")
    for name, error in errors.items():
        is_loss = PurePosixPath(name).stem.lower() in ("gyroscope", "gravity")
        (source.warn if is_loss else source.explain)(f"{name} was left out: {error}")
    return found


def _read_table(source: Source, spec: SensorSpec) -> list[Stream]:
    if source.members and not workbook.format_of(source):
        raise RecordingError("archives are nested too deeply. Unpack them.")
    return read_streams(source, spec)[1]


def _by_title(
    source: Source,
    titles: dict[str, str],
    read: Callable[..., list[Stream]],
    metadata: dict[str, str],
    spec: SensorSpec,
) -> list[Stream]:
    def first(title: str, settings: SensorSpec) -> list[Stream]:
        return read(titles[title], settings)[:1] if title in titles else []

    plain = SensorSpec(time=spec.time, rate_hz=spec.rate_hz)
    gravity, order = first("gravity", plain), list(ACCELERATIONS)
    # Sensor Logger's Accelerometer.csv leaves gravity out; phyphox's does not.
    is_linear = "gravity" in titles or "platform" in metadata or _UNCALIBRATED in titles
    if is_linear and not gravity:
        order.insert(order.index(_ACCELEROMETER), _UNCALIBRATED)
    title, main = next(((t, s) for t in order for s in first(t, spec)), ("", None))
    if main is None:
        return []
    source.explain(f"the acceleration is that of {titles[title]}.")
    lacks_gravity = not main.has_gravity or (title == _ACCELEROMETER and is_linear)
    gravity = [stream for stream in gravity if lacks_gravity and "gravity" in kinds_in(stream)]
    has_unit = spec.gyr and not spec.gyr.columns
    gyroscope = first(
        "gyroscope", plain.model_copy(update={"gyr": spec.gyr}) if has_unit else plain
    )
    main = replace(main, has_gravity=not lacks_gravity)
    main = joining.joined(source, main, [*gyroscope, *gravity], spec.rate_hz)
    main = joining.with_gravity(main) if gravity else main
    if zone := metadata.get("recording timezone"):
        main = replace(main, utc_offset_s=_utc_offset_s(source, main, zone))
    # Without standardisation, an iPhone reports the opposite sign to Android and to physics.
    is_inverted = metadata.get("platform") == "ios" and metadata.get("standardisation") != "true"
    return [replace(main, chunks=partial(_inverted, main)) if is_inverted else main]


def _utc_offset_s(source: Source, stream: Stream, zone: str) -> float | None:
    """Return the offset of the named time zone when the recording starts."""
    first = next(stream.chunks(), None)
    if stream.clock != "utc" or first is None or first.time_s is None:
        return stream.utc_offset_s
    try:
        start_s = first.time_s[np.isfinite(first.time_s)][0]
        offset = dt.datetime.fromtimestamp(start_s, ZoneInfo(zone_name(zone))).utcoffset()
    except (ValueError, LookupError, OverflowError, OSError):
        source.warn(f"its time zone '{zone[:40]}' could not be used. Set the study's `timezone`.")
        return None
    return (offset or dt.timedelta()).total_seconds()


def _by_content(source: Source, by_name: dict[str, list[Stream]], spec: SensorSpec) -> list[Stream]:
    """Join a single accelerometer with its gyroscope. If there are more, the user must choose."""
    found = [
        replace(stream, name=f"{PurePosixPath(name).stem} {stream.name}".strip())
        for name, streams in by_name.items()
        for stream in streams
    ]
    gyroscopes = [stream for stream in found if kinds_in(stream) == {"gyr"}]
    mains = [stream for stream in found if kinds_in(stream) & {"acc", "force"}]
    if len(mains) == 1 and len(gyroscopes) <= 1:
        return [replace(joining.joined(source, mains[0], gyroscopes, spec.rate_hz), name="")]
    return [*mains, *gyroscopes]


def _inverted(stream: Stream) -> Iterator[Chunk]:
    for chunk in stream.chunks():
        channels = {kind: -v if kind == "acc" else v for kind, v in chunk.channels.items()}
        yield Chunk(channels, chunk.time_s)


def _recordings(source: Source, is_outermost: bool = False) -> dict[str, Tables]:
    found: dict[str, dict[str, Callable[[], Source]]] = defaultdict(dict)
    for name in source.members:
        path = PurePosixPath(name)
        if name.startswith("__MACOSX") or path.name.startswith(".") or path.parent.name == "meta":
            continue
        if path.suffix.lower() in TABLE_ENDINGS:
            found["/".join(path.parent.parts)][path.name] = partial(source.member, name)
        elif path.suffix.lower() == ".zip":
            inner = _recordings(source.member(name)) if is_outermost else {"": {}}
            for folder, tables in inner.items():
                found[PurePosixPath(name[:-4], folder).as_posix()].update(tables)
    return dict(found)


def _metadata(table: Callable[[], Source]) -> dict[str, str]:
    try:
        return next(csv.DictReader(table().text().lower().splitlines()), {})
    except ReadError:
        raise
    except (csv.Error, RecordingError):
        return {}

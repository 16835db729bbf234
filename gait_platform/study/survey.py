"""Finds the recordings in a folder by their content, and guesses where each sensor was worn."""

import os
import re
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path

import numpy as np

from gait_platform.errors import RecordingError
from gait_platform.readers import places
from gait_platform.readers.dates import DAY_S
from gait_platform.readers.ingest import SensorFile
from gait_platform.readers.opening import is_phone_folder, open_streams
from gait_platform.readers.paths import tables_in
from gait_platform.readers.spec import SensorSpec
from gait_platform.readers.stream import Stream
from gait_platform.readers.tables.general import UnnamedColumnsError
from gait_platform.readers.tables.summaries import refuse_if_slow
from gait_platform.study import demographics
from gait_platform.study.naming import spelled_out, without_instrument
from gait_platform.study.sheet import find_sheets

_LONG_S = 3600  # a longer file may cover several days
_ASSUMED_RATE_HZ = 100
_MAX_TIME_S = 1e13  # a larger time is corrupt


@dataclass(frozen=True)
class Found:
    """One sensor in one file. `sensor` is None if its location is unknown."""

    file: str
    sensor: str | None
    is_named_by_path: bool = False
    stream: str | None = None  # only if study.yaml must name it
    has_dates: bool = False
    is_long: bool = False
    lacks_rate: bool = False
    lacks_columns: bool = False
    kinds: frozenset[str] = frozenset()
    named_as: str = ""  # the path that names the trial, for a pair of files


def survey(folder: Path, notes: list[str]) -> list[Found]:
    """Find the recordings by reading the start of each file. Skipped files are added to `notes`."""
    found, without_header = [], {}
    for file in _files(folder):
        try:
            found += _inspect_file(folder, file, notes)
        except UnnamedColumnsError as error:
            without_header[file] = error
        except RecordingError as error:
            notes.append(f"{file} was skipped: {error}")
    found = _paired(found, notes)
    if found:
        notes += [f"{file} was skipped: {error}" for file, error in without_header.items()]
    else:  # with nothing else, assume that these tables are the recordings
        found = [
            _with_sensor_from_path(Found(file, None, lacks_columns=True)) for file in without_header
        ]
    if all(one.sensor for one in found):
        return found
    # Next to front.csv and none.csv, back.csv names the position of the load, not of the sensor.
    return [
        replace(one, sensor=None, is_named_by_path=False) if _says_only_back(one) else one
        for one in found
    ]


def likeliest_sensor(folder: Path, found: list[Found]) -> str:
    """Guess the place of the files that name none, from the folder's name or the other files."""
    own = _with_sensor_from_path(Found(folder.resolve().name or "folder", None))
    if own.sensor and not own.sensor.endswith("insole") and not _says_only_back(own):
        return own.sensor
    named = {one.sensor for one in found}
    return next((sensor for sensor in ("chest", "pelvis", "phone") if sensor in named), "chest")


def open_found(folder: Path, found: Found, sensor: str, spec: SensorSpec) -> SensorFile:
    """Open a recording that `survey` found. A placeholder rate is used if the file states none."""
    known = {"stream": found.stream, "rate_hz": _ASSUMED_RATE_HZ if found.lacks_rate else None}
    return SensorFile.open(folder, found.file, sensor, spec.model_copy(update=known))


def clock_days(folder: Path, files: dict[str, Found]) -> Iterator[str]:
    """Yield the dates in a trial's first timestamped file, or just the first if it is short."""
    sensor = next((sensor for sensor, one in files.items() if one.has_dates), None)
    if sensor is None:
        return
    with suppress(RecordingError):
        timeline = open_found(folder, files[sensor], sensor, SensorSpec()).timeline
        offset_s = (timeline.stream.clock == "utc" and timeline.stream.utc_offset_s) or 0
        for time_s, _ in timeline:
            first, last = ((time_s[[0, -1]] + offset_s) // DAY_S).astype("datetime64[D]")
            yield str(first)
            if not files[sensor].is_long:
                return
            yield str(last)


def _paired(found: list[Found], notes: list[str]) -> list[Found]:
    """Pair each gyroscope file with the file whose path differs only in the instrument's name."""
    groups: dict[tuple[str, str | None], list[Found]] = defaultdict(list)
    for one in found:
        groups[without_instrument(one.file), one.sensor].append(one)
    paired = []
    for (path, _), group in groups.items():
        gyroscopes = [one for one in group if one.kinds == {"gyr"}]
        others = [one for one in group if one not in gyroscopes]
        if len(gyroscopes) == len(others) == 1 and "gyr" not in others[0].kinds:
            both = f"{others[0].file}+{gyroscopes[0].file}"
            paired.append(replace(others[0], file=both, named_as=path))
            continue
        paired += others
        notes += [
            f"{one.file} was skipped: it holds neither acceleration nor force. Join it to its "
            "accelerometer's file with `+` in trials.csv."
            for one in gyroscopes
        ]
    return paired


def _files(folder: Path) -> Iterator[str]:
    subject_sheets = [*find_sheets(folder, "subjects"), *demographics.find_tables(folder)]
    for parent, folders, names in os.walk(folder):
        folders[:] = sorted(name for name in folders if not _is_clutter(name))
        ignored = [*subject_sheets]
        if is_phone_folder(Path(parent)):
            folders[:], ignored = (
                [name for name in folders if name != "meta"],
                [*ignored, *tables_in(Path(parent))],
            )
            yield Path(parent).relative_to(folder).as_posix()
        for path in (Path(parent, name) for name in sorted(names) if not _is_clutter(name)):
            if path not in ignored:
                yield path.relative_to(folder).as_posix()


def _is_clutter(name: str) -> bool:
    return name.startswith((".", "~$", "__MACOSX")) or name in ("gait_home", "Thumbs.db")


def _inspect_file(folder: Path, file: str, notes: list[str]) -> list[Found]:
    if re.search(r"[\\\x00-\x1f\ud800-\udfff]|\s$", file):
        raise RecordingError("its name has a character that trials.csv cannot store. Rename it.")
    *_, streams = open_streams([folder / file], SensorSpec())
    found: dict[str | None, Found] = {}
    reasons = []
    for stream in streams:
        try:
            one = _describe(folder, file, stream, is_alone=len(streams) == 1)
            found.setdefault(one.sensor, one)
        except RecordingError as error:
            reasons.append(f"{stream.name}: {error}" if len(streams) > 1 else str(error))
    if not found:
        raise RecordingError(" ".join(reasons) or "it holds no sensor.")
    if len(found) > 1:
        found.pop(None, None)
    if len(found) < len(streams):
        names = ", ".join(stream.name for stream in streams)
        notes.append(
            f"{file} holds {len(streams)} sensors ({names}), and {len(found)} went into the study. "
            "Choose others with `stream` in study.yaml."
        )
    return list(found.values())


def _describe(folder: Path, file: str, stream: Stream, is_alone: bool) -> Found:
    chunks = list(islice(stream.chunks(), 3))
    if not chunks or not len(next(iter(chunks[0].channels.values()))):
        raise RecordingError("the file holds no samples. Export it again.")
    time_s = chunks[0].time_s
    if time_s is not None:
        time_s = time_s[np.abs(time_s) < _MAX_TIME_S]
        refuse_if_slow(np.diff(time_s))
    found = Found(
        file,
        places.sensor_named_in(stream.name),
        has_dates=stream.clock != "relative",
        is_long=len(chunks) > 2 or (time_s is not None and np.diff(time_s).sum() > _LONG_S),
        lacks_rate=time_s is None and stream.rate_hz is None,
        kinds=frozenset(chunks[0].channels),
    )
    name_hints = f"{stream.name} {spelled_out(file)} {stream.worn_at}" if is_alone else stream.name
    if found.kinds.isdisjoint({"acc", "gyr", "force"}):
        raise RecordingError("it holds neither acceleration nor force.")
    if "force" in chunks[0].channels:
        side = places.side_named_in(stream.name) or places.side_named_in(name_hints)
        if side is None:
            raise RecordingError("the foot is unknown. Put left or right in its name.")
        return replace(found, sensor=f"{side}_insole", is_named_by_path=is_alone)
    if is_alone and not found.sensor:
        found = _with_sensor_from_path(found)
        found = replace(found, sensor=found.sensor or places.sensor_named_in(name_hints))
    is_placed = found.sensor or places.sensor_named_in(folder.resolve().name) == "phone"
    if not is_placed and (place := places.unusable_place_in(name_hints)):
        raise RecordingError(
            f"it seems to be from the {place}, and a study takes the chest, pelvis, wrist, thigh, "
            "a phone, and the left and right shank and foot. If it is one, add it to trials.csv."
        )
    return found if found.sensor or is_alone else replace(found, stream=stream.name)


def _with_sensor_from_path(found: Found) -> Found:
    """Guess the sensor from the file's name, or else from its folders."""
    path = spelled_out(found.file)
    sensor = places.sensor_named_in(path.split("/")[-1]) or places.sensor_named_in(path)
    return replace(found, sensor=sensor, is_named_by_path=sensor is not None)


def _says_only_back(found: Found) -> bool:
    others = [word for word in places.words_of(spelled_out(found.file)) if word != "back"]
    is_pelvis = found.is_named_by_path and found.sensor == "pelvis"
    return is_pelvis and "lower" not in others and not places.sensor_named_in(" ".join(others))

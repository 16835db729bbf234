"""Opens a sensor's recording, whether it is one file, a folder, or several files."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from gait_platform.errors import ReadError, RecordingError
from gait_platform.readers import joining, paths
from gait_platform.readers.devices import bundle
from gait_platform.readers.formats import choose_stream, read_streams
from gait_platform.readers.source import Source
from gait_platform.readers.spec import SensorSpec
from gait_platform.readers.stream import Stream, kinds_in

_OTHER_PHONE_TABLES = ("gyroscope", "gravity", "metadata")


def open_streams(
    parts: Sequence[Path], spec: SensorSpec, sensor: str = "sensor"
) -> tuple[Source, str, list[Stream]]:
    """Return the source that collects the warnings, the format's name, and the sensors' streams."""
    source = Source(parts[0])
    if len(parts) == 1 and not (tables := paths.tables_in(parts[0])):
        return source, *read_streams(source, spec)
    if len(parts) > 1 and not {*bundle.ACCELERATIONS, *_OTHER_PHONE_TABLES} >= _titles(parts):
        return source, *_joined(source, parts, spec, sensor)
    files = parts if len(parts) > 1 else tables
    members = {file.name: partial(source.derived, None, file) for file in files}
    return source, "tables of phone sensors", bundle.streams_from_tables(source, members, spec)


def is_phone_folder(folder: Path) -> bool:
    """Return whether a folder's tables form one Sensor Logger or phyphox recording."""
    titles = _titles(paths.tables_in(folder))
    has_metadata = "metadata" in titles or (folder / "meta").is_dir()
    is_whole = len(titles) > 1 and titles <= {*bundle.ACCELERATIONS, *_OTHER_PHONE_TABLES}
    return is_whole or (has_metadata and not titles.isdisjoint(bundle.ACCELERATIONS))


def _titles(files: Sequence[Path]) -> set[str]:
    return {file.stem.lower() for file in files}


def _joined(
    source: Source, parts: Sequence[Path], spec: SensorSpec, sensor: str
) -> tuple[str, list[Stream]]:
    """Join files into one stream. If study.yaml names columns, the first file holds `acc`."""
    names, found = [], []
    for number, path in enumerate(parts):
        left_out = ("acc", "force") if number else ("gyr",)
        has_columns = any(channel.columns for channel in spec.channels.values())
        own = spec.model_copy(update=dict.fromkeys(left_out)) if has_columns else spec
        try:
            name, streams = read_streams(source.derived(None, path), own)
            stream = choose_stream(streams, spec.stream, sensor)
            found.append((kinds_in(stream), stream))
        except RecordingError as error:
            kind = ReadError if isinstance(error, ReadError) else RecordingError
            raise kind(f"{path.name}: {error}") from None
        names.append(name)
    kinds = [kind for held, _ in found for kind in held]
    if repeats := [kind for kind in kinds if kinds.count(kind) > 1]:
        raise RecordingError(
            f"more than one of the files holds `{repeats[0]}`. `+` joins a sensor's channels, such "
            "as its accelerometer and gyroscope. List other recordings as trials of their own."
        )
    found.sort(key=lambda pair: ("force" not in pair[0], "acc" not in pair[0]))
    main, *others = (stream for _, stream in found)
    acc = next((stream for held, stream in found if "acc" in held), main)
    whole = joining.joined(source, main, others, spec.rate_hz)
    whole = replace(whole, has_gravity=acc.has_gravity, knows_acc_unit=acc.knows_acc_unit)
    is_completed = "gravity" in kinds and not acc.has_gravity
    return " + ".join(dict.fromkeys(names)), [
        joining.with_gravity(whole) if is_completed else whole
    ]

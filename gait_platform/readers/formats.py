"""Chooses a file's reader by its content."""

from functools import cache
from typing import Any

from gait_platform import plugins
from gait_platform.errors import RecordingError, suggest
from gait_platform.readers.places import is_named_for, words_of
from gait_platform.readers.source import Source
from gait_platform.readers.spec import SensorSpec
from gait_platform.readers.stream import Stream
from gait_platform.readers.tables import general
from gait_platform.readers.tables.column_names import sensor_key
from gait_platform.signals.sensors import side_of


@cache
def readers() -> list[Any]:
    """Return the readers in the order in which they are tried.

    Plugins come first, so that they can replace a built-in reader. Readers of binary formats come
    next, because binary data may happen to contain any text.
    """
    built_in = [plugins.load(plugins.READERS, name) for name in plugins.built_in(plugins.READERS)]
    built_in.sort(key=lambda reader: not getattr(reader, "IS_BINARY", False))
    return [*added_readers().values(), *built_in]


def added_readers() -> dict[str, Any]:
    """Return the readers that plugins add. Raise GaitError if one is faulty."""
    names = sorted({*plugins.names(plugins.READERS)} - {*plugins.built_in(plugins.READERS)})
    added = {name: plugins.load(plugins.READERS, name) for name in names}
    for name, reader in added.items():
        for part in ("NAME", "VERSION", "recognises", "streams"):
            if not hasattr(reader, part):
                raise plugins.faulty(plugins.READERS, name, f"it lacks `{part}`")
    return added


def read_streams(source: Source, spec: SensorSpec) -> tuple[str, list[Stream]]:
    """Return the name of the file's format, and a stream for each sensor in it."""
    for reader in readers():
        if reader.recognises(source):
            return reader.NAME, reader.streams(source, spec)
    name, table = general.open_table(source)
    return name, general.streams(source, table, spec)


def choose_stream(streams: list[Stream], wanted: str | None, sensor: str) -> Stream:
    """Choose the stream named in study.yaml, else the only one, else one named like `sensor`."""
    if not streams:
        raise RecordingError("its header names no accelerometer. Export the file again.")
    names = [stream.name for stream in streams]
    if wanted is not None and names != [""]:
        found = [s for s in streams if words_of(s.name) == words_of(wanted)]
        if not found:
            raise RecordingError(f"the file has no stream '{wanted}'. {suggest(wanted, names)}")
    elif len(streams) == 1:
        found = streams
    else:
        found = [stream for stream in streams if is_named_for(stream.name, sensor)]
        found = found or [s for s in streams if sensor_key(s.name) == {side_of(sensor)}]
    if len(found) != 1:
        listed = ", ".join(f"'{name}'" for name in names[:12]) + ", ..." * (len(names) > 12)
        raise RecordingError(
            f"the file holds {len(names)} sensors or recordings ({listed}). "
            f"Say which is the {sensor} with `stream` in study.yaml."
        )
    return found[0]

"""Chooses a file's reader by its content. A new format is one module, and one line here."""

from gait_platform.errors import RecordingError, suggest
from gait_platform.readers.devices import (
    actilife,
    apdm_csv,
    apdm_hdf5,
    axivity,
    geneactiv_bin,
    geneactiv_csv,
    gt3x,
    moticon,
    phone_archive,
    xsens_dot,
    xsens_mt,
)
from gait_platform.readers.places import is_named_for, words_of
from gait_platform.readers.source import Source
from gait_platform.readers.spec import SensorSpec
from gait_platform.readers.stream import Stream
from gait_platform.readers.tables import general
from gait_platform.signals.sensors import side_of

FORMATS = (
    gt3x,
    phone_archive,
    axivity,
    apdm_hdf5,
    geneactiv_bin,
    geneactiv_csv,
    actilife,
    apdm_csv,
    moticon,
    xsens_dot,
    xsens_mt,
)


def read_streams(source: Source, spec: SensorSpec) -> tuple[str, list[Stream]]:
    """The name of the file's format, and the sensors in it."""
    for module in FORMATS:
        if module.recognises(source):
            return module.NAME, module.streams(source, spec)
    name, table = general.open_table(source)
    return name, general.streams(source, table, spec)


def choose_stream(streams: list[Stream], wanted: str | None, sensor: str) -> Stream:
    """The stream that study.yaml names, else the only one, else the one named like the sensor."""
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
        found = found or [s for s in streams if words_of(s.name) == [side_of(sensor)]]
    if len(found) != 1:
        raise RecordingError(
            f"the file holds several sensors ({', '.join(names)}). "
            f"Say which is the {sensor} with `stream` in study.yaml."
        )
    return found[0]

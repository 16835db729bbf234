"""Reads a generic table, whose columns are named in study.yaml or in its own header."""

from dataclasses import replace
from functools import partial

from gait_platform.errors import RecordingError
from gait_platform.readers.source import Source
from gait_platform.readers.spec import SensorSpec
from gait_platform.readers.stream import Stream
from gait_platform.readers.tables import column_names, summaries, workbook
from gait_platform.readers.tables.channels import Channel, Sensors, find_sensors
from gait_platform.readers.tables.column_names import Header, stated_rate_hz
from gait_platform.readers.tables.delimited import DelimitedTable
from gait_platform.readers.tables.device_rows import split_by_device
from gait_platform.readers.tables.parquet import parquet_table
from gait_platform.readers.tables.streams import table_streams
from gait_platform.readers.tables.table import Table, sample_column
from gait_platform.readers.tables.time_columns import Clocks, leading_time_columns


class UnnamedColumnsError(RecordingError):
    """The table holds numbers and may be a recording, but study.yaml must name its columns."""


def open_table(source: Source) -> tuple[str, Table]:
    """Return the name of the table's format, and the table."""
    if source.head.startswith(b"PAR1"):
        return "Parquet", parquet_table(source)
    if source.head.startswith(b"SQLite format 3") and b"epochlength" in source.head:  # .agd
        raise RecordingError(f"{summaries.EPOCHS} Use the device's .gt3x file.")
    if name := workbook.format_of(source):
        return name, DelimitedTable(workbook.as_text(source))
    return "delimited text", DelimitedTable(source)


def streams(source: Source, table: Table, spec: SensorSpec) -> list[Stream]:
    header = Header.of(table)
    sensors = choose_columns(source, table, header, spec)
    if any(heading.words == ("seconds", "elapsed") for heading in header.headings):
        # Sensor Logger. An iPhone's uncalibrated acceleration is in g, so its unit is inferred.
        units = {} if "uncalibrated" in source.path.name.lower() else {"acc": "m/s2"}
        sensors = with_units(sensors, gravity="m/s2", gyr="rad/s", **units)
    if rate_hz := stated_rate_hz(table):
        source.explain(f"a line above the data gives the rate as {rate_hz:g} Hz.")
    channels = [channel for kinds in sensors.values() for channel in kinds.values()]
    used = {position for channel in channels for position in channel.positions}
    used |= {heading.position for heading in header.headings if column_names.is_time(heading)}
    used |= {*range(leading_time_columns(table))}
    wanted = spec.stream if len(sensors) == 1 else None
    return [
        replace(stream, name=f"{device} {stream.name}".strip())
        for device, rows in split_by_device(
            source, table, header, channels[0], used, wanted
        ).items()
        for stream in timed_streams(source, rows, header, sensors, spec, rate_hz)
    ]


def timed_streams(
    source: Source,
    table: Table,
    header: Header,
    sensors: Sensors,
    spec: SensorSpec,
    rate_hz: float | None = None,
) -> list[Stream]:
    """Time each channel by its own clock. study.yaml's rate overrides the file's `rate_hz`."""
    if rate_hz and spec.rate_hz and abs(rate_hz / spec.rate_hz - 1) > 0.03:
        source.warn(
            f"the file states {rate_hz:g} Hz, but study.yaml's {spec.rate_hz:g} Hz was used."
        )
    spec_with_rate = spec.model_copy(update={"rate_hz": spec.rate_hz or rate_hz})
    clocks = Clocks(source, table, header, spec_with_rate)
    return table_streams(source, table, sensors, clocks.of, spec, None if spec.rate_hz else rate_hz)


def choose_columns(source: Source, table: Table, header: Header, spec: SensorSpec) -> Sensors:
    """Return the columns that study.yaml names or, if it names none, infer them from the header."""
    if named := named_channels(header, table.width, spec):
        return {"": named}
    if sensors := find_sensors(source, header.headings, partial(sample_column, table)):
        return sensors
    summaries.refuse_if_summary(source, table, header)
    start = leading_time_columns(table)
    filled = max(p + 1 for row in table.sample for p, cell in enumerate(row) if cell or not p)
    if header.headings or filled != start + 3:
        raise UnnamedColumnsError(
            "no columns are named as three axes of acceleration or rotation, or as forces in N. "
            "Name them in study.yaml, as in `acc: {columns: [2, 3, 4], unit: g}`."
        )
    source.explain("there is no header, and the three columns of numbers were taken as x, y and z.")
    return {"": {"acc": Channel((start, start + 1, start + 2), None)}}


def named_channels(header: Header, width: int, spec: SensorSpec) -> dict[str, Channel]:
    """Return the channels whose columns study.yaml names."""
    named = {}
    for kind, channel in spec.channels.items():
        if channel.columns:
            positions = tuple(header.locate(column, width) for column in channel.columns)
            named[kind] = Channel.headed_by(header.at(positions[0]), positions)
    if named and len(named) < len(spec.channels):
        raise RecordingError("give `columns` for every channel of the sensor, or for none.")
    return named


def with_units(sensors: Sensors, **units: str) -> Sensors:
    """Fill in the units that a format fixes but its header omits."""
    return {
        name: {kind: replace(c, unit=c.unit or units.get(kind)) for kind, c in channels.items()}
        for name, channels in sensors.items()
    }

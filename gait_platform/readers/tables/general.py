"""Any table of samples. study.yaml may name its columns; otherwise its header must."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from gait_platform.errors import RecordingError
from gait_platform.readers import dates
from gait_platform.readers.source import Source
from gait_platform.readers.spec import UNITS, UNITS_OF, SensorSpec
from gait_platform.readers.stream import Chunk, Stream
from gait_platform.readers.tables import workbook
from gait_platform.readers.tables.delimited import DelimitedTable
from gait_platform.readers.tables.header import Channel, Header
from gait_platform.readers.tables.parquet import ParquetTable
from gait_platform.readers.tables.table import MISSING, Block, Table
from gait_platform.readers.tables.timing import Timing, find_timing

Sensors = dict[str, dict[str, Channel]]


class UnnamedColumnsError(RecordingError):
    """A table of numbers that may well be a recording, once study.yaml names its columns."""


def open_table(source: Source) -> tuple[str, Table]:
    """The name of the table's format, and the table."""
    if source.head.startswith(b"PAR1"):
        return "Parquet", ParquetTable(source)
    if workbook.is_workbook(source):
        return "xlsx", DelimitedTable(workbook.as_text(source))
    return "delimited text", DelimitedTable(source)


def streams(source: Source, table: Table, spec: SensorSpec) -> list[Stream]:
    header = Header.of(table)
    sensors = choose_columns(source, table, header, spec)
    if any(heading.words == ("seconds", "elapsed") for heading in header.headings):
        sensors = with_units(sensors, acc="m/s2", gravity="m/s2", gyr="rad/s")  # Sensor Logger
    return table_streams(source, table, sensors, find_timing(source, table, header, spec), spec)


def choose_columns(source: Source, table: Table, header: Header, spec: SensorSpec) -> Sensors:
    """The columns that study.yaml names if it names any, else those that the header explains."""
    named = {}
    for kind, channel in spec.channels.items():
        if channel.columns:
            positions = tuple(header.locate(column, table.width) for column in channel.columns)
            named[kind] = Channel(positions, header.unit_at(positions[0]))
    if named and len(named) < len(spec.channels):
        raise RecordingError("give `columns` for every channel of the sensor, or for none.")
    sensors = {"": named} if named else header.sensors(source.path.name.split(".")[0])
    first = int(dates.split_stamp(table.sample[0][0]) is not None)
    if not sensors and not header.headings and table.width == first + 3:
        return {"": {"acc": Channel((first, first + 1, first + 2), None)}}
    if not sensors:
        raise UnnamedColumnsError(
            "the header does not say which columns hold the signal. Name them in study.yaml, "
            "as in `acc: {columns: [2, 3, 4], unit: g}`."
        )
    return sensors


def with_units(sensors: Sensors, **units: str) -> Sensors:
    """Fills in the units that a format fixes and its header leaves out."""
    return {
        name: {kind: replace(c, unit=c.unit or units.get(kind)) for kind, c in channels.items()}
        for name, channels in sensors.items()
    }


def table_streams(
    source: Source,
    table: Table,
    sensors: Sensors,
    timing: Timing | None,
    spec: SensorSpec,
    rate_hz: float | None = None,
) -> list[Stream]:
    return [
        _stream(source, table, name, channels, timing, spec, rate_hz)
        for name, channels in sensors.items()
    ]


def _stream(
    source: Source,
    table: Table,
    name: str,
    channels: dict[str, Channel],
    timing: Timing | None,
    spec: SensorSpec,
    rate_hz: float | None,
) -> Stream:
    channels = _without_sparse(source, table, channels)
    factors = {kind: _factor(source, kind, channel, spec) for kind, channel in channels.items()}
    knows_acc_unit = factors.get("acc", 1) is not None
    if not knows_acc_unit:
        factors["acc"] = spec.acc.scale if spec.acc else 1
    has_gravity = "acc" not in channels or channels["acc"].has_gravity
    if "acc" in channels:  # a separate gravity vector completes acceleration that lacks it
        if has_gravity:
            factors.pop("gravity", None)
        elif "gravity" in factors and not (factors["gravity"] and knows_acc_unit):
            factors["gravity"] = factors["acc"]
        has_gravity = has_gravity or "gravity" in factors
    read = {kind: factor for kind, factor in factors.items() if factor}

    clock = timing or Timing(lambda _: np.empty(0))
    numbers = [
        *(position for kind in read for position in channels[kind].positions),
        *clock.numbers,
    ]
    if len({*numbers, *clock.texts}) < len(numbers) + len(clock.texts):
        raise RecordingError("one column has two uses. Correct `columns` or `time` in study.yaml.")

    def values(block: Block, kind: str) -> np.ndarray:
        columns = [block[position].to_numpy() for position in channels[kind].positions]
        rows = np.empty((len(columns[0]), len(columns)))
        with np.errstate(over="ignore"):
            for column, place in zip(columns, rows.T, strict=True):
                np.multiply(column, read[kind], out=place)
        return rows

    def chunks() -> Iterator[Chunk]:
        for block in table.blocks(numbers, clock.texts) if read else []:
            rows = {kind: values(block, kind) for kind in read}
            if "acc" in rows and "gravity" in rows:
                with np.errstate(over="ignore", invalid="ignore"):
                    rows["acc"] += rows.pop("gravity")
            yield Chunk(rows, timing.seconds(block) if timing else None)

    stream = Stream(name, chunks, rate_hz, has_gravity=has_gravity, knows_acc_unit=knows_acc_unit)
    if timing is None:
        return stream
    return replace(
        stream, clock=timing.clock, utc_offset_s=timing.utc_offset_s, wraps_s=timing.wraps_s
    )


def _without_sparse(
    source: Source, table: Table, channels: dict[str, Channel]
) -> dict[str, Channel]:
    """A row counts only if it is whole, so a channel that is mostly empty would cost the others."""
    filled = {
        kind: np.array([row[channel.positions[0]] not in MISSING for row in table.sample])
        for kind, channel in channels.items()
    }
    main = filled.get("force", filled.get("acc", np.False_))
    sparse = [kind for kind, rows in filled.items() if (rows & main).sum() < main.sum() / 2]
    for kind in sparse:
        source.warn(f"`{kind}` is empty in most rows, and was left out.")
    return {kind: channel for kind, channel in channels.items() if kind not in sparse}


def _factor(source: Source, kind: str, channel: Channel, spec: SensorSpec) -> float | None:
    """What turns the file's numbers into the platform's units; None if nothing says."""
    declared = spec.channels.get(kind)
    scale = declared.scale if declared else 1
    stated = channel.unit if channel.unit in UNITS_OF.get(kind, UNITS_OF["acc"]) else None
    if declared and declared.unit:
        if stated and stated != declared.unit and scale == 1:
            source.warn(
                f"the file gives `{kind}` in {stated}, and study.yaml says {declared.unit}; "
                f"it was read as {declared.unit}."
            )
        return scale * UNITS[declared.unit]
    if kind == "acc" and channel.unit == "counts":
        raise RecordingError(
            "the acceleration is in uncalibrated counts. Export calibrated values, or say what a "
            "count is in study.yaml, as in `acc: {unit: g, scale: 0.0039}`."
        )
    if kind == "gyr" and not stated:
        source.warn(
            "the gyroscope states no unit, and was left out. Set `gyr: {unit: deg/s}` or rad/s."
        )
    return scale * UNITS[stated] if stated else None

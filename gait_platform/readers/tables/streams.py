"""Reads the chosen columns of a table as streams, in the platform's units."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from gait_platform.errors import RecordingError
from gait_platform.readers import joining
from gait_platform.readers.source import Source
from gait_platform.readers.spec import FILE_UNITS, UNITS, SensorSpec
from gait_platform.readers.stream import Chunk, Stream
from gait_platform.readers.tables.channels import Channel, Sensors
from gait_platform.readers.tables.table import MISSING, Block, Table
from gait_platform.readers.tables.time_columns import Timing

NO_GYROSCOPE_UNIT = "no gyroscope unit"  # the topic of a warning
_MAIN_KINDS = ("force", "acc", "gyr", "gravity")  # the first one present sets the sensor's times
_MIN_SHARED_ROW_SHARE = 0.9


@dataclass(frozen=True)
class Conversion:
    """Converts a file's numbers to standard units. An acceleration's unit may stay unknown."""

    factor: float
    offset: float | tuple[float, ...] = 0
    knows_unit: bool = True

    def __call__(self, columns: list[np.ndarray]) -> np.ndarray:
        rows = np.empty((len(columns[0]), len(columns)))
        offsets = np.broadcast_to(self.offset, len(columns))
        with np.errstate(over="ignore"):
            for column, offset, place in zip(columns, offsets, rows.T, strict=True):
                np.multiply(column - offset if offset else column, self.factor, out=place)
        return rows


def table_streams(
    source: Source,
    table: Table,
    sensors: Sensors,
    timing: Timing | Callable[[Channel], Timing | None] | None,
    spec: SensorSpec,
    rate_hz: float | None = None,
) -> list[Stream]:
    """Return one stream per sensor. `timing` is shared, or a function of the channel."""
    timing_of = timing if callable(timing) else lambda _: timing
    return [
        replace(_sensor_stream(source, table, channels, timing_of, spec, rate_hz), name=name)
        for name, channels in sensors.items()
    ]


def conversions(
    source: Source, channels: dict[str, Channel], spec: SensorSpec
) -> dict[str, Conversion]:
    """Return the unit conversion of each readable channel, with the main channel first."""
    kinds = [kind for kind in _MAIN_KINDS if kind in channels]
    found = {kind: _conversion(source, kind, channels[kind], spec) for kind in kinds}
    if (acc := found.get("acc")) and "gravity" in found:
        # A separate gravity vector completes acceleration that lacks it.
        is_known = acc.knows_unit and found["gravity"]
        found["gravity"] = found["gravity"] if is_known else Conversion(acc.factor)
        if channels["acc"].has_gravity:
            del found["gravity"]
    if acc and channels["acc"].is_inverted:
        source.explain("the columns are named as by iOS, so the acceleration's sign was reversed.")
        for kind in found.keys() & {"acc", "gravity"}:
            found[kind] = (own := found[kind]) and replace(own, factor=-own.factor)
    return {kind: conversion for kind, conversion in found.items() if conversion}


def _sensor_stream(
    source: Source,
    table: Table,
    channels: dict[str, Channel],
    timing_of: Callable[[Channel], Timing | None],
    spec: SensorSpec,
    rate_hz: float | None,
) -> Stream:
    """Read together the channels that share the main one's rows and clock, and join the rest."""
    if not (read := conversions(source, channels, spec)):
        return Stream("", lambda: iter(()))
    filled = {
        kind: np.array([row[channels[kind].positions[0]] not in MISSING for row in table.sample])
        for kind in read
    }
    main, *others = read
    timing, together, separate = timing_of(channels[main]), [main], []

    def stream(kinds: list[str], timing: Timing | None) -> Stream:
        columns = {kind: (channels[kind].positions, read[kind]) for kind in kinds}
        return _column_stream(table, columns, timing, channels[kinds[0]].rate_hz or rate_hz)

    for kind in others:
        shared = (filled[kind] & filled[main]).sum() / max(filled[main].sum(), 1)
        own = timing_of(channels[kind]) if filled[kind].any() else timing
        has_own_rate = channels[kind].rate_hz != channels[main].rate_hz
        is_separate = has_own_rate or _columns_of(own) != _columns_of(timing)
        if filled[kind].any() and (is_separate or (own and shared < _MIN_SHARED_ROW_SHARE)):
            separate.append(stream([kind], own))
        elif shared < 0.5 and filled[main].any():  # keeping it would discard the others' rows
            source.warn(f"`{kind}` is empty in most rows, and was left out.")
            del read[kind]
        else:
            together.append(kind)
    first = replace(
        stream(together, timing),
        has_gravity="acc" not in read or channels["acc"].has_gravity,
        knows_acc_unit="acc" not in read or read["acc"].knows_unit,
    )
    whole = joining.joined(source, first, separate, spec.rate_hz)
    return joining.with_gravity(whole) if {"acc", "gravity"} <= read.keys() else whole


def _columns_of(timing: Timing | None) -> list[int]:
    return [*timing.numbers, *timing.texts] if timing else []


def _column_stream(
    table: Table,
    columns: dict[str, tuple[tuple[int, ...], Conversion]],
    timing: Timing | None,
    rate_hz: float | None,
) -> Stream:
    clock = timing or Timing(lambda _: np.empty(0))
    numbers = [*(p for positions, _ in columns.values() for p in positions), *clock.numbers]
    if len({*numbers, *clock.texts}) < len(numbers) + len(clock.texts):
        raise RecordingError("one column has two uses. Correct `columns` or `time` in study.yaml.")

    def chunk(block: Block) -> Chunk:
        channels = {
            kind: convert([block[position].to_numpy() for position in positions])
            for kind, (positions, convert) in columns.items()
        }
        return Chunk(channels, timing.seconds(block) if timing else None)

    def chunks() -> Iterator[Chunk]:
        return map(chunk, table.blocks(numbers, clock.texts))

    return Stream("", chunks, rate_hz, clock.clock, clock.utc_offset_s, clock.wraps_s)


def _conversion(source: Source, kind: str, channel: Channel, spec: SensorSpec) -> Conversion | None:
    declared, units = spec.channels.get(kind), FILE_UNITS.get(kind, FILE_UNITS["acc"])
    scale, offset = (declared.scale, getattr(declared, "offset", 0)) if declared else (1, 0)
    stated = channel.unit if channel.unit in units else None
    if declared and declared.unit:
        if stated and stated != declared.unit and scale == 1:
            source.warn(
                f"the file gives `{kind}` in {stated}, and study.yaml says {declared.unit}; "
                f"it was read as {declared.unit}."
            )
        return Conversion(scale * UNITS[declared.unit], offset)
    if stated:
        return Conversion(scale * units[stated], offset)
    unit_text = channel.unit or channel.unknown_unit
    if kind == "gyr":
        cause = (
            f"is in '{unit_text}', which is no known unit of rotation"
            if unit_text
            else "states no unit"
        )
        fix = "Set `gyr: {unit: deg/s}` or rad/s" + ", and its `scale`" * bool(unit_text)
        topic = "" if unit_text else NO_GYROSCOPE_UNIT
        source.warn(f"the gyroscope {cause}, and was left out. {fix}.", topic)
    elif kind == "acc" and unit_text == "counts":
        raise RecordingError(
            "the acceleration is in uncalibrated counts. Export calibrated values, or say what a "
            "count is in study.yaml, as in `acc: {unit: g, scale: 0.0039}`."
        )
    elif kind == "acc" and unit_text:
        source.explain(
            f"'{unit_text}' is no known unit of acceleration, so it is inferred from gravity."
        )
    return Conversion(scale, offset, knows_unit=False) if kind == "acc" else None

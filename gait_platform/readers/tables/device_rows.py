"""Splits a table that interleaves the rows of several devices, using the column that names them."""

import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow.compute as pc

from gait_platform.errors import RecordingError
from gait_platform.readers.source import Source
from gait_platform.readers.tables.channels import Channel
from gait_platform.readers.tables.column_names import Header, Heading
from gait_platform.readers.tables.table import MISSING, Block, Table, is_number, sample_column

_DEVICE_WORDS = {"device", "devicename", "deviceid", "sensor", "imu", "node", "mac", "address"}
_QUALIFIER_WORDS = {"id", "name", "no", "number", "serial", "type", "location", "position"}
_MAX_DEVICES, _MIN_ALTERNATIONS = 20, 10
_MAX_ROUGHNESS_RATIO = 0.6


@dataclass
class DeviceRows:
    """One device's rows, as a table. If `known` is given, any other device name is an error."""

    whole: Table
    column: int
    name: str
    known: Collection[str] | None

    def __post_init__(self) -> None:
        self.width, self.above = self.whole.width, self.whole.above
        own = [row for row in self.whole.sample if row[self.column] == self.name]
        self.sample = own or self.whole.sample

    def blocks(self, numbers: Sequence[int], texts: Sequence[int] = ()) -> Iterator[Block]:
        for block in self.whole.blocks(numbers, [*texts, self.column]):
            names = pc.utf8_trim_whitespace(block[self.column])
            if self.known and (new := {*pc.unique(names).to_pylist()} - {*self.known, None}):
                raise RecordingError(
                    f"column {self.column + 1} later names another device, '{min(new)}'. "
                    "Say which one to read with `stream` in study.yaml."
                )
            is_own = pc.equal(names, self.name)
            yield {position: cells.filter(is_own) for position, cells in block.items()}


def split_by_device(
    source: Source,
    table: Table,
    header: Header,
    signal: Channel,
    used: Collection[int],
    wanted: str | None,
) -> dict[str, Table]:
    """Return one table per device. `wanted` is `stream` in study.yaml.

    A column that is not `used` identifies the device if its name says so, or if it alternates
    between a few values and `signal` is much smoother within each value's rows. A measurement
    such as temperature also differs between devices, but drifts, so it never identifies one.
    """
    values = np.column_stack([sample_column(table, position) for position in signal.positions])
    found: dict[int, list[str]] = {}
    ranks = {}
    for heading in (header.at(p) for p in range(table.width) if p not in used):
        cells = [row[heading.position] for row in table.sample]
        names = [name for name in dict.fromkeys(cells) if name not in MISSING]
        is_named = {*heading.words} & _DEVICE_WORDS and {*heading.words} <= (
            _DEVICE_WORDS | _QUALIFIER_WORDS
        )
        if not 0 < len(names) <= _MAX_DEVICES:
            continue
        if is_named or (not _is_measured(heading, names) and _separates(np.array(cells), values)):
            found[heading.position] = names
            # Among inferred columns prefer the fewest values, as extra ones would split a device.
            ranks[heading.position] = len(names) > 1, len(names) if is_named else -len(names)
    if not found:
        return {"": table}
    column = max(found, key=ranks.__getitem__)
    first = next(table.blocks([], [column]), None)  # a block has more rows than the sample
    later_names = pc.unique(pc.utf8_trim_whitespace(first[column])).to_pylist() if first else []
    names = list(dict.fromkeys(filter(None, [*found[column], *later_names])))
    if len(names) > _MAX_DEVICES:
        return {"": table}
    names += [wanted] if wanted and wanted not in names and _appears(table, column, wanted) else []
    if len(names) == 1 and wanted not in names:
        return {"": DeviceRows(table, column, names[0], names)}
    source.explain(f"column {column + 1} tells the rows of {len(names)} devices apart.")
    return {name: DeviceRows(table, column, name, None) for name in names}


def _appears(table: Table, column: int, name: str) -> bool:
    columns = (pc.utf8_trim_whitespace(block[column]) for block in table.blocks([], [column]))
    return any(pc.any(pc.equal(names, name)).as_py() for names in columns)


def _is_measured(heading: Heading, values: list[str]) -> bool:
    has_fractions = any(is_number(value) and re.search(r"[.,]\d*[1-9]", value) for value in values)
    is_named = any(word.startswith(("temp", "batt", "volt", "rssi")) for word in heading.words)
    return has_fractions or is_named or bool(heading.unit)


def _separates(names: np.ndarray, values: np.ndarray) -> bool:
    if np.count_nonzero(names[1:] != names[:-1]) < _MIN_ALTERNATIONS:
        return False
    interleaved, grouped = (
        np.nansum(np.abs(np.diff(rows, axis=0)))
        for rows in (values, values[np.argsort(names, kind="stable")])
    )
    return bool(grouped < _MAX_ROUGHNESS_RATIO * interleaved)

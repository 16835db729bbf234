"""Presents Arrow's typed columns as a table, for Parquet files and for samples in memory."""

from collections.abc import Callable, Iterator, Sequence

import pyarrow as pa
import pyarrow.compute as pc

from gait_platform.errors import RecordingError
from gait_platform.readers.tables.table import Block, to_numbers


class ArrowTable:
    """A table whose `batches(rows)` yields its rows, at most that many at a time."""

    def __init__(self, batches: Callable[[int], Iterator[pa.Table]]) -> None:
        self._batches = batches
        first = next(batches(1000), None)
        if first is None:
            raise RecordingError("the table has no rows. Export the samples again.")
        self.width = first.num_columns
        self.above = [first.column_names]
        self.sample = as_cells(first)

    def blocks(self, numbers: Sequence[int], texts: Sequence[int] = ()) -> Iterator[Block]:
        for batch in self._batches(500_000):
            block = {position: _as_numbers(batch.column(position)) for position in numbers}
            yield block | {position: _as_text(batch.column(position)) for position in texts}


def as_cells(rows: pa.Table) -> list[list[str]]:
    columns = [_as_text(column).fill_null("").to_pylist() for column in rows.columns]
    return [list(row) for row in zip(*columns, strict=True)]


def _as_numbers(column: pa.ChunkedArray) -> pa.ChunkedArray:
    if pa.types.is_integer(column.type) or pa.types.is_floating(column.type):
        return pc.cast(column, pa.float64(), safe=False)
    return to_numbers(_as_text(column))


def _as_text(column: pa.ChunkedArray) -> pa.ChunkedArray:
    try:
        return pc.cast(column, pa.string())
    except pa.ArrowException:
        return pa.chunked_array([pa.nulls(len(column), pa.string())])

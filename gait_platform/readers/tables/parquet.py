"""Reads Parquet files as tables."""

from collections.abc import Iterator, Sequence

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from gait_platform.errors import RecordingError
from gait_platform.readers import limits
from gait_platform.readers.source import Source
from gait_platform.readers.tables.table import Block, to_numbers


class ParquetTable:
    def __init__(self, source: Source) -> None:
        self._source = source
        first = next(self._batches(1000), None)
        if first is None:
            raise RecordingError("the table has no rows. Export the samples again.")
        self.width = first.num_columns
        self.above = [first.column_names]
        columns = [_as_text(column).fill_null("").to_pylist() for column in first.columns]
        self.sample = [list(row) for row in zip(*columns, strict=True)]

    def blocks(self, numbers: Sequence[int], texts: Sequence[int] = ()) -> Iterator[Block]:
        for batch in self._batches(500_000):
            block = {position: _as_numbers(batch.column(position)) for position in numbers}
            yield block | {position: _as_text(batch.column(position)) for position in texts}

    def _batches(self, rows: int) -> Iterator[pa.Table]:
        with self._source.seekable() as file:
            try:
                parquet = pq.ParquetFile(file)
                limits.check_width(len(parquet.schema_arrow))
                limits.check_size(8 * parquet.metadata.num_rows, file.seek(0, 2))
                for batch in parquet.iter_batches(rows):
                    yield pa.Table.from_batches([batch])
            except (pa.ArrowException, OSError, ValueError):
                raise RecordingError("the Parquet file is corrupt. Copy it again.") from None


def _as_numbers(column: pa.ChunkedArray) -> pa.ChunkedArray:
    if pa.types.is_integer(column.type) or pa.types.is_floating(column.type):
        return pc.cast(column, pa.float64(), safe=False)
    return to_numbers(_as_text(column))


def _as_text(column: pa.ChunkedArray) -> pa.ChunkedArray:
    try:
        return pc.cast(column, pa.string())
    except pa.ArrowException:
        return pa.chunked_array([pa.nulls(len(column), pa.string())])

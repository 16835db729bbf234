"""Reads Parquet files as tables."""

from collections.abc import Iterator
from functools import partial

import pyarrow as pa
import pyarrow.parquet as pq

from gait_platform.errors import RecordingError
from gait_platform.readers import limits
from gait_platform.readers.source import Source
from gait_platform.readers.tables.batches import ArrowTable


def parquet_table(source: Source) -> ArrowTable:
    return ArrowTable(partial(_batches, source))


def _batches(source: Source, rows: int) -> Iterator[pa.Table]:
    with source.seekable() as file:
        try:
            parquet = pq.ParquetFile(file)
            limits.check_width(len(parquet.schema_arrow))
            limits.check_size(8 * parquet.metadata.num_rows, file.seek(0, 2))
            for batch in parquet.iter_batches(rows):
                yield pa.Table.from_batches([batch])
        except (pa.ArrowException, OSError, ValueError):
            raise RecordingError("the Parquet file is corrupt. Copy it again.") from None

"""Implements `gait sql`, which queries the warehouse."""

import csv
import shutil
import sys
from typing import Any

import duckdb
import pyarrow

from gait_platform.errors import GaitError
from gait_platform.store import open_warehouse
from gait_platform.store.home import Home
from gait_platform.study.labels import as_csv_cell

_ROWS_SHOWN = 60


def sql(home: Home, query: str, as_csv: bool) -> None:
    with open_warehouse(home.path) as connection:
        try:
            if (result := connection.sql(query)) is None:
                return
            _write_csv(result) if as_csv else _show(result)
        except (duckdb.Error, pyarrow.ArrowException) as error:
            fix = " `gait run --verify` repairs it." * ("orrupt" in str(error))
            raise GaitError(f"{error}{fix}") from None


def _show(result: Any) -> None:
    width = shutil.get_terminal_size((200, 0)).columns
    result.show(max_width=width, max_rows=_ROWS_SHOWN, max_col_width=width // 2)


def _write_csv(result: Any) -> None:
    """Let DuckDB format each value, so that it can read dates and arrays back from the CSV."""
    texts = result.project(
        ", ".join(f"#{n}::VARCHAR AS c{n}" for n in range(1, len(result.columns) + 1))
    )
    batches, writer = texts.to_arrow_reader(1000), csv.writer(sys.stdout, lineterminator="\n")
    writer.writerow(map(as_csv_cell, result.columns))
    for batch in batches:
        columns = [map(as_csv_cell, column.to_pylist()) for column in batch.columns]
        writer.writerows(zip(*columns, strict=True))

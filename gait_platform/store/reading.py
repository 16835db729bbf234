"""Connects to a DuckDB file."""

import shutil
import tempfile
from pathlib import Path

import duckdb

from gait_platform.errors import GaitError
from gait_platform.store.schema import literal


def read(path: Path) -> duckdb.DuckDBPyConnection:
    try:
        return attach(path, "READ_ONLY")
    except duckdb.Error:
        pass
    # Read a copy: the file is open for writing, or has a write-ahead log from an earlier file.
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        try:
            return attach(Path(shutil.copy(path, folder)), "READ_ONLY")
        except duckdb.Error as error:
            raise GaitError(f"{path} cannot be read: {error} `gait run` rebuilds it.") from None


def attach(path: Path, option: str = "") -> duckdb.DuckDBPyConnection:
    """Opens a file with ATTACH, since a second `connect` would reuse the file that DuckDB already
    has open, even if it has been replaced."""
    connection = duckdb.connect(config={"autoinstall_known_extensions": False})
    try:
        mode = option and f"({option})"
        connection.execute(f"ATTACH {literal(str(path))} AS gait {mode}; USE gait")
        connection.execute("SET enable_progress_bar = false")
    except duckdb.Error:
        connection.close()
        raise
    return connection

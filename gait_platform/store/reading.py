"""Opens the warehouse for queries."""

import shutil
import tempfile
from pathlib import Path

import duckdb

from gait_platform.errors import GaitError
from gait_platform.store.home import Home
from gait_platform.store.schema import literal


def open_warehouse(home: Path | str | None = None) -> duckdb.DuckDBPyConnection:
    """Opens a home's tables for queries. It never holds up a run.

    Parameters
    ----------
    home
        By default GAIT_HOME, or else ./gait_home.

    Returns
    -------
    A read-only DuckDB connection to the tables as they stand now; connect again to see later runs.
    The schema `main` has the rows of all studies. Each study also has a schema of views, with its
    labels joined on. Every table and column has a comment, which `duckdb_columns()` lists.

    Raises
    ------
    GaitError
        If there is no home there, or nothing has been run in it.

    Examples
    --------
    >>> with open_warehouse() as connection:
    ...     cycles = connection.sql("FROM sim_load.gait_cycles").df()
    """
    path = Home(home).open().warehouse
    if not path.exists():
        raise GaitError(f"{path} is not there yet. Run `gait run` first.")
    return read(path)


def read(path: Path) -> duckdb.DuckDBPyConnection:
    try:
        return attach(path, "READ_ONLY")
    except duckdb.Error:
        pass
    # Somebody has it open for writing, or has left a log that belongs to an earlier file.
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        try:
            return attach(Path(shutil.copy(path, folder)), "READ_ONLY")
        except duckdb.Error as error:
            raise GaitError(f"{path} cannot be read: {error} `gait run` rebuilds it.") from None


def attach(path: Path, option: str = "") -> duckdb.DuckDBPyConnection:
    """Attached, since DuckDB would answer a second `connect` from the file it has open."""
    connection = duckdb.connect(config={"autoinstall_known_extensions": False})
    try:
        mode = option and f"({option})"
        connection.execute(f"ATTACH {literal(str(path))} AS gait {mode}; USE gait")
        connection.execute("SET enable_progress_bar = false")
    except duckdb.Error:
        connection.close()
        raise
    return connection

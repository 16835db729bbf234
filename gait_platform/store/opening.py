"""Opens a home or its warehouse, first migrating a home that an earlier release wrote."""

from pathlib import Path

import duckdb

from gait_platform.errors import GaitError
from gait_platform.store.home import FORMAT_VERSION, Home
from gait_platform.store.migration import migrate
from gait_platform.store.reading import read


def open_home(home: Home) -> Home:
    """Raises GaitError if there is no home there, or if this release cannot read it."""
    if not home.record.exists():
        raise GaitError(
            f"{home.path} is not a home yet. Start one with `gait run STUDY_DIR` or "
            "`gait demo`, or name another with --home or GAIT_HOME."
        )
    for part in (home.lake, home.mlflow, home.reports, home.dagster, home.catalog, home.warehouse):
        if part.is_symlink() and not part.exists():
            raise GaitError(
                f"{part} links to {part.readlink()}, which is not there. Mount that disk, or "
                "correct the link."
            )
    if home.format_version < FORMAT_VERSION and home.is_writable:
        with home.lock("work"):
            if home.format_version < FORMAT_VERSION:  # unless another process just migrated it
                migrate(home)
                home.record_current_format()
    return home


def create_home(home: Home) -> Home:
    """Opens a home, creating it if necessary."""
    if not home.record.exists():
        home.record_current_format()
    return open_home(home)


def open_warehouse(home: Path | str | None = None) -> duckdb.DuckDBPyConnection:
    """Opens a home's tables for queries. The connection never blocks a run.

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
    path = open_home(Home(home)).warehouse
    if not path.exists():
        raise GaitError(f"{path} is not there yet. Run `gait run` first.")
    return read(path)

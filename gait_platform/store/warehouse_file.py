"""Replaces, checks and rewrites the file gait.duckdb.

Any open reader would block a writer, so a second file is updated and renamed into place. That file
is the spare if it is usable, or else a copy.
"""

import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import duckdb
from duckdb import DuckDBPyConnection

from gait_platform.errors import GaitError
from gait_platform.store import ledger, schema, spare
from gait_platform.store.files import put_in_place, read_json, stamp, write_json
from gait_platform.store.home import Home
from gait_platform.store.reading import attach, read

_ANY_CLIENT = "STORAGE_VERSION 'v1.0.0'"
_DEFINITIONS = """
    SELECT sql FROM duckdb_tables() WHERE database_name = 'gait'
    UNION ALL SELECT sql FROM duckdb_views() WHERE database_name = 'gait' ORDER BY ALL"""


@contextmanager
def editing(home: Home, is_rewritten: bool = False) -> Iterator[DuckDBPyConnection]:
    """Yields a connection to a draft of the warehouse, which replaces the warehouse on success.

    Deleted rows remain in the file's bytes, and in the spare, unless `is_rewritten` is set. Without
    it, every change to the rows must be recorded in the ledger, which is used to update the spare.
    """
    folder, before = home.draft(), stamp(home.warehouse)[0]
    draft, stamps = folder / home.warehouse.name, read_json(_stamp_path(home))
    is_untouched = stamps.get("stamp") == before and not _wal_path(home.warehouse).exists()
    is_spare = spare.take(home, stamps.get("spare") if is_untouched else None, draft)
    try:
        with (is_spare and _open_spare(home, draft)) or _open_copy(
            home.warehouse, draft
        ) as connection:
            connection.execute(f"SET temp_directory = {schema.literal(str(folder))}")
            definitions = connection.execute(_DEFINITIONS).fetchall()
            schema.conform(connection)
            yield connection
            is_same_schema = connection.execute(_DEFINITIONS).fetchall() == definitions
            connection.execute("CHECKPOINT gait")
            draft = _rewritten(connection, folder) if is_rewritten else draft
        is_untouched = stamp(home.warehouse)[0] == before and not _wal_path(home.warehouse).exists()
        if is_untouched and is_same_schema and not is_rewritten:
            spare.keep(home)
        _wal_path(home.warehouse).unlink(missing_ok=True)  # it would be replayed on the new file
        _replace(home.warehouse, draft)
        _record_as_intact(home)
    except (duckdb.IOException, duckdb.FatalException, duckdb.TransactionException) as error:
        _stamp_path(home).unlink(missing_ok=True)  # so that the next run looks for damage
        raise OSError(f"{home.warehouse} could not be updated: {error}") from error
    finally:
        shutil.rmtree(folder, ignore_errors=True)


def check(home: Home, is_forced: bool = False) -> list[Path]:
    """Checks the warehouse for damage if another program has changed it, or if `is_forced`.

    A damaged file is set aside and its path is returned. It is kept because the lake can refill a
    new warehouse, but cannot restore tables that a user added.
    """
    is_known = read_json(_stamp_path(home)).get("stamp") == stamp(home.warehouse)[0]
    if not home.warehouse.exists() or (is_known and not is_forced):
        return []
    spare.drop(home)
    if is_intact(home):
        _record_as_intact(home)
        return []
    home.warehouse.replace(set_aside_path(home.warehouse))
    _wal_path(home.warehouse).unlink(missing_ok=True)
    return [home.warehouse]


def is_intact(home: Home) -> bool:
    """Reads every row, which makes DuckDB verify the checksum of each block."""
    home.warehouse.open("rb").close()  # a permission error must not be taken for damage
    try:
        with read(home.warehouse) as connection:
            connection.execute(ledger.PROBE)
            for table in tables_of(connection):
                connection.execute(f"SELECT max(hash(t)) FROM {table} AS t")
    except (GaitError, duckdb.Error):
        return False
    return True


def tables_of(connection: DuckDBPyConnection) -> dict[str, list[str]]:
    """Maps each table's quoted name to its columns, including the user's own tables."""
    found = connection.execute("""
        SELECT t.schema_name, t.table_name, list(column_name)
        FROM duckdb_tables() AS t JOIN duckdb_columns() USING (database_name, table_oid)
        WHERE database_name = 'gait' GROUP BY ALL""")
    return {".".join(map(schema.identifier, name)): columns for *name, columns in found.fetchall()}


def set_aside_path(path: Path) -> Path:
    return path.with_name(f"{path.name}.unreadable")


def _replace(path: Path, draft: Path) -> None:
    """Replaces the file. Windows cannot replace an open file, but it can move and delete one that
    DuckDB has open."""
    try:
        put_in_place(draft, path)
    except PermissionError:
        aside = path.with_name(f"{path.name}.replaced")
        try:
            path.replace(aside)
        except OSError as error:
            raise OSError(
                f"{path} cannot be replaced: {error.strerror}. Close any program that has it open, "
                "and run again. The new results are kept."
            ) from error
        try:
            put_in_place(draft, path)
        finally:
            aside.unlink() if path.exists() else aside.replace(path)


def _open_spare(home: Home, draft: Path) -> DuckDBPyConnection | None:
    """Opens the spare and updates it with the warehouse's rows. Returns None if that fails."""
    try:
        with attach(draft) as connection:
            connection.execute(f"ATTACH {schema.literal(str(home.warehouse))} AS newer (READ_ONLY)")
            ledger.catch_up(connection, "newer")
        return attach(draft)
    except duckdb.Error:
        draft.unlink()
        _wal_path(draft).unlink(missing_ok=True)
        return None


def _open_copy(path: Path, draft: Path) -> DuckDBPyConnection:
    """Opens a copy, including a user's commits if their write-ahead log still matches the file."""
    for sources in ([path, _wal_path(path)], [path]):
        with suppress(FileNotFoundError, duckdb.Error):
            for source in reversed(sources):
                shutil.copyfile(source, draft.with_name(source.name))
            connection = attach(draft)
            try:
                connection.execute(ledger.PROBE)
            except duckdb.Error:
                connection.close()
                raise
            return connection
        _wal_path(draft).unlink(missing_ok=True)
    if draft.exists():
        draft.replace(set_aside_path(path))
    connection = attach(draft, _ANY_CLIENT)
    connection.execute(ledger.CREATE)
    return connection


def _rewritten(connection: DuckDBPyConnection, folder: Path) -> Path:
    def copy_to(name: str, options: str) -> Path:
        path = folder / f"{name}.duckdb"
        connection.execute(f"ATTACH {schema.literal(str(path))} AS {name} {options}")
        connection.execute(f"COPY FROM DATABASE gait TO {name}; CHECKPOINT {name}")
        return path

    try:
        return copy_to("rewritten", f"({_ANY_CLIENT})")
    except duckdb.Error:  # a user's own table may have a type that older files cannot hold
        return copy_to("newest", "")


def _wal_path(path: Path) -> Path:
    return path.with_name(f"{path.name}.wal")


def _stamp_path(home: Home) -> Path:
    return home.catalog / "warehouse.stamp"


def _record_as_intact(home: Home) -> None:
    files = {"stamp": home.warehouse, "spare": spare.path_of(home)}
    write_json(_stamp_path(home), {name: stamp(path)[0] for name, path in files.items()})

"""Publishes lake entries to gait.duckdb.

Any open reader would block a writer, so a copy is updated and renamed into place.
"""

import shutil
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

import duckdb
import pyarrow as pa
from duckdb import DuckDBPyConnection
from pyarrow import parquet

from gait_platform.errors import GaitError
from gait_platform.store import schema
from gait_platform.store.files import put_in_place
from gait_platform.store.home import Home
from gait_platform.store.lake import Entry
from gait_platform.store.reading import attach, open_warehouse, read

_ROWS_BYTES_AT_ONCE = 16 * 2**20
_CONVERSIONS = {
    "day": "nullif(day, '')",
    "minutes_by_mode": "map_from_entries(minutes_by_mode::STRUCT(key VARCHAR, value DOUBLE)[])",
}
_KEYS = ("stage", "subject", "day", "analysis", "fingerprint")
# Kept in the file itself, so that it cannot disagree with the rows.
_LEDGER = """
    CREATE SCHEMA _gait;
    CREATE TABLE _gait.published (
        study VARCHAR, stage VARCHAR, subject VARCHAR, day VARCHAR, analysis VARCHAR,
        fingerprint VARCHAR, tables VARCHAR[]
    );
    COMMENT ON TABLE _gait.published IS 'Internal: the lake entries that the tables hold.';
"""
_LEDGER += "".join(
    f"COMMENT ON COLUMN _gait.published.{name} IS 'Internal.';"
    for name in ("study", *_KEYS, "tables")
)

Key = tuple[str, ...]


def key_of(entry: Entry) -> Key:
    return tuple(getattr(entry, name) for name in _KEYS)


def published(home: Home, study: str) -> set[Key]:
    try:
        with open_warehouse(home.path) as connection:
            return _published(connection, study)
    except (GaitError, duckdb.Error):
        return set()


def publish(
    home: Home,
    study: str,
    entries: Sequence[Entry],
    labels: Mapping[str, str] | None = None,
    analyses: Collection[str] = (),
) -> None:
    """Makes the study's rows those of the entries; the named analyses keep theirs.

    `labels` gives the types for the study's views. With None the views go.
    """
    with _updating(home, study, entries, lambda analysis: analysis not in analyses) as connection:
        if connection and labels is None:
            connection.execute(f"DROP SCHEMA IF EXISTS {schema.identifier(study)} CASCADE")
        elif connection and labels is not None:
            schema.create_views(connection, study, labels)


def publish_analysis(home: Home, entry: Entry) -> None:
    with _updating(home, entry.study, [entry], lambda analysis: analysis == entry.analysis):
        pass


def upgrade(home: Home) -> None:
    """Adds this release's tables and columns. One that cannot be read is left for a run."""
    try:
        read(home.warehouse).close()
    except (GaitError, FileNotFoundError):
        return
    with _editing(home):
        pass


@contextmanager
def _updating(
    home: Home, study: str, entries: Sequence[Entry], is_replaced: Callable[[str], bool]
) -> Iterator[DuckDBPyConnection | None]:
    """Gives None, and copies nothing, if the rows are right as they are."""
    wanted = {key_of(entry): entry for entry in entries}

    def replaced(held: set[Key]) -> set[Key]:
        return {key for key in held if is_replaced(key[_KEYS.index("analysis")])}

    if replaced(published(home, study)) == wanted.keys():
        yield None
        return
    with _editing(home) as connection:
        held = replaced(_published(connection, study))
        _remove(connection, study, held - wanted.keys())
        _add(connection, [entry for key, entry in wanted.items() if key not in held])
        connection.begin()
        yield connection
        connection.commit()


def _published(connection: DuckDBPyConnection, study: str) -> set[Key]:
    query = f"SELECT {', '.join(_KEYS)} FROM _gait.published WHERE study = {schema.literal(study)}"
    return set(connection.execute(query).fetchall())


@contextmanager
def _editing(home: Home) -> Iterator[DuckDBPyConnection]:
    folder = home.draft()
    draft = folder / home.warehouse.name
    try:
        with _open_copy(home.warehouse, draft) as connection:
            connection.execute(f"SET temp_directory = {schema.literal(str(folder))}")
            schema.conform(connection)
            yield connection
            connection.execute("CHECKPOINT gait")
        _log_of(home.warehouse).unlink(missing_ok=True)  # it would be replayed on the new file
        put_in_place(draft, home.warehouse)
    except (duckdb.IOException, duckdb.FatalException, duckdb.TransactionException) as error:
        raise OSError(f"{home.warehouse} could not be updated: {error}") from error
    finally:
        shutil.rmtree(folder, ignore_errors=True)


def _open_copy(path: Path, draft: Path) -> DuckDBPyConnection:
    """With what a user's own connection has committed, if its log still fits the file."""
    for sources in ([path, _log_of(path)], [path]):
        with suppress(FileNotFoundError, duckdb.Error):
            for source in reversed(sources):
                shutil.copyfile(source, draft.with_name(source.name))
            connection = attach(draft, read_only=False)
            try:
                _published(connection, "")
            except duckdb.Error:
                connection.close()
                raise
            return connection
        _log_of(draft).unlink(missing_ok=True)
    if draft.exists():  # the lake can fill a new one, but not with tables that a user added
        draft.replace(path.with_name(f"{path.name}.unreadable"))
    connection = attach(draft, read_only=False)
    connection.begin()
    schema.create_tables(connection)
    connection.execute(_LEDGER)
    connection.commit()
    return connection


def _log_of(path: Path) -> Path:
    return path.with_name(f"{path.name}.wal")


def _remove(connection: DuckDBPyConnection, study: str, keys: set[Key]) -> None:
    if not keys:
        return
    connection.register("gone", pa.table(list(zip(*keys, strict=True)), names=_KEYS))
    is_gone = f"""study = {schema.literal(study)}
        AND ({", ".join(_KEYS)}) IN (SELECT ({", ".join(_KEYS)}) FROM gone)"""
    connection.execute(f"""
        CREATE TEMP TABLE scopes AS
        SELECT study, subject, day, analysis, unnest(tables) AS name
        FROM _gait.published WHERE {is_gone};
        DELETE FROM _gait.published WHERE {is_gone}""")
    kinds = connection.execute("SELECT DISTINCT name, subject <> '', analysis <> '' FROM scopes")
    for name, by_day, by_analysis in kinds.fetchall():
        same = ["s.study = t.study", f"s.name = '{name}'"]
        same += ["s.subject = t.subject", "s.day = coalesce(t.day::VARCHAR, '')"] * by_day
        same += ["s.analysis = t.analysis"] * by_analysis
        connection.execute(f"DELETE FROM {name} AS t USING scopes AS s WHERE {' AND '.join(same)}")


def _add(connection: DuckDBPyConnection, entries: Sequence[Entry]) -> None:
    if not entries:
        return
    tables = schema.sql_files("tables")
    files = [[p for p in e.folder.glob("*.parquet") if p.stem in tables] for e in entries]
    for name, table in tables.items():
        for rows in _batches([path for own in files for path in own if path.stem == name]):
            given = [column for column in table.columns if column in rows.column_names]
            columns = [f"{_CONVERSIONS.get(column, column)} AS {column}" for column in given]
            connection.register("incoming", rows)
            connection.execute(
                f"INSERT INTO {name} BY NAME SELECT {', '.join(columns)} FROM incoming"
            )
    ledger = [
        dict(zip(_KEYS, key_of(entry), strict=True))
        | {"study": entry.study, "tables": [path.stem for path in own]}
        for entry, own in zip(entries, files, strict=True)
    ]
    connection.register("incoming", pa.Table.from_pylist(ledger))
    connection.execute("INSERT INTO _gait.published BY NAME FROM incoming")


def _without_empty_columns(rows: pa.Table) -> pa.Table:
    """pandas gives them a type by chance, which may clash with another subject-day's."""
    return rows.select(
        [n for n, column in enumerate(rows.columns) if column.null_count < len(rows)]
    )


def _batches(paths: Sequence[Path]) -> Iterator[pa.Table]:
    """The files' rows, some megabytes at a time. DuckDB would read a path as a pattern."""
    parts, size = [], 0
    for number, path in enumerate(paths, 1):
        with parquet.ParquetFile(path) as file:
            if file.metadata.num_rows:
                parts.append(_without_empty_columns(file.read(use_threads=False)))
                size += parts[-1].nbytes
        if parts and (size > _ROWS_BYTES_AT_ONCE or number == len(paths)):
            yield pa.concat_tables(parts, promote_options="permissive").combine_chunks()
            parts, size = [], 0

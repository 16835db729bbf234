"""Publishes lake entries to gait.duckdb."""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path

import duckdb
import pyarrow as pa
from duckdb import DuckDBPyConnection
from pyarrow import parquet

from gait_platform.errors import GaitError
from gait_platform.store import schema
from gait_platform.store.home import Home
from gait_platform.store.lake import Entry
from gait_platform.store.reading import open_warehouse
from gait_platform.store.warehouse_file import editing

_ROWS_BYTES_AT_ONCE = 16 * 2**20
_CONVERSIONS = {
    "day": "nullif(day, '')",
    "minutes_by_mode": "map_from_entries(minutes_by_mode::STRUCT(key VARCHAR, value DOUBLE)[])",
}
_KEYS = ("stage", "subject", "day", "analysis", "fingerprint")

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
    with editing(home) as connection:
        held = replaced(_published(connection, study))
        _remove(connection, study, held - wanted.keys())
        _add(connection, [entry for key, entry in wanted.items() if key not in held])
        connection.begin()
        yield connection
        connection.commit()


def _published(connection: DuckDBPyConnection, study: str) -> set[Key]:
    query = f"SELECT {', '.join(_KEYS)} FROM _gait.published WHERE study = {schema.literal(study)}"
    return set(connection.execute(query).fetchall())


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
    names = [[name for name in e.files() if Path(name).stem in tables] for e in entries]
    files = [list(map(entry.verified, own)) for entry, own in zip(entries, names, strict=True)]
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

"""Publishes lake entries to gait.duckdb."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from pathlib import Path

import duckdb
import pyarrow as pa
from duckdb import DuckDBPyConnection
from pyarrow import parquet

from gait_platform.errors import GaitError
from gait_platform.store import ledger, schema
from gait_platform.store.home import Home
from gait_platform.store.lake import Entry
from gait_platform.store.ledger import Key
from gait_platform.store.opening import open_warehouse
from gait_platform.store.warehouse_file import editing

_BATCH_BYTES = 16 * 2**20
_MAP = "map_from_entries({}::STRUCT(key VARCHAR, value DOUBLE)[])"
_CONVERSIONS = {
    "day": "nullif(day, '')",
    **{
        name: _MAP.format(name)
        for name in ("minutes_by_mode", "minutes_by_level", "mass_probabilities")
    },
}


def published(home: Home, study: str) -> set[Key]:
    try:
        with open_warehouse(home.path) as connection:
            return ledger.read(connection, study)
    except (GaitError, duckdb.Error):
        return set()


def publish(
    home: Home,
    study: str,
    entries: Sequence[Entry],
    labels: Mapping[str, str] | None = None,
    kept: Collection[str] = (),
) -> None:
    """Atomically replaces the study's rows with those of the entries.

    The analyses in `kept` keep their rows. `labels` gives the label types for the study's views;
    None drops the views.
    """
    wanted = {Key.of(entry): entry for entry in entries}
    if {key for key in published(home, study) if key.analysis not in kept} == wanted.keys():
        return
    with editing(home) as connection:
        viewed = (
            schema.labels_of_views(connection).get(study),
            schema.subject_labels(connection, study),
        )
        held = {key for key in ledger.read(connection, study) if key.analysis not in kept}
        ledger.remove(connection, held - wanted.keys())
        if new := [entry for key, entry in wanted.items() if key not in held]:
            ledger.add(connection, insert(connection, new))
        if labels is None:
            connection.execute(f"DROP SCHEMA IF EXISTS {schema.identifier(study)} CASCADE")
        elif (labels, schema.subject_labels(connection, study)) != viewed:
            connection.begin()
            schema.create_views(connection, study, labels)
            connection.commit()


def insert(connection: DuckDBPyConnection, entries: Sequence[Entry]) -> dict[Key, list[str]]:
    """Inserts the entries' rows, and returns the names of each entry's tables."""
    tables, held = schema.tables(), {}
    files: dict[str, list[Path]] = {}
    for entry in entries:
        stems = (file.removesuffix(".parquet") for file in entry.files())
        held[Key.of(entry)] = names = [name for name in stems if name in tables]
        for name in names:
            files.setdefault(name, []).append(entry.verified(f"{name}.parquet"))
    for name, paths in files.items():
        for rows in _batches(paths):
            given = {
                c: schema.identifier(c) for c in tables[name].columns if c in rows.column_names
            }
            columns = [f"{_CONVERSIONS.get(c, quoted)} AS {quoted}" for c, quoted in given.items()]
            connection.register("incoming", rows)
            connection.execute(
                f"INSERT INTO {name} BY NAME SELECT {', '.join(columns)} FROM incoming"
            )
    return held


def _without_empty_columns(rows: pa.Table) -> pa.Table:
    """Drops all-null columns, whose arbitrary type may clash with another subject-day's."""
    return rows.select(
        [n for n, column in enumerate(rows.columns) if column.null_count < len(rows)]
    )


def _batches(paths: Sequence[Path]) -> Iterator[pa.Table]:
    """Yields the files' rows in batches. PyArrow reads them, as DuckDB treats a path as a glob."""
    parts, size = [], 0
    for number, path in enumerate(paths, 1):
        with parquet.ParquetFile(path) as file:
            if file.metadata.num_rows:
                parts.append(_without_empty_columns(file.read(use_threads=False)))
                size += parts[-1].nbytes
        if parts and (size > _BATCH_BYTES or number == len(paths)):
            yield pa.concat_tables(parts, promote_options="permissive").combine_chunks()
            parts, size = [], 0

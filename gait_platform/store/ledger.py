"""Maintains the ledger, the table that lists which lake entries are published in gait.duckdb.

It is in the same file as the rows, so the two cannot disagree. An entry's rows are identified by
their study, subject, day and analysis.
"""

from collections.abc import Collection, Iterator
from typing import NamedTuple, Self

import pyarrow as pa
from duckdb import DuckDBPyConnection

from gait_platform.store.lake import ALL_DAYS, Entry
from gait_platform.store.schema import literal


class Key(NamedTuple):
    study: str
    stage: str
    subject: str
    day: str
    analysis: str
    fingerprint: str

    @classmethod
    def of(cls, entry: Entry) -> Self:
        return cls(*(getattr(entry, name) for name in cls._fields))


_KEY = ", ".join(Key._fields)
PROBE = "FROM _gait.published LIMIT 0"
CREATE = f"""
    CREATE SCHEMA _gait;
    CREATE TABLE _gait.published ({" VARCHAR, ".join(Key._fields)} VARCHAR, tables VARCHAR[]);
    COMMENT ON TABLE _gait.published IS 'Internal: the lake entries that the tables hold.';
""" + "".join(
    f"COMMENT ON COLUMN _gait.published.{name} IS 'Internal.';" for name in (*Key._fields, "tables")
)


def read(connection: DuckDBPyConnection, study: str) -> set[Key]:
    query = f"SELECT {_KEY} FROM _gait.published WHERE study = {literal(study)}"
    return set(map(Key._make, connection.execute(query).fetchall()))


def add(connection: DuckDBPyConnection, tables: dict[Key, list[str]]) -> None:
    """Records which tables received rows from each entry."""
    rows = [key._asdict() | {"tables": names} for key, names in tables.items()]
    connection.register("incoming", pa.Table.from_pylist(rows))
    connection.execute("INSERT INTO _gait.published BY NAME FROM incoming")


def remove(connection: DuckDBPyConnection, keys: Collection[Key]) -> None:
    """Removes entries from the ledger, and their rows from the tables."""
    if keys:
        connection.register("gone", pa.table(list(zip(*keys, strict=True)), names=Key._fields))
        _remove(connection, f"FROM _gait.published SEMI JOIN gone USING ({_KEY})")


def expire(connection: DuckDBPyConnection, study: str, stage: str) -> None:
    """Makes the next run publish the stage again, after some of its rows were deleted."""
    query = "UPDATE _gait.published SET fingerprint = '' WHERE study = ? AND stage = ?"
    connection.execute(query, [study, stage])


def catch_up(connection: DuckDBPyConnection, newer: str) -> None:
    """Updates the warehouse's rows to match the database that is attached as `newer`."""
    old, new = "_gait.published", f"{newer}._gait.published"
    _remove(connection, f"FROM {old} ANTI JOIN {new} USING ({_KEY})")
    for table, is_of_entry in _scopes(connection, f"FROM {new} ANTI JOIN {old} USING ({_KEY})"):
        rows = f"FROM {newer}.main.{table} AS t SEMI JOIN scopes AS s ON {is_of_entry}"
        connection.execute(f"INSERT INTO {table} {rows}")
    connection.execute(f"INSERT INTO {old} FROM entries")


def _remove(connection: DuckDBPyConnection, entries: str) -> None:
    for table, is_of_entry in _scopes(connection, entries):
        connection.execute(f"DELETE FROM {table} AS t USING scopes AS s WHERE {is_of_entry}")
    connection.execute(
        f"DELETE FROM _gait.published WHERE ({_KEY}) IN (SELECT ({_KEY}) FROM entries)"
    )


def _scopes(connection: DuckDBPyConnection, entries: str) -> Iterator[tuple[str, str]]:
    """Yields each table with rows of the `entries`, and the condition that joins it to `scopes`."""
    connection.execute(f"""
        CREATE OR REPLACE TEMP TABLE entries AS {entries};
        CREATE OR REPLACE TEMP TABLE scopes AS
        SELECT study, subject, try_cast(day AS DATE) AS day, analysis, unnest(tables) AS name,
               subject <> '' AS by_subject, by_subject AND entries.day <> '{ALL_DAYS}' AS by_day,
               analysis <> '' AS by_analysis
        FROM entries""")
    kinds = connection.execute("""
        SELECT DISTINCT name, by_subject, by_day, by_analysis FROM scopes
        WHERE name IN (SELECT table_name FROM duckdb_tables() WHERE database_name = 'gait')""")
    for table, *flags in kinds.fetchall():
        same = ["s.study = t.study", f"s.name = '{table}'"]
        for column, is_used in zip(("subject", "day", "analysis"), flags, strict=True):
            same.append(f"s.by_{column} = {is_used}")
            same += [f"s.{column} IS NOT DISTINCT FROM t.{column}"] * is_used
        yield table, " AND ".join(same)

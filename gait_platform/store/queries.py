"""Queries a study's rows for its reports and checks. Days are returned as text, as in the lake."""

from datetime import date
from typing import Any

import duckdb
import pandas as pd
from duckdb import DuckDBPyConnection

from gait_platform.store import schema, warehouse
from gait_platform.store.home import Home
from gait_platform.store.lake import Entry, stack
from gait_platform.store.ledger import Key
from gait_platform.store.opening import open_warehouse

_DAY_AS_TEXT = "REPLACE (coalesce(day::VARCHAR, '') AS day)"
_DAYS_DRAWN, _ROWS_PREVIEWED = 4, 5
_TIMELINES = f"""
    WITH days AS (
        SELECT subject, day, bool_or(kind = 'scored') AS is_scored, count(*) OVER () AS scored_days
        FROM frame_predictions WHERE {{scope}} GROUP BY subject, day
        ORDER BY is_scored DESC, day DESC, subject LIMIT {_DAYS_DRAWN}
    )
    SELECT f.* REPLACE (coalesce(f.day::VARCHAR, '') AS day), scored_days
    FROM frame_predictions AS f JOIN days AS d
        ON f.subject = d.subject AND f.day IS NOT DISTINCT FROM d.day
    WHERE {{scope}} ORDER BY is_scored DESC, f.day DESC, f.subject, trial, start_s"""
# Whether the study excludes all of `r`, a row of `recordings`.
IS_EXCLUDED = """EXISTS (
    FROM exclusions AS e WHERE (e.study, e.subject, e.trial) = (r.study, r.subject, r.trial)
    AND e.day IS NOT DISTINCT FROM r.day AND coalesce(e.sensor, r.sensor) = r.sensor
    AND coalesce(e.start_s, 0) = 0 AND e.end_s IS NULL)"""
Preview = tuple[int, list[dict[str, Any]]]
RECORDING_CHECKS = ("readable", "gaps", "clipping", "rate", "gravity_and_orientation")


def rows_of(
    connection: DuckDBPyConnection, table: str, study: str, analysis: str = ""
) -> pd.DataFrame:
    """Returns the study's rows of a table with a `subject` column, ordered by subject and day."""
    if "day" not in schema.tables()[table].columns:
        query = f"FROM {table} WHERE {_scope(study, analysis)} ORDER BY subject"
        return connection.execute(query).df()
    query = f"SELECT * {_DAY_AS_TEXT} FROM {table} WHERE {_scope(study, analysis)}"
    return connection.execute(f"{query} ORDER BY subject, day, rowid").df()


def rows_of_day(
    connection: DuckDBPyConnection, table: str, study: str, subject: str, day: str
) -> pd.DataFrame:
    query = f"FROM {table} WHERE study = ? AND subject = ? AND coalesce(day::VARCHAR, '') = ?"
    return connection.execute(f"{query} ORDER BY rowid", [study, subject, day]).df()


def trials_in(
    connection: DuckDBPyConnection, table: str, study: str, analysis: str = ""
) -> set[tuple[str, str, str]]:
    key = "subject, coalesce(day::VARCHAR, ''), trial"
    query = f"SELECT DISTINCT {key} FROM {table} WHERE {_scope(study, analysis)}"
    return set(connection.execute(query).fetchall())


def refused_files(connection: DuckDBPyConnection, study: str) -> list[str]:
    query = f"""
        SELECT DISTINCT file FROM recordings AS r
        WHERE {_scope(study, "")} AND status = 'refused' AND NOT {IS_EXCLUDED}"""
    return [file for [file] in connection.execute(query).fetchall()]


def last_recorded_days(connection: DuckDBPyConnection, study: str) -> dict[str, date]:
    """Returns each subject's last day with a recording that could be read."""
    rows = f"FROM recordings WHERE {_scope(study, '')} AND status <> 'refused' AND day IS NOT NULL"
    return dict(connection.execute(f"SELECT subject, max(day) {rows} GROUP BY ALL").fetchall())


def timelines(connection: DuckDBPyConnection, study: str, analysis: str) -> pd.DataFrame:
    """Returns the frame predictions of a few days, preferring scored days and then the newest."""
    return connection.execute(_TIMELINES.format(scope=_scope(study, analysis))).df()


def previews(home: Home, study: str) -> dict[str, Preview]:
    """Returns each table's row count for the study, and its first few rows as shortened text."""
    found = {}
    with open_warehouse(home.path) as connection:
        held = {name for [name] in connection.execute("SHOW TABLES").fetchall()}
        for name in held & schema.tables().keys():
            rows = f"FROM {name} WHERE {_scope(study, '')}"
            [[count]] = connection.execute(f"SELECT count(*) {rows}").fetchall()
            texts = f"SELECT left(COLUMNS(*)::VARCHAR, 40) FROM ({rows} LIMIT {_ROWS_PREVIEWED})"
            names = [column[0] for column in connection.execute(f"{rows} LIMIT 0").description]
            first = connection.execute(texts).fetchall()
            found[name] = count, [dict(zip(names, row, strict=True)) for row in first]
    return found


def check(connection: DuckDBPyConnection, name: str, study: str) -> pd.DataFrame:
    """Returns the rows that fail a check in sql/checks/. Each has a `subject` and a `day`."""
    query = schema.sql_files("checks")[name].text.strip().removesuffix(";")
    return connection.execute(f"SELECT * {_DAY_AS_TEXT} FROM ({query})", {"study": study}).df()


def check_recordings(home: Home, study: str, entries: list[Entry]) -> dict[str, pd.DataFrame]:
    """Runs the checks that need only the table `recordings`, on all of these entries.

    Only the entries that are not published yet have to be read from the lake.
    """
    published, parts = warehouse.published(home, study), []
    with duckdb.connect() as connection:
        schema.create_tables(connection)
        warehouse.insert(connection, [entry for entry in entries if Key.of(entry) not in published])
        parts.append({name: check(connection, name, study) for name in RECORDING_CHECKS})
    if days := [(entry.subject, entry.day) for entry in entries if Key.of(entry) in published]:
        current = pd.DataFrame(days, columns=["subject", "day"])
        with open_warehouse(home.path) as connection:
            found = {name: check(connection, name, study) for name in RECORDING_CHECKS}
        parts.append(
            {name: rows.merge(current) if len(rows) else rows for name, rows in found.items()}
        )
    return {name: stack([part[name] for part in parts]) for name in RECORDING_CHECKS}


def _scope(study: str, analysis: str) -> str:
    of_analysis = f" AND analysis = {schema.literal(analysis)}" if analysis else ""
    return f"study = {schema.literal(study)}{of_analysis}"

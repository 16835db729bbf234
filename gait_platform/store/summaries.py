"""Aggregates the data for the study overview and the subject pages. Days are returned as text."""

from collections.abc import Sequence

import pandas as pd
from duckdb import DuckDBPyConnection

from gait_platform.evaluation.results import Tables
from gait_platform.reports.outcomes import BOUT_OUTCOMES, DAILY_OUTCOMES
from gait_platform.reports.overview import CALENDAR_SUBJECTS, OPEN_DAYS
from gait_platform.reports.tables import MAX_ROWS
from gait_platform.store.queries import IS_EXCLUDED
from gait_platform.store.schema import literal

_DAY = "coalesce(day::VARCHAR, '') AS day"
_MAX_LABELS, _MAX_VALUES = 6, 8
_PER_CONDITION = ", ".join(
    f"sum(strides * {name}) / sum(strides) FILTER ({name} IS NOT NULL) AS {name}"
    for name in BOUT_OUTCOMES
)
_OPEN_ALERTS = f"""
    FROM alerts JOIN (SELECT subject, max(day) AS last FROM trials WHERE {{scope}} GROUP BY ALL)
    USING (subject) WHERE {{scope}} AND coalesce(last - day < {OPEN_DAYS}, true)"""
_MONITORED = """
    SELECT subject FROM alert_limits WHERE {scope} AND threshold IS NOT NULL
    UNION SELECT subject FROM alerts WHERE {scope}"""
_CHANGES = f"""
    SELECT * REPLACE ({_DAY}) FROM gait_changes WHERE {{scope}}"""
_SUBJECTS = f"""
    SELECT subject, count(*) AS days, coalesce(min(day)::VARCHAR, '') AS first,
           coalesce(max(day)::VARCHAR, '') AS last, sum(minutes_worn) AS minutes_worn,
           sum(minutes_walked) AS minutes_walked, count(*) FILTER (is_valid) AS valid_days,
           (SELECT count(*) FROM ({_OPEN_ALERTS}) AS a WHERE a.subject = d.subject) AS alerts,
           subject IN (SELECT subject FROM ({_MONITORED})) AS is_monitored
    FROM daily_gait AS d WHERE {{scope}} GROUP BY subject"""
_OF_STUDY = {
    "subjects": f"{_SUBJECTS} ORDER BY subject",
    "calendar": f"""
        SELECT subject, day::VARCHAR AS day, minutes_worn, minutes_walked FROM daily_gait
        WHERE {{scope}} AND day IS NOT NULL AND subject IN (
            SELECT subject FROM daily_gait WHERE {{scope}} GROUP BY subject
            ORDER BY max(day) DESC NULLS LAST, subject LIMIT {CALENDAR_SUBJECTS})
        ORDER BY subject, day""",
    "people_by_day": """
        SELECT day::VARCHAR AS day, count(*) AS subjects FROM daily_gait
        WHERE {scope} AND day IS NOT NULL GROUP BY day ORDER BY day""",
    "problems": f"""
        SELECT subject, {_DAY}, trial, sensor, file, replace(status, 'ok', 'warning') AS status,
               coalesce(problem, round(100 * gaps_share)::INT || '% of it is gaps.') AS problem,
               count(*) OVER () AS total, count(*) FILTER (r.status = 'refused') OVER () AS refused
        FROM (SELECT *, gap_s / (gap_s + duration_s) AS gaps_share FROM recordings) AS r
        WHERE {{scope}} AND (r.status <> 'ok' OR gaps_share > 0.1) AND NOT {IS_EXCLUDED}
        ORDER BY list_position(['refused', 'outdated'], r.status), gaps_share DESC,
                 clipped_pct DESC, r.day DESC, subject, trial, sensor
        LIMIT {MAX_ROWS}""",
    "faults": f"""
        SELECT subject, {_DAY}, trial, sensor, message, count(*) AS periods,
               sum(end_s - start_s) / 60 AS minutes, count(*) OVER () AS total
        FROM signal_faults WHERE {{scope}} GROUP BY subject, day, trial, sensor, message
        ORDER BY minutes DESC, subject, day, trial, sensor, message LIMIT {MAX_ROWS}""",
    "alerts": f"""
        SELECT subject, {_DAY}, analysis, kind, message, count(*) OVER () AS total {_OPEN_ALERTS}
        ORDER BY alerts.day DESC, subject, analysis, kind LIMIT {MAX_ROWS}""",
    "changes": f"""
        {_CHANGES} AND status IN ('lower', 'higher')
        QUALIFY gait_changes.day = max(gait_changes.day) OVER (PARTITION BY subject, outcome)
        ORDER BY subject, analysis""",
    # A numeric label with many values is split at each person's own median.
    "conditions": f"""
        WITH given AS (
            FROM labels SEMI JOIN bout_gait USING (study, subject, day, trial) WHERE {{scope}}
        ), varied AS (
            SELECT name, count(*) AS people FROM (
                SELECT name FROM given GROUP BY name, subject HAVING count(DISTINCT value) > 1
            ) GROUP BY name
            ORDER BY list_contains([{{first}}]::VARCHAR[], name) DESC, people DESC, name
            LIMIT {_MAX_LABELS}
        ), kinds AS (
            SELECT name, count(DISTINCT value) > {_MAX_VALUES}
                         AND bool_and(try_cast(value AS DOUBLE) IS NOT NULL) AS is_cut
            FROM given SEMI JOIN varied USING (name) GROUP BY name
        ), conditions AS (
            SELECT *, try_cast(value AS DOUBLE) AS number, CASE
                WHEN NOT is_cut THEN regexp_replace(value, '^(-?\\d+)\\.0$', '\\1')
                WHEN number > median(number) OVER own THEN 'higher half'
                WHEN number < max(number) OVER own THEN 'lower half'
                ELSE 'higher half' END AS condition
            FROM given JOIN kinds USING (name) WINDOW own AS (PARTITION BY name, subject)
        )
        SELECT name AS label, condition, subject, {_PER_CONDITION}
        FROM conditions JOIN bout_gait USING (study, subject, day, trial)
        GROUP BY name, condition, subject
        ORDER BY list_contains([{{first}}]::VARCHAR[], name) DESC, name, condition, subject""",
}
_OF_GROUPS = (
    *("subject_gait", "subject_labels", "group_comparisons"),
    *("reliability", "reliability_pairs"),
)
_KEY = f"subject, {_DAY}"
_OF_SUBJECTS = {
    "trials": f"""
        SELECT {_KEY}, trial, min(started_at) AS started_at, max(duration_s + gap_s) AS length_s,
               string_agg(DISTINCT problem, ' ' ORDER BY problem) AS problem
        FROM recordings WHERE {{scope}} GROUP BY subject, day, trial""",
    "spans": " UNION ALL ".join(
        f"SELECT {_KEY}, trial, '{state}' AS state, start_s, end_s FROM {table} WHERE {{scope}}"
        for state, table in {
            "still": "wear_periods",
            "walking": "(FROM bout_gait WHERE is_plausible IS NOT false)",
            "carrying": "carries",
            "excluded": "(FROM exclusions WHERE sensor IS NULL)",
        }.items()
    ),
    "days": f"""
        SELECT {_KEY}, minutes_worn, {", ".join(DAILY_OUTCOMES)} FROM daily_gait WHERE {{scope}}""",
    "faults": f"""
        SELECT {_KEY}, trial, sensor, start_s, end_s, message FROM signal_faults WHERE {{scope}}""",
    "alerts": f"SELECT {_KEY}, analysis, kind, message FROM alerts WHERE {{scope}}",
    "changes": f"{_CHANGES} AND value IS NOT NULL",
    "monitored": _MONITORED,
    "predictions": f"""
        SELECT {_KEY}, analysis, trial, value, low, high, label, threshold, is_unfamiliar
        FROM predictions WHERE {{scope}}""",
}


def of_study(connection: DuckDBPyConnection, study: str, first_labels: Sequence[str]) -> Tables:
    """Returns the overview's tables. Only a few labels are compared, `first_labels` first."""
    given = {"scope": f"study = {literal(study)}", "first": ", ".join(map(literal, first_labels))}
    tables = {name: _rows(connection, query.format(**given)) for name, query in _OF_STUDY.items()}
    return tables | of_groups(connection, study)


def of_groups(connection: DuckDBPyConnection, study: str) -> Tables:
    """Returns the tables about people and groups, in the order in which they were computed."""
    rows = f"WHERE study = {literal(study)} ORDER BY rowid"
    return {name: _rows(connection, f"FROM {name} {rows}") for name in _OF_GROUPS}


def of_subjects(connection: DuckDBPyConnection, study: str, subjects: Sequence[str]) -> Tables:
    scope = f"study = {literal(study)} AND subject IN ({', '.join(map(literal, subjects))})"
    queries = {name: query.format(scope=scope) for name, query in _OF_SUBJECTS.items()}
    return {name: _rows(connection, f"FROM ({q}) ORDER BY ALL") for name, q in queries.items()}


def _rows(connection: DuckDBPyConnection, query: str) -> pd.DataFrame:
    return connection.execute(query).df()

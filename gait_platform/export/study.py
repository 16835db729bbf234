"""Collects what an export holds: the tables, their codebook, the figures and the methods."""

import re
from dataclasses import dataclass

import pandas as pd
from duckdb import DuckDBPyConnection

from gait_platform.errors import GaitError
from gait_platform.evaluation.results import Tables
from gait_platform.export.methods_text import methods_text
from gait_platform.outcomes.people import VALID_DAYS, compared_outcomes
from gait_platform.pipeline import statistics
from gait_platform.reports import groups
from gait_platform.reports.pages import svg_file
from gait_platform.store import ledger, open_warehouse, summaries
from gait_platform.store.home import Home
from gait_platform.store.lake import Entry
from gait_platform.store.opening import open_home
from gait_platform.store.schema import identifier

_TABLES = {  # each exported table, and the order of its rows
    "subject_gait": "subject",
    "daily_gait": "subject, day",
    "trial_gait": "subject, day, trial",
    "bout_gait": "subject, day, trial, start_s",
    "exclusions": "ALL",
}
_UNLABELLED = ("group_comparisons", "reliability")
_IF_FILLED = {
    "gait_changes": "analysis, subject, day, outcome",
    "predictions": "analysis, subject, day, trial",
    "daily_exposure": "analysis, subject, day",
    "alerts": "analysis, subject, day, kind",
}
TABLE_NAMES = (*_TABLES, *_UNLABELLED, *_IF_FILLED)
_OUTCOMES = "|".join(compared_outcomes(VALID_DAYS))
FIGURE_NAME = re.compile(rf"(reliability|groups_\d+_\w*)_({_OUTCOMES})\.svg")
_COMMENTS = """
    SELECT table_name AS "table", column_name AS "column", data_type AS type, comment AS description
    FROM duckdb_columns() WHERE database_name = 'gait' AND schema_name = $1
    AND list_contains($2, table_name) ORDER BY list_position($2, table_name), column_index"""


@dataclass(frozen=True)
class Export:
    """`tables` end with the codebook. `figures` holds the text of each SVG file by its name."""

    tables: Tables
    figures: dict[str, str]
    methods: str


def collect(home: Home, study: str) -> Export:
    open_home(home).folder_of(study)
    with open_warehouse(home.path) as connection:
        keys = [key for key in ledger.read(connection, study) if key.stage == statistics.STAGE]
        if (
            not keys
            or not (entry := Entry(home, study, keys[0].stage, keys[0].fingerprint)).exists()
        ):
            raise GaitError(f"{study} has no results to export yet. Run `gait run` first.")
        shown = summaries.of_groups(connection, study)
        tables = {name: _rows(connection, study, name, by) for name, by in _TABLES.items()}
        tables |= {name: shown[name] for name in _UNLABELLED}
        optional = {name: _rows(connection, study, name, by) for name, by in _IF_FILLED.items()}
        tables |= {name: rows for name, rows in optional.items() if len(rows)}
        tables["codebook"] = connection.execute(_COMMENTS, [study, list(tables)]).df()
        design = {name: _rows(connection, study, name, "ALL") for name in ("trials", "recordings")}
    is_simulated = bool(design["trials"]["is_simulated"].any())
    methods = methods_text(tables | design, entry.summary()["settings"], is_simulated)
    return Export(tables, _figures(shown, is_simulated), methods)


def _rows(connection: DuckDBPyConnection, study: str, name: str, order: str) -> pd.DataFrame:
    """Read a table, with days as dates, maps and lists as text, and integers as nullable types."""
    rows = connection.sql(f"FROM {identifier(study)}.{name} ORDER BY {order}")
    columns = [
        f"{identifier(c)}{'::VARCHAR' * (kind.id in ('map', 'list'))} AS {identifier(c)}"
        for c, kind in zip(rows.columns, rows.types, strict=True)
    ]
    return rows.project(", ".join(columns)).df(date_as_object=True)


def _figures(tables: Tables, is_simulated: bool) -> dict[str, str]:
    drawings = {f"reliability_{n}": plot for n, plot in groups.agreement_plots(tables).items()}
    for place, label in enumerate(tables["group_comparisons"]["label"].unique(), 1):
        safe_label = re.sub("[^a-z0-9]+", "_", label)[:40].strip("_")
        for outcome, plot in groups.dot_plots(tables, label).items():
            drawings[f"groups_{place}_{safe_label}_{outcome}"] = plot
    return {f"{name}.svg": svg_file(plot, is_simulated) for name, plot in drawings.items()}

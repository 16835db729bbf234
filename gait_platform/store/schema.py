"""Creates the warehouse's tables from sql/tables/, and each study's views of them.

In those files, the comment above a table and the one beside each column become its SQL COMMENT. A
plugin's feature table declares its own columns.
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

from duckdb import DuckDBPyConnection

from gait_platform.features.table import feature_tables
from gait_platform.store.files import BUNDLED
from gait_platform.study.trial import TRIAL_KEY

_LABEL_TYPES = {"number": "DOUBLE", "flag": "BOOLEAN", "text": "VARCHAR"}
_LABEL_COMMENT = "The label '{}'."
_MAIN_COLUMNS = "FROM duckdb_columns() WHERE database_name = 'gait' AND schema_name = 'main'"
_LABELS_OF_VIEWS = """
    SELECT schema_name, list([coalesce(comment, ''), data_type] ORDER BY column_index)
    FROM duckdb_columns() WHERE database_name = 'gait' AND table_name = 'trials'
    AND schema_name IN (SELECT study FROM _gait.published) GROUP BY ALL"""
_COLUMN = re.compile(r"^ +(\w+) (.*?),? +-- (.+)$", re.MULTILINE)


@dataclass(frozen=True)
class SqlFile:
    about: str
    text: str


class Column(NamedTuple):
    definition: str
    comment: str

    @property
    def type(self) -> str:
        return self.definition.removesuffix(" NOT NULL")


@dataclass(frozen=True)
class Table:
    about: str
    columns: dict[str, Column]

    @property
    def comments(self) -> dict[str, str]:
        return {name: column.comment for name, column in self.columns.items()}


@cache
def tables() -> dict[str, Table]:
    found = {
        name: Table(file.about, {n: Column(*column) for n, *column in _COLUMN.findall(file.text)})
        for name, file in sql_files("tables").items()
    }
    key = {name: found["trials"].columns[name] for name in TRIAL_KEY}
    for name, features in feature_tables().items():
        if features.columns:
            columns = {name: Column(*column) for name, column in features.columns.items()}
            found[name] = Table(features.description, key | columns)
    return found


@cache
def sql_files(folder: str) -> dict[str, SqlFile]:
    paths = sorted((BUNDLED / "sql" / folder).glob("*.sql"))
    texts = {path.stem: path.read_text(encoding="utf-8") for path in paths}
    return {name: SqlFile(text.split("\n")[0][3:], text) for name, text in texts.items()}


def identifier(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def literal(text: str) -> str:
    return "'" + text.replace("'", "''") + "'"


def create_tables(connection: DuckDBPyConnection) -> None:
    """Creates the tables that do not exist yet."""
    for name, table in tables().items():
        columns = ", ".join(f"{identifier(n)} {c.definition}" for n, c in table.columns.items())
        connection.execute(f"CREATE TABLE IF NOT EXISTS {name} ({columns})")


def conform(connection: DuckDBPyConnection) -> None:
    """Adds any missing tables and columns to a warehouse. Existing rows are unchanged."""
    held = set(connection.execute(f"SELECT table_name, column_name {_MAIN_COLUMNS}").fetchall())
    if held >= {(name, column) for name, table in tables().items() for column in table.columns}:
        return
    connection.begin()
    labels = labels_of_views(connection)
    create_tables(connection)
    for name, table in tables().items():
        for column in (column for column in table.columns if held and (name, column) not in held):
            definition = f"{identifier(column)} {table.columns[column].type}"
            connection.execute(f"ALTER TABLE {name} ADD COLUMN IF NOT EXISTS {definition}")
        connection.execute(_comments("TABLE", name, table.about, table.comments))
    for study, types in labels.items():
        create_views(connection, study, types)
    connection.commit()


def labels_of_views(connection: DuckDBPyConnection) -> dict[str, dict[str, str]]:
    """Returns the type of each label in each study's current views."""
    kinds, pattern = (
        {sql: kind for kind, sql in _LABEL_TYPES.items()},
        _LABEL_COMMENT.format("(.*)"),
    )
    return {
        study: {
            found[1]: kinds[sql]
            for comment, sql in columns
            if (found := re.fullmatch(pattern, comment, re.DOTALL))
        }
        for study, columns in connection.execute(_LABELS_OF_VIEWS).fetchall()
    }


def subject_labels(connection: DuckDBPyConnection, study: str) -> set[str]:
    query = "SELECT DISTINCT name FROM main.subject_labels WHERE study = ?"
    return {name for [name] in connection.execute(query, [study]).fetchall()}


def create_views(connection: DuckDBPyConnection, study: str, labels: Mapping[str, str]) -> None:
    """Creates a study's views. `labels` maps each label to its type.

    A table with a `trial` column gets all the labels. Any other with a `subject` column gets the
    labels that describe a person.
    """
    schema, is_study = identifier(study), f"study = {literal(study)}"
    personal = subject_labels(connection, study)
    connection.execute(f"CREATE SCHEMA IF NOT EXISTS {schema}")
    for name, table in tables().items():
        comments, typed = table.comments, {}
        source = "labels" if "trial" in comments else "subject_labels"
        key = ["subject", "day", "trial"] if "trial" in comments else ["subject"]
        for label, kind in labels.items() if "subject" in comments and name != source else ():
            if source == "labels" or label in personal:
                column = label
                while column in comments or (column != label and column in labels):
                    column = f"label_{column}"
                comments[column] = _LABEL_COMMENT.format(label)
                value = f"max(value) FILTER (name = {literal(label)})"
                typed[identifier(column)] = f"try_cast({value} AS {_LABEL_TYPES[kind]})"
        query = f"SELECT * FROM main.{name} WHERE {is_study}"
        if typed:
            query = f"""
                SELECT t.*, {", ".join(f"l.{column}" for column in typed)}
                FROM main.{name} AS t LEFT JOIN (
                    SELECT {", ".join(key)},
                           {", ".join(f"{value} AS {column}" for column, value in typed.items())}
                    FROM main.{source} WHERE {is_study} GROUP BY {", ".join(key)}
                ) AS l ON {" AND ".join(f"t.{c} IS NOT DISTINCT FROM l.{c}" for c in key)}
                WHERE t.{is_study}"""
        view = f"{schema}.{name}"
        comment = _comments("VIEW", view, table.about, comments)
        connection.execute(f"CREATE OR REPLACE VIEW {view} AS {query}; {comment}")


def _comments(kind: str, name: str, about: str, columns: Mapping[str, str]) -> str:
    statements = [f"COMMENT ON {kind} {name} IS {literal(about)};"]
    for column, text in columns.items():
        statements.append(f"COMMENT ON COLUMN {name}.{identifier(column)} IS {literal(text)};")
    return "\n".join(statements)

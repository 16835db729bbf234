"""The warehouse's tables, from sql/tables/, and each study's views of them.

In those files, the comment above a table and the one beside each column become its COMMENT.
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache

from duckdb import DuckDBPyConnection

from gait_platform.store.files import BUNDLED

_LABEL_TYPES = {"number": "DOUBLE", "flag": "BOOLEAN", "text": "VARCHAR"}


@dataclass(frozen=True)
class SqlFile:
    about: str
    text: str

    @property
    def columns(self) -> dict[str, str]:
        """Each column's comment."""
        return dict(re.findall(r"^ +(\w+) .*? -- (.+)$", self.text, re.MULTILINE))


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
    for name, table in sql_files("tables").items():
        connection.execute(table.text + _comments("TABLE", name, table.about, table.columns))


def create_views(connection: DuckDBPyConnection, study: str, labels: Mapping[str, str]) -> None:
    """`labels` gives each label's type. They are joined on wherever a row is of a trial."""
    schema, is_own = identifier(study), f"study = {literal(study)}"
    connection.execute(f"CREATE SCHEMA IF NOT EXISTS {schema}")
    for name, table in sql_files("tables").items():
        comments = table.columns
        query = f"SELECT * FROM main.{name} WHERE {is_own}"
        if labels and "trial" in comments and name != "labels":
            typed = {}
            for label, kind in labels.items():
                column = label
                while column in comments or (column != label and column in labels):
                    column = f"label_{column}"
                comments[column] = f"The label '{label}'."
                value = f"max(value) FILTER (name = {literal(label)})"
                typed[identifier(column)] = f"({value})::{_LABEL_TYPES[kind]}"
            query = f"""
                SELECT t.*, {", ".join(f"l.{column}" for column in typed)}
                FROM main.{name} AS t LEFT JOIN (
                    SELECT subject, day, trial,
                           {", ".join(f"{value} AS {column}" for column, value in typed.items())}
                    FROM main.labels WHERE {is_own} GROUP BY subject, day, trial
                ) AS l ON t.subject = l.subject AND t.trial = l.trial
                    AND t.day IS NOT DISTINCT FROM l.day
                WHERE t.{is_own}"""
        view = f"{schema}.{name}"
        comment = _comments("VIEW", view, table.about, comments)
        connection.execute(f"CREATE OR REPLACE VIEW {view} AS {query}; {comment}")


def _comments(kind: str, name: str, about: str, columns: Mapping[str, str]) -> str:
    statements = [f"COMMENT ON {kind} {name} IS {literal(about)};"]
    for column, text in columns.items():
        statements.append(f"COMMENT ON COLUMN {name}.{identifier(column)} IS {literal(text)};")
    return "\n".join(statements)

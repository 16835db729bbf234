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
_LABEL_COMMENT = "The label '{}'."
_MAIN_COLUMNS = "FROM duckdb_columns() WHERE database_name = 'gait' AND schema_name = 'main'"
_LABELS_OF_VIEWS = """
    SELECT schema_name, list([coalesce(comment, ''), data_type] ORDER BY column_index)
    FROM duckdb_columns()
    WHERE table_name = 'trials' AND schema_name IN (SELECT study FROM _gait.published)
    GROUP BY ALL"""


@dataclass(frozen=True)
class SqlFile:
    about: str
    text: str

    @property
    def columns(self) -> dict[str, str]:
        """Each column's comment."""
        return dict(re.findall(r"^ +(\w+) .*? -- (.+)$", self.text, re.MULTILINE))

    @property
    def definitions(self) -> list[str]:
        """Each column's name and type."""
        return re.findall(r"^ +(.*?)(?: NOT NULL)?,? +-- ", self.text, re.MULTILINE)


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


def conform(connection: DuckDBPyConnection) -> None:
    """Gives an older warehouse the tables and columns that it lacks. Its rows stay as they are."""
    held = set(connection.execute(f"SELECT table_name, column_name {_MAIN_COLUMNS}").fetchall())
    tables = sql_files("tables")
    if held >= {(name, column) for name, table in tables.items() for column in table.columns}:
        return
    connection.begin()
    labels = connection.execute(_LABELS_OF_VIEWS).fetchall()
    for name, table in tables.items():
        connection.execute(table.text.replace("CREATE TABLE", "CREATE TABLE IF NOT EXISTS", 1))
        for definition in table.definitions:
            connection.execute(f"ALTER TABLE {name} ADD COLUMN IF NOT EXISTS {definition}")
        connection.execute(_comments("TABLE", name, table.about, table.columns))
    kinds = {sql: kind for kind, sql in _LABEL_TYPES.items()}
    for study, columns in labels:
        named = ((re.fullmatch(_LABEL_COMMENT.format("(.*)"), c, re.DOTALL), t) for c, t in columns)
        create_views(connection, study, {found[1]: kinds[sql] for found, sql in named if found})
    connection.commit()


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
                comments[column] = _LABEL_COMMENT.format(label)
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

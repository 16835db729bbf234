"""Writes docs/data-dictionary.md from the comments in a new warehouse: `make docs`."""

from itertools import groupby

import duckdb

from gait_platform.store.schema import create_tables, sql_files

_INTRODUCTION = """# Data dictionary

The tables of `gait.duckdb`. `make docs` generates this page from their comments in `sql/tables/`.

Each study also has a schema of views, such as `march.torso_features`, with only its own rows and
with its labels joined on as typed columns. A label named like a column gets the prefix `label_`.
[Querying](querying.md) has examples.

## Key columns

"""
_HEADER = "| column | type | meaning |\n| --- | --- | --- |\n"
_KEYS = ("study", "subject", "day", "trial", "analysis")
_COLUMNS = """
    SELECT table_name, column_name, data_type, comment FROM duckdb_columns()
    WHERE NOT internal ORDER BY table_name, column_index
"""


def data_dictionary() -> str:
    with duckdb.connect() as connection:
        create_tables(connection)
        columns = connection.execute(_COLUMNS).fetchall()
    keys = {name: _line(name, *rest) for _, name, *rest in columns if name in _KEYS}
    parts = [_INTRODUCTION, _HEADER, *(keys[name] for name in _KEYS)]
    for table, group in groupby(columns, lambda column: column[0]):
        own = [column[1:] for column in group]
        key = ", ".join(f"`{name}`" for name, *_ in own if name in _KEYS)
        parts.append(f"\n## {table}\n\n{sql_files('tables')[table].about} Key columns: {key}.\n\n")
        parts += [_HEADER, *(_line(*column) for column in own if column[0] not in _KEYS)]
    return "".join(parts)


def _line(name: str, kind: str, meaning: str) -> str:
    return f"| `{name}` | {kind} | {meaning.replace('|', '&#124;')} |\n"


if __name__ == "__main__":
    print(data_dictionary(), end="")

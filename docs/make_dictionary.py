"""Writes docs/data-dictionary.md from the comments in sql/tables/: `make docs`."""

from gait_platform.store.schema import Column, sql_files, tables

_INTRODUCTION = """# Data dictionary

The tables of `gait.duckdb`. `make docs` generates this page from their comments in `sql/tables/`.

Each study also has a schema of views, such as `march.torso_features`, with only its own rows and
with its labels joined on as typed columns. A table with no `trial` gets only the labels that
describe a person. A label named like a column gets the prefix `label_`.
[Querying](measuring-gait.md#querying) has examples.

## Key columns

"""
_HEADER = "| column | type | meaning |\n| --- | --- | --- |\n"
_KEYS = ("study", "subject", "day", "trial", "analysis")


def data_dictionary() -> str:
    built_in = {name: tables()[name] for name in sql_files("tables")}
    columns = {name: c for table in built_in.values() for name, c in table.columns.items()}
    parts = [_INTRODUCTION, _HEADER, *(_line(name, columns[name]) for name in _KEYS)]
    for name, table in built_in.items():
        key = ", ".join(f"`{column}`" for column in table.columns if column in _KEYS)
        parts += [f"\n## {name}\n\n{table.about} Key columns: {key}.\n\n", _HEADER]
        parts += [_line(*column) for column in table.columns.items() if column[0] not in _KEYS]
    return "".join(parts)


def _line(name: str, column: Column) -> str:
    return f"| `{name}` | {column.type} | {column.comment.replace('|', '&#124;')} |\n"


if __name__ == "__main__":
    print(data_dictionary(), end="")

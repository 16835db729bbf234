"""Keeps a table of results in a page of the docs."""

import re
from collections.abc import Iterable
from pathlib import Path

from benchmarks.accuracy import Row

_DOCS = Path(__file__).parents[1] / "docs"


def line(row: Row) -> str:
    cells = [
        row.task,
        row.study,
        row.result,
        row.peer,
        row.target,
        "yes" if row.is_met else "**no**",
    ]
    return f"| {' | '.join(cells)} |"


def shown(rows: Iterable[Row]) -> list[Row]:
    """Prints each as soon as it is measured."""
    kept = []
    for row in rows:
        print(line(row), flush=True)
        kept.append(row)
    return kept


def write_table(page: str, rows: list[Row]) -> None:
    """In place of the page's first table."""
    head = ["| task | data | result | peer or baseline | target | met |", "| --- " * 6 + "|"]
    table = "".join(f"{text}\n" for text in [*head, *map(line, rows)])
    before = (_DOCS / page).read_text(encoding="utf-8")
    after = re.sub(r"(^\|.*\n)+", lambda _: table, before, count=1, flags=re.MULTILINE)
    (_DOCS / page).write_text(after, encoding="utf-8")

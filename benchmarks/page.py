"""Keeps a table of results in a page of the docs."""

import re
from collections.abc import Iterable
from pathlib import Path

from benchmarks.accuracy import Row

_DOCS = Path(__file__).parents[1] / "docs"
_HEAD = ["| task | data | result | peer or baseline | target | met |", "| --- " * 6 + "|"]


def line(row: Row) -> str:
    verdict = ("yes" if row.is_met else "**no**") if row.target else ""
    cells = [row.task, row.study, row.result, row.peer, row.target, verdict]
    return f"| {' | '.join(cells)} |"


def shown(rows: Iterable[Row]) -> list[Row]:
    """Prints each as soon as it is measured."""
    kept = []
    for row in rows:
        print(line(row), flush=True)
        kept.append(row)
    return kept


def write_table(page: str, rows: list[Row]) -> None:
    """Into the page's first table, in place of its rows for the same tasks and data."""
    before = (_DOCS / page).read_text(encoding="utf-8")
    [table, *_] = re.findall(r"(?:^\|.*\n)+", before, re.MULTILINE)
    texts = [*_HEAD, *table.splitlines()[2:], *map(line, rows)]
    newest = {tuple(text.split("|")[1:3]): f"{text}\n" for text in texts}
    (_DOCS / page).write_text(before.replace(table, "".join(newest.values())), encoding="utf-8")

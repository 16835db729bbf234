"""Which of the rows above a table's data name its columns, and what its title says of the rate."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Self

from gait_platform.errors import RecordingError, suggest
from gait_platform.readers.spec import HIGHEST_RATE_HZ, LOWEST_RATE_HZ
from gait_platform.readers.tables.heading import Heading, unit_named
from gait_platform.readers.tables.table import Table, is_value

_NUMBER = r"(?<![\w.])(\d{1,5}(?:[.,]\d+)?)"
_NAMED_RATE = re.compile(
    r"(?:sampl\w*[ _-]?(?:rate|freq\w*)|(?:data|output|update|frame)[ _]?rate|\bfs|\bodr"
    rf"|^\W*(?:rate|frequency))(?:[ _(\[]+hz)?\W{{1,6}}{_NUMBER}(?![\d.e]|\s*(?:k|ms))",
    re.I,
)
_ANY_RATE = re.compile(rf"{_NUMBER} ?Hz\b", re.I)
_OTHER_FREQUENCY = re.compile(r"filter|pass|cut-?off|bandwidth|notch|[lh]pf|mains", re.I)


@dataclass
class Header:
    headings: list[Heading]
    rows: list[list[str]] = field(default_factory=list)  # every row that may name columns

    @classmethod
    def of(cls, table: Table) -> Self:
        rows = [_without_comment_mark(row) for row in table.above]
        filled = max(
            (p + 1 for row in table.sample[:50] for p, c in enumerate(row) if c), default=0
        )
        # A header one name short would shift every column, so it names none.
        named = [row for row in rows if len(row) >= filled and _has_names(row)]
        named = [(row + [""] * table.width)[: table.width] for row in named]
        units = [""] * table.width
        names = list(named)
        if len(names) > 1 and _are_units(names[-1]):
            units = [cell if cell[:1] not in "([" else cell[1:-1] for cell in names.pop()]
        while len(names) > 1 and set(names[-1]) <= {"CAL", "UNCAL", "RAW", ""}:  # Shimmer
            calibration_flags = names.pop()
            units = [
                "counts" if flag in ("UNCAL", "RAW") else unit
                for flag, unit in zip(calibration_flags, units, strict=True)
            ]
        pairs = zip(names[-1], units, strict=True) if names else []
        return cls([Heading.parse(p, name, unit) for p, (name, unit) in enumerate(pairs)], named)

    def locate(self, column: int | str, width: int) -> int:
        """The position from 0 of a column that study.yaml names, or counts from 1."""
        if isinstance(column, int):
            if column > width:
                raise RecordingError(
                    f"column {column} is needed, but the rows have {width} columns. "
                    "Correct `columns` in study.yaml."
                )
            return column - 1
        for row in reversed(self.rows):
            found = [p for p, name in enumerate(row) if _fold(name) == _fold(column)]
            if len(found) > 1:
                raise RecordingError(
                    f"two columns are named '{column}'. Give `columns` by position in study.yaml."
                )
            if found:
                return found[0]
        if not self.headings:
            raise RecordingError(
                f"no header names every column, so '{column}' cannot be found. "
                "Give `columns` by position in study.yaml."
            )
        names = [_fold(heading.name) for heading in self.headings if heading.name]
        raise RecordingError(f"the header has no column '{column}'. {suggest(column, names)}")

    def at(self, position: int) -> Heading:
        return self.headings[position] if self.headings else Heading.parse(position, "")


def stated_rate_hz(table: Table) -> float | None:
    """From the lines above the data, if they give one rate and no other."""
    lines = [" ".join(row)[:1000] for row in table.above]
    unfiltered = [line for line in lines if not _OTHER_FREQUENCY.search(line)]
    for pattern, searched in ((_NAMED_RATE, lines), (_ANY_RATE, unfiltered)):
        rates = {float(n.replace(",", ".")) for line in searched for n in pattern.findall(line)}
        if rates:
            return min(rates) if len(rates) == 1 and is_rate(min(rates)) else None
    return None


def is_rate(rate_hz: float) -> bool:
    return LOWEST_RATE_HZ <= rate_hz <= HIGHEST_RATE_HZ


def filled_forward(cells: Sequence[str], width: int) -> list[str]:
    """A name that stands once above several columns, for each of them."""
    filled = [""]
    for cell in [*cells, *[""] * width][:width]:
        filled.append(cell or filled[-1])
    return filled[1:]


def _are_units(row: list[str]) -> bool:
    """Even unknown units give themselves away: the three axes repeat one."""
    cells = [cell.strip("()[]") for cell in row if cell]
    is_repeated = any(a == b == c for a, b, c in zip(cells, cells[1:], cells[2:], strict=False))
    return is_repeated or sum(bool(unit_named(cell)) for cell in cells) > 1


def _has_names(row: list[str]) -> bool:
    """And is no damaged first row of data."""
    cells = [cell for cell in row if cell]
    return len(cells) > 1 and sum(map(is_value, cells)) < max(2, len(cells) / 2)


def _without_comment_mark(row: list[str]) -> list[str]:
    return row[1:] if row[0] in ("#", "%", "//") else [row[0].lstrip("#%/ "), *row[1:]]


def _fold(name: str) -> str:
    return " ".join(name.lstrip("#% ").casefold().split())

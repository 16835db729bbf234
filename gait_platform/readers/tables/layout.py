"""The header of a maker's own layout, found by its cells, however a spreadsheet has saved it."""

import re
from dataclasses import dataclass

from gait_platform.readers.source import Source
from gait_platform.readers.tables.delimited import DelimitedTable, Layout, split

_LINES = 300


@dataclass(frozen=True)
class MakersRows:
    """The first rows that are not empty. `self[0]` is the one that was looked for, `self[-1]` the
    one above it, and so on; beyond the ends they have one empty cell."""

    source: Source
    separator: str
    rows: list[tuple[int, list[str]]]  # with their lines
    found: int

    @classmethod
    def find(cls, source: Source, first: str, second: str) -> "MakersRows | None":
        """At the first row whose first two cells match these patterns, in any letter case."""
        lines = source.lines[:_LINES]
        mark = re.compile(rf'[ "]*(?:{first})[ "]*([,;\t])[ "]*(?:{second})', re.I)
        for number, line in enumerate(lines):
            if match := mark.match(line):
                cells = ((n, split(text, match[1])) for n, text in enumerate(lines))
                rows = [(n, row) for n, row in cells if any(row) or n == number]
                return cls(source, match[1], rows, [n for n, _ in rows].index(number))
        return None

    def __getitem__(self, below: int) -> list[str]:
        place = self.found + below
        return (self.rows[place][1] if 0 <= place < len(self.rows) else None) or [""]

    def padded(self, below: int, width: int) -> list[str]:
        return [*self[below], *[""] * width][:width]

    def table(self, last_header: int, width: int, has_sections: bool = False) -> DelimitedTable:
        """Of the data below the row `last_header`."""
        line = self.rows[min(self.found + last_header, len(self.rows) - 1)][0]
        return DelimitedTable(self.source, Layout(self.separator, width, line + 1, has_sections))

"""The interface that all table formats share, and helpers that parse their cells."""

import re
from collections.abc import Iterator, Sequence
from typing import Protocol

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

_NUMBER = re.compile(r"[+\-−]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?")
_DATE_OR_TIME = re.compile(r"\d{1,4}[-/.:](\d\d?|[A-Za-z]{3})[-/.:]\d.*")
MISSING = ["", " ", "-", "nan", "NaN", "NAN", "NA", "N/A", "n/a", "#N/A", "null", "NULL", "None"]

Block = dict[int, pa.ChunkedArray]


class Table(Protocol):
    """A table whose `above` holds the rows before the data, and `sample` the first data rows."""

    width: int
    above: list[list[str]]
    sample: list[list[str]]

    def blocks(self, numbers: Sequence[int], texts: Sequence[int] = ()) -> Iterator[Block]:
        """Yield the columns at these 0-based positions as floats or text, with null if missing."""


def is_value(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell) or _DATE_OR_TIME.fullmatch(cell))


def is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell))


def to_numbers(cells: pa.ChunkedArray) -> pa.ChunkedArray:
    """Convert text to floats, with null for any cell that is not clearly a number."""
    cells = pc.replace_substring(pc.ascii_trim_whitespace(cells), "−", "-")
    # The comma is the decimal mark only if commas outnumber points. 1,234.5 becomes null.
    commas, points = (pc.sum(pc.match_substring(cells, mark)).as_py() or 0 for mark in ",.")
    if commas > points:
        cells = pc.replace_substring(pc.replace_substring(cells, ".", "?"), ",", ".")
    is_plain = pc.match_substring_regex(cells, r"^[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?$")
    return pc.cast(pc.if_else(is_plain, cells, None), pa.float64())


def sample_block(table: Table, numbers: Sequence[int], texts: Sequence[int] = ()) -> Block:
    """Return the table's first rows in the form that `blocks` yields."""
    cells = {
        position: pa.chunked_array([[row[position] for row in table.sample]], pa.string())
        for position in (*numbers, *texts)
    }
    return cells | {position: to_numbers(cells[position]) for position in numbers}


def sample_column(table: Table, position: int) -> np.ndarray:
    """Return a column of the table's first rows, with NaN for cells that are not numbers."""
    numbers = sample_block(table, [position])[position].to_numpy()
    return np.where(np.abs(numbers) < 1e30, numbers, np.nan)


def sample_numbers(table: Table, position: int) -> np.ndarray:
    """Return the finite values of `sample_column`."""
    numbers = sample_column(table, position)
    return numbers[np.isfinite(numbers)]

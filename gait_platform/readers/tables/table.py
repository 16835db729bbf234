"""What every kind of table offers."""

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
    """`above` holds the rows over the data, among them the header; `sample` its first rows."""

    width: int
    above: list[list[str]]
    sample: list[list[str]]

    def blocks(self, numbers: Sequence[int], texts: Sequence[int] = ()) -> Iterator[Block]:
        """The columns at these positions from 0, as floats and as text. Null is missing."""


def is_value(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell) or _DATE_OR_TIME.fullmatch(cell))


def is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell))


def to_numbers(cells: pa.ChunkedArray) -> pa.ChunkedArray:
    """Text as floats, with null for whatever is not plainly a number."""
    cells = pc.replace_substring(pc.ascii_trim_whitespace(cells), "−", "-")
    # A comma is the decimal mark only where points are not: 1,234.5 is not guessed at.
    commas, points = (pc.sum(pc.match_substring(cells, mark)).as_py() or 0 for mark in ",.")
    if commas > points:
        cells = pc.replace_substring(pc.replace_substring(cells, ".", "?"), ",", ".")
    is_plain = pc.match_substring_regex(cells, r"^[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?$")
    return pc.cast(pc.if_else(is_plain, cells, None), pa.float64())


def sample_block(table: Table, numbers: Sequence[int], texts: Sequence[int] = ()) -> Block:
    """The table's first rows, as `blocks` would give them."""
    cells = {
        position: pa.chunked_array([[row[position] for row in table.sample]], pa.string())
        for position in (*numbers, *texts)
    }
    return cells | {position: to_numbers(cells[position]) for position in numbers}


def sample_column(table: Table, position: int) -> np.ndarray:
    """A column of the table's first rows, with NaN for what is no number."""
    numbers = sample_block(table, [position])[position].to_numpy()
    return np.where(np.abs(numbers) < 1e30, numbers, np.nan)


def sample_numbers(table: Table, position: int) -> np.ndarray:
    """Its numbers alone."""
    numbers = sample_column(table, position)
    return numbers[np.isfinite(numbers)]

"""Reads CSV from a pipe, and yields the rows that have arrived without waiting for more."""

import csv
import math
from collections.abc import Callable, Collection, Iterator
from io import BufferedIOBase
from itertools import chain

from gait_platform.errors import GaitError
from gait_platform.readers.limits import LONGEST_LINE

_SOURCE_NAME = "standard input"


class CsvRows:
    def __init__(self, source: BufferedIOBase) -> None:
        self._blocks = _blocks_of_lines(source)
        header, *self._first_lines = next(self._blocks, [""])
        cells = next(csv.reader([header.lstrip("\ufeff")[: csv.field_size_limit()]]), [])
        self.columns = [cell.strip() for cell in cells]
        if not self.columns:
            raise GaitError(
                f"{_SOURCE_NAME} has no header. Pipe in CSV rows that start with `time_s`."
            )

    def chunks(
        self, wanted: Collection[str], refuse: Callable[[str], None]
    ) -> Iterator[list[list[float]]]:
        """Yield lists of rows. Empty and unwanted cells are NaN; bad lines go to `refuse`."""
        is_wanted, number = [name in wanted for name in self.columns], 1
        for lines in chain([self._first_lines], self._blocks):
            rows = []
            for line in lines:
                number += 1
                try:
                    if line.strip():
                        rows.append(self._row(line, is_wanted))
                except (ValueError, csv.Error) as error:
                    refuse(f"{_SOURCE_NAME}, line {number}: {error}. The row was left out.")
            yield rows

    def _row(self, line: str, is_wanted: list[bool]) -> list[float]:
        cells = next(csv.reader([line])) if '"' in line else line.split(",")
        if len(cells) != len(self.columns):
            raise ValueError(f"it has {len(cells)} cells, and the header has {len(self.columns)}")
        row = []
        for name, cell, is_read in zip(self.columns, cells, is_wanted, strict=True):
            try:
                row.append(float(cell) if is_read and cell.strip() else math.nan)
            except ValueError:
                raise ValueError(f"`{name}` is {cell!r:.40}, which is not a number") from None
        return row


def _blocks_of_lines(source: BufferedIOBase) -> Iterator[list[str]]:
    unfinished = b""
    while block := source.read1(2**16):
        whole, newline, unfinished = (unfinished + block).rpartition(b"\n")
        if len(unfinished) > LONGEST_LINE:
            raise GaitError(
                f"{_SOURCE_NAME} has a line of over 1 MB. Send text, one sample to a line."
            )
        if newline:
            yield _lines(whole)
    if unfinished:
        yield _lines(unfinished)


def _lines(text: bytes) -> list[str]:
    return text.decode(errors="replace").replace("\r", "").split("\n")

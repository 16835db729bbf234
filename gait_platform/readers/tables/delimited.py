"""Delimited text: finds its separator and where its data start, and reads it in blocks."""

import csv
import re
from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv as arrow_csv

from gait_platform.errors import RecordingError, count
from gait_platform.readers import limits
from gait_platform.readers.source import Source
from gait_platform.readers.tables.table import MISSING, Block, is_value, to_numbers

_SEPARATORS = ("\t", ";", ",", "|", " ")
_MOST_DAMAGED = 0.3


class DelimitedTable:
    def __init__(self, source: Source) -> None:
        self._source = source
        self._separator, self.width = _find_separator(source.lines)
        rows = [_split(line, self._separator) for line in source.lines]
        self._first_line = _find_data(rows, self.width)
        self.above = [row for row in rows[: self._first_line] if any(row)]
        self.sample = [row for row in rows[self._first_line :] if len(row) == self.width]
        data = "\n".join(source.lines[self._first_line :])
        # Where nothing is quoted, a stray quote must not swallow the lines below it.
        self._is_quoted = data.count('"') >= len(self.sample)

    def blocks(self, numbers: Sequence[int], texts: Sequence[int] = ()) -> Iterator[Block]:
        to_skip, lines_before = self._first_line, 0
        rows, damaged, first_damaged = 0, 0, 0
        for text in self._source.line_blocks():
            if to_skip:
                *skipped, text = text.split(b"\n", to_skip)
                to_skip, lines_before = to_skip - len(skipped), lines_before + len(skipped)
            if text and not text.isspace():
                block, is_damaged = self._parse(self._tidy(text), numbers, texts)
                if is_damaged.any() and not damaged:
                    first_damaged = lines_before + _line_of(text, int(is_damaged.argmax()))
                rows, damaged = rows + len(is_damaged), damaged + int(is_damaged.sum())
                yield block
            lines_before += text.count(b"\n")
        if damaged:
            found = f"{count(damaged, 'row')} could not be read, the first on line {first_damaged}"
            if damaged > _MOST_DAMAGED * rows:
                raise RecordingError(f"{found}. Export the file again, with a number in each cell.")
            self._source.warn(f"{found}; such rows count as missing samples.")

    def _tidy(self, text: bytes) -> bytes:
        if self._separator != ";" and b";" in text:
            text = re.sub(rb"; *\n", b"\n", text)
        if self._separator == " ":
            text = re.sub(rb"[ \t]{2,}|\t", b" ", text)
            return text.replace(b"\n ", b"\n").replace(b" \n", b"\n").lstrip(b" ")
        return re.sub(rb" +\n", b"\n", text) if b" " in text and b" \n" in text else text

    def _parse(
        self, text: bytes, numbers: Sequence[int], texts: Sequence[int]
    ) -> tuple[Block, np.ndarray]:
        """The columns, and which rows are damaged. A damaged row keeps its place."""
        types = dict.fromkeys(numbers, pa.float64()) | dict.fromkeys(texts, pa.string())
        try:
            block = self._read(text, types)
            return block, np.zeros(len(block[next(iter(types))]), bool)
        except pa.ArrowInvalid:
            text, is_damaged = self._even_out(text)
        try:
            block = self._read(text, dict.fromkeys(types, pa.string()))
        except pa.ArrowInvalid:
            raise RecordingError("the rows are not a table. Export the file again.") from None
        for position in numbers:
            cells, block[position] = block[position], to_numbers(block[position])
            is_damaged |= pc.and_(cells.is_valid(), block[position].is_null()).to_numpy()
        return block, is_damaged

    def _even_out(self, text: bytes) -> tuple[bytes, np.ndarray]:
        """Empties each row that has too few or too many cells, and says which they were."""
        separator = self._separator.encode()
        lines = [line for line in text.decode("utf-8", "replace").encode().split(b"\n") if line]
        is_damaged = np.zeros(len(lines), bool)
        for row, line in enumerate(lines):
            bare = re.sub(rb'"[^"]*"', b"", line) if self._is_quoted else line
            extra = bare.count(separator) + 1 - self.width
            if extra > 0 and line.endswith(separator * extra):
                lines[row] = line[:-extra]
            elif extra or (self._is_quoted and b'"' in bare):
                lines[row], is_damaged[row] = separator * (self.width - 1), True
        return b"\n".join(lines) + b"\n", is_damaged

    def _read(self, text: bytes, types: dict[int, pa.DataType]) -> Block:
        table = arrow_csv.read_csv(
            pa.py_buffer(text),
            arrow_csv.ReadOptions(
                column_names=list(map(str, range(self.width))), block_size=2 * limits.LONGEST_LINE
            ),
            arrow_csv.ParseOptions(delimiter=self._separator, quote_char=self._is_quoted and '"'),
            arrow_csv.ConvertOptions(
                include_columns=list(map(str, types)),
                column_types={str(position): kind for position, kind in types.items()},
                null_values=MISSING,
                strings_can_be_null=True,
            ),
        )
        return dict(zip(types, table.columns, strict=True))


def _split(line: str, separator: str) -> list[str]:
    if separator != ";":
        line = line.rstrip(" ").removesuffix(";")
    if separator == " ":
        line = line.strip().replace("\t", " ")
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        return []
    return [cell.strip(" \t\0") for cell in cells]


def _find_separator(lines: list[str]) -> tuple[str, int]:
    """The separator that turns the last lines most cleanly into numbers, and their width."""
    sample = [line for line in lines if re.search(r"\d", line)][-40:]
    best, best_share = None, 0.0
    for separator in _SEPARATORS:
        rows = [row for line in sample if any(map(is_value, row := _split(line, separator)))]
        width = Counter(map(len, rows[-15:])).most_common(1)[0][0] if rows else 0
        rows = [row for row in rows if len(row) == width]
        cells = [cell for row in rows for cell in row if cell]
        share = sum(map(is_value, cells)) / max(len(cells), 1)
        is_usual = len(rows) >= min(8, len(sample) / 4)
        if width > 1 and is_usual and share > best_share + 0.3 * bool(best):
            best, best_share = (separator, width), share
    if best is None:
        raise RecordingError(
            "this is neither a known device format nor a table with rows of numbers. "
            "Export the raw samples as CSV."
        )
    limits.check_width(best[1])
    return best


def _find_data(rows: list[list[str]], width: int) -> int:
    """The first line with values where the last lines have them, and no words there."""
    whole = [row for row in rows if len(row) == width and any(map(is_value, row))]
    last = whole[-15:]
    valued = [p for p in range(width) if 2 * sum(is_value(row[p]) for row in last) > len(last)]
    for number, row in enumerate(rows):
        cells = [row[p] for p in valued] if len(row) == width else []
        if any(map(is_value, cells)) and all(is_value(c) or c in MISSING for c in cells):
            return number
    raise RecordingError("the file has no rows of numbers. Export the raw samples as CSV.")


def _line_of(text: bytes, row: int) -> int:
    filled = [number for number, line in enumerate(text.split(b"\n"), 1) if line.strip(b" ;")]
    return filled[min(row, len(filled) - 1)] if filled else 1

"""Reads delimited text in blocks, after detecting its separator and where its data start."""

import csv
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice, takewhile

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv as arrow_csv

from gait_platform.errors import RecordingError, count
from gait_platform.readers import limits
from gait_platform.readers.source import Source
from gait_platform.readers.tables.table import MISSING, Block, is_value, to_numbers

_SEPARATORS = ("\t", ";", ",", "|", " ")
_MAX_DAMAGED_SHARE = 0.3
_NO_ROWS = "the file has no rows of numbers. Export the raw samples as CSV."
_SECTION = re.compile(rb'^[ "]*[A-Za-z]{4}', re.M)
_MAX_HEADER_LINES = 300


@dataclass(frozen=True)
class Layout:
    """The layout that a vendor's format fixes. Rows may be shorter or longer than `width`."""

    separator: str
    width: int
    first_line: int
    has_sections: bool = False  # if so, the table ends at the next line that starts with a word


class DelimitedTable:
    def __init__(self, source: Source, layout: Layout | None = None) -> None:
        self._source, self._layout, self._spaces_are_tabs = source, layout, False
        lines = source.lines
        if layout:
            limits.check_width(layout.width)
            self._separator, self.width = layout.separator, layout.width
            self._first_line = layout.first_line
            if layout.has_sections:
                lines = [
                    *lines[: self._first_line],
                    *takewhile(_is_not_section_title, lines[self._first_line :]),
                ]
            rows = [
                (split(line, self._separator) + [""] * self.width)[: self.width] for line in lines
            ]
        else:
            self._separator, self.width = _find_separator(lines)
            self._spaces_are_tabs = self._separator == " " and _has_empty_cells(lines, self.width)
            if self._spaces_are_tabs:
                lines = [line.replace(" ", "\t") for line in lines]
                self._separator, self.width = _find_separator(lines)
            rows = [split(line, self._separator) for line in lines]
            self._first_line = _find_data(rows, self.width)
        self.above = [row for row in rows[: self._first_line] if any(row)]
        if self.above and not layout:
            last = next(n for n in range(self._first_line)[::-1] if any(rows[n]))
            self.above[-1] = _as_header(lines[last], rows[last], self.width)
        self.sample = [r for r in rows[self._first_line :] if len(r) == self.width and any(r)]
        if not self.sample:
            raise RecordingError(_NO_ROWS)
        data = "\n".join(lines[self._first_line :])
        # Where nothing is quoted, a stray quote must not swallow the lines below it.
        self._is_quoted = data.count('"') >= min(len(self.sample), 20)
        has_commas = self._separator != "," and re.search(r"\d,\d", data)
        self._decimal_mark = "," if has_commas else "."

    def blocks(self, numbers: Sequence[int], texts: Sequence[int] = ()) -> Iterator[Block]:
        for position in numbers:
            _refuse_thousands([row[position] for row in self.sample], position)
        to_skip, rows, damaged, first_damaged = self._first_line, 0, 0, 0
        above = self.above[-1] if self.above and not self._layout else []
        if sum(map(is_value, above)) >= max(2, self.width / 2):
            self._source.warn("the first row could not be read, and was left out.")
        for number, whole in enumerate(self._source.line_blocks()):
            *skipped, text = whole.split(b"\n", to_skip)
            to_skip -= len(skipped)
            end = _SECTION.search(text) if self._layout and self._layout.has_sections else None
            text = text[: end.start()] if end else text
            if not text or text.isspace():
                if end:
                    return
                continue
            block, is_damaged = self._parse(self._tidy(text), numbers, texts)
            if is_damaged.any() and not damaged:
                earlier = islice(self._source.line_blocks(), number)
                first_damaged = sum(lines.count(b"\n") for lines in earlier) + len(skipped)
                first_damaged += _line_of(text, int(is_damaged.argmax()))
            rows, damaged = rows + len(is_damaged), damaged + int(is_damaged.sum())
            found = f"{count(damaged, 'row')} could not be read, the first on line {first_damaged}"
            if damaged > _MAX_DAMAGED_SHARE * rows:
                raise RecordingError(f"{found}. Export the file again, with a number in each cell.")
            if damaged:
                self._source.warn(f"{found}; such rows count as missing samples.", "damaged rows")
            yield block
            if end:
                return

    def _tidy(self, text: bytes) -> bytes:
        if self._separator != ";" and b";" in text:
            text = re.sub(rb"; *\n", b"\n", text)
        if self._spaces_are_tabs:
            return text.replace(b" ", b"\t")
        if self._separator == " ":
            text = re.sub(rb"[ \t]{2,}|\t", b" ", text)
            text = text.replace(b"\n ", b"\n").replace(b" \n", b"\n").lstrip(b" ")
        elif b" " in text and b" \n" in text:
            text = re.sub(rb" +\n", b"\n", text)
        return text

    def _parse(
        self, text: bytes, numbers: Sequence[int], texts: Sequence[int]
    ) -> tuple[Block, np.ndarray]:
        """Return the columns and a mask of damaged rows, which stay in place as missing values."""
        types = dict.fromkeys(numbers, pa.float64()) | dict.fromkeys(texts, pa.string())
        with suppress(pa.ArrowInvalid):
            block = self._read(text, types)
            return block, np.zeros(len(block[next(iter(types))]), bool)
        # A cell is quoted only when it needs to be, which the first rows may not show.
        self._is_quoted |= len(re.findall(rb'"-?\d+,\d+"', text[-10_000:])) >= 20
        text, is_damaged = self._repair_rows(text)
        try:
            block = self._read(text, dict.fromkeys(types, pa.string()))
        except pa.ArrowInvalid:
            raise RecordingError("the rows are not a table. Export the file again.") from None
        for position in numbers:
            cells, block[position] = block[position], to_numbers(block[position])
            is_damaged |= pc.and_(cells.is_valid(), block[position].is_null()).to_numpy()
        return block, is_damaged

    def _repair_rows(self, text: bytes) -> tuple[bytes, np.ndarray]:
        """Empty each row that has too few or too many cells, and return a mask of those rows."""
        separator = self._separator.encode()
        lines = [line for line in text.decode("utf-8", "replace").encode().split(b"\n") if line]
        is_damaged = np.zeros(len(lines), bool)
        for row, line in enumerate(lines):
            bare = re.sub(rb'"[^"]*"', b"", line) if self._is_quoted else line
            extra = bare.count(separator) + 1 - self.width
            if extra > 0 and line.endswith(separator * extra):
                lines[row] = line[:-extra]
            elif extra and self._layout and b'"' not in bare:
                cells = re.findall(
                    rb'((?:"[^"]*"|[^"%b])*)%b' % (separator, separator), line + separator
                )
                lines[row] = separator.join((cells + [b""] * -extra)[: self.width])
            elif extra or (self._is_quoted and b'"' in bare):
                lines[row], is_damaged[row] = separator * (self.width - 1), True
        return b"\n".join(lines) + b"\n", is_damaged

    def _read(self, text: bytes, types: dict[int, pa.DataType]) -> Block:
        table = arrow_csv.read_csv(
            pa.py_buffer(text),
            # As one block, so that each column is one array, which NumPy need not copy.
            arrow_csv.ReadOptions(
                use_threads=False,
                block_size=len(text) + 1,
                column_names=list(map(str, range(self.width))),
            ),
            arrow_csv.ParseOptions(delimiter=self._separator, quote_char=self._is_quoted and '"'),
            arrow_csv.ConvertOptions(
                include_columns=list(map(str, types)),
                column_types={str(position): kind for position, kind in types.items()},
                null_values=MISSING,
                strings_can_be_null=True,
                decimal_point=self._decimal_mark,
            ),
        )
        return dict(zip(types, table.columns, strict=True))


def _is_not_section_title(line: str) -> bool:
    return not _SECTION.match(line.encode(errors="replace"))


def _as_header(line: str, row: list[str], width: int) -> list[str]:
    """Split the header line. Some loggers use a different separator for it than for the data."""
    if len(row) == width and not re.search(r"[,;]", "".join(row)):
        return row
    separators = _SEPARATORS if len(row) == 1 else _SEPARATORS[:-1]
    others = (split(line, separator) for separator in separators)
    return next((other for other in others if len(other) == width), row)


def split(line: str, separator: str) -> list[str]:
    if separator != ";":
        line = line.rstrip(" ").removesuffix(";")
    if separator == " ":
        line = line.strip().replace("\t", " ")
    if line and '"' not in line and separator != " ":
        return [cell.strip(" \t\0") for cell in line.split(separator)]
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        return []
    return [cell.strip(" \t\0") for cell in cells]


def _find_separator(lines: list[str]) -> tuple[str, int]:
    """Return the separator that best splits the last lines into numbers, and the column count."""
    sample = list(islice((line for line in reversed(lines) if re.search(r"\d", line)), 40))[::-1]
    best, best_share = None, 0.0
    for separator in _SEPARATORS:
        rows = [row for line in sample if any(map(is_value, row := split(line, separator)))]
        width = Counter(map(len, rows[-15:])).most_common(1)[0][0] if rows else 0
        rows = [row for row in rows if len(row) == width]
        cells = [cell for row in rows for cell in row if cell]
        share = sum(map(is_value, cells)) / max(len(cells), 1)
        is_common = len(rows) >= min(8, len(sample) / 4)
        if width > 1 and is_common and share > best_share + 0.3 * bool(best):
            best, best_share = (separator, width), share
    if best is None:
        raise RecordingError(
            "this is neither a known device format nor a table with rows of numbers. "
            "Export the raw samples as CSV."
        )
    limits.check_width(best[1])
    return best


def _has_empty_cells(lines: list[str], width: int) -> bool:
    """Return whether every space is a separator, as in Xsens exports, rather than padding."""
    widths = {line.count(" ") + 1 for line in [line for line in lines if line.strip()][-3:]}
    names = [line for line in lines if "  " not in line and line.count(" ") + 1 in widths]
    return len(widths) == 1 and min(widths) > width and bool(names)


def _refuse_thousands(cells: list[str], position: int) -> None:
    """Refuse thousands separators: in a column that also holds 987, 1,024 is not a decimal."""
    marked = [cell for cell in cells if "," in cell or "." in cell]
    is_grouped = marked and all(re.fullmatch(r"-?[1-9]\d{0,2}([.,]\d{3})+", c) for c in marked)
    if is_grouped and any(re.fullmatch(r"-?[1-9]\d\d", cell) for cell in cells):
        raise RecordingError(
            f"column {position + 1} seems to have thousands separators, as in {marked[0]}. "
            "Save the numbers without them."
        )


def _find_data(rows: list[list[str]], width: int) -> int:
    """Return the first line that has values, and no words, in the last lines' value columns."""
    whole = (row for row in reversed(rows) if len(row) == width and any(map(is_value, row)))
    last = list(islice(whole, 15))
    value_columns = [
        p for p in range(width) if 2 * sum(is_value(row[p]) for row in last) > len(last)
    ]
    for number, row in enumerate(rows):
        cells = [row[p] for p in value_columns] if len(row) == width else []
        if any(map(is_value, cells)) and all(is_value(c) or c in MISSING for c in cells):
            return number
    raise RecordingError(_NO_ROWS)


def _line_of(text: bytes, row: int) -> int:
    filled = [number for number, line in enumerate(text.split(b"\n"), 1) if line.strip(b" ;")]
    return filled[min(row, len(filled) - 1)] if filled else 1


@dataclass(frozen=True)
class VendorHeader:
    """The first non-empty rows of a vendor's export, indexed relative to a marker row.

    The marker is found by its cells, so it does not matter how a spreadsheet has saved the file.
    `self[0]` is the marker row and `self[-1]` the row above it. A row out of range has one empty
    cell.
    """

    source: Source
    separator: str
    rows: list[tuple[int, list[str]]]  # (line number, cells)
    found: int

    @classmethod
    def find(cls, source: Source, first: str, second: str) -> "VendorHeader | None":
        """Find the first row whose first two cells match these patterns, ignoring case."""
        lines = source.lines[:_MAX_HEADER_LINES]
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
        """Return the table of data below the row `last_header`."""
        line = self.rows[min(self.found + last_header, len(self.rows) - 1)][0]
        return DelimitedTable(self.source, Layout(self.separator, width, line + 1, has_sections))

"""Reads Excel workbooks by converting their sheets to delimited text."""

import csv
import datetime as dt
import io
import warnings
from collections.abc import Iterator
from pathlib import Path

from gait_platform.errors import RecordingError
from gait_platform.readers import limits
from gait_platform.readers.source import Source

Rows = list[list[str]]


def format_of(source: Source) -> str | None:
    if source.head.startswith(b"\xd0\xcf\x11\xe0"):
        return "xls"
    return "xlsx" if "xl/workbook.xml" in source.members else None


def as_text(source: Source) -> Source:
    """Return the first non-empty sheet as text."""
    first = next(iter(sheets(source).values()), None)
    return source.derived(first.read() if first else b"")


def sheets(source: Source) -> dict[str, Source]:
    """Return the non-empty sheets by name. They are parsed once for each `source`."""
    if source.sheets is None:
        read = _xls_sheets if format_of(source) == "xls" else _xlsx_sheets
        source.sheets = {
            name: source.derived(_as_tabs(rows), Path(name))
            for name, rows in read(source)
            if any(map(any, rows))
        }
    return source.sheets


def _xlsx_sheets(source: Source) -> Iterator[tuple[str, Rows]]:
    import openpyxl  # slow to import, and seldom needed

    with source.archive() as archive:
        unpacked = sum(member.file_size for member in archive.infolist())
    limits.check_size(unpacked, unpacked, limits.MAX_IN_MEMORY_BYTES)
    with source.seekable() as file, warnings.catch_warnings(action="ignore"):
        try:
            for sheet in openpyxl.load_workbook(file, read_only=True, data_only=True).worksheets:
                sheet.reset_dimensions()  # the dimensions stored in the file are often wrong
                rows = (row[: limits.MAX_COLUMNS + 1] for row in sheet.iter_rows())
                yield sheet.title, [[_text(cell) for cell in row] for row in rows]
        except Exception:  # openpyxl raises whatever its XML parser meets
            raise RecordingError("the workbook is corrupt. Save it again, or as CSV.") from None


def _xls_sheets(source: Source) -> Iterator[tuple[str, Rows]]:
    import xlrd

    def text(cell: xlrd.sheet.Cell) -> str:
        if cell.ctype == xlrd.XL_CELL_DATE:
            moment = xlrd.xldate_as_datetime(cell.value, book.datemode)
            return str(moment.isoformat(" ", "milliseconds")[11 * (cell.value < 1) :])
        if cell.ctype == xlrd.XL_CELL_NUMBER:
            number_format = book.format_map[book.xf_list[cell.xf_index].format_key].format_str
            return _number(
                int(cell.value) if cell.value.is_integer() else cell.value, number_format
            )
        return "#N/A" if cell.ctype == xlrd.XL_CELL_ERROR else str(cell.value)

    content = source.read()
    try:
        book = xlrd.open_workbook(
            file_contents=content, logfile=io.StringIO(), formatting_info=True
        )
        for sheet in book.sheets():
            yield sheet.name, [[text(cell) for cell in row] for row in sheet.get_rows()]
    except Exception:  # xlrd also raises many kinds of error
        raise RecordingError(
            "this is a corrupt or encrypted Excel file, or another Office file. Save it as .xlsx "
            "or CSV."
        ) from None


def _as_tabs(rows: Rows) -> bytes:
    width = max((p + 1 for row in rows for p, cell in enumerate(row) if cell), default=0)
    limits.check_width(width)
    text = io.StringIO()
    csv.writer(text, delimiter="\t").writerows(
        (row + [""] * width)[:width] if any(row) else [] for row in rows
    )
    return text.getvalue().encode(errors="replace")


def _text(cell: object) -> str:
    value, number_format = getattr(cell, "value", None), getattr(cell, "number_format", None) or ""
    if isinstance(value, dt.datetime):
        return value.isoformat(" ", "milliseconds")
    return "" if value is None else _number(value, number_format)


def _number(value: object, number_format: str) -> str:
    is_padded = isinstance(value, int) and set(number_format) == {"0"}  # subject 007
    return f"{value:0{len(number_format)}}" if is_padded else str(value)

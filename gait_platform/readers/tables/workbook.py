"""Excel workbooks, whose first filled sheet is read as if it had been saved as text."""

import csv
import datetime as dt
import io
import warnings

from gait_platform.errors import RecordingError
from gait_platform.readers import limits
from gait_platform.readers.source import Source


def is_workbook(source: Source) -> bool:
    if source.head.startswith(b"\xd0\xcf\x11\xe0"):
        raise RecordingError("this is an old or encrypted Excel file. Save it as .xlsx or CSV.")
    return "xl/workbook.xml" in source.members


def as_text(source: Source) -> Source:
    import openpyxl  # slow to import, and seldom needed

    with source.archive() as archive:
        unpacked = sum(member.file_size for member in archive.infolist())
    limits.check_size(unpacked, unpacked, limits.LARGEST_IN_MEMORY)
    rows: list[list[str]] = []
    with source.seekable() as file, warnings.catch_warnings(action="ignore"):
        try:
            for sheet in openpyxl.load_workbook(file, read_only=True, data_only=True).worksheets:
                sheet.reset_dimensions()  # the stated ones are often wrong
                cells = sheet.iter_rows()
                rows = [[_text(cell) for cell in row[: limits.MOST_COLUMNS + 1]] for row in cells]
                if any(map(any, rows)):
                    break
        except Exception:  # openpyxl raises whatever its XML parser meets
            raise RecordingError("the workbook is corrupt. Save it again, or as CSV.") from None
    width = max((p + 1 for row in rows for p, cell in enumerate(row) if cell), default=0)
    limits.check_width(width)
    text = io.StringIO()
    csv.writer(text, delimiter="\t").writerows(
        (row + [""] * width)[:width] if any(row) else [] for row in rows
    )
    return source.derived(text.getvalue().encode())


def _text(cell: object) -> str:
    value, shown_as = getattr(cell, "value", None), getattr(cell, "number_format", None) or ""
    if isinstance(value, dt.datetime):
        return value.isoformat(" ", "milliseconds")
    if isinstance(value, int) and set(shown_as) == {"0"}:  # subject 007
        return f"{value:0{len(shown_as)}}"
    return "" if value is None else str(value)

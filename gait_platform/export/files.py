"""Writes an export as CSV files or an Excel workbook. Text is never read as a formula."""

import re
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from zipfile import BadZipFile

import pandas as pd
from openpyxl import Workbook, load_workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.styles import Alignment, Font

from gait_platform.errors import GaitError
from gait_platform.export.study import FIGURE_NAME, TABLE_NAMES, Export
from gait_platform.store.files import put_in_place, write_text
from gait_platform.study.labels import as_csv_cell

_OTHER_FORMATS = (".csv", ".tsv", ".xls", ".xlsm", ".ods", ".zip", ".parquet")
_MAX_SHEET_ROWS = 2**20 - 1
_NOT_IN_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


def write(export: Export, path: Path) -> list[Path]:
    """Write the export, and return what was written. It replaces only an earlier export."""
    if path.suffix.lower() in _OTHER_FORMATS:
        raise GaitError(f"{path}: an export has several tables. Give a folder, or an .xlsx file.")
    is_workbook = path.suffix.lower() == ".xlsx"
    figures = path.with_name(f"{path.stem}_figures") if is_workbook else path / "figures"
    if not (_is_free(path) or _is_export(path)):
        raise GaitError(f"{path} exists, and is not an earlier export. Give a new name.")
    (_write_workbook if is_workbook else _write_folder)(export, path)
    for old in [file for file in figures.glob("*.svg") if FIGURE_NAME.fullmatch(file.name)]:
        old.unlink()
    for name, svg in export.figures.items():
        write_text(figures / name, svg)
    return [path, *[figures] * bool(export.figures)]


def _is_free(path: Path) -> bool:
    return not any(path.iterdir()) if path.is_dir() else not (path.exists() and path.stat().st_size)


def _is_export(path: Path) -> bool:
    if path.suffix.lower() != ".xlsx":
        return (path / "codebook.csv").exists() and (path / "subject_gait.csv").exists()
    try:
        with path.open("rb") as file:
            sheets = {*load_workbook(file, read_only=True).sheetnames}
    except (BadZipFile, KeyError, OSError):
        return False
    return {"codebook", "methods"} <= sheets <= {"codebook", "methods", *TABLE_NAMES}


def _write_folder(export: Export, folder: Path) -> None:
    for name in {*TABLE_NAMES} - export.tables.keys():
        (folder / f"{name}.csv").unlink(missing_ok=True)
    for name, table in export.tables.items():
        texts = [c for c in table if pd.api.types.is_string_dtype(table[c].dtype)]
        safe = table.assign(**{column: table[column].map(as_csv_cell) for column in texts})
        text = safe.rename(columns=as_csv_cell).to_csv(index=False, lineterminator="\r\n")
        write_text(folder / f"{name}.csv", text)
    write_text(folder / "methods.txt", export.methods)


def _write_workbook(export: Export, path: Path) -> None:
    for name, table in export.tables.items():
        if len(table) > _MAX_SHEET_ROWS:
            raise GaitError(f"{name} has more rows than a worksheet holds. Export to a folder.")
    book = Workbook(write_only=True)
    for name, table in export.tables.items():
        sheet = book.create_sheet(name)
        sheet.freeze_panes = "A2"
        sheet.sheet_format.defaultColWidth = 16
        sheet.append(list(_cells(sheet, table.columns, font=Font(bold=True))))
        for row in table.astype(object).where(table.notna(), None).to_numpy():
            sheet.append(list(_cells(sheet, row)))
    sheet = book.create_sheet("methods")
    sheet.column_dimensions["A"].width = 140
    for line in filter(None, export.methods.splitlines()):
        sheet.append(list(_cells(sheet, [line], alignment=Alignment(wrap_text=True))))
    path.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=path.parent, prefix=".export") as folder:
        book.save(draft := Path(folder, path.name))
        put_in_place(draft, path)


def _cells(sheet: Any, values: Any, **style: Any) -> Iterator[Any]:
    for value in values:
        if isinstance(value, str):
            # Excel's own escape for control characters.
            value = WriteOnlyCell(sheet, _NOT_IN_XML.sub(lambda c: f"_x{ord(c[0]):04X}_", value))
            value.data_type = "s"  # or else a leading = would make it a formula
            for name, setting in style.items():
                setattr(value, name, setting)
        yield value

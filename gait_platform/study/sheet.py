"""Reads trials.csv and subjects.csv as columns of text, in any common spreadsheet format."""

import csv
import io
import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from gait_platform.errors import RecordingError, StudyError
from gait_platform.readers import limits
from gait_platform.readers.source import Source
from gait_platform.readers.tables import workbook
from gait_platform.signals.sensors import SENSORS, stored_name
from gait_platform.study import extra_rows
from gait_platform.study.body import MEASUREMENTS, measurement_named
from gait_platform.study.labels import (
    as_number,
    joined_words,
    plain_text,
    tidy_column,
    without_unit,
)

EXTENSIONS = (".csv", ".csv.gz", ".tsv", ".xlsx", ".xls")
_KNOWN_COLUMNS = {"start_s", "end_s", *MEASUREMENTS, *SENSORS}
_SEPARATORS = (",", ";", "\t", "|", " ")


@dataclass(frozen=True)
class Sheet:
    """A table of text with lower-case column names. `lines` holds each row's line number."""

    path: Path
    columns: dict[str, list[str]]
    lines: list[int]
    has_decimal_commas: bool

    def cells(self, name: str) -> list[str]:
        return self.columns.get(name, [""] * len(self.lines))

    def tidy(self, name: str) -> list[str]:
        cells = self.cells(name)
        numbers = tidy_column(without_unit(cells, name), self.has_decimal_commas)
        is_numeric = all(as_number(cell) is not None for cell in numbers if cell)
        return numbers if is_numeric else tidy_column(cells, self.has_decimal_commas)

    def place(self, row: int) -> str:
        return f"{self.path}, row {self.lines[row]}"


def find_sheets(folder: Path, stem: str) -> list[Path]:
    names = {stem + extension for extension in EXTENSIONS}
    return sorted(path for path in folder.iterdir() if path.name.lower() in names)


def read_sheet(
    folder: Path, stem: str, warnings: list[str], known: Collection[str] = ()
) -> Sheet | None:
    """Read the table named `stem` in the folder, if any. It must have a `subject` column."""
    paths = find_sheets(folder, stem)
    if len(paths) > 1:
        raise StudyError(f"{folder}: both {paths[0].name} and {paths[1].name} are there. Keep one.")
    return read_table(paths[0], warnings, known=known) if paths else None


def read_table(
    path: Path, warnings: list[str], keys: Sequence[str] = ("subject",), known: Collection[str] = ()
) -> Sheet:
    """Read a table of subjects or trials. The first of `keys` that it has becomes `subject`.

    The row of a `known` subject is never taken for totals, even if their initials are SD.
    """
    try:
        source = Source(path)
        text = (workbook.as_text(source) if workbook.format_of(source) else source).text()
        if source.warnings:
            raise RecordingError("the compressed file is cut off. Copy it again.")
        if source.is_in_code_page and (garbled := re.search(r"[^\x00-\x7f]{4,}", text)):
            raise RecordingError(
                f"'{garbled[0][:20]}' is in a code page that cannot be identified. "
                "Save the file as CSV UTF-8, or as .xlsx."
            )
        if source.is_in_code_page:
            words = list(dict.fromkeys(re.findall(r"\w*[^\x00-\x7f][^\s,;]*", text)))
            warnings.append(
                f"{path.name} is not UTF-8, and was read as Windows-1252, which gives "
                f"{', '.join(map(repr, words[:5]))}. If that is wrong, save it as CSV UTF-8."
            )
        return _without_extra_rows(_parse(path, plain_text(text), keys), warnings, known)
    except RecordingError as error:
        raise StudyError(f"{path}: {error}") from None


def _without_extra_rows(sheet: Sheet, warnings: list[str], known: Collection[str]) -> Sheet:
    """Leave out a row of units under the header, and any rows of totals, with a warning."""
    columns, kept = sheet.columns, []
    for row in range(len(sheet.lines)):
        cells = {name: column[row] for name, column in sheet.columns.items()}
        if row == 0 and extra_rows.is_units_row(cells):
            if wrong := [name for name in cells if extra_rows.contradicts(name, cells[name])]:
                raise StudyError(
                    f"{sheet.place(row)}: this row of units gives '{cells[wrong[0]]}' for "
                    f"`{wrong[0]}`. Convert that column to the unit in its name."
                )
            warnings.append(f"{sheet.place(row)}: this is a row of units, and was left out.")
            columns = {_with_unit(name, cells[name]): column for name, column in columns.items()}
        elif extra_rows.is_totals_row(cells) and cells["subject"] not in known:
            warnings.append(f"{sheet.place(row)}: this is a row of totals, and was left out.")
        else:
            kept.append(row)
    columns = {name: [column[row] for row in kept] for name, column in columns.items()}
    return replace(sheet, columns=columns, lines=[sheet.lines[row] for row in kept])


def _with_unit(name: str, unit_cell: str) -> str:
    """Complete a body measurement's name, such as `height`, from the row of units."""
    whole = _name(f"{name} ({extra_rows.unit_named(unit_cell)})")
    return whole if measurement_named(whole) else name


def _parse(path: Path, text: str, keys: Sequence[str]) -> Sheet:
    lines = text.split("\n")
    first, separator, key = _find_header(lines, keys)
    body = "\n".join(lines[first:])
    if separator != ";" and lines[first].rstrip().endswith(";"):
        body = re.sub(r";+ *$", "", body, flags=re.MULTILINE)
    reader = csv.reader(io.StringIO(body), delimiter=separator, skipinitialspace=True, strict=True)
    rows, line = {}, first + 1
    try:
        for row in reader:
            if any(cells := [cell.strip() for cell in row]):
                rows[line] = cells
            line = first + reader.line_num + 1
    except csv.Error:
        raise StudyError(
            f"{path}, row {line}: a quotation mark is not closed. Close or remove it."
        ) from None
    names = [_name(cell) for cell in rows.pop(first + 1)]
    names = ["subject" if name == key else name for name in names]
    limits.check_width(len(names))
    problems = [
        f"{path}: the column '{name}' appears twice. Rename or remove one."
        for name in dict.fromkeys(names)
        if name and names.count(name) > 1
    ]
    has_row_numbers = names[0] == ""  # as pandas and R write them
    for line, cells in rows.items():
        cells += [""] * (len(names) - len(cells))
        stray = [
            c
            for p, c in enumerate(cells)
            if c and not (names[p:] or [""])[0] and (p or not has_row_numbers)
        ]
        if stray:
            problems.append(
                f"{path}, row {line}: '{stray[0]}' is in a column with no name. "
                f"Name the column, or put quotes around a value that contains {separator!r}."
            )
        if any("\0" in cell for cell in cells):
            problems.append(f"{path}, row {line}: this is not text. Save the file again.")
    if problems:
        raise StudyError(*problems)
    columns = {name: [cells[p] for cells in rows.values()] for p, name in enumerate(names) if name}
    return Sheet(path, columns, list(rows), has_decimal_commas=separator != ",")


def _find_header(lines: list[str], keys: Sequence[str]) -> tuple[int, str, str]:
    """Find the first line that names one of `keys`. Return it, its separator, and that name.

    Spaces are tried last, so that a title with the word 'subject' is not taken for the header.
    """
    for separators in (_SEPARATORS[:-1], _SEPARATORS[-1:]):
        for number, line in enumerate(lines[:50]):
            for separator in separators:
                names = [_name(cell) for cell in line.rstrip("; ").split(separator)]
                if found := [name for key in keys for name in names if _is_key(name, key)]:
                    return number, separator, found[0]
    raise RecordingError("no header with a `subject` column was found. Add one as the first row.")


def _is_key(name: str, key: str) -> bool:
    return re.sub("[ -]", "_", name) == key


def _name(cell: str) -> str:
    """Normalise a column name. `Start (s)` becomes `start_s`, so it is not mistaken for a label."""
    name = " ".join(re.sub(r'^"+(.*?)"+$', r"\1", cell.strip(" \ufeff")).lower().split())
    return joined if (joined := stored_name(joined_words(name))) in _KNOWN_COLUMNS else name

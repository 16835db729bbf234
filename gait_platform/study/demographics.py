"""Drafts subjects.csv from the table of participants that a published data set comes with."""

import re
from collections.abc import Collection
from pathlib import Path

from gait_platform.errors import StudyError
from gait_platform.study.body import measurement_named
from gait_platform.study.labels import joined_words
from gait_platform.study.sheet import EXTENSIONS, Sheet, read_table

_STEMS = ("demographics", "participants", "subject_info", "participant_info", "subjects_info")
_KEYS = (
    *("subject", "subject_id", "subjectid", "participant", "participant_id", "participantid"),
    *("patient", "patient_id", "id", "code"),
)
# Other columns may hold a name, a birth date or an address, so only these are copied.
_COPIED = re.compile(r"(age|sex|gender|group|cohort|study|diagnosis|pathology|condition)(_y\w*)?")
_FORMULA = re.compile(r"^(?!-[\d.]+$)[=+@ -]+")


def find_tables(folder: Path) -> list[Path]:
    """Return the folder's tables of participants, those in the best format first."""
    by_name = {path.name.lower().replace("-", "_"): path for path in sorted(folder.iterdir())}
    names = (stem + ending for ending in (*EXTENSIONS, ".txt") for stem in _STEMS)
    return [by_name[name] for name in names if name in by_name]


def subject_rows(folder: Path, subjects: Collection[str], notes: list[str]) -> list[list[str]]:
    """Return the header and the rows of subjects.csv, or nothing if no table lists the subjects."""
    for path in find_tables(folder):
        try:
            sheet = read_table(path, notes, _KEYS, subjects)
        except StudyError as error:
            notes.append(f"No subjects were taken from {error.problems[0]}")
            continue
        if not (rows := _rows_by_subject(sheet, subjects)):
            notes.append(f"{path.name} lists none of the subjects, so it was not used.")
            continue
        copied = [
            n for n in sheet.columns if measurement_named(n) or _COPIED.fullmatch(joined_words(n))
        ]
        left_out = [name for name in sheet.columns if name not in ("subject", *copied)]
        notes.append(
            f"subjects.csv was drafted from {path.name}."
            + f" Add any of its other columns that you need: {', '.join(left_out)}."
            * bool(left_out)
        )
        # No cell may start a spreadsheet formula.
        columns = [[_FORMULA.sub("", cell) for cell in sheet.tidy(name)] for name in copied]
        cells = ([subject, *(column[row] for column in columns)] for subject, row in rows.items())
        return [["subject", *copied], *cells]
    return []


def _rows_by_subject(sheet: Sheet, subjects: Collection[str]) -> dict[str, int]:
    """Match each subject to one row: by name, or else by number, as P07 to a row for 7."""
    listed, found = [cell.casefold() for cell in sheet.cells("subject")], {}
    for subject in subjects:
        rows = [row for row, name in enumerate(listed) if name == subject.casefold()]
        number = _number_of(subject)
        if not rows and number and sum(_number_of(other) == number for other in subjects) == 1:
            rows = [row for row, n in enumerate(listed) if n.isdigit() and _number_of(n) == number]
        if len(rows) == 1:
            found[subject] = rows[0]
    return found


def _number_of(subject: str) -> str | None:
    match = re.fullmatch(r"\D*0*(\d+)", subject)
    return match[1] if match else None

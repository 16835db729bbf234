"""Parses the rows of trials.csv and subjects.csv into trials and labels."""

import datetime as dt
import re
from dataclasses import replace
from pathlib import Path

from gait_platform.errors import suggest
from gait_platform.readers import dates, paths
from gait_platform.readers.spec import DateOrder
from gait_platform.signals.sensors import SENSORS
from gait_platform.study.body import height_warnings, implausible, measurement_named
from gait_platform.study.config import StudyConfig
from gait_platform.study.labels import as_flag, as_number, plain_text
from gait_platform.study.sheet import Sheet
from gait_platform.study.trial import Trial

_RESERVED_COLUMNS = ("subject", "day", "trial", "start_s", "end_s", "reference")


def label_columns(sheet: Sheet | None) -> list[str]:
    columns = sheet.columns if sheet else ()
    return [name for name in columns if name not in (*_RESERVED_COLUMNS, *SENSORS)]


def read_trials(sheet: Sheet, config: StudyConfig, problems: list[str]) -> list[Trial]:
    """Return a trial for each valid row, and add a message to `problems` for each invalid row."""
    if column_problems := _check_columns(sheet, config):
        problems.extend(column_problems)
        return []
    order = config.date_order or dates.date_order(sheet.cells("day"))
    labels = {name: sheet.tidy(name) for name in label_columns(sheet)}
    columns = {name: sheet.cells(name) for name in (*_RESERVED_COLUMNS, *config.sensors)}
    columns |= {name: sheet.tidy(name) for name in ("start_s", "end_s")}
    trials: dict[tuple[str, str, str], Trial] = {}
    for row in range(len(sheet.lines)):
        cells = {name: column[row] for name, column in columns.items()}
        try:
            trial = Trial(
                subject=_required(cells, "subject"),
                day=_serial_day(cells["day"]) or parse_day(cells["day"], order),
                name=_required(cells, "trial"),
                files={s: _cell(sheet.path.parent, cells[s]) for s in config.sensors if cells[s]},
                start_s=_seconds(cells, "start_s") or 0.0,
                end_s=_seconds(cells, "end_s"),
                is_reference=_flag(cells, "reference"),
                labels={name: column[row] for name, column in labels.items() if column[row]},
                origin=sheet.place(row),
                row=row,
            )
            if trial.end_s is not None and trial.end_s <= trial.start_s:
                raise ValueError("`end_s` must be later than `start_s`.")
            if (first := trials.setdefault(trial.key, trial)) is not trial:
                raise ValueError(
                    f"subject, day and trial repeat those of {first.origin.split(', ')[-1]}. "
                    "Give the trial another name."
                )
        except ValueError as error:
            problems.append(f"{sheet.place(row)}: {error}")
    return list(trials.values())


def with_measurements(sheet: Sheet, warnings: list[str]) -> Sheet:
    """Add the standard column for one such as `Weight (kg)`, which also stays a label."""
    columns = dict(sheet.columns)
    for column in sheet.columns:
        name, factor = measurement_named(column) or (column, 1)
        if name in columns or (name == "height_m" and "height_cm" in columns):
            continue
        numbers = map(as_number, sheet.tidy(column))
        columns[name] = ["" if n is None else f"{n * factor:.6g}" for n in numbers]
        for row, text in enumerate(sheet.tidy(column)):
            if text and implausible(name, columns[name][row]):
                columns[name][row] = ""
                warnings.append(
                    f"{sheet.place(row)}: `{column}` is '{text}', which is not plausible in that "
                    f"unit, so it was not used as `{name}`. Correct it."
                )
    return replace(sheet, columns=columns)


def read_subjects(
    sheet: Sheet, problems: list[str], warnings: list[str]
) -> dict[str, dict[str, str]]:
    labels = {name: sheet.tidy(name) for name in label_columns(sheet)}
    subjects: dict[str, dict[str, str]] = {}
    for row, subject in enumerate(sheet.cells("subject")):
        subject_labels = {name: column[row] for name, column in labels.items() if column[row]}
        mass = subject_labels.get("body_mass_kg")
        if not subject or subject in subjects:
            cause = (
                f"subject '{subject}' appears twice. Keep one row."
                if subject
                else "`subject` is empty. Fill it in."
            )
            problems.append(f"{sheet.place(row)}: {cause}")
        elif mass and (problem := implausible("body_mass_kg", mass)):
            problems.append(f"{sheet.place(row)}: {problem}")
        warnings += [
            f"{sheet.place(row)}: {warning}" for warning in height_warnings(subject_labels)
        ]
        subjects[subject] = subject_labels
    return subjects


def parse_day(text: str, order: DateOrder | None) -> str:
    try:
        return dates.parse_date(text, order).isoformat() if text else ""
    except dates.AmbiguousDateError:
        raise ValueError(
            f"the day '{text}' is ambiguous: the day or the month could come first. Write it as "
            "2024-03-31, or set `date_order: day_first` or `month_first` in study.yaml."
        ) from None
    except (ValueError, OverflowError):
        raise ValueError(f"the day '{text}' is not a date. Write it as 2024-03-31.") from None


def _serial_day(text: str) -> str | None:
    """Convert a spreadsheet's serial date (days since the end of 1899), for 1982 to 2091."""
    match = re.fullmatch(r"([3-6]\d{4})([.,]\d+)?", text, re.ASCII)
    return (dt.date(1899, 12, 30) + dt.timedelta(int(match[1]))).isoformat() if match else None


def _check_columns(sheet: Sheet, config: StudyConfig) -> list[str]:
    others = label_columns(sheet)
    needed = ["day", "trial", *([] if config.discover else config.sensors)]
    problems = []
    for name in needed:
        if name not in sheet.columns:
            suggestion = suggest(name, others)
            fix = (
                f"Is it {suggestion.removeprefix('Did you mean ')} Rename it."
                if suggestion.startswith("Did")
                else "Add it."
            )
            problems.append(f"{sheet.path}: the column `{name}` is missing. {fix}")
    problems += [
        f"{sheet.path}: the column `{name}` names a sensor that study.yaml lacks. "
        "Add it under `sensors`."
        for name in SENSORS
        if any(sheet.cells(name)) and name not in config.sensors
    ]
    return problems


def _required(cells: dict[str, str], name: str) -> str:
    if not cells[name]:
        raise ValueError(f"`{name}` is empty. Fill it in.")
    return cells[name]


def _seconds(cells: dict[str, str], name: str) -> float | None:
    number = as_number(cells[name])
    if cells[name] and (number is None or number < 0):
        raise ValueError(f"`{name}` is '{cells[name]}'. Give seconds from the start of the file.")
    return number


def _flag(cells: dict[str, str], name: str) -> bool:
    flag = as_flag(cells[name])
    if flag is None:
        raise ValueError(f"`{name}` is '{cells[name]}'. Write yes or no.")
    return flag


def _cell(folder: Path, text: str) -> str:
    """Resolve a cell to paths. Split it at `+` only if no file has the whole cell as its name."""
    if len(paths.parts_of(folder, whole := _path(folder, text))) == 1:
        return whole
    return "+".join(_path(folder, part) for part in paths.parts_of(folder, whole))


def _path(folder: Path, text: str) -> str:
    """Return the path with forward slashes, and with the letter case and accents used on disk."""
    path = Path(text.replace("\\", "/"))
    try:
        if (folder / path).exists():
            return path.as_posix()
        found = Path()
        for part in path.parts:
            names = (p.name for p in (folder / found).iterdir())
            [name] = [name for name in names if plain_text(name).lower() == part.lower()]
            found /= name
        return found.as_posix()
    except (OSError, ValueError):
        return path.as_posix()

"""Drafts study.yaml and trials.csv for a folder of device exports."""

import csv
import datetime as dt
import io
import json
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from itertools import count as count_from
from pathlib import Path

import yaml

from gait_platform.errors import RecordingError, StudyError, count
from gait_platform.readers.gyroscope_unit import open_inferring_unit
from gait_platform.readers.spec import SensorSpec
from gait_platform.signals.sensors import SENSORS, TRUNK, placement_of
from gait_platform.study.config import FILE, as_identifier
from gait_platform.study.demographics import subject_rows
from gait_platform.study.naming import Names, guess_names, load_named_in
from gait_platform.study.sheet import find_sheets
from gait_platform.study.survey import Found, clock_days, likeliest_sensor, open_found, survey

__all__ = ["Draft", "draft_study"]

_LABEL = "load_kg"
_MAX_FILES_FOR_UNIT = 5
Trials = dict[Names, dict[str, Found]]


@dataclass(frozen=True)
class Draft:
    """A drafted study. `notes` lists the guesses to check, and why any files were skipped."""

    files: list[Path]
    trials: int
    sensors: list[str]
    notes: list[str]


def draft_study(folder: Path) -> Draft:
    """Write study.yaml and trials.csv for a folder, and subjects.csv from any demographics.

    Raises StudyError if the folder has no recordings, or already has a study.
    """
    if not folder.is_dir():
        raise StudyError(f"{folder}: there is no such folder. Give the folder of the recordings.")
    try:
        for path in (folder / FILE, *find_sheets(folder, "trials")):
            if path.exists() or path.is_symlink():
                raise StudyError(f"{path} is there already. Edit it, or move it to draft again.")
        skipped: list[str] = []
        found = survey(folder, skipped)
        if not found:
            raise StudyError(f"{folder}: no recording was found. Copy the exports there.", *skipped)
        notes: list[str] = []
        trials = _group(found, likeliest_sensor(folder, found), notes)
        worn = [sensor for sensor in SENSORS if any(sensor in t for t in trials.values())]
        table = _as_csv(_trial_rows(trials, worn, notes))
        texts = {
            folder / FILE: _study_yaml(folder, trials, worn, notes),
            folder / "trials.csv": table,
        }
        subjects = dict.fromkeys(names.subject for names in trials)
        if not find_sheets(folder, "subjects") and (rows := subject_rows(folder, subjects, notes)):
            texts[folder / "subjects.csv"] = _as_csv(rows)
        for path, text in texts.items():
            # Excel takes a file for UTF-8 only if it starts with a byte-order mark.
            with path.open("x", encoding="utf-8" if text.isascii() else "utf-8-sig") as file:
                file.write(text)
    except OSError as error:
        raise StudyError(
            f"{error.filename or folder}: {error.strerror}. Use a folder that you may write to."
        ) from None
    return Draft(list(texts), len(trials), worn, notes + skipped)


def _group(found: list[Found], default_sensor: str, notes: list[str]) -> Trials:
    """Group files into trials. Files whose paths differ only in the sensor form one trial."""
    if unplaced := [one.file for one in found if one.sensor is None]:
        notes.append(
            f"The sensor location of {_name_files(unplaced)} is unknown, so `{default_sensor}` is "
            "a guess. A wrong place gives wrong counts: correct it in study.yaml and trials.csv."
        )
    trials: Trials = {}
    for one in found:
        sensor = one.sensor or default_sensor
        names = guess_names(one.named_as or one.file, one.sensor if one.is_named_by_path else None)
        day = "" if one.is_long and one.has_dates else names.day
        for number in count_from(1):
            key = Names(names.subject, day, names.trial + (f"_{number}" if number > 1 else ""))
            if trials.setdefault(key, {}).setdefault(sensor, one) is one:
                break
    subjects = sorted({names.subject for names in trials})
    notes.append(
        f"The paths suggest {count(len(subjects), 'subject')}: {', '.join(subjects[:8])}"
        f"{', ...' * (len(subjects) > 8)}. Check `subject` and `trial` in trials.csv."
    )
    return trials


def _trial_rows(trials: Trials, sensors: list[str], notes: list[str]) -> list[list[str]]:
    rows, undated = [["subject", "day", "trial", *sensors, _LABEL]], 0
    for names, files in trials.items():
        day = names.day
        if not day and not any(one.has_dates for one in files.values()):
            day, undated = dt.date.today().isoformat(), undated + 1
        paths = [_as_cell(files[s].file) if s in files else "" for s in sensors]
        rows.append([names.subject, day, names.trial, *paths, _load_of(files)])
    if undated:
        notes.append(
            f"No date was found for {count(undated, 'trial')}, so `day` is today. "
            "Correct it if the days matter."
        )
    return rows


def _as_csv(rows: list[list[str]]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(rows)
    return text.getvalue()


def _as_cell(file: str) -> str:
    """Prefix a path such as =a.csv with ./ so that a spreadsheet does not run it as a formula."""
    return file if file[0].isalnum() else f"./{file}"


def _study_yaml(folder: Path, trials: Trials, sensors: list[str], notes: list[str]) -> str:
    lines = [
        "# Drafted from the recordings in this folder. `gait check` lists what is still wrong.",
        yaml.safe_dump({"name": as_identifier(folder.resolve().name)}).strip(),
        "# timezone: Europe/Zurich  # decides where a day ends; by default, as the files state",
        "",
        "sensors:  # columns, units and rates come from the files, unless they are given here",
    ]
    for sensor in sensors:
        files = [trial[sensor] for trial in trials.values() if sensor in trial]
        is_guess = any(one.sensor is None for one in files)
        lines.append(f"  {sensor}:" + "  # a guess: not every file names its place" * is_guess)
        lines += [f"    {line}" for line in _settings(folder, sensor, files, notes)]
    lines += ["", "analyses:  # optional: steps, speed and daily summaries need none"]
    lines += [f"  {line}" for line in _analyses(folder, trials, sensors, notes)]
    return "\n".join(lines) + "\n"


def _analyses(folder: Path, trials: Trials, sensors: list[str], notes: list[str]) -> Iterator[str]:
    """Yield the analyses that the recordings allow, and as comments those that they may allow."""
    line = "change: {method: gait_change}"
    yield line if _has_several_days(folder, trials) else f"# {line}  # needs several days"
    loads = {load for trial in trials.values() if (load := _load_of(trial))}
    if loads:
        notes.append(f"`{_LABEL}` was taken from the paths. Check that these are carried loads.")
    if any(sensor in TRUNK for sensor in sensors):
        line = f"load: {{method: load_estimation, target: {_LABEL}}}"
        yield line if len(loads) > 1 else f"# {line}  # once {_LABEL} is filled in"
    elif loads:
        notes.append("Estimating a load takes a chest or pelvis sensor, so no analysis is set.")
    if not all(placement_of(sensor).counts_only for sensor in sensors):
        yield "# limp: {method: asymmetry}"
    if any(sensor.endswith("insole") for sensor in sensors):
        yield "# weight: {method: insole_weight}"


def _has_several_days(folder: Path, trials: Trials) -> bool:
    """Return whether anyone was recorded on several days. Reading stops once that is known."""
    days: dict[str, set[str]] = defaultdict(set)
    for names, files in trials.items():
        for day in [names.day] if names.day else clock_days(folder, files):
            days[names.subject].add(day)
            if len(days[names.subject]) > 1:
                return True
    return False


def _load_of(trial: dict[str, Found]) -> str:
    return load_named_in(" ".join(one.file for one in trial.values()))


def _gyroscope_unit(folder: Path, sensor: str, files: list[Found]) -> str | None:
    """Infer the unit from the first few files, if none of the files states one."""
    if any("gyr" in one.kinds for one in files):
        return None
    units = set()
    for one in files[:_MAX_FILES_FOR_UNIT]:
        with suppress(RecordingError):
            file = open_inferring_unit(partial(open_found, folder, one, sensor), SensorSpec())
            units |= {file.spec.gyr.unit} if file.spec.gyr else set()
    return units.pop() if len(units) == 1 else None


def _settings(folder: Path, sensor: str, files: list[Found], notes: list[str]) -> list[str]:
    lines = []
    if stream := next((one.stream for one in files if one.stream), None):
        lines.append(f"stream: {json.dumps(stream)}  # a guess: the first sensor in the file")
    if unit := _gyroscope_unit(folder, sensor, files):
        lines.append(f"gyr: {{unit: {unit}}}  # inferred from the signal: the files state no unit")
    if without_header := [one.file for one in files if one.lacks_columns]:
        kind, unit = ("force", "N") if sensor.endswith("insole") else ("acc", "g")
        lines.append("# time: {column: 1, unit: s}  # or else rate_hz: 100")
        lines.append(f"# {kind}: {{columns: [2, 3, 4], unit: {unit}}}  # needed")
        notes.append(
            f"No header explains the columns of {_name_files(without_header)}. "
            f"Name them under `{sensor}` in study.yaml."
        )
    if untimed := [one.file for one in files if one.lacks_rate]:
        lines.append("# rate_hz: 100  # needed: the files have no times")
        notes.append(
            f"There are neither times nor a sampling rate in {_name_files(untimed)}. "
            f"Set `rate_hz` under `{sensor}` in study.yaml."
        )
    if placement_of(sensor).counts_only:
        return lines
    return [*lines, "# axes: {up: +x, forward: +z}  # left out, they are inferred from the walk"]


def _name_files(files: list[str]) -> str:
    return files[0] + (f" and {count(len(files) - 1, 'other file')}" if len(files) > 1 else "")

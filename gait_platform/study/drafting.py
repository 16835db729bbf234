"""Drafts study.yaml and trials.csv for a folder of device exports."""

import csv
import datetime as dt
import io
import json
from dataclasses import dataclass
from itertools import count as count_from
from pathlib import Path

import yaml

from gait_platform.errors import StudyError, count
from gait_platform.signals.sensors import SENSORS, TRUNK
from gait_platform.study.config import FILE, as_identifier
from gait_platform.study.naming import Names, guess_names
from gait_platform.study.sheet import find_sheets
from gait_platform.study.survey import Found, survey

__all__ = ["Draft", "draft_study"]

_LABEL = "load_kg"
Trials = dict[Names, dict[str, Found]]


@dataclass(frozen=True)
class Draft:
    """A drafted study. `notes` lists the guesses to check, and why any files were skipped."""

    files: list[Path]
    trials: int
    sensors: list[str]
    notes: list[str]


def draft_study(folder: Path) -> Draft:
    """Write study.yaml and trials.csv for the recordings in a folder.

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
        trials = _group(found, notes)
        worn = {s: [t[s] for t in trials.values() if s in t] for s in SENSORS}
        worn = {sensor: files for sensor, files in worn.items() if files}
        table = _trials_csv(trials, list(worn), notes)
        config = _study_yaml(as_identifier(folder.resolve().name), worn, notes)
        texts = {folder / FILE: config, folder / "trials.csv": table}
        for path, text in texts.items():
            # Excel takes a file for UTF-8 only if it starts with a byte-order mark.
            with path.open("x", encoding="utf-8" if text.isascii() else "utf-8-sig") as file:
                file.write(text)
    except OSError as error:
        raise StudyError(
            f"{error.filename or folder}: {error.strerror}. Use a folder that you may write to."
        ) from None
    return Draft(list(texts), len(trials), list(worn), notes + skipped)


def _group(found: list[Found], notes: list[str]) -> Trials:
    """Group files into trials. Files whose paths differ only in the sensor form one trial."""
    named = {one.sensor for one in found}
    default_sensor = "pelvis" if "pelvis" in named and "chest" not in named else "chest"
    if unplaced := [one.file for one in found if one.sensor is None]:
        notes.append(
            f"The sensor location of {_name_files(unplaced)} is unknown, so it was assumed to be "
            f"the {default_sensor}. If not, rename it in study.yaml and trials.csv."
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


def _trials_csv(trials: Trials, sensors: list[str], notes: list[str]) -> str:
    text, undated = io.StringIO(), 0
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(["subject", "day", "trial", *sensors, _LABEL])
    for names, files in trials.items():
        day = names.day
        if not day and not any(one.has_dates for one in files.values()):
            day, undated = dt.date.today().isoformat(), undated + 1
        paths = [_as_cell(files[s].file) if s in files else "" for s in sensors]
        writer.writerow([names.subject, day, names.trial, *paths, ""])
    if undated:
        notes.append(
            f"No date was found for {count(undated, 'trial')}, so `day` is today. "
            "Correct it if the days matter."
        )
    return text.getvalue()


def _as_cell(file: str) -> str:
    """Prefix a path such as =a.csv with ./ so that a spreadsheet does not run it as a formula."""
    return file if file[0].isalnum() else f"./{file}"


def _study_yaml(name: str, worn: dict[str, list[Found]], notes: list[str]) -> str:
    lines = [
        "# Drafted from the recordings in this folder. `gait check` lists what is still wrong.",
        yaml.safe_dump({"name": name}).strip(),
        "# timezone: Europe/Zurich  # decides where a day ends; the default is UTC",
        "",
        "sensors:  # columns, units and rates come from the files, unless they are given here",
    ]
    for sensor, files in worn.items():
        lines += [f"  {sensor}:", *(f"    {line}" for line in _settings(sensor, files, notes))]
    lines += ["", f"analyses:  # a trial with an empty {_LABEL} is scored, but not trained on"]
    if any(sensor in TRUNK for sensor in worn):
        lines.append(f"  load: {{method: load_estimation, target: {_LABEL}}}")
    else:
        notes.append("Estimating a load takes a chest or pelvis sensor, so no analysis is set.")
    lines.append("  # limp: {method: asymmetry}")
    if any(sensor.endswith("insole") for sensor in worn):
        lines.append("  # weight: {method: insole_weight}")
    return "\n".join(lines) + "\n"


def _settings(sensor: str, files: list[Found], notes: list[str]) -> list[str]:
    lines = []
    if stream := next((one.stream for one in files if one.stream), None):
        lines.append(f"stream: {json.dumps(stream)}  # a guess: the first sensor in the file")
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
    return [*lines, "# axes: {up: +x, forward: +z}  # left out, they are inferred from the walk"]


def _name_files(files: list[str]) -> str:
    return files[0] + (f" and {count(len(files) - 1, 'other file')}" if len(files) > 1 else "")

"""Finds trials by matching file paths to the `discover` pattern of study.yaml."""

import glob
import os
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from gait_platform.readers.opening import is_phone_folder
from gait_platform.readers.paths import files_of
from gait_platform.signals.sensors import ALIASES, stored_name
from gait_platform.study.config import StudyConfig
from gait_platform.study.labels import plain_text
from gait_platform.study.manifest import parse_day
from gait_platform.study.trial import Trial

_UNFINISHED = (".part", ".partial", ".tmp", ".crdownload", "~")


def with_discovered(
    folder: Path,
    config: StudyConfig,
    listed: list[Trial],
    warnings: list[str],
    vanished: Sequence[str] = (),
) -> list[Trial]:
    """Return the listed and discovered trials, adding discovered files to listed trials.

    The `vanished` files are treated as present, unless another file has replaced them.
    """
    if not config.discover:
        return listed
    trials = {trial.key: trial for trial in listed}
    cells = {cell for trial in listed for cell in trial.files.values()}
    listed_files = {
        *cells,
        *(os.path.relpath(f, folder) for c in cells for f in files_of(folder, c)),
    }
    listed_files = {Path(file).as_posix() for file in listed_files}
    parts = re.split(r"(\{\w+\}|\*)", config.discover)
    wildcards = re.sub(
        r"\*+", "*", "".join("*" if n % 2 else glob.escape(p) for n, p in enumerate(parts))
    )
    pattern = _as_regex(parts, config)
    paths = sorted(glob.glob(wildcards, root_dir=folder))  # noqa: PTH207 (skips hidden files)
    paths = [p for p in paths if (folder / p).is_file() or is_phone_folder(folder / p)]
    present = dict.fromkeys(Path(path).as_posix() for path in paths)
    for file in [*present, *vanished]:
        if file in listed_files or file.endswith(_UNFINISHED):
            continue
        try:
            if not (match := pattern.fullmatch(file)):
                raise ValueError("its name holds none of the study's sensors. Rename or move it.")
            fields = {name: plain_text(text) for name, text in match.groupdict().items()}
            day = parse_day(fields.get("day", ""), config.date_order)
            sensor = stored_name(fields.get("sensor", "").lower())
            name = fields.get("trial") or _stem(file, fields.get("sensor", ""))
            trial = trials.get((fields["subject"], day, name)) or Trial(
                fields["subject"], day, name, {}, origin=file
            )
            files = dict.fromkeys([sensor] if sensor else config.sensors, file)
            if files.keys() & trial.files.keys():
                raise ValueError(
                    f"the trial '{name}' has another file for that sensor. Rename or move one."
                )
            trials[trial.key] = replace(trial, files=trial.files | files)
        except ValueError as error:
            warnings += [f"{file} was skipped: {error}"] * (file in present)
    return list(trials.values())


def _as_regex(parts: list[str], config: StudyConfig) -> re.Pattern[str]:
    names = [*config.sensors, *(alias for alias, name in ALIASES.items() if name in config.sensors)]
    field_patterns = {"sensor": f"(?i:{'|'.join(names)})", "day": r"\d[\d.-]+\d|[^/]+?"}
    pieces, seen = [], set()
    for number, part in enumerate(parts):
        name = part.strip("{}")
        if number % 2 == 0:
            pieces.append(re.escape(part))
        elif part == "*":
            pieces.append("[^/]*")
        else:
            pieces.append(
                f"(?P={name})"
                if name in seen
                else f"(?P<{name}>{field_patterns.get(name, '[^/]+?')})"
            )
            seen.add(name)
    return re.compile("".join(pieces))


def _stem(file: str, sensor: str) -> str:
    stem = Path(file.removesuffix(".gz")).stem
    return (stem.replace(sensor, "") if sensor else stem).strip("_- ") or "recording"

"""Hashes of a study's files, remembered for as long as a file stays untouched."""

import hashlib
import os
import time
from pathlib import Path

from gait_platform.store.files import fingerprint, read_json, write_json
from gait_platform.study import Study

_CLOCK_STEP_S = 2  # within it, a file can change again and keep its times
_UNREADABLE = "unreadable"


def stamp(path: Path) -> tuple[list[int], float]:
    """What any change to the file changes, and the seconds since the last one."""
    try:
        found = os.stat(path)  # noqa: PTH116 (twice as fast, and there may be thousands)
    except (OSError, ValueError):
        return [], float("inf")
    age_s = abs(time.time() - found.st_ctime)  # a copy may keep the original's mtime
    return [found.st_size, found.st_mtime_ns, found.st_ctime_ns, found.st_ino], age_s


def files_signature(study: Study, settle_s: float = 0) -> str:
    """Changes with the study's description and with any settled recording, and opens none."""
    names = sorted({name for trial in study.trials for name in trial.files.values()})
    stamps = {name: stamp(study.folder / name) for name in names}
    settled = {name: mark for name, (mark, age_s) in stamps.items() if age_s >= settle_s}
    trials = [repr(t) for t in study.trials if settled.keys() >= {*t.files.values()}]
    return fingerprint(study.config.model_dump_json(), study.subjects, trials, settled)


def digest_files(
    folder: Path, names: set[str], memory: Path, settle_s: float = 0
) -> dict[str, str]:
    """A file touched in the last `settle_s` may still be being copied. It keeps the digest that
    it had, and is left out if it is new."""
    before, now = read_json(memory), {}
    for name in sorted(names):
        mark, age_s = stamp(folder / name)
        if name in before and (age_s < settle_s or before[name][0] == mark):
            now[name] = before[name]
        elif age_s >= settle_s:
            digest = _digest(folder / name)
            is_lasting = age_s > _CLOCK_STEP_S and digest != _UNREADABLE
            now[name] = [mark if is_lasting else None, digest]
    if now != before:
        write_json(memory, now)
    return {name: digest for name, (_, digest) in now.items()}


def _digest(path: Path) -> str:
    try:
        if not path.is_file():  # reading a pipe would never end
            return "not a file" if path.exists() else "missing"
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()[:32]
    except (OSError, ValueError):
        return _UNREADABLE

"""Hashes of a study's files, remembered for as long as a file stays untouched."""

import hashlib
import os
import time
from pathlib import Path

from gait_platform.store.files import read_json, write_json

_CLOCK_STEP_S = 2  # within it, a file can change again and keep its times


def stamp(path: Path) -> tuple[list[int], float]:
    """What any change to the file changes, and the seconds since the last one."""
    try:
        found = os.stat(path)  # noqa: PTH116 (twice as fast, and there may be thousands)
    except (OSError, ValueError):
        return [], float("inf")
    age_s = abs(time.time() - found.st_ctime)  # a copy may keep the original's mtime
    return [found.st_size, found.st_mtime_ns, found.st_ctime_ns, found.st_ino], age_s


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
            now[name] = [mark if age_s > _CLOCK_STEP_S else None, _digest(folder / name)]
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
        return "unreadable"

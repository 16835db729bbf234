"""Provides fingerprints, atomic writes, and the location of the files bundled with the package."""

import hashlib
import json
import os
import time
from contextlib import nullcontext, suppress
from pathlib import Path
from typing import Any

_IS_WINDOWS = os.name == "nt"
_PACKAGE = Path(__file__).parents[1]
# Bundled files are inside the package in a wheel, and beside it in a checkout.
BUNDLED = _PACKAGE / "bundled" if (_PACKAGE / "bundled").is_dir() else _PACKAGE.parent


def fingerprint(*parts: object) -> str:
    """Returns a short SHA-256 hash of any JSON-serialisable values."""
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()[:20]


def stamp(path: Path) -> tuple[list[int], float]:
    """Returns a file's size, times and inode, and the seconds since it last changed."""
    try:
        found = os.stat(path)  # noqa: PTH116 (twice as fast, and there may be thousands)
    except (OSError, ValueError):
        return [], float("inf")
    # A copy may keep the original's mtime. On Windows, ctime is when the file was made.
    times = [found.st_ctime, found.st_mtime] if _IS_WINDOWS else [found.st_ctime]
    age_s = min(abs(time.time() - changed) for changed in times)
    return [found.st_size, found.st_mtime_ns, found.st_ctime_ns, found.st_ino], age_s


def write_text(path: Path, text: str) -> None:
    """Writes atomically: readers see the old text or the new, even if the writer is killed."""
    with suppress(FileNotFoundError):
        if path.read_bytes() == text.encode():
            return
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{path.name}.{os.getpid()}")
    try:
        draft.write_bytes(text.encode())
        put_in_place(draft, path)
    finally:
        draft.unlink(missing_ok=True)


def put_in_place(draft: Path, path: Path) -> None:
    flush(draft)  # otherwise a power cut could leave an empty file under the new name
    draft.replace(path)


def flush(*paths: Path) -> None:
    """Waits until files, or the entries of folders, are written to disk."""
    for path in paths:
        # Windows and some network drives cannot flush a folder.
        with suppress(OSError) if (is_folder := path.is_dir()) else nullcontext():
            descriptor = os.open(path, os.O_RDONLY if is_folder else os.O_RDWR)
            try:
                os.fsync(descriptor)
            finally:
                os.close(descriptor)


def write_json(path: Path, content: object) -> None:
    write_text(path, json.dumps(content, indent=1) + "\n")


def read_json(path: Path) -> dict[str, Any]:
    """Reads a file that can be regenerated. A missing or damaged file gives an empty dict."""
    try:
        return dict(json.loads(path.read_bytes()))
    except (FileNotFoundError, ValueError, TypeError):
        return {}

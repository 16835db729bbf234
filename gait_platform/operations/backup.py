"""Backs up a home as one tar archive, and restores it.

The archive starts with an empty marker file, and ends with a checksum of every file in it.
"""

import gzip
import hashlib
import io
import json
import os
import shutil
import sqlite3
import tarfile
import zlib
from collections.abc import Iterator
from contextlib import closing, suppress
from pathlib import Path, PurePosixPath
from typing import IO, Any

from gait_platform.errors import GaitError
from gait_platform.pipeline.last_run import lost_models
from gait_platform.store.files import put_in_place
from gait_platform.store.home import Home

_MARKER, _CHECKSUMS, _STAGING = "gait-platform-backup", "checksums.json", ".restoring"
_TRANSIENT = ("locks", "drafts", "spare", "logs")
_SQLITE_SIDE_FILES = (".db-wal", ".db-shm", ".db-journal")
_UNREADABLE = (tarfile.TarError, EOFError, zlib.error, gzip.BadGzipFile, ValueError)
_CHUNK_BYTES = 2**20


def back_up(home: Home, file: Path) -> None:
    """Writes the archive, compressed if its name ends in gz. The caller must hold the work lock."""
    if file.resolve().is_relative_to(home.path):
        raise GaitError(f"{file} is inside the home, and would be lost with it. Give another path.")
    if file.exists() and not (file.is_file() and (not file.stat().st_size or _is_backup(file))):
        raise GaitError(f"{file} exists, and is not an earlier backup. Give a new name.")
    if fault := lost_models(home):  # or else this would replace a backup that still has them
        raise GaitError(fault)
    file.parent.mkdir(parents=True, exist_ok=True)
    draft, checksums = file.with_name(f".{file.name}.partial"), dict[str, str]()
    options: Any = (
        {"mode": "w:gz", "compresslevel": 1} if file.name.endswith("gz") else {"mode": "w"}
    )
    try:
        draft.touch(0o600)  # these are health data
        with tarfile.open(draft, **options) as archive:
            archive.addfile(tarfile.TarInfo(_MARKER))
            for path in _contents(home):
                name = f"home/{path.relative_to(home.path).as_posix()}"
                checksums |= _add(archive, home, path, name)
            listing, member = json.dumps(checksums).encode(), tarfile.TarInfo(_CHECKSUMS)
            member.size = len(listing)
            archive.addfile(member, io.BytesIO(listing))
        put_in_place(draft, file)
    finally:
        draft.unlink(missing_ok=True)


def restore(file: Path, home: Home) -> None:
    """Restores an archive into a new or empty folder. Nothing is left there if that fails."""
    was_there = home.path.exists()
    if was_there and {path.name for path in home.path.iterdir()} - {_STAGING, "lost+found"}:
        raise GaitError(
            f"{home.path} is not empty, and a restore never overwrites anything. Give a new folder "
            "with --home, or move this one away."
        )
    if not file.is_file():
        raise GaitError(f"{file}: there is no such file. Check the path.")
    if not _is_backup(file):
        raise GaitError(f"{file} is not a backup that `gait backup` wrote, or it is damaged.")
    shutil.rmtree(staging := home.path / _STAGING, ignore_errors=True)
    try:
        _unpack(file, staging)
        _ = Home(staging / "home").format_version  # raises GaitError for a newer format
        # A folder counts as a home once it has home.json, so that file is moved last.
        for path in sorted((staging / "home").iterdir(), key=lambda p: p.name == home.record.name):
            path.rename(home.path / path.name)
    except (*_UNREADABLE, FileExistsError, FileNotFoundError, NotADirectoryError) as error:
        raise GaitError(f"{file} is damaged or unsafe ({error}). Use another backup.") from None
    finally:
        shutil.rmtree(staging, ignore_errors=True)
        if not was_there:
            with suppress(OSError):
                home.path.rmdir()


def _is_backup(file: Path) -> bool:
    try:
        with tarfile.open(file) as archive:
            return getattr(archive.next(), "name", None) == _MARKER
    except _UNREADABLE:
        return False


def _contents(home: Home) -> Iterator[Path]:
    """Yields the folders and files to keep. It follows links to stores on other disks."""
    skipped = {home.services_record, *(home.path / name for name in _TRANSIENT)}
    visited = set()
    for top, folders, files in os.walk(home.path, onerror=_unless_gone, followlinks=True):
        if (real := os.path.realpath(top)) in visited:
            folders.clear()
            continue
        visited.add(real)
        folders[:] = sorted(n for n in folders if n != ".drafts" and Path(top, n) not in skipped)
        for path in (Path(top, name) for name in (*folders, *sorted(files))):
            if path not in skipped and not path.name.endswith(_SQLITE_SIDE_FILES):
                yield path


def _unless_gone(error: OSError) -> None:
    """Re-raises a listing error, unless the folder was deleted during the backup."""
    if not isinstance(error, FileNotFoundError):
        raise error


def _add(archive: tarfile.TarFile, home: Home, path: Path, name: str) -> dict[str, str]:
    if path.is_dir():
        archive.add(path.resolve(), name, recursive=False)
        return {}
    if path.is_symlink() and not path.exists():
        raise GaitError(f"{path} links to {path.readlink()}, which is not there. Correct the link.")
    if not path.is_file():  # a socket, or a temporary file of a service
        return {}
    is_database = path.suffix == ".db" and (
        path.is_relative_to(home.dagster) or path.parent == home.mlflow
    )
    source = _snapshot(path, home.draft() / path.name) if is_database else path
    with source.open("rb") as content:
        member = archive.gettarinfo(arcname=name, fileobj=content)
        checksum = hashlib.file_digest(content, "sha256").hexdigest()
        content.seek(0)
        archive.addfile(member, content if member.isfile() else None)
    if is_database:
        shutil.rmtree(source.parent)
    return {name: checksum}


def _snapshot(database: Path, copy: Path) -> Path:
    """Copies a database with SQLite's backup API, since `gait up` may be writing to it."""
    try:
        with (
            closing(sqlite3.connect(database, timeout=60)) as source,
            closing(sqlite3.connect(copy)) as target,
        ):
            source.backup(target)
    except sqlite3.Error as error:
        raise GaitError(f"{database} cannot be copied ({error}), so there is no backup.") from None
    return copy


def _unpack(file: Path, folder: Path) -> None:
    """Raises ValueError unless the archive has only plain files in a home, as they were written."""
    found: dict[str, str] = {}
    expected = None
    with tarfile.open(file) as archive:
        for member in archive:
            content = archive.extractfile(member) if member.isfile() else None
            if member.name == _CHECKSUMS and content:
                expected = json.load(content)
            elif member.name != _MARKER:
                (path := folder / _safe_path(member.name)).parent.mkdir(parents=True, exist_ok=True)
                if member.isdir():
                    path.mkdir(exist_ok=True)
                elif member.islnk() and member.linkname in found:
                    _link_or_copy(folder / member.linkname, path)
                    found[member.name] = found[member.linkname]
                elif content and not member.issparse():
                    found[member.name] = _write(content, path, member.mtime)
                else:
                    raise ValueError(f"{member.name!r} is a link or a special file")
    if expected is None:
        raise ValueError("it is incomplete")
    if found != expected:
        wrong = min(
            name for name in {*found, *expected} if found.get(name) != dict(expected).get(name)
        )
        raise ValueError(f"{wrong!r} is not as it was written")


def _safe_path(name: str) -> Path:
    parts = PurePosixPath(name).parts
    if parts[:1] != ("home",) or any(part == ".." or Path(part).name != part for part in parts):
        raise ValueError(f"{name!r} lies outside the home")
    return Path(*parts)


def _write(content: IO[bytes], path: Path, modified_s: float) -> str:
    checksum = hashlib.sha256()
    with path.open("xb") as file:
        while chunk := content.read(_CHUNK_BYTES):
            checksum.update(chunk)
            file.write(chunk)
    os.utime(path, (modified_s, modified_s))
    return checksum.hexdigest()


def _link_or_copy(source: Path, path: Path) -> None:
    try:
        os.link(source, path)
    except FileExistsError:
        raise
    except OSError:  # not every file system has hard links
        shutil.copy2(source, path)

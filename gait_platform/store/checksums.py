"""Detects damage to stored files, using their size and CRC-32."""

import json
import os
import zipfile
import zlib
from collections.abc import Iterable, Mapping
from pathlib import Path

import pyarrow as pa
from pyarrow import parquet

Checksums = Mapping[str, list[int]]  # each file's size and CRC-32, by its path within a folder


def checksums_of(folder: Path, paths: Iterable[Path]) -> dict[str, list[int]]:
    return {path.relative_to(folder).as_posix(): _checksum(path) for path in sorted(paths)}


def first_damaged(folder: Path | str, checksums: Checksums, reads_all: bool = True) -> Path | None:
    """Returns the first missing or changed file. Without `reads_all`, only sizes are compared."""
    for name, expected in checksums.items():
        path = f"{folder}{os.sep}{name}"
        try:
            found = _checksum(Path(path)) if reads_all else [os.stat(path).st_size]  # noqa: PTH116
        except (FileNotFoundError, NotADirectoryError):
            return Path(path)
        if found != expected[: len(found)]:
            return Path(path)
    return None


def is_well_formed(path: Path) -> bool:
    """Checks that a file can be parsed. Used for format 1, which kept no checksums."""
    try:
        if path.suffix == ".parquet":
            parquet.read_metadata(path)
        elif path.suffix == ".json":
            json.loads(path.read_bytes())
        elif path.suffix == ".skops":
            with zipfile.ZipFile(path) as archive:
                return archive.testzip() is None
        return path.stat().st_size > 0
    except (ValueError, pa.ArrowException, zipfile.BadZipFile, FileNotFoundError):
        return False
    except OSError as error:
        if error.errno:  # an I/O error does not show that the file is damaged
            raise
        return False


def _checksum(path: Path) -> list[int]:
    size = crc = 0
    with path.open("rb") as file:
        while block := file.read(2**20):
            size, crc = size + len(block), zlib.crc32(block, crc)
    return [size, crc]

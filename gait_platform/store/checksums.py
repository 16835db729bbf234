"""Tells whether stored files are as they were written."""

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
    """Without `reads_all`, it goes by the sizes alone."""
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
    """All that can be told of a file from format 1, which kept no checksums."""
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
        if error.errno:  # the disk's failure, and no verdict on the file
            raise
        return False


def _checksum(path: Path) -> list[int]:
    size = crc = 0
    with path.open("rb") as file:
        while block := file.read(2**20):
            size, crc = size + len(block), zlib.crc32(block, crc)
    return [size, crc]

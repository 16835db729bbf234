"""Stores results as Parquet files in lake/<study>/<stage>/<key>/<fingerprint>/.

Each folder is created by an atomic rename, so a folder with the expected fingerprint is complete
and current. That fingerprint is a hash of the result's inputs, settings and code version. The
folder's summary holds a checksum of each file, which is verified on every read.
"""

import json
import os
import shutil
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
from pyarrow import parquet

from gait_platform.errors import GaitError
from gait_platform.store.checksums import checksums_of, first_damaged
from gait_platform.store.files import fingerprint, flush, write_text
from gait_platform.store.home import Home

WHOLE_STUDY = "_study"
ALL_DAYS = "all"  # in place of a day
DAMAGED = "damaged"  # in place of a fingerprint
SUMMARY = "summary.json"
_PLAIN_TYPES = ("null", "bool", "int64", "double", "string", "large_string")
_SMALL_FILE = {"use_dictionary": False, "write_statistics": False}


class DamagedError(GaitError):
    """A file in the lake has changed since it was written."""

    def __init__(self, path: Path) -> None:
        super().__init__(path)
        self.path = path

    def __str__(self) -> str:
        return f"{self.path} is damaged."


class Stored:
    """A folder of results. Reading a damaged file raises DamagedError.

    `location` is a string because every run visits every folder, and building a Path takes longer
    than the disk access.
    """

    def __init__(self, location: Path | str) -> None:
        self.location = str(location)

    @cached_property
    def folder(self) -> Path:
        return Path(self.location)

    def exists(self) -> bool:
        return os.access(f"{self.location}{os.sep}{SUMMARY}", os.F_OK)

    def summary(self) -> dict[str, Any]:
        return {name: value for name, value in self.record().items() if name[0] != "_"}

    def record(self) -> dict[str, Any]:
        """Returns the summary with the checksums under `_files`. Homes of format 1 have none."""
        try:
            with open(f"{self.location}{os.sep}{SUMMARY}", "rb", buffering=0) as file:  # noqa: PTH123
                record = dict(json.loads(file.read()))
        except (FileNotFoundError, ValueError, TypeError):
            raise DamagedError(self.folder / SUMMARY) from None
        seal = record.pop("_seal", None)
        if (seal or "_files" in record) and seal != fingerprint(record):
            raise DamagedError(self.folder / SUMMARY)
        return record

    def files(self) -> list[str]:
        return list(self.record()["_files"])

    def verified(self, name: str) -> Path:
        if damaged := first_damaged(self.location, {name: self.record()["_files"][name]}):
            raise DamagedError(damaged)
        return self.folder / name

    def has(self, table: str) -> bool:
        record = self.record()
        return f"{table}.parquet" in record["_files"] or table in record.get("_empty", ())

    def read(self, table: str) -> pd.DataFrame:
        if columns := self.record().get("_empty", {}).get(table):
            empty = pa.schema(
                (name, pa.type_for_alias(kind)) for name, kind in columns
            ).empty_table()
            return empty.to_pandas(use_threads=False)
        return read_table(self.verified(f"{table}.parquet"))

    def sealed(self, summary: dict[str, Any]) -> str:
        """Returns the summary as JSON, with the checksums of the folder's current files."""
        record = summary | {"_files": checksums_of(self.folder, self.folder.glob("*.parquet"))}
        return json.dumps(record | {"_seal": fingerprint(record)})

    def seal(self, summary: dict[str, Any]) -> None:
        write_text(self.folder / SUMMARY, self.sealed(summary))


@dataclass(frozen=True)
class Entry(Stored):
    """One stage's result for a subject-day, a subject, an analysis, or the whole study."""

    home: Home
    study: str
    stage: str
    fingerprint: str
    subject: str = ""
    day: str = ""
    analysis: str = ""

    def __post_init__(self) -> None:
        key = folder_name(self.subject, self.day) if self.subject else self.analysis or WHOLE_STUDY
        parts = (str(self.home.lake), self.study, self.stage, key, self.fingerprint)
        object.__setattr__(self, "location", os.sep.join(parts))  # noqa: PTH118

    def or_last(self) -> "Entry | None":
        """Returns this entry if it exists, or else the key's latest result, even a damaged one."""
        if self.exists():
            return self
        others = list(self.folder.parent.glob(f"*/{SUMMARY}"))
        newest = max(others, key=lambda path: path.stat().st_mtime_ns, default=None)
        return replace(self, fingerprint=newest.parent.name) if newest else None

    @contextmanager
    def writing(self, is_durable: bool = False) -> Iterator["Draft"]:
        """Yields a draft that, on success, replaces the key's older results.

        Set `is_durable` for a result that may outlive its source files. It is flushed to survive a
        power cut, and older results are left for `prune`, because another subject-day may still
        need their signals.
        """
        draft = Draft(self.home.draft(self.home.lake / self.study), {})
        try:
            yield draft
            (draft.folder / SUMMARY).write_text(Stored(draft.folder).sealed(draft.summary))
            if is_durable:
                flush(*draft.folder.iterdir(), draft.folder)
            self.folder.parent.mkdir(parents=True, exist_ok=True)
            if not self.exists():  # a cluster may run a task twice
                discard(self.home, self.folder)
                draft.folder.rename(self.folder)
                if is_durable:
                    flush(self.folder.parent)
                else:
                    for old in set(self.folder.parent.iterdir()) - {self.folder}:
                        discard(self.home, old)
        finally:
            shutil.rmtree(draft.folder, ignore_errors=True)


@dataclass(frozen=True)
class Draft:
    folder: Path
    summary: dict[str, Any]

    def write(self, name: str, table: pd.DataFrame) -> None:
        """A table with no rows gets no file. Its columns are listed in the summary instead."""
        rows = _as_arrow(table)
        columns = [[field.name, str(field.type)] for field in rows.schema]
        if columns and not len(rows) and all(kind in _PLAIN_TYPES for _, kind in columns):
            self.summary.setdefault("_empty", {})[name] = columns
        else:
            parquet.write_table(rows, self.folder / f"{name}.parquet", **_SMALL_FILE)


def write_table(path: Path, table: pd.DataFrame) -> None:
    parquet.write_table(_as_arrow(table), path, **_SMALL_FILE)


def _as_arrow(table: pd.DataFrame) -> pa.Table:
    """Converts by column, as `Table.from_pandas` spends longer on metadata than on the values."""
    columns = [pa.array(column, from_pandas=True) for _, column in table.items()]
    return pa.table(columns, names=list(map(str, table)))


def read_table(path: Path) -> pd.DataFrame:
    with parquet.ParquetFile(path) as file:
        return file.read(use_threads=False).to_pandas(use_threads=False)


def stack(tables: list[pd.DataFrame]) -> pd.DataFrame:
    """Concatenates tables. Empty ones are skipped, so that they do not affect the column types."""
    filled = [table for table in tables if len(table)] or tables[:1]
    return pd.concat(filled, ignore_index=True).infer_objects() if filled else pd.DataFrame()


@lru_cache(2**16)
def folder_name(subject: str, day: str) -> str:
    """Returns a readable name that is safe and unique, even on a case-insensitive file system."""
    letters = "".join(c if c.isascii() and c.isalnum() else "-" for c in subject[:40])
    return f"{letters}_{day or 'undated'}_{fingerprint(subject)[:8]}"


def stages_of(home: Home, study: str) -> list[str]:
    top = home.lake / study
    return [name for name in _names_in(top) if name[0] != "." and (top / name).is_dir()]


def results_of(home: Home, study: str, stage: str) -> Iterator[Stored]:
    """Yields every result folder of the stage, current or not."""
    top = str(home.lake / study / stage)
    for key in _names_in(top):
        yield from (Stored(os.sep.join((top, key, n))) for n in _names_in(f"{top}{os.sep}{key}"))  # noqa: PTH118


def latest_results(
    home: Home, study: str, stage: str, days: Iterable[tuple[str, str]]
) -> list[Entry]:
    """Returns the latest result of each subject-day, omitting those that are absent or damaged."""
    entries = (Entry(home, study, stage, "any", *day).or_last() for day in days)
    return [entry for entry in entries if entry and entry.fingerprint != DAMAGED]


def prune(home: Home, study: str, keys: Collection[str], folders_in_use: Collection[str]) -> None:
    """Removes the results of subject-days and analyses that the study no longer has, and every
    recordings folder that is not in use. An analysis's stages are named <analysis>.<what>."""
    for stored in results_of(home, study, "recordings"):
        if stored.location not in folders_in_use:
            discard(home, stored.folder)
    for stage in stages_of(home, study):
        folder = home.lake / study / stage
        if "." in stage and stage.partition(".")[0] not in keys:
            discard(home, folder)
        for key in (key for key in _names_in(folder) if key not in keys):
            if stage != "recordings" or not _names_in(folder / key):
                discard(home, folder / key)


def _names_in(folder: Path | str) -> list[str]:
    try:
        return sorted(os.listdir(folder))  # noqa: PTH208
    except (FileNotFoundError, NotADirectoryError):
        return []


def discard(home: Home, folder: Path) -> None:
    """Deletes a folder, moving it first so that an interruption leaves no partial result."""
    if folder.exists():
        bin_ = home.draft(home.lake / folder.relative_to(home.lake).parts[0])
        folder.rename(bin_ / "old")
        shutil.rmtree(bin_)

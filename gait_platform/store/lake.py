"""Results as Parquet, in lake/<study>/<stage>/<key>/<fingerprint>/.

A folder appears whole, by a rename, so one that is there under the wanted fingerprint is current.
"""

import json
import shutil
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
from pyarrow import parquet

from gait_platform.store.files import fingerprint
from gait_platform.store.home import Home

WHOLE_STUDY = "_study"
_SUMMARY = "summary.json"


@dataclass(frozen=True)
class Entry:
    """One stage's result for a subject-day, an analysis, or with neither the whole study."""

    home: Home
    study: str
    stage: str
    fingerprint: str
    subject: str = ""
    day: str = ""
    analysis: str = ""

    @cached_property
    def folder(self) -> Path:
        key = folder_name(self.subject, self.day) if self.subject else self.analysis or WHOLE_STUDY
        return self.home.lake.joinpath(self.study, self.stage, key, self.fingerprint)

    def exists(self) -> bool:
        return (self.folder / _SUMMARY).exists()

    def summary(self) -> dict[str, Any]:
        return dict(json.loads((self.folder / _SUMMARY).read_bytes()))

    def read(self, table: str) -> pd.DataFrame:
        return read_table(self.folder / f"{table}.parquet")

    @contextmanager
    def writing(self) -> Iterator["Draft"]:
        """On success the draft takes the place of the key's older results."""
        draft = Draft(self.home.draft(), {})
        try:
            yield draft
            (draft.folder / _SUMMARY).write_text(json.dumps(draft.summary))
            self.folder.parent.mkdir(parents=True, exist_ok=True)
            if not self.exists():  # a cluster may run a task twice
                for old in self.folder.parent.iterdir():
                    discard(self.home, old)
                draft.folder.rename(self.folder)
        finally:
            shutil.rmtree(draft.folder, ignore_errors=True)


@dataclass(frozen=True)
class Draft:
    folder: Path
    summary: dict[str, Any]

    def write(self, name: str, table: pd.DataFrame) -> None:
        write_table(self.folder / f"{name}.parquet", table)


def write_table(path: Path, table: pd.DataFrame) -> None:
    # By column, since `Table.from_pandas` spends longer on pandas's metadata than on the values.
    columns = [pa.array(column, from_pandas=True) for _, column in table.items()]
    plain = {"use_dictionary": False, "write_statistics": False}  # the files are small
    parquet.write_table(pa.table(columns, names=list(map(str, table))), path, **plain)


def read_table(path: Path) -> pd.DataFrame:
    with parquet.ParquetFile(path) as file:
        return file.read(use_threads=False).to_pandas(use_threads=False)


def stack(tables: list[pd.DataFrame]) -> pd.DataFrame:
    """One after the other. An empty table's columns have no type, so it must not decide theirs."""
    filled = [table for table in tables if len(table)] or tables[:1]
    return pd.concat(filled, ignore_index=True).infer_objects() if filled else pd.DataFrame()


def folder_name(subject: str, day: str) -> str:
    """Readable, and safe and distinct whatever the name, also where the disk ignores case."""
    letters = "".join(c if c.isascii() and c.isalnum() else "-" for c in subject[:40])
    return f"{letters}_{day or 'undated'}_{fingerprint(subject)[:8]}"


def prune(home: Home, study: str, kept: Collection[str]) -> None:
    """Removes the results of subject-days and analyses that the study no longer has."""
    for folder in list((home.lake / study).glob("*/*")):
        if folder.name not in kept:
            discard(home, folder)


def discard(home: Home, folder: Path) -> None:
    """Moved away first, so that an interrupted removal leaves no half of a result."""
    if folder.exists():
        bin_ = home.draft()
        folder.rename(bin_ / "old")
        shutil.rmtree(bin_)

"""Defines the home: the folder that holds all derived data and the list of registered studies."""

import json
import os
import re
import shutil
import uuid
import zlib
from contextlib import nullcontext
from pathlib import Path
from typing import Any

from filelock import BaseFileLock, FileLock, Timeout

from gait_platform.errors import GaitError, suggest
from gait_platform.store.files import write_json, write_text

# Increase this, and add a step to `migration`, for any change that breaks older homes. In comments,
# "format 1" means a home that was written with version 1.
FORMAT_VERSION = 2
_DRAFTS = ".drafts"


class Home:
    def __init__(self, path: Path | str | None = None) -> None:
        """`path` defaults to GAIT_HOME, or else ./gait_home. Nothing is read or written yet."""
        self.path = Path(path or os.environ.get("GAIT_HOME") or "gait_home").expanduser().resolve()
        self.record = self.path / "home.json"
        self.settings_file = self.path / "settings.yaml"
        self.lake = self.path / "lake"
        self.catalog = self.path / "catalog"
        self.warehouse = self.path / "gait.duckdb"
        self.mlflow = self.path / "mlflow"
        self.dagster = self.path / "dagster"
        self.reports = self.path / "reports"
        self.logs = self.path / "logs"
        self.drafts = self.path / "drafts"
        self.services_record = self.path / "services.json"  # the ports and state of `gait up`

    @property
    def format_version(self) -> int:
        """Raises GaitError if it is newer than this release can read."""
        return int(self._read()["format_version"])

    def record_current_format(self) -> None:
        """Marks a new or newly migrated home as having the current format."""
        with self.lock("record"):
            record = self._read() if self.record.exists() else {"studies": {}}
            write_json(self.record, record | {"format_version": FORMAT_VERSION})

    def lock(self, name: str) -> BaseFileLock:
        """Returns a file lock. It is released when its holder dies, so it is never stale."""
        # Checked here because every writer takes a lock.
        if mark := re.search(r"\?|%[0-9a-fA-F]{2}", str(self.path)):
            raise GaitError(
                f"{self.path}: Dagster and MLflow would misread the '{mark[0]}' in this path. "
                "Rename the folder, or choose another with --home or GAIT_HOME."
            )
        (self.path / "locks").mkdir(parents=True, exist_ok=True)
        return FileLock(self.path / "locks" / f"{name}.lock", is_singleton=True)

    def is_locked(self, name: str) -> bool:
        """Whether another process holds the lock."""
        try:
            with self.lock(name).acquire(timeout=0) if self.is_writable else nullcontext():
                return False
        except Timeout:
            return True

    def draft(self, beside: Path | None = None) -> Path:
        """Creates a temporary folder in which to build a result before renaming it into place.

        A rename cannot cross disks, so pass as `beside` any part of the home that may be linked to
        another disk.
        """
        folder = (self.drafts_beside(beside) if beside else self.drafts) / uuid.uuid4().hex
        folder.mkdir(parents=True)
        return folder

    def drafts_beside(self, part: Path) -> Path:
        return part / _DRAFTS

    def save_traceback(self, study: str, trace: str) -> Path:
        """Writes it to a log for that place in the code, so that repeats add no files."""
        place = "".join(re.findall(r'File ".*", line \d+', trace))
        write_text(log := self.logs / f"{study}.{zlib.crc32(place.encode()):08x}.log", trace)
        return log

    def clear_drafts(self) -> None:
        for folder in (self.drafts, self.mlflow / _DRAFTS, *self.lake.glob(f"*/{_DRAFTS}")):
            shutil.rmtree(folder, ignore_errors=True)

    @property
    def is_writable(self) -> bool:
        """A read-only home is used as it is, with no locking and no migration."""
        return os.access(self.path, os.W_OK)

    @property
    def identity(self) -> str:
        """The home's random id, which stays the same when the home is moved."""
        with self.lock("record"):
            if "identity" not in (record := self._read()):
                write_json(self.record, record := record | {"identity": uuid.uuid4().hex})
        return str(record["identity"])

    @property
    def studies(self) -> dict[str, Path]:
        """Each registered study's folder."""
        listed = self._read()["studies"] if self.record.exists() else {}
        return {name: self.path / folder for name, folder in sorted(listed.items())}

    def folder_of(self, study: str) -> Path:
        if study not in (studies := self.studies):
            raise GaitError(f"no study '{study}' is registered. {suggest(study, studies)}")
        return studies[study]

    def register(self, study: str, folder: Path | None) -> None:
        """Records a study's folder, or unregisters the study if `folder` is None.

        A folder inside the home is stored as a relative path, so that it moves with the home.
        """
        with self.lock("record"):
            record = self._read()
            record["studies"].pop(study, None)
            if folder:
                inside = folder.is_relative_to(self.path)
                record["studies"][study] = str(folder.relative_to(self.path) if inside else folder)
            write_json(self.record, record)

    def _read(self) -> dict[str, Any]:
        try:
            record = json.loads(self.record.read_bytes())
            is_newer = record["format_version"] > FORMAT_VERSION
        except (ValueError, KeyError, TypeError):
            raise GaitError(
                f"{self.record} is damaged. Restore it, or delete it and register the studies "
                "again with `gait run STUDY_DIR`."
            ) from None
        if is_newer:
            raise GaitError(
                f"{self.path} has format version {record['format_version']}, and this release "
                f"reads up to {FORMAT_VERSION}. Upgrade gait-platform, or use another home."
            )
        return dict(record)

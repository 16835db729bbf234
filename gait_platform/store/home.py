"""The folder that holds everything derived, and the list of studies registered in it."""

import json
import os
import re
import shutil
import uuid
from pathlib import Path
from typing import Any

from filelock import BaseFileLock, FileLock

from gait_platform.errors import GaitError, suggest
from gait_platform.store.files import write_json

# Raise it, and add to `migration`, with any change that an older home would not survive.
FORMAT_VERSION = 2
_DRAFTS = ".drafts"


class Home:
    def __init__(self, path: Path | str | None = None) -> None:
        """By default GAIT_HOME, or else ./gait_home. Nothing is read or written yet."""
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

    @property
    def format_version(self) -> int:
        """Raises GaitError if it is newer than this release can read."""
        return int(self._read()["format_version"])

    def record_current_format(self) -> None:
        """For a new home, or one that has just been migrated."""
        with self.lock("record"):
            record = self._read() if self.record.exists() else {"studies": {}}
            write_json(self.record, record | {"format_version": FORMAT_VERSION})

    def lock(self, name: str) -> BaseFileLock:
        """The system frees it when its holder dies, so none is ever stale."""
        if mark := re.search(r"\?|%[0-9a-fA-F]{2}", str(self.path)):  # every writer comes by here
            raise GaitError(
                f"{self.path}: Dagster and MLflow would misread the '{mark[0]}' in this path. "
                "Rename the folder, or choose another with --home or GAIT_HOME."
            )
        (self.path / "locks").mkdir(parents=True, exist_ok=True)
        return FileLock(self.path / "locks" / f"{name}.lock", is_singleton=True)

    def draft(self, beside: Path | None = None) -> Path:
        """A new folder to build in before renaming into place. A part of the home that may be
        linked to another disk is named as `beside`, since no rename crosses disks."""
        folder = (self.drafts_beside(beside) if beside else self.drafts) / uuid.uuid4().hex
        folder.mkdir(parents=True)
        return folder

    def drafts_beside(self, part: Path) -> Path:
        return part / _DRAFTS

    def clear_drafts(self) -> None:
        for folder in (self.drafts, self.mlflow / _DRAFTS, *self.lake.glob(f"*/{_DRAFTS}")):
            shutil.rmtree(folder, ignore_errors=True)

    @property
    def is_writable(self) -> bool:
        """One that is not is read as it stands, with no lock and no migration."""
        return os.access(self.path, os.W_OK)

    @property
    def identity(self) -> str:
        """It stays the same when the home is moved."""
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
        """None takes it off the list. A folder inside the home moves with the home."""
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

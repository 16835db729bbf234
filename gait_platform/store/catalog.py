"""Records a study's files, so that results stay linked to recordings that are now missing."""

import json
from collections.abc import Collection
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any, Self

from gait_platform.errors import GaitError
from gait_platform.store.files import read_json, write_json
from gait_platform.store.home import Home

Days = list[tuple[str, float, float]]  # each date, with its start and end in the trial's files
_FORMAT_1_FILES = ("files.json", "days.json")


@dataclass
class Catalog:
    """The state of a study's files at the last scan.

    `files` holds each file's stamp and digest. `listed` names the files given in trials.csv, and
    `has_table` says whether the study has that table. `vanished` names the discovered files that
    are now missing and whose results are kept.

    `days` holds the dates found for trials with no `day`, keyed by the fingerprint of their inputs.
    `dated` maps a trial's files to that fingerprint. `retried` names the files that format 1
    refused for a temporary reason, and is None until those refusals have been reviewed.
    """

    files: dict[str, list[Any]] = field(default_factory=dict)
    listed: list[str] = field(default_factory=list)
    has_table: bool = False
    vanished: list[str] = field(default_factory=list)
    days: dict[str, Days] = field(default_factory=dict)
    dated: dict[str, str] = field(default_factory=dict)
    retried: list[str] | None = None

    @classmethod
    def load(cls, home: Home, study: str) -> Self:
        path = path_of(home, study)
        try:
            return cls(**json.loads(path.read_bytes()))
        except FileNotFoundError:
            files, days = (read_json(home.lake / study / name) for name in _FORMAT_1_FILES)
            return cls(files, days=days)
        except (ValueError, TypeError):
            raise GaitError(
                f"{path} is damaged. Restore it, or delete it once all of the study's recordings "
                "are in place."
            ) from None

    def keep_only(self, files: Collection[str]) -> None:
        self.files = {name: known for name, known in self.files.items() if name in files}
        self.listed = [name for name in self.listed if name in files]
        self.vanished = [name for name in self.vanished if name in files]
        self.retried = self.retried and [name for name in self.retried if name in files]

    def save(self, home: Home, study: str) -> None:
        write_json(path_of(home, study), asdict(self))
        for name in _FORMAT_1_FILES:
            (home.lake / study / name).unlink(missing_ok=True)


def path_of(home: Home, study: str) -> Path:
    return home.catalog / f"{study}.json"

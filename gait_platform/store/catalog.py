"""What a home knows of a study's files. It ties results to recordings that are no longer there."""

import json
from collections.abc import Collection
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any, Self

from gait_platform.errors import GaitError
from gait_platform.store.files import read_json, write_json
from gait_platform.store.home import Home

Days = list[tuple[str, float, float]]  # each with its start and end in the trial's files
_FORMAT_1_FILES = ("files.json", "days.json")


@dataclass
class Catalog:
    """`files` holds each file's stamp and digest, and `listed` names those that trials.csv gave, if
    the study `has_table`, and `vanished` the discovered ones whose results are being kept.

    `days` holds the dates of trials that have none stated, by the fingerprint of their inputs,
    which `dated` gives by their files. The refusals of the files in `retried` were no verdict;
    it is None until format 1's refusals have been looked through.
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

"""Follows a person across a change of name, by the content of their recordings."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Self

import duckdb

from gait_platform.errors import GaitError
from gait_platform.store.files import read_json, write_json
from gait_platform.store.home import Home
from gait_platform.store.opening import open_warehouse

Use = tuple[str, str, float]  # a subject, their file, and where their trial starts in it
_PUBLISHED_USES = """
    SELECT r.subject, r.file, t.start_s FROM recordings AS r JOIN trials AS t
        ON (r.study, r.subject, r.trial) = (t.study, t.subject, t.trial)
        AND r.day IS NOT DISTINCT FROM t.day
    WHERE r.study = ?"""


@dataclass
class Renames:
    """A study's record of renamed subjects.

    `owners` maps a file's digest and a trial's start time to the subjects that the trial was last
    assigned to. The start time is needed because one file may hold several people. `former_names`
    lists, for a subject, the other names under which any of their recordings was processed.
    """

    owners: dict[str, list[str]] = field(default_factory=dict)
    former_names: dict[str, list[str]] = field(default_factory=dict)

    @classmethod
    def load(cls, home: Home, study: str) -> Self:
        stored = read_json(_path(home, study))
        return cls(stored.get("owners", {}), stored.get("former_names", {}))

    def save(self, home: Home, study: str) -> None:
        if self.owners or self.former_names:
            write_json(_path(home, study), vars(self))
        else:
            _path(home, study).unlink(missing_ok=True)

    def observe(self, uses: Iterable[Use], digests: Mapping[str, str]) -> None:
        """Records each recording's current subjects. `digests` has the hash of each file read."""
        now: dict[str, set[str]] = {}
        for subject, file, start_s in uses:
            if file in digests:
                now.setdefault(f"{digests[file][:16]} {start_s or 0:.0f}", set()).add(subject)
        before, had, have = dict(self.former_names), _by_file(self.owners), _by_file(now)
        for key, subjects in now.items():
            earlier, file = set(self.owners.get(key, ())), key.split()[0]
            if not earlier and subjects - had.get(file, set()):  # renamed, and with a new start
                earlier = had.get(file, set()) - have[file]
            names = {name for gone in earlier - subjects for name in (gone, *before.get(gone, ()))}
            for subject in subjects if names else ():
                known = {*self.former_names.get(subject, ()), *names}
                self.former_names[subject] = sorted(known - {subject})
            self.owners[key] = sorted(subjects)

    def erase(self, names: Collection[str]) -> None:
        """Removes every mention of these names."""
        self.owners, self.former_names = (
            {
                key: others
                for key, listed in lists.items()
                if key not in names and (others := [name for name in listed if name not in names])
            }
            for lists in (self.owners, self.former_names)
        )


def published_uses(home: Home, study: str) -> list[Use]:
    """Says who had each file at the last run, for a home that has no record of renames yet."""
    try:
        with open_warehouse(home.path) as connection:
            return connection.execute(_PUBLISHED_USES, [study]).fetchall()
    except (GaitError, duckdb.Error):
        return []


def _by_file(owners: Mapping[str, Collection[str]]) -> dict[str, set[str]]:
    found: dict[str, set[str]] = {}
    for key, subjects in owners.items():
        found.setdefault(key.split()[0], set()).update(subjects)
    return found


def _path(home: Home, study: str) -> Path:
    return home.catalog / f"{study}.renames.json"

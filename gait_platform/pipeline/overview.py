"""Writes a study's overview, and the page of each subject whose rows have changed."""

import json
import zlib
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from gait_platform import __version__
from gait_platform.pipeline.report import INDEX_ENTRY, summary_of
from gait_platform.pipeline.scan import Plan
from gait_platform.reports.overview import SUBJECTS_FOLDER, index_entry, overview_pages
from gait_platform.reports.subject import subject_page
from gait_platform.store import open_warehouse, summaries
from gait_platform.store.files import fingerprint, read_json, write_json, write_text
from gait_platform.store.home import Home
from gait_platform.store.lake import Entry, folder_name

_RECORD, _OVERVIEW = "pages.json", "index.html"
_BATCH_SUBJECTS = 50
_MAX_PROBLEMS = 10


@dataclass(frozen=True, eq=False)
class Overview:
    """A study's overview pages. `entries` hold its published rows, and `problems` are those that do
    not concern a single recording."""

    home: Home
    plan: Plan
    entries: list[Entry]
    problems: list[str]

    @property
    def folder(self) -> Path:
        return self.home.reports / self.plan.study.name

    @cached_property
    def fingerprint(self) -> str:
        rows = [entry.fingerprint for entry in self.entries]
        return fingerprint(
            self._common, rows, self._analyses, self.problems, self._config["description"]
        )

    def is_written(self) -> bool:
        return not self._stale

    def write(self) -> list[str]:
        """Writes the stale pages, and returns the subjects whose pages were written."""
        record = dict(self._record)
        subjects = [name for name in self._subjects if _path_of(name) in self._stale]
        if not self._stale:
            return subjects
        for path, page in self._pages(subjects):
            write_text(self.folder / path, page)
            record[path] = [self._wanted.get(path, self.fingerprint), zlib.crc32(page.encode())]
        record = {p: r for p, r in record.items() if r[0] == self._wanted.get(p, self.fingerprint)}
        for page_path in list((self.folder / SUBJECTS_FOLDER).glob("*")):
            if f"{SUBJECTS_FOLDER}/{page_path.name}" not in record:
                page_path.unlink()
        write_json(self.folder / _RECORD, record)
        return subjects

    def _pages(self, subjects: list[str]) -> Iterator[tuple[str, str]]:
        study = self.plan.study
        quantities = {name: analysis.quantity for name, analysis in self.plan.analyses.items()}
        with open_warehouse(self.home.path) as connection:
            for first in range(0, len(subjects), _BATCH_SUBJECTS):
                batch = subjects[first : first + _BATCH_SUBJECTS]
                tables = summaries.of_subjects(connection, study.name, batch)
                for subject in batch:
                    own = {name: rows[rows["subject"] == subject] for name, rows in tables.items()}
                    yield _path_of(subject), subject_page(study, subject, own, quantities)
            targets = (
                getattr(analysis, "target", None) for analysis in self.plan.analyses.values()
            )
            labels = [label for name in targets if name and (label := study.label_named(name))]
            tables = summaries.of_study(connection, study.name, labels)
        problems = self.problems[:_MAX_PROBLEMS]
        yield from overview_pages(study, tables, self._analyses, problems, _file_of).items()
        yield INDEX_ENTRY, json.dumps(index_entry(study, tables, self.problems))

    @cached_property
    def _config(self) -> dict[str, Any]:
        return self.plan.study.config.model_dump(mode="json")

    @cached_property
    def _common(self) -> str:
        shown = [self._config[key] for key in ("simulated", "analyses", "day_starts_at")]
        return fingerprint(__version__, *shown)

    @cached_property
    def _analyses(self) -> dict[str, dict[str, Any]]:
        found = {n: summary_of(self.home, self.plan.study.name, n) for n in self.plan.analyses}
        return {name: summary for name, summary in found.items() if summary}

    @cached_property
    def _subjects(self) -> dict[str, list[object]]:
        """Maps each subject to the fingerprints, exclusions and labels behind their page."""
        found: dict[str, list[object]] = defaultdict(list)
        for entry in self.entries:
            found[entry.subject].append(entry.fingerprint)
        for exclusion in self._config["exclude"]:
            found[exclusion["subject"]].append(exclusion)
        for label, values in self.plan.study.subject_labels.items():
            for subject, value in values.items():
                found[subject].append((label, value))
        return {subject: found[subject] for subject in self.plan.study.bodies}

    @cached_property
    def _wanted(self) -> dict[str, str]:
        pages = {
            _path_of(name): fingerprint(self._common, rows) for name, rows in self._subjects.items()
        }
        return pages | dict.fromkeys([_OVERVIEW, INDEX_ENTRY], self.fingerprint)

    @cached_property
    def _record(self) -> dict[str, list[Any]]:
        """The fingerprint and checksum of each page that is unchanged since it was written."""
        return {
            path: known
            for path, known in read_json(self.folder / _RECORD).items()
            if isinstance(known, list) and known[1:] == [_checksum(self.folder / path)]
        }

    @cached_property
    def _stale(self) -> set[str]:
        damaged = read_json(self.folder / _RECORD).keys() - self._record.keys()
        return damaged | {
            p for p, new in self._wanted.items() if self._record.get(p, [""])[0] != new
        }


def _file_of(subject: str) -> str:
    return f"{folder_name(subject, 'page')}.html"


def _path_of(subject: str) -> str:
    return f"{SUBJECTS_FOLDER}/{_file_of(subject)}"


def _checksum(path: Path) -> int | None:
    try:
        return zlib.crc32(path.read_bytes())
    except (OSError, ValueError):
        return None

"""One subject-day: the unit of work, and of staleness."""

import re
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any
from urllib.parse import unquote

from gait_platform.pipeline.digests import FileState
from gait_platform.pipeline.stages import STAGES
from gait_platform.store.files import fingerprint
from gait_platform.store.home import Home
from gait_platform.store.lake import DAMAGED, Entry, Stored
from gait_platform.study.body import Body
from gait_platform.study.config import StudyConfig
from gait_platform.study.trial import Trial


@dataclass(frozen=True)
class CachedSignals:
    """Stored signals that stand in for a trial's absent files, and the `source_of` them.

    They are outdated if reading the files now could give others, and no longer compatible if that
    is because the study describes the trial differently.
    """

    stored: Stored
    source: dict[str, Any]
    is_outdated: bool
    is_compatible: bool


@dataclass(frozen=True)
class Partition:
    """`inputs` is the fingerprint of its files, and of the cells and settings that affect them."""

    home: Home
    folder: Path
    config: StudyConfig
    subject: str
    day: str
    trials: list[Trial]
    inputs: str
    files: dict[str, FileState]
    body: Body
    kept: dict[str, CachedSignals] = field(default_factory=dict)  # by trial
    _entries: dict[str, Entry] = field(default_factory=dict, init=False, repr=False)

    @cached_property
    def key(self) -> str:
        return partition_key(self.subject, self.day)

    def is_archived(self, trial: Trial) -> bool:
        """Whether files of it are away, and all of those on purpose."""
        away = [name for name in trial.files.values() if self.files[name].is_away]
        return bool(away) and all(map(self.config.is_archived, away))

    @property
    def lost(self) -> list[Trial]:
        """Those with a file that is away, and no sound signal stored in its place."""
        return [
            trial
            for trial in self.trials
            if any(self.files[f].is_away and self.files[f].was_read for f in trial.files.values())
            and (trial.name not in self.kept or self.kept[trial.name].stored.folder.name == DAMAGED)
        ]

    def entry(self, name: str) -> Entry:
        """Where the stage's current result is, or will be."""
        if name not in self._entries:
            stage = STAGES[name]
            upstream = [self.entry(above).fingerprint for above in stage.inputs] or self.inputs
            # The stored signals stay whole, so an exclusion reads no recording again.
            excluded = [self._excluded] if stage.inputs and self._excluded else []
            settings = stage.settings(self.config, self.body)
            content = fingerprint(name, stage.version, upstream, *excluded, *settings)
            self._entries[name] = Entry(
                self.home, self.config.name, name, content, self.subject, self.day
            )
        return self._entries[name]

    def stored(self, stage: str) -> Entry | None:
        """The result in the lake. A subject-day that failed has its last one, if it had any."""
        entry = self.entry(stage).or_last()
        return entry if entry and entry.fingerprint != DAMAGED else None

    def spool(self, sensor: str, file: str) -> Path:
        """Where the days of a long file share its rows, until the run ends."""
        config = self.config
        read = self.files[file].digest, sensor, _settings(config, sensor)
        name = fingerprint(read, config.timezone, config.date_order)
        return self.home.drafts_beside(self.home.lake / config.name) / name

    @cached_property
    def _excluded(self) -> list[object]:
        return [
            (trial.name, one.sensor, one.start_s, one.end_s)
            for trial in self.trials
            for one in self.config.exclusions_of(trial)
        ]


def partition_key(subject: str, day: str) -> str:
    """As Dagster shows it. Dagster gives a meaning to some punctuation, so that is escaped."""
    escaped = re.sub(r"[^\w -]", lambda mark: "%" + mark[0].encode().hex("%"), subject)
    return f"{escaped}_{day or 'undated'}"


def subject_day_of(key: str) -> tuple[str, str]:
    subject, _, day = key.rpartition("_")
    return unquote(subject), day.removeprefix("undated")


def trial_inputs(config: StudyConfig, trial: Trial, states: dict[str, FileState]) -> str:
    """Labels are not among them, so editing one recomputes nothing."""
    files = {
        sensor: [name, states[name].version, _settings(config, sensor)]
        for sensor, name in trial.files.items()
    }
    cells = [trial.key, trial.start_s, trial.end_s, trial.is_reference]
    return fingerprint(files, cells, *_clock_settings(config))


def source_of(partition: Partition, number: int) -> dict[str, Any]:
    """What a trial's signals are read from, and how. It is stored beside them."""
    config, trial = partition.config, partition.trials[number]
    digests = {sensor: partition.files[name].digest for sensor, name in trial.files.items()}
    sensors, span_s = {s: _settings(config, s) for s in trial.files}, [trial.start_s, trial.end_s]
    return {
        "trial": trial.name,
        "number": number,
        "files": [name for name in trial.files.values() if partition.files[name].was_read],
        "digests": digests,
        "cut": fingerprint(digests, span_s),
        "settings": fingerprint(sensors, span_s, *_clock_settings(config)),
        "version": STAGES["recordings"].version,
    }


def _clock_settings(config: StudyConfig) -> list[object]:
    """A later setting is listed only where it is set, so that older fingerprints stay valid."""
    return [config.timezone, config.date_order, *["unsynchronised"] * (not config.synchronised)]


def _settings(config: StudyConfig, sensor: str) -> str:
    return config.sensors[sensor].model_dump_json(exclude_defaults=True)

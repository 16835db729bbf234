"""Defines a partition: one subject-day, the unit that is computed and checked for staleness."""

import datetime as dt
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
    """Stored signals that replace a trial's missing files. `source` is as given by `source_of`.

    They are outdated if reading the files now could give different signals. They are also
    incompatible if the trial's files, time span or settings changed, and not just the reader.
    """

    stored: Stored
    source: dict[str, Any]
    is_outdated: bool
    is_compatible: bool


@dataclass(frozen=True)
class EarlierStance:
    """A quiet-standing reference trial from an earlier subject-day."""

    partition: "Partition"
    trial: Trial

    @property
    def inputs(self) -> list[object]:
        """The inputs of this trial's signals, for fingerprints. Other trials do not affect them."""
        config, kept = self.partition.config, self.partition.kept.get(self.trial.name)
        return [
            trial_inputs(config, self.trial, self.partition.files),
            [(one.sensor, one.start_s, one.end_s) for one in config.exclusions_of(self.trial)],
            bool(kept and kept.is_outdated),
        ]


@dataclass(frozen=True)
class Partition:
    """One subject-day. `inputs` is the fingerprint of its files, and of the trials.csv cells and
    the settings that affect them."""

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
    earlier_stances: dict[str, list[EarlierStance]] = field(default_factory=dict)  # by trial
    _entries: dict[str, Entry] = field(default_factory=dict, init=False, repr=False)

    @cached_property
    def key(self) -> str:
        return partition_key(self.subject, self.day)

    def is_archived(self, trial: Trial) -> bool:
        """Whether the trial has missing files, and all of those are archived."""
        missing = [name for name in trial.files.values() if self.files[name].is_missing]
        return bool(missing) and all(map(self.config.is_archived, missing))

    @property
    def lost(self) -> list[Trial]:
        """The trials that have a missing file and no intact stored signal to replace it."""
        return [
            trial
            for trial in self.trials
            if any(
                self.files[f].is_missing and self.files[f].was_read for f in trial.files.values()
            )
            and (trial.name not in self.kept or self.kept[trial.name].stored.folder.name == DAMAGED)
        ]

    def entry(self, name: str) -> Entry:
        """Returns the lake entry for the stage's current result, which may not exist yet."""
        if name not in self._entries:
            stage = STAGES[name]
            upstream = [self.entry(above).fingerprint for above in stage.inputs] or self.inputs
            # Exclusions apply after ingest, so changing one does not read the files again.
            excluded = [self._excluded] if stage.inputs and self._excluded else []
            settings = stage.settings(self.config, self.body)
            if stage.uses_stance:
                settings += [(t, s.inputs) for t, own in self.earlier_stances.items() for s in own]
            content = fingerprint(name, stage.version, upstream, *excluded, *settings)
            self._entries[name] = Entry(
                self.home, self.config.name, name, content, self.subject, self.day
            )
        return self._entries[name]

    def stored(self, stage: str) -> Entry | None:
        """Returns the stage's result. For a failed subject-day, this is its last one, if any."""
        entry = self.entry(stage).or_last()
        return entry if entry and entry.fingerprint != DAMAGED else None

    def spool(self, sensor: str, file: str) -> Path:
        """Returns the temporary path that caches a multi-day file's parsed rows during the run."""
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
    """Returns the Dagster partition key. Punctuation is escaped, as Dagster reserves some of it."""
    escaped = re.sub(r"[^\w -]", lambda mark: "%" + mark[0].encode().hex("%"), subject)
    return f"{escaped}_{day or 'undated'}"


def subject_day_of(key: str) -> tuple[str, str]:
    subject, _, day = key.rpartition("_")
    return unquote(subject), day.removeprefix("undated")


def trial_inputs(config: StudyConfig, trial: Trial, states: dict[str, FileState]) -> str:
    """Fingerprints a trial's inputs. Labels are left out, so editing one recomputes nothing."""
    files = {
        sensor: [name, states[name].version, _settings(config, sensor)]
        for sensor, name in trial.files.items()
    }
    cells = [trial.key, trial.start_s, trial.end_s, trial.is_reference]
    # `day_starts_at` only affects split files. The default is omitted to keep old fingerprints.
    if config.day_starts_at != dt.time() and (not trial.day or trial.start_s or trial.end_s):
        cells.append(config.day_starts_at.isoformat())
    return fingerprint(files, cells, *_clock_settings(config))


def source_of(partition: Partition, number: int) -> dict[str, Any]:
    """Describes the files and settings that a trial's signals come from, to store with them."""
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
    """`synchronised` is included only when false, so that older fingerprints stay valid."""
    return [config.timezone, config.date_order, *["unsynchronised"] * (not config.synchronised)]


def _settings(config: StudyConfig, sensor: str) -> str:
    return config.sensors[sensor].model_dump_json(exclude_defaults=True)

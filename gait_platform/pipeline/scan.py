"""Scans a study's current files, and plans the subject-days and analyses to compute."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import groupby
from typing import Any

import pandas as pd

from gait_platform.errors import StudyError, count
from gait_platform.methods import configure
from gait_platform.methods.base import Analysis
from gait_platform.pipeline import absent_files
from gait_platform.pipeline.calendar_days import with_days
from gait_platform.pipeline.continued_trials import with_earlier_stances
from gait_platform.pipeline.digests import (
    FileState,
    description_fingerprint,
    digest_files,
    files_signature,
)
from gait_platform.pipeline.partition import Partition, trial_inputs
from gait_platform.pipeline.stages import stages_for
from gait_platform.pipeline.workers import Workers
from gait_platform.reports.blocks import names
from gait_platform.store.catalog import Catalog
from gait_platform.store.files import fingerprint
from gait_platform.store.home import Home
from gait_platform.store.lake import Entry
from gait_platform.store.renames import Renames, published_uses
from gait_platform.study import Study, load_study
from gait_platform.study.exclusions import is_excluded
from gait_platform.study.labels import as_number
from gait_platform.study.loading import load_study_with

Analyses = dict[str, Analysis]


@dataclass(frozen=True)
class Plan:
    study: Study
    analyses: Analyses
    partitions: dict[str, Partition]
    problems: list[str]
    signature: str  # the `files_signature`, taken before the files were hashed
    description: str  # the `description_fingerprint`
    _trial_tables: dict[str, pd.DataFrame] = field(default_factory=dict, init=False, repr=False)

    def task_signature(self, analysis: str) -> str:
        """Returns the analysis's task signature, with a suffix for a simulated study. A model of
        simulated data is thus never compared with one of real data, nor used to score real data."""
        return self.analyses[analysis].task_signature + " (simulated)" * self.study.config.simulated

    def trial_table(self, analysis: str) -> pd.DataFrame:
        if analysis not in self._trial_tables:
            self._trial_tables[analysis] = self.analyses[analysis].trial_table(self.study)
        return self._trial_tables[analysis]

    @cached_property
    def manifest(self) -> dict[str, list[tuple[object, ...]]]:
        """The rows of the tables that list the study's subjects, trials, labels and exclusions."""
        study = self.study
        subjects = [
            (
                study.name,
                name,
                as_number(study.subjects.get(name, {}).get("body_mass_kg", "")),
                *vars(body).values(),
            )
            for name, body in study.bodies.items()
        ]
        return {
            "subjects": subjects,
            "trials": [
                (study.name, *t.key, t.start_s, t.end_s, t.is_reference, study.config.simulated)
                for t in study.trials
            ],
            "labels": [
                (study.name, *trial.key, *label)
                for trial in study.trials
                for label in study.labels_of(trial).items()
            ],
            "subject_labels": [
                (study.name, subject, name, value)
                for name, values in study.subject_labels.items()
                for subject, value in values.items()
            ],
            "exclusions": [
                (study.name, *trial.key, one.sensor, one.start_s, one.end_s, one.reason)
                for trial in study.trials
                for one in study.config.exclusions_of(trial)
            ],
        }

    @cached_property
    def manifest_fingerprint(self) -> str:
        return fingerprint(self.manifest, self.study.label_types)

    @cached_property
    def fingerprint(self) -> str:
        """The fingerprint of the trials, their labels and files, and the study-wide settings."""
        inputs = [partition.inputs for partition in self.partitions.values()]
        settings = self.study.config.model_dump(mode="json", include={"valid_day", "compare"})
        return fingerprint(self.manifest_fingerprint, inputs, settings)

    @cached_property
    def by_day(self) -> dict[tuple[str, str], Partition]:
        return {(p.subject, p.day): p for p in self.partitions.values()}

    @property
    def stages(self) -> list[str]:
        tables = [table for a in self.analyses.values() for table in a.requirements.tables]
        return stages_for(self.study.config.sensors, tables)

    def entries(self, stage: str) -> list[Entry]:
        return [entry for p in self.partitions.values() if (entry := p.stored(stage))]

    @cached_property
    def recording_summaries(self) -> list[dict[str, Any]]:
        """Read this only after the subject-days have been computed."""
        return [entry.summary() for entry in self.entries("recordings")]

    @property
    def refusals(self) -> list[tuple[str, str]]:
        """Each refused file and the reason, unless the study excludes every use of the file."""
        config = self.study.config
        used = {
            file
            for trial in self.study.trials
            for sensor, file in trial.files.items()
            if not is_excluded(config.exclusions_of(trial), sensor)
        }
        refused = (found for summary in self.recording_summaries for found in summary["refused"])
        return [(file, why) for file, why in refused if file in used or not config.exclude]

    @cached_property
    def warnings(self) -> list[str]:
        """Read this only after the subject-days have been computed."""
        lacking: dict[str, None] = {}
        for partition in self.partitions.values():
            needs_check = not partition.body.height_m and partition.subject not in lacking
            entry = partition.stored("gait_cycles") if needs_check else None
            if entry and entry.summary().get("lacks_height"):
                lacking[partition.subject] = None
        warning = (
            f"{self.study.name}: stride length and speed from the trunk are null for "
            f"{names(list(lacking))}. Give `height_m` or `height_cm` in subjects.csv."
        )
        return [*self.study.warnings, *[warning] * bool(lacking), *self._signal_warnings()]

    def _signal_warnings(self) -> Iterator[str]:
        """Yields one warning for all unsynchronised trials, and one for all signal faults."""
        study = self.study
        if len(study.config.sensors) > 1:
            trials = sum(e.summary().get("unsynchronised", 0) for e in self.entries("trial_gait"))
            yield from unsynchronised_warning(study, trials)
        faults = [entry.summary() for entry in self.entries("signal_faults")]
        if kinds := sorted({kind for summary in faults for kind in summary.get("kinds", ())}):
            yield (
                f"{study.name}: {count(sum(s['rows'] for s in faults), 'period')} of signal "
                f"with faults ({', '.join(kinds)}). The overview and the table `signal_faults` "
                "list them."
            )

    @property
    def signals_in_use(self) -> set[str]:
        """The folders that hold each subject-day's signals, or that it will take them from."""
        folders = set()
        for partition in self.partitions.values():
            if (entry := partition.entry("recordings")).exists():
                folders.add(entry.location)
            else:
                folders.update(map(str, entry.folder.parent.glob("*")))
                folders.update(kept.stored.location for kept in partition.kept.values())
        return folders

    @cached_property
    def absent(self) -> list[str]:
        """The missing files that are not archived, and whose results are kept."""
        kept = (
            name
            for partition in self.partitions.values()
            for trial in partition.trials
            for name in trial.files.values()
            if (state := partition.files[name]).is_missing
            and (state.was_read or trial.name in partition.kept)
        )
        return sorted({name for name in kept if not self.study.config.is_archived(name)})


def unsynchronised_warning(study: Study, trials: int) -> Iterator[str]:
    if trials and study.config.synchronised:
        yield (
            f"{study.name}: the sensors' clocks do not agree in {count(trials, 'trial')}, so "
            "double support, step-time asymmetry and relative phase are null there. Steps, "
            "cadence and speed are not affected. If the sensors share no clock, set "
            "`synchronised: false` in study.yaml."
        )


def checked(study: Study) -> Analyses:
    """Returns the study's configured analyses. Raises StudyError if any is invalid."""
    problems: list[str] = []
    analyses = configure(study, problems)
    if problems:
        raise StudyError(*problems)
    return analyses


def load_registered(home: Home, name: str) -> Study:
    folder = home.folder_of(name)
    if not folder.is_dir():
        raise StudyError(
            f"{folder}: the study '{name}' is no longer there; its results are kept. Give "
            f"`gait run` its new folder, or remove them with `gait forget {name}`."
        )
    study = load_study(folder)
    if study.name != name:
        raise StudyError(
            f"{folder}: the study '{name}' is now named '{study.name}'. Name it back, or register "
            f"it anew with `gait run` and remove the old results with `gait forget {name}`."
        )
    return study


def scan(
    home: Home, name: str, workers: Workers, settle_s: float = 0, prunes: bool = False
) -> Plan:
    """Builds the plan. `prunes` drops the results of missing files that are not archived."""
    study, catalog = load_registered(home, name), Catalog.load(home, name)
    analyses, signature = checked(study), files_signature(study, settle_s)
    description, renames = description_fingerprint(study), Renames.load(home, name)
    if not renames.owners:
        earlier = {file: FileState(*known) for file, known in catalog.files.items()}
        renames.observe(published_uses(home, name), _digests(earlier))
    if not prunes:
        absent_files.require_listings(home, study, catalog)
    if is_first_scan := catalog.retried is None:
        catalog.retried = absent_files.refusals_to_retry(home, name, catalog)
    states = digest_files(study.folder, _files_of(study), catalog, settle_s)
    vanished = absent_files.vanished(study, catalog, states) if study.config.discover else []
    if vanished := [file for file in vanished if not prunes or study.config.is_archived(file)]:
        study = load_study_with(study.folder, vanished)
        states |= digest_files(study.folder, _files_of(study) & {*vanished}, catalog)
    states = absent_files.pruned(study, states) if prunes else states
    settled = [trial for trial in study.trials if states.keys() >= {*trial.files.values()}]
    problems: list[str] = []
    study = with_days(replace(study, trials=settled), states, catalog, workers, problems)
    problems += study.config.unmatched_exclusions(study.trials)
    catalog.files = {file: [state.stamp, state.digest] for file, state in states.items()}
    catalog.listed, catalog.vanished = sorted(study.listed), vanished
    catalog.has_table = any(trial.row is not None for trial in study.trials)
    catalog.keep_only(states)
    partitions, signals = {}, absent_files.StoredSignals(home, name, is_first_scan)
    for (subject, day), group in groupby(study.trials, lambda trial: trial.key[:2]):
        trials = list(group)
        inputs = fingerprint([trial_inputs(study.config, trial, states) for trial in trials])
        files = {file: states[file] for trial in trials for file in trial.files.values()}
        body = study.bodies[subject]
        partition = Partition(
            home, study.folder, study.config, subject, day, trials, inputs, files, body
        )
        partitions[partition.key] = signals.with_cached_signals(partition)
    partitions = {p.key: p for p in with_earlier_stances(partitions.values())}
    uses = [(t.subject, file, t.start_s) for t in study.trials for file in t.files.values()]
    renames.observe(uses, _digests(states))
    renames.save(home, name)
    catalog.save(home, name)  # last, so that an interrupted first scan starts again
    return Plan(study, analyses, partitions, problems, signature, description)


def _digests(states: dict[str, FileState]) -> dict[str, str]:
    return {file: state.digest for file, state in states.items() if state.was_read}


def _files_of(study: Study) -> set[str]:
    return {file for trial in study.trials for file in trial.files.values()}

"""Finds every problem in a study's folder and audits its designs, without needing a gait home."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import groupby
from pathlib import Path
from typing import Any

import pandas as pd

from gait_platform.errors import RecordingError, count
from gait_platform.evaluation.results import Dataset
from gait_platform.methods import configure
from gait_platform.methods.base import Analysis
from gait_platform.outcomes.subject_day import SubjectDay, signal_faults_of
from gait_platform.pipeline.audit import audit
from gait_platform.pipeline.calendar_days import days_of, split
from gait_platform.pipeline.ingest import ingest_dated, segmented
from gait_platform.pipeline.scan import unsynchronised_warning
from gait_platform.pipeline.shared_files import shared_files
from gait_platform.pipeline.workers import Progress
from gait_platform.readers import paths
from gait_platform.segments.trial import SegmentedTrial, is_unsynchronised
from gait_platform.signals.alignment import aligned
from gait_platform.store.lake import stack
from gait_platform.study import Study
from gait_platform.study.body import Body
from gait_platform.study.exclusions import is_excluded
from gait_platform.study.loading import empty_tables, load_study_as_far_as_possible
from gait_platform.study.recordings import TrialFiles
from gait_platform.study.trial import TRIAL_KEY, Trial

_MAX_REPEATS = 5  # files with the same warning, beyond which they are counted and not listed
_AUDITED_COLUMNS = ["start_s", "stride_s", "is_walking"]


@dataclass
class Findings:
    """The results of checking a study.

    `mistakes` stop a run, `refusals` leave a recording out, and `warnings` do neither. `designs`
    summarises the trials that each analysis can be trained on.
    """

    trials: int = 0
    mistakes: list[str] = field(default_factory=list)
    refusals: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    designs: list[str] = field(default_factory=list)
    files_by_warning: dict[str, dict[Path, None]] = field(default_factory=dict)


def check_study(folder: Path, progress: Progress = lambda *_: None) -> Findings:
    found = Findings()
    study = load_study_as_far_as_possible(folder, found.mistakes)
    if study is None:
        return found
    found.warnings += study.warnings
    found.mistakes += empty_tables(folder)
    analyses, listed = configure(study, found.mistakes), len(study.trials)
    study = _dated(_without_archived(study, found))
    found.warnings += [*study.config.unmatched_exclusions(study.trials), *shared_files(study)]
    training = {}
    for name, analysis in analyses.items():
        if not (table := analysis.requirements.tables[-1]).is_possible(study.config.sensors):
            found.warnings.append(f"{name} cannot be trained: it needs {table.needs}.")
        elif analysis.requirements.is_daily:
            found.designs.append(f"{name}: {_repeated_days(study)}")
        elif not found.mistakes:
            trials = analysis.trial_table(study)
            if len(trials := trials[analysis.is_training(trials)].reset_index(drop=True)):
                training[name] = trials
            else:
                found.warnings.append(f"{name} cannot be trained: no trial has its label yet.")
    _read_and_audit(
        study, {name: (analyses[name], t) for name, t in training.items()}, found, progress
    )
    refusals, warnings = (list(dict.fromkeys(texts)) for texts in (found.refusals, found.warnings))
    return replace(found, trials=listed, refusals=refusals, warnings=warnings)


def _repeated_days(study: Study) -> str:
    days = Counter(subject for subject, day in {trial.key[:2] for trial in study.trials} if day)
    people, ready = (
        len({trial.subject for trial in study.trials}),
        sum(n > 1 for n in days.values()),
    )
    return (
        f"It needs two days for each person, and {ready} of {count(people, 'subject')} have them."
    )


def _without_archived(study: Study, found: Findings) -> Study:
    def is_available(file: str) -> bool:
        return not study.config.is_archived(file) or paths.is_there(study.folder, file)

    trials = [trial for trial in study.trials if all(map(is_available, trial.files.values()))]
    if archived := len(study.trials) - len(trials):
        found.designs.append(f"Not checked or audited: {count(archived, 'archived trial')}.")
    return replace(study, trials=trials)


def _dated(study: Study) -> Study:
    parts = [
        part
        for trial in study.trials
        for part in (
            [trial] if trial.day else split(trial, days_of(study.folder, study.config, trial))
        )
    ]
    return replace(study, trials=sorted(parts, key=lambda trial: trial.key))


def _read_and_audit(
    study: Study,
    training: dict[str, tuple[Analysis, pd.DataFrame]],
    found: Findings,
    progress: Progress,
) -> None:
    """Reads one subject-day at a time, and computes features only for days with training trials."""
    recordings: list[dict[str, Any]] = []
    bouts, done, unsynchronised = [], 0, 0
    rows: dict[str, list[pd.DataFrame]] = {name: [] for name in training}
    for (subject, day), group in groupby(study.trials, lambda trial: trial.key[:2]):
        trials = list(group)
        keys = [dict(zip(TRIAL_KEY, (study.name, *t.key), strict=True)) for t in trials]
        read = [
            _read(study, t, key, recordings, found) for t, key in zip(trials, keys, strict=True)
        ]
        by_name = {trial.name: signals for trial, signals in zip(trials, read, strict=True)}
        found.warnings += _fault_warnings(study, trials, SubjectDay(by_name, Body(), study.config))
        unsynchronised += sum(map(is_unsynchronised, read))
        for name, (analysis, wanted) in training.items():
            if ((wanted["subject"] == subject) & (wanted["day"] == day)).any():
                tables = zip(analysis.requirements.tables[-1].of_day(read), read, keys, strict=True)
                for table, trial, key in tables:
                    rows[name].append(table.filter(_AUDITED_COLUMNS).assign(**key))
                    bouts.append(trial.walking_bouts[:1].assign(**key))
        progress("reading trials", done := done + len(trials), len(study.trials))
    for warning, (first, *others) in found.files_by_warning.items():
        if len(others) < _MAX_REPEATS:
            found.warnings += [f"{file}: {warning}" for file in (first, *others)]
        else:
            found.warnings.append(f"{first} and {count(len(others), 'other file')}: {warning}")
    found.warnings += unsynchronised_warning(study, unsynchronised)
    for name, (analysis, wanted) in training.items():
        data = Dataset(wanted, {name: stack(rows[name]).merge(wanted, on=TRIAL_KEY)})
        result = audit(analysis, [study], data, pd.DataFrame(recordings), stack(bouts))
        name += ", without its other `studies`" * bool(
            {*analysis.requirements.extra_training_studies} - {study.name}
        )
        found.designs.append(f"{name}: {result.summary}")
        found.warnings += [f"{name}: {warning}" for warning in result.warnings]


def _fault_warnings(study: Study, trials: list[Trial], day: SubjectDay) -> Iterator[str]:
    """Yields one warning per trial, sensor and kind of fault."""
    for trial, faults in zip(trials, signal_faults_of(day).by_trial["signal_faults"], strict=True):
        for (sensor, message), periods in faults.groupby(["sensor", "message"], sort=False):
            where = f"from {periods['start_s'].iloc[0]:,.0f} to {periods['end_s'].iloc[0]:,.0f} s"
            where += f" and in {count(len(periods) - 1, 'more period')}" * (len(periods) > 1)
            yield f"{study.folder / trial.files[sensor]}: {sensor}, {where}: {message}"


def _read(
    study: Study, trial: Trial, key: dict[str, str], rows: list[dict[str, Any]], found: Findings
) -> SegmentedTrial:
    files, recordings, first = TrialFiles(study.folder, study.config, trial), {}, len(rows)
    for sensor, name in trial.files.items():
        if is_excluded(study.config.exclusions_of(trial), sensor):
            continue
        try:
            ingested = ingest_dated(files, sensor)
        except RecordingError as error:
            found.refusals.append(f"{study.folder / name}: {error}")
            rows.append(key | {"status": "refused"})
            continue
        for warning in ingested.warnings:
            found.files_by_warning.setdefault(warning, {})[study.folder / name] = None
        recordings[sensor] = ingested.recording
        rows.append(key | {"status": "ok", "started_at": files.started_at(sensor)})
    return segmented(study.config, trial, aligned(recordings), rows[first:])

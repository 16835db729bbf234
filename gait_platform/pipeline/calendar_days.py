"""Dates each trial that has no `day` from its files' timestamps, and splits it into days."""

from dataclasses import astuple, replace
from functools import partial
from pathlib import Path

from gait_platform.errors import ReadError, RecordingError
from gait_platform.pipeline.digests import FileState, unchanged
from gait_platform.pipeline.partition import trial_inputs
from gait_platform.pipeline.stages import STAGES
from gait_platform.pipeline.workers import Workers
from gait_platform.store.catalog import Catalog, Days
from gait_platform.store.files import fingerprint
from gait_platform.study import Study
from gait_platform.study.config import StudyConfig
from gait_platform.study.recordings import TrialFiles
from gait_platform.study.trial import Trial


def with_days(
    study: Study,
    states: dict[str, FileState],
    catalog: Catalog,
    workers: Workers,
    problems: list[str],
) -> Study:
    """Returns the study with its trials dated, and updates the catalog.

    A trial whose files give no date stays undated, and its recordings are refused. A trial whose
    files cannot be read now keeps its previous dates.
    """
    version = STAGES["recordings"].version
    undated = {
        fingerprint(version, trial_inputs(study.config, trial, states)): trial
        for trial in study.trials
        if not trial.day
    }
    new = {name: trial for name, trial in undated.items() if name not in catalog.days}
    tasks = [(t, {file: states[file] for file in t.files.values()}) for t in new.values()]
    found = workers.map(partial(_try_days, study.folder, study.config), tasks)
    known = catalog.days | {n: days for n, days in zip(new, found, strict=True) if days is not None}
    trials, dated = {trial.key: trial for trial in study.trials if trial.day}, {}
    for name, trial in undated.items():
        files = fingerprint(trial.files, trial.start_s, trial.end_s)
        dated[files] = name if name in known else catalog.dated.get(files, "")
        for part in split(trial, known.get(dated[files], [])):
            if trials.setdefault(part.key, part) is not part:
                problems.append(
                    f"{trial.origin}: its files fall on {part.day}, when '{part.subject}' has "
                    f"another trial '{part.name}', so it was left out. Rename one of the two."
                )
    catalog.dated = dated
    catalog.days = {name: known[name] for name in [*undated, *dated.values()] if name in known}
    return replace(study, trials=[trials[key] for key in sorted(trials)])


def days_of(folder: Path, config: StudyConfig, trial: Trial) -> Days:
    try:
        return [astuple(part) for part in TrialFiles(folder, config, trial).days()]
    except RecordingError:
        return []


def split(trial: Trial, days: Days) -> list[Trial]:
    parts = [
        replace(trial, day=day, start_s=start_s, end_s=end_s, is_dated_by_clock=True)
        for day, start_s, end_s in days
    ]
    return [*parts[:-1], replace(parts[-1], end_s=trial.end_s)] if parts else [trial]


def _try_days(
    folder: Path, config: StudyConfig, task: tuple[Trial, dict[str, FileState]]
) -> Days | None:
    """Returns the trial's days, or None if its files are unreadable or changed after hashing."""
    trial, states = task
    try:
        with unchanged(folder, states):
            files = TrialFiles(folder, config, trial)
            for sensor, error in files.refusals.items():
                if isinstance(error, ReadError) and states[trial.files[sensor]].was_read:
                    raise error
            return [astuple(part) for part in files.days()]
    except ReadError:
        return None
    except RecordingError:
        return None if all(state.is_missing for state in states.values()) else []

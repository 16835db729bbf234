"""Finds every problem in a study's folder, with no home."""

from dataclasses import dataclass, field, replace
from pathlib import Path

from gait_platform.analyses import configure
from gait_platform.analyses.base import Analysis
from gait_platform.errors import RecordingError
from gait_platform.pipeline.dating import days_of, split
from gait_platform.pipeline.ingesting import ingest_dated
from gait_platform.pipeline.work import Progress
from gait_platform.study import Study
from gait_platform.study.loading import load_study_as_far_as_possible
from gait_platform.study.model import Trial
from gait_platform.study.recordings import TrialFiles


@dataclass
class Findings:
    """A mistake stops a run, a refusal leaves a recording out, and a warning does neither."""

    trials: int = 0
    mistakes: list[str] = field(default_factory=list)
    refusals: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def check_study(folder: Path, progress: Progress = lambda *_: None) -> Findings:
    found = Findings()
    study = load_study_as_far_as_possible(folder, found.mistakes)
    if study is None:
        return found
    found.warnings += study.warnings
    for name, analysis in configure(study, found.mistakes).items():
        if not analysis.FEATURES.is_possible(study.config.sensors):
            found.warnings.append(f"{name} cannot be trained: it needs {analysis.FEATURES.needs}.")
        elif not found.mistakes and not _has_labels(study, analysis):
            found.warnings.append(f"{name} cannot be trained: no trial has its label yet.")
    for done, trial in enumerate(study.trials, 1):
        for part in [trial] if trial.day else split(trial, days_of(folder, study.config, trial)):
            _read(study, part, found)
        progress("reading trials", done, len(study.trials))
    refusals, warnings = (list(dict.fromkeys(own)) for own in (found.refusals, found.warnings))
    return replace(found, trials=len(study.trials), refusals=refusals, warnings=warnings)


def _has_labels(study: Study, analysis: Analysis) -> bool:
    is_dated = all(trial.day for trial in study.trials)  # else a first day is not known yet
    return not is_dated or bool(analysis.is_training(analysis.trial_table(study)).any())


def _read(study: Study, trial: Trial, found: Findings) -> None:
    files = TrialFiles(study.folder, study.config, trial)
    for sensor, name in trial.files.items():
        try:
            warnings = ingest_dated(files, sensor).warnings
            found.warnings += [f"{study.folder / name}: {warning}" for warning in warnings]
        except RecordingError as error:
            found.refusals.append(f"{study.folder / name}: {error}")

"""Gives a trial with no `day` the dates of its files' clock, split at local midnight."""

from dataclasses import astuple, replace
from functools import partial
from pathlib import Path

from gait_platform.errors import RecordingError
from gait_platform.pipeline.partition import trial_inputs
from gait_platform.pipeline.stages import STAGES
from gait_platform.pipeline.workers import Workers
from gait_platform.store.files import fingerprint, read_json, write_json
from gait_platform.study import Study
from gait_platform.study.config import StudyConfig
from gait_platform.study.model import Trial
from gait_platform.study.recordings import TrialFiles

Days = list[tuple[str, float, float]]


def with_days(
    study: Study, digests: dict[str, str], memory: Path, workers: Workers, problems: list[str]
) -> Study:
    """A trial whose files give no date stays undated, and its recordings are refused."""
    version = STAGES["recordings"].version
    undated = {
        fingerprint(version, trial_inputs(study.config, trial, digests)): trial
        for trial in study.trials
        if not trial.day
    }
    before = read_json(memory)
    days = {name: before[name] for name in undated if name in before}
    new = [name for name in undated if name not in days]
    found = workers.map(partial(days_of, study.folder, study.config), [undated[n] for n in new])
    days.update(zip(new, found, strict=True))
    if days != before:
        write_json(memory, days)
    trials = {trial.key: trial for trial in study.trials if trial.day}
    for name, trial in undated.items():
        for part in split(trial, days[name]):
            if trials.setdefault(part.key, part) is not part:
                problems.append(
                    f"{trial.origin}: its files fall on {part.day}, when '{part.subject}' has "
                    f"another trial '{part.name}', so it was left out. Rename one of the two."
                )
    return replace(study, trials=[trials[key] for key in sorted(trials)])


def days_of(folder: Path, config: StudyConfig, trial: Trial) -> Days:
    try:
        return [astuple(part) for part in TrialFiles(folder, config, trial).days()]
    except RecordingError:
        return []


def split(trial: Trial, days: Days) -> list[Trial]:
    parts = [replace(trial, day=day, start_s=start_s, end_s=end_s) for day, start_s, end_s in days]
    return [*parts[:-1], replace(parts[-1], end_s=trial.end_s)] if parts else [trial]

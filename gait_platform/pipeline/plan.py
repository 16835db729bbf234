"""What a study should come to, going by its files as they are now."""

from dataclasses import dataclass, replace
from itertools import groupby

from gait_platform.analyses import configure
from gait_platform.analyses.base import Analysis
from gait_platform.errors import StudyError
from gait_platform.pipeline.dating import with_days
from gait_platform.pipeline.digests import digest_files, files_signature
from gait_platform.pipeline.partition import Partition, trial_inputs
from gait_platform.pipeline.stages import stages_for
from gait_platform.pipeline.workers import Workers
from gait_platform.store.files import fingerprint
from gait_platform.store.home import Home
from gait_platform.store.lake import Entry
from gait_platform.study import Study, load_study

Analyses = dict[str, Analysis]


@dataclass(frozen=True)
class Plan:
    study: Study
    analyses: Analyses
    partitions: dict[str, Partition]
    problems: list[str]
    signature: str  # of the files, from before they were hashed

    def question(self, analysis: str) -> str:
        """A model of simulated walkers is no rival to one of people, and never scores them."""
        return self.analyses[analysis].question + " (simulated)" * self.study.config.simulated

    @property
    def stages(self) -> list[str]:
        return stages_for(self.study.config.sensors, [a.features for a in self.analyses.values()])

    def entries(self, stage: str) -> list[Entry]:
        """Those in the lake. A subject-day that failed has none."""
        entries = (partition.entry(stage) for partition in self.partitions.values())
        return [entry for entry in entries if entry.exists()]


def checked(study: Study) -> Analyses:
    """The study's analyses. Raises StudyError."""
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


def make_plan(home: Home, name: str, workers: Workers, settle_s: float = 0) -> Plan:
    study = load_registered(home, name)
    analyses, memory = checked(study), home.lake / name
    files = {file for trial in study.trials for file in trial.files.values()}
    signature = files_signature(study, settle_s)
    digests = digest_files(study.folder, files, memory / "files.json", settle_s)
    settled = [trial for trial in study.trials if digests.keys() >= {*trial.files.values()}]
    problems: list[str] = []
    study = replace(study, trials=settled)
    study = with_days(study, digests, memory / "days.json", workers, problems)
    partitions = []
    for (subject, day), group in groupby(study.trials, lambda trial: trial.key[:2]):
        trials = list(group)
        inputs = fingerprint([trial_inputs(study.config, trial, digests) for trial in trials])
        partitions.append(Partition(home, study.folder, study.config, subject, day, trials, inputs))
    return Plan(study, analyses, {p.key: p for p in partitions}, problems, signature)

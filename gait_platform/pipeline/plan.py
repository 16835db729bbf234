"""What a study should come to, going by its files as they are now."""

from dataclasses import dataclass, replace
from itertools import groupby
from pathlib import Path

from gait_platform.errors import StudyError
from gait_platform.methods import configure
from gait_platform.methods.base import Analysis
from gait_platform.pipeline import keeping
from gait_platform.pipeline.dating import with_days
from gait_platform.pipeline.digests import digest_files, files_signature
from gait_platform.pipeline.partition import Partition, trial_inputs
from gait_platform.pipeline.stages import stages_for
from gait_platform.pipeline.workers import Workers
from gait_platform.store.catalog import Catalog
from gait_platform.store.files import fingerprint
from gait_platform.store.home import Home
from gait_platform.store.lake import DAMAGED, Entry
from gait_platform.study import Study, load_study
from gait_platform.study.loading import load_study_with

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
        """Those in the lake. A subject-day that failed has its last ones, if it had any."""
        entries = (partition.entry(stage).or_last() for partition in self.partitions.values())
        return [entry for entry in entries if entry and entry.fingerprint != DAMAGED]

    @property
    def signals_in_use(self) -> set[Path]:
        """The folders that hold each subject-day's signals, or that it will take them from."""
        folders = set()
        for partition in self.partitions.values():
            if (entry := partition.entry("recordings")).exists():
                folders.add(entry.folder)
            else:
                folders.update(entry.folder.parent.glob("*"))
                folders.update(kept.stored.folder for kept in partition.kept.values())
        return folders

    @property
    def absent(self) -> list[str]:
        """The files that are away and not archived, and whose results are kept."""
        kept = (
            name
            for partition in self.partitions.values()
            for trial in partition.trials
            for name in trial.files.values()
            if (state := partition.files[name]).is_away
            and (state.was_read or trial.name in partition.kept)
        )
        return sorted({name for name in kept if not self.study.config.is_archived(name)})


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


def make_plan(
    home: Home, name: str, workers: Workers, settle_s: float = 0, prunes: bool = False
) -> Plan:
    """`prunes` gives up the results of files that are away and not archived."""
    study, catalog = load_registered(home, name), Catalog.load(home, name)
    analyses, signature = checked(study), files_signature(study, settle_s)
    if not prunes:
        keeping.require_whole(home, study, catalog)
    if catalog.retried is None:
        catalog.retried = keeping.doubtful_refusals(home, name, catalog)
    states = digest_files(study.folder, _files_of(study), catalog, settle_s)
    vanished = keeping.vanished(study, catalog, states) if study.config.discover else []
    if vanished := [file for file in vanished if not prunes or study.config.is_archived(file)]:
        study = load_study_with(study.folder, vanished)
        states |= digest_files(study.folder, _files_of(study) & {*vanished}, catalog)
    states = keeping.pruned(study, states) if prunes else states
    settled = [trial for trial in study.trials if states.keys() >= {*trial.files.values()}]
    problems: list[str] = []
    study = with_days(replace(study, trials=settled), states, catalog, workers, problems)
    catalog.files = {file: [state.stamp, state.digest] for file, state in states.items()}
    catalog.listed, catalog.vanished = sorted(study.listed), vanished
    catalog.has_table = any(trial.row is not None for trial in study.trials)
    catalog.keep_only(states)
    catalog.save(home, name)
    partitions, keeper = {}, keeping.Keeper(home, name)
    for (subject, day), group in groupby(study.trials, lambda trial: trial.key[:2]):
        trials = list(group)
        inputs = fingerprint([trial_inputs(study.config, trial, states) for trial in trials])
        files = {file: states[file] for trial in trials for file in trial.files.values()}
        partition = Partition(home, study.folder, study.config, subject, day, trials, inputs, files)
        partitions[partition.key] = keeper.with_kept(partition)
    return Plan(study, analyses, partitions, problems, signature)


def _files_of(study: Study) -> set[str]:
    return {file for trial in study.trials for file in trial.files.values()}

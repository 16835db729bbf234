"""Erases one person from a home."""

from dataclasses import dataclass

from gait_platform.errors import GaitError, count, suggest
from gait_platform.pipeline import reporting
from gait_platform.pipeline.plan import checked, load_registered
from gait_platform.pipeline.work import Work
from gait_platform.store import erasure, lake
from gait_platform.store.catalog import Catalog
from gait_platform.store.home import Home
from gait_platform.study.loading import load_study_with

_WHOLE_STUDY_STAGES = ("trials", "predictions", "failed_training")


@dataclass(frozen=True)
class Erasure:
    """What will go. `studies` are the person's own, and those that also train on it."""

    study: str
    subject: str
    days: int
    studies: list[str]
    runs: list[erasure.Run]
    versions: list[tuple[str, str]]

    def __str__(self) -> str:
        versions = ", ".join(f"{name} {number}" for name, number in self.versions)
        return (
            f"Erasing '{self.subject}' of {self.study} removes for good:\n"
            f"  {count(self.days, 'subject-day')} in the lake, and their rows in every table\n"
            f"  {count(len(self.versions), 'model version')} trained on them{': ' * bool(versions)}"
            f"{versions}\n"
            f"  the reports of {', '.join(self.studies)}, also those kept in MLflow\n"
            "  Dagster's history and the logs, of all studies"
        )


def find_erasure(work: Work, study: str, subject: str) -> Erasure:
    """Changes nothing. Raises GaitError while the study still lists the person."""
    home = work.home
    using = erasure.runs_using(home, study)
    if study in home.studies:
        _require_unlisted(home, study, subject)
    elif (
        not any(own == study for own, _ in using)
        and not (home.dagster / "recorded" / f"{study}.json").exists()
    ):
        raise GaitError(f"{home.path} has no study '{study}'. {suggest(study, home.studies)}")
    runs = [run for run, subjects in using.items() if subjects is None or subject in subjects]
    borrowers = {name for name in home.studies if _may_train_on(home, name, study)}
    return Erasure(
        study,
        subject,
        len({folder.name for folder in erasure.days_of(home, study, subject)}),
        sorted({study, *borrowers, *(own for own, _ in using)}),
        runs,
        erasure.versions_of(work.client, runs),
    )


def erase(work: Work, found: Erasure) -> None:
    """All but Dagster's part. If it is cut off, it can be done again."""
    home, study, subject = work.home, found.study, found.subject
    for folder in erasure.days_of(home, study, subject):
        lake.discard(home, folder)
    for name in found.studies:
        for stage in _WHOLE_STUDY_STAGES:
            lake.discard(home, home.lake / name / stage)
        erasure.remove(home.reports / name)
    if study in home.studies:
        _forget_files(home, study, subject)
    erasure.erase_rows(home, study, subject, {name for name, _ in found.versions})
    for run in erasure.runs_using(home, study):  # a report also names those who were only scored
        erasure.remove(erasure.folder_of(home, run) / "artifacts" / "report")
    erasure.erase_runs(home, work.client, found.runs)
    for folder in (home.logs, *home.reports.glob(".*")):
        erasure.remove(folder)
    home.clear_drafts()
    reporting.write_index(home)


def _require_unlisted(home: Home, name: str, subject: str) -> None:
    study = load_registered(home, name)
    own = [trial for trial in study.trials if trial.subject == subject]
    rows = [trial.origin for trial in own if trial.row is not None]
    files = [file for trial in own for file in trial.files.values() if file not in study.listed]
    edits = [
        *([f"remove their {count(len(rows), 'row')} (the first is {rows[0]})"] if rows else []),
        *([f"move the files that `discover` finds, such as {files[0]}"] if files else []),
        *([f"remove their row from subjects.csv in {study.folder}"] * (subject in study.subjects)),
    ]
    if edits:
        raise GaitError(
            f"{name} still lists '{subject}', so the next run would bring them back. First "
            f"{', and '.join(edits)}."
        )


def _may_train_on(home: Home, name: str, study: str) -> bool:
    try:
        analyses = checked(load_registered(home, name))
    except GaitError:
        return True
    return any(study in analysis.other_studies for analysis in analyses.values())


def _forget_files(home: Home, name: str, subject: str) -> None:
    """The catalog keeps only other people's files, present or not."""
    catalog, folder = Catalog.load(home, name), home.folder_of(name)
    absent = sorted(catalog.files.keys() - set(catalog.listed))
    trials = load_study_with(folder, absent).trials
    catalog.keep_only({file for t in trials if t.subject != subject for file in t.files.values()})
    catalog.save(home, name)

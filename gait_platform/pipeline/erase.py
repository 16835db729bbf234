"""Removes a study from a home, or erases one person."""

from dataclasses import dataclass

from gait_platform.errors import GaitError, count, suggest
from gait_platform.pipeline import last_run, notify, report
from gait_platform.pipeline.context import RunContext
from gait_platform.pipeline.scan import checked, load_registered
from gait_platform.store import erasure, lake, warehouse
from gait_platform.store.catalog import Catalog, path_of
from gait_platform.store.home import Home
from gait_platform.store.registry import Registry
from gait_platform.store.renames import Renames
from gait_platform.study import Study
from gait_platform.study.loading import load_study_with

# The last two exist only in homes of format version 1.
_WHOLE_STUDY_STAGES = ("trials", "statistics", "predictions", "failed_training")


@dataclass(frozen=True)
class Erasure:
    """Lists what will be erased. `studies` are the person's study and those that train on it.

    `names` are the person's name and their former names. `later_names` are the subjects who now
    have recordings that were once this person's, and who are not erased.
    """

    study: str
    names: list[str]
    later_names: list[str]
    days: int
    studies: list[str]
    runs: list[erasure.Run]
    versions: list[tuple[str, str]]

    def __str__(self) -> str:
        versions = ", ".join(f"{name} {number}" for name, number in self.versions)
        subject, *former = (f"'{name}'" for name in self.names)
        also = f", who was earlier named {' and '.join(former)}," * bool(former)
        return (
            f"Erasing {subject} of {self.study}{also} removes for good:\n"
            f"  {count(self.days, 'subject-day')} in the lake, and their rows in every table\n"
            f"  {count(len(self.versions), 'model version')} trained on them{': ' * bool(versions)}"
            f"{versions}\n"
            f"  the reports of {', '.join(self.studies)}, also those kept in MLflow\n"
            "  Dagster's history, the outputs that it stored for your own assets, and all logs"
        )


def forget_study(context: RunContext, study: str) -> None:
    """Removes a study's results. Its folder is untouched, and its models stay in MLflow with no
    champion. The record of renames stays too, so that an erasure can still find those models."""
    home = context.home
    home.folder_of(study)
    for registry in _registries(context, f"{study}."):
        registry.retire()
    warehouse.publish(home, study, [])
    for folder in list((home.lake / study).glob("[!.]*")):
        lake.discard(home, folder)
    for path in (home.lake / study, home.reports / study, path_of(home, study)):
        erasure.remove(path)
    last_run.path_of(home, study).unlink(missing_ok=True)
    notify.forget(home, study)
    home.register(study, None)
    report.write_index(home)


def find_erasure(context: RunContext, study: str, subject: str) -> Erasure:
    """Finds what to erase, and erases nothing. Raises GaitError if the study lists the person."""
    home = context.home
    for name in home.studies if context.settings.mlflow_tracking_uri else ():
        for registry in _registries(context, f"{name}."):
            registry.versions()  # downloads the versions that the home has no copy of
    using, listed = erasure.runs_using(home, study), set[str]()
    if study in home.studies:
        _require_unlisted(current := load_registered(home, study), subject)
        listed = {*current.bodies, *current.subjects}
    elif (
        not any(trainer == study for trainer, _ in using)
        and not (home.dagster / "recorded" / f"{study}.json").exists()
    ):
        raise GaitError(f"{home.path} has no study '{study}'. {suggest(study, home.studies)}")
    former_names = Renames.load(home, study).former_names
    former = former_names.get(subject, [])
    # A former name may now be someone else's. Its models must go, but its current rows stay.
    names = [subject, *(name for name in former if name not in listed)]
    runs = [run for run, own in using.items() if own is None or {subject, *former} & {*own}]
    dependent_studies = {name for name in home.studies if _may_train_on(home, name, study)}
    days = {folder.name for name in names for folder in erasure.days_of(home, study, name)}
    return Erasure(
        study,
        names,
        sorted(name for name in listed if subject in former_names.get(name, ())),
        len(days - {lake.folder_name(name, lake.ALL_DAYS) for name in names}),
        sorted({study, *dependent_studies, *(trainer for trainer, _ in using)}),
        runs,
        erasure.versions_of(context.client, runs),
    )


def erase(context: RunContext, found: Erasure) -> None:
    """Erases everything except Dagster's history. It is safe to repeat after an interruption."""
    home, study = context.home, found.study
    for folder in (f for name in found.names for f in erasure.days_of(home, study, name)):
        lake.discard(home, folder)
    for name in found.studies:
        for stage in lake.stages_of(home, name):
            if stage in _WHOLE_STUDY_STAGES or "." in stage:  # a dot marks an analysis's stage
                lake.discard(home, home.lake / name / stage)
        erasure.remove(home.reports / name)
        last_run.path_of(home, name).unlink(missing_ok=True)
    for subject in found.names:
        if study in home.studies:
            _forget_files(home, study, subject)
        notify.forget(home, study, subject)
        erasure.erase_rows(home, study, subject, {name for name, _ in found.versions})
    # Erase the reports of all runs, since a report also names people who were only scored.
    erasure.erase_reports(home, context.client, erasure.runs_using(home, study))
    erasure.erase_runs(home, context.client, found.runs)
    for folder in (home.logs, *home.reports.glob(".*")):
        erasure.remove(folder)
    renames = Renames.load(home, study)  # last, so that a repeat still knows the former names
    renames.erase(found.names)
    renames.save(home, study)
    home.clear_drafts()
    report.write_index(home)


def _registries(context: RunContext, prefix: str) -> list[Registry]:
    models = context.client.search_registered_models(f"name LIKE '{prefix}%'")
    return [context.registry(*m.name.split(".", 1)) for m in models if m.name.startswith(prefix)]


def _require_unlisted(study: Study, subject: str) -> None:
    trials = [trial for trial in study.trials if trial.subject == subject]
    rows = [trial.origin for trial in trials if trial.row is not None]
    files = [file for trial in trials for file in trial.files.values() if file not in study.listed]
    edits = [
        *([f"remove their {count(len(rows), 'row')} (the first is {rows[0]})"] if rows else []),
        *([f"move the files that `discover` finds, such as {files[0]}"] if files else []),
        *([f"remove their row from subjects.csv in {study.folder}"] * (subject in study.subjects)),
    ]
    if edits:
        raise GaitError(
            f"{study.name} still lists '{subject}', so the next run would bring them back. First "
            f"{', and '.join(edits)}."
        )


def _may_train_on(home: Home, name: str, study: str) -> bool:
    try:
        analyses = checked(load_registered(home, name))
    except GaitError:
        return True
    return any(
        study in analysis.requirements.extra_training_studies for analysis in analyses.values()
    )


def _forget_files(home: Home, name: str, subject: str) -> None:
    """Keeps only other people's files in the catalog, whether they are present or missing."""
    catalog, folder = Catalog.load(home, name), home.folder_of(name)
    absent = sorted(catalog.files.keys() - set(catalog.listed))
    trials = load_study_with(folder, absent).trials
    catalog.keep_only({file for t in trials if t.subject != subject for file in t.files.values()})
    catalog.save(home, name)

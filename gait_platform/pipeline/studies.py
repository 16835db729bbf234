"""Whole studies: registering one, seeing how it stands, and forgetting it."""

from collections.abc import Iterable
from pathlib import Path

from gait_platform.errors import StudyError
from gait_platform.pipeline import reporting
from gait_platform.pipeline.computing import stale
from gait_platform.pipeline.keeping import absence_problem
from gait_platform.pipeline.plan import checked
from gait_platform.pipeline.publishing import table_entries
from gait_platform.pipeline.repairing import repairing
from gait_platform.pipeline.scoring import Scoring
from gait_platform.pipeline.work import Work
from gait_platform.store import lake, warehouse
from gait_platform.store.catalog import path_of
from gait_platform.store.erasure import remove
from gait_platform.store.home import Home
from gait_platform.study import load_study


def register(home: Home, folders: Iterable[Path | str]) -> list[str]:
    """All of them or none. Returns their names; raises StudyError."""
    known = home.studies
    found: dict[str, Path] = {}
    problems: list[str] = []
    for given in folders:
        folder = Path(given).resolve()
        try:
            checked(study := load_study(given))
        except StudyError as error:
            problems += error.problems
            continue
        other = (known | found).get(study.name, folder)
        if other != folder and other.is_dir():  # else the study has moved
            problems.append(
                f"{Path(given) / 'study.yaml'}: name: '{study.name}' is taken by {other}. Choose "
                f"another name or --home, or free it with `gait forget {study.name}`."
            )
        if home.path == folder:
            problems.append(f"{folder} cannot be both a study and the home. Give another --home.")
        found[study.name] = folder
    if problems:
        raise StudyError(*problems)
    for name, folder in found.items():
        if known.get(name) != folder:
            home.create().register(name, folder)
    return list(found)


@repairing
def is_current(work: Work, study: str) -> bool:
    """Whether a run would change nothing."""
    plan = work.plan(study)
    if stale(plan.partitions.values(), plan.stages):
        return False
    scorings = [Scoring(work, study, name) for name in plan.analyses]
    for scoring in scorings:
        if scoring.champion and scoring.champion.damage:
            return False
        summary = reporting.summary_of(work.home, study, scoring.name)
        is_settled = summary.get("problem") or (summary.get("is_trained") and summary["promotion"])
        if not (is_settled and reporting.is_reported(scoring)):
            return False
    entries = [*table_entries(work, study), *(scoring.entry for scoring in scorings)]
    return set(map(warehouse.key_of, entries)) == warehouse.published(work.home, study)


def problems_of(work: Work, study: str) -> list[str]:
    """Each is reported in every run, for as long as it lasts."""
    plan = work.plan(study)
    refused = [found for e in plan.entries("recordings") for found in e.summary()["refused"]]
    problems = [*plan.problems, *(f"{plan.study.folder / file}: {why}" for file, why in refused)]
    problems += [*absence_problem(plan.study, plan.absent), *work.failures_of(study)]
    for name in plan.analyses:
        if work.verifies:
            problems += filter(None, (own.damage for own in work.registry(study, name).versions()))
        if problem := reporting.summary_of(work.home, study, name).get("problem"):
            problems.append(f"{study}/{name} could not be trained: {problem}")
    return list(dict.fromkeys(problems))


def forget(work: Work, study: str) -> None:
    """Its own folder is untouched, and its models stay in MLflow, with no champion."""
    work.home.folder_of(study)
    for model in work.client.search_registered_models(f"name LIKE '{study}.%'"):
        if model.name.startswith(f"{study}."):
            work.registry(study, model.name.removeprefix(f"{study}.")).retire()
    warehouse.publish(work.home, study, [])
    for folder in list((work.home.lake / study).glob("[!.]*")):
        lake.discard(work.home, folder)
    for path in (work.home.lake / study, work.home.reports / study, path_of(work.home, study)):
        remove(path)
    work.home.register(study, None)
    reporting.write_index(work.home)

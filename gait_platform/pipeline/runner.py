"""Executes a study's graph: the steps that are asked for, after the steps that they need."""

import uuid
from collections.abc import Callable, Collection, Iterable, Iterator
from functools import partial
from pathlib import Path
from typing import TypeVar

from gait_platform.errors import GaitError
from gait_platform.pipeline import last_run, steps
from gait_platform.pipeline.context import RunContext
from gait_platform.pipeline.graph import Graph, Results, Step, study_graph
from gait_platform.pipeline.register import register
from gait_platform.pipeline.stages import STAGES
from gait_platform.pipeline.study_run import PartitionKeys, StudyRun
from gait_platform.store import lake_repair
from gait_platform.store.home import Home
from gait_platform.store.lake import DamagedError
from gait_platform.store.settings import read_settings

Value = TypeVar("Value")


def bring_up_to_date(
    home_path: Path | str, folders: Iterable[Path | str] = (), workers: int | None = None
) -> RunContext:
    """Does the work of `gait run` without Dagster, and re-raises any exception in an analysis."""
    home = Home(home_path)
    names = register(home, folders) or list(home.studies)
    settings = read_settings(home)
    settings = settings.model_copy(update={"workers": workers or settings.workers})
    with RunContext(home, settings) as context:
        for run in (StudyRun.of(context, name) for name in names):
            with last_run.recording(run, str(uuid.uuid4())):
                update(run, *graph_of(run))
            for error in run.exceptions.values():
                raise error
    return context


def graph_of(run: StudyRun) -> Graph:
    return study_graph(run.plan.study, run.plan.analyses)


def update(run: StudyRun, *targets: str) -> dict[str, Results]:
    """Executes the steps with these names, and gives every result by its step's name."""
    return {step.name: result for step, result in execute(run, targets)}


def execute(
    run: StudyRun, targets: Collection[str], keys: PartitionKeys = None
) -> Iterator[tuple[Step, Results]]:
    """Yields each step as it ends. A step skips whatever is already current in the lake.

    Only the subject-days with these `keys` are processed, unless a step needs all of them. An
    exception in an analysis goes to `run.exceptions`, and skips the steps that depend on it.
    """
    needed = _with_inputs(graph_of(run), targets)
    partitioned = {step.name for step in needed if step.is_partitioned}
    if any(partitioned.intersection(step.inputs) for step in needed if not step.is_partitioned):
        keys = None
    results: dict[str, Results] = {}
    failed: set[str] = set()

    def run_through(last: int) -> None:
        # All stages at once, so that a subject-day's signals are read only once.
        if not results:
            run.compute(partitioned.intersection(STAGES), keys)
        for step in needed[: last + 1]:
            if step.name not in results:
                results[step.name] = _run_isolated(run, step, keys, failed)

    for number, step in enumerate(needed):
        _with_repairs(run, partial(run_through, number), results.clear)
        if step.name not in failed:
            yield step, results[step.name]


def is_current(run: StudyRun) -> bool:
    """Whether executing the whole graph would change nothing."""
    return _with_repairs(run, partial(steps.is_current, run), lambda: None)


def _with_inputs(graph: Graph, targets: Collection[str]) -> list[Step]:
    """Returns the target steps and their upstream steps, in dependency order."""
    names = {"trials", *targets}
    for step in reversed(list(graph.values())):
        if step.name in names:
            names.update(n for n in (*step.inputs, *step.after) if not graph[n].is_on_request)
    return [step for step in graph.values() if step.name in names]


def _run_isolated(run: StudyRun, step: Step, keys: PartitionKeys, failed: set[str]) -> Results:
    """Runs a step. If an analysis's step fails, the steps that depend on it are skipped.

    Training (the `is_on_request` step) is the exception: the model in use can still score.
    """
    try:
        if not (step.analysis and failed.intersection(step.inputs)):
            return step.function(run, keys) if step.is_partitioned else step.function(run)
    except (DamagedError, OSError):
        raise  # the caller repairs damaged files, and a disk error stops the whole run
    except Exception as error:
        if not step.analysis:
            raise
        run.exceptions.setdefault(step.analysis, error)
    if not step.is_on_request:
        failed.add(step.name)
    return None


def _with_repairs(run: StudyRun, work: Callable[[], Value], reset: Callable[[], None]) -> Value:
    """Calls `work`. If it reads a damaged result, sets that result aside and retries."""
    repaired = set()
    while True:
        try:
            return work()
        except DamagedError as error:
            if error.path in repaired:
                raise GaitError(f"{error} Writing it again did not help: check the disk.") from None
            repaired.add(error.path)
            run.context.repaired.append(error.path)
            lake_repair.set_aside(run.home, error.path.parent)
            for study in run.context.studies.values():  # one may train on another's results
                study.forget_results()
            reset()

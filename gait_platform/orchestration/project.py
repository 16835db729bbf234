"""Assembles the Dagster definitions for a home's studies."""

import runpy
import sys
from collections.abc import Iterator
from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path
from typing import Any

import dagster as dg

from gait_platform.errors import GaitError
from gait_platform.orchestration.automation import (
    UNATTENDED,
    Jobs,
    conditions_sensor,
    files_sensor,
    heartbeat_sensor,
    nightly_schedule,
    webhook_sensor,
)
from gait_platform.orchestration.checks import check_specs
from gait_platform.orchestration.history import prune_history
from gait_platform.orchestration.instance import STEP_PREFIX, STUDY_TAG
from gait_platform.orchestration.materialise import materialise, raise_failures
from gait_platform.orchestration.resources import GaitHome, GaitIOManager
from gait_platform.orchestration.specs import IO_MANAGER, asset_spec, name_of
from gait_platform.pipeline import last_run
from gait_platform.pipeline.context import RunContext
from gait_platform.pipeline.graph import TRIALS, study_graph
from gait_platform.pipeline.scan import checked, load_registered
from gait_platform.pipeline.study_run import StudyRun
from gait_platform.store.home import Home
from gait_platform.store.opening import open_home
from gait_platform.store.settings import read_settings

_PURPOSES = {
    "features": "Computes the chosen subject-days, or else the stale ones.",
    "score": "Computes what is stale, scores it with the champions, publishes and reports.",
    "retrain": "Also retrains the analyses whose inputs changed.",
}
_FINAL_ASSETS = ("tables", "report", "overview")
Part = tuple[dg.AssetsDefinition, Jobs]


def build_definitions(home: Path | str | None = None) -> dg.Definitions:
    """Gives the Dagster definitions of a home's studies, to merge with your own.

    Parameters
    ----------
    home
        By default GAIT_HOME, or else ./gait_home.

    Returns
    -------
    Each study's assets, checks, jobs and nightly schedule, the sensor `new_recordings`, and the
    resource `gait`, which is a `GaitHome`. Your assets can take these as pandas DataFrames:

    ["gait.duckdb", study, table]
        A whole table of the warehouse, with the study's labels joined on.
    [study, stage] and [study, analysis, "predictions"]
        The rows of subject-days in the lake. To have one at a time, give your asset
        `DynamicPartitionsDefinition(name=f"{study}_subject_days")`.

    Examples
    --------
    >>> @dg.asset(ins={"gait_cycles": dg.AssetIn(["gait.duckdb", "march", "gait_cycles"])})
    ... def stride_times(gait_cycles: pd.DataFrame) -> pd.Series:
    ...     return gait_cycles.groupby("subject")["stride_s"].median()
    >>> defs = dg.Definitions.merge(build_definitions(), dg.Definitions([stride_times]))
    """
    found = Home(home)
    return assemble(found, [study_definitions(found, study) for study in found.studies])


def served_definitions(file: str | None) -> dg.Definitions:
    """Merges the definitions in a user's file with the home's, unless the file already did so."""
    user_defs: Any = dg.Definitions()
    if file:
        sys.path.insert(0, str(Path(file).parent))
        if not isinstance(user_defs := runpy.run_path(file).get("defs"), dg.Definitions):
            raise GaitError(f"{file} has no `defs`. Add `defs = dagster.Definitions(...)` to it.")
    parts = (
        [user_defs] if "gait" in (user_defs.resources or {}) else [build_definitions(), user_defs]
    )
    if not user_defs.executor:  # a study's step has workers of its own
        parts.append(dg.Definitions(executor=dg.in_process_executor))
    sensors = user_defs.sensors or ()
    has_sensor = any(isinstance(s, dg.AutomationConditionSensorDefinition) for s in sensors)
    if file and not has_sensor:
        parts.append(dg.Definitions(sensors=[conditions_sensor()]))
    return dg.Definitions.merge(*parts)


def assemble(home: Home, parts: list[Part]) -> dg.Definitions:
    jobs, settings = [jobs for _, jobs in parts], read_settings(home)
    gait = GaitHome(path=str(home.path))
    optional = [webhook_sensor(home)] if settings.webhook_url else []
    optional += [heartbeat_sensor(home)] if settings.heartbeat_url else []
    return dg.Definitions(
        assets=[assets for assets, _ in parts],
        jobs=[job for j in jobs for job in (j.features, j.score, j.retrain)],
        sensors=[files_sensor(home, jobs), *optional] if jobs else [],
        schedules=[nightly_schedule(of_study, settings) for of_study in jobs],
        resources={"gait": gait, IO_MANAGER: GaitIOManager(gait=gait)},
    )


def study_definitions(home: Home, name: str, begun: StudyRun | None = None) -> Part:
    """Builds a study's assets and jobs.

    One step computes all assets, so that signals are read once and the warehouse is replaced once.
    It continues the run `begun` in this process, if there is one. An invalid study has only the
    asset `trials`, which shows the error and makes the nightly run fail.
    """
    try:
        study = begun.plan.study if begun else load_registered(home, name)
        graph = study_graph(study, begun.plan.analyses if begun else checked(study))
    except GaitError as error:
        graph = {TRIALS.name: replace(TRIALS, description=f"This study cannot be read. {error}")}
    specs = [asset_spec(name, step) for step in graph.values() if step.is_asset]

    @dg.multi_asset(
        name=f"{STEP_PREFIX}{name}",
        specs=specs,
        check_specs=check_specs(specs),
        backfill_policy=dg.BackfillPolicy.single_run() if len(specs) > 1 else None,
        can_subset=True,
    )
    def assets(context: dg.AssetExecutionContext, gait: GaitHome) -> Iterator[Any]:
        with nullcontext(begun.context) if begun else _run_context(gait, context.run) as held:
            run = StudyRun.of(held, name)
            # `gait run` keeps its own record, and a run of only some assets is not recorded.
            is_whole = not begun and specs[-1].key in context.selected_asset_keys
            with last_run.recording(run, context.run.run_id, False) if is_whole else nullcontext():
                yield from materialise(context, run, specs)
            prune_history(run.home, context.instance)
            raise_failures(run)

    return assets, _jobs(name, specs)


def _run_context(gait: GaitHome, run: dg.DagsterRun) -> RunContext:
    return RunContext(open_home(Home(gait.path)), waits_for_copies=UNATTENDED in run.tags)


def _jobs(study: str, specs: list[dg.AssetSpec]) -> Jobs:
    """Defines the features, score and retrain jobs.

    The last two select no partitioned asset, so no partitions have to be chosen. Unselected assets
    are recorded only when they change, which cuts the number of Dagster events to a quarter.
    """
    features = [s.key for s in specs if len(s.key.path) == 2 and s.key.path[1] not in _FINAL_ASSETS]
    score = [specs[0].key, *(s.key for s in specs if s.key.path[-1] in _FINAL_ASSETS)]
    retrain = [*score, *(spec.key for spec in specs if spec.key.path[-1] == "model")]
    jobs = (
        dg.define_asset_job(
            f"{study}_{purpose}",
            dg.AssetSelection.assets(*keys),
            description=about,
            tags={STUDY_TAG: study},
            executor_def=dg.in_process_executor,
        )
        for (purpose, about), keys in zip(
            _PURPOSES.items(), (features, score, retrain), strict=True
        )
    )
    return Jobs(study, sorted(name_of(spec.key) for spec in specs), *jobs)

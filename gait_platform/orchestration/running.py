"""Runs a study's jobs in this process, as `gait run` does."""

import sqlite3
from typing import Any

import dagster as dg
from sqlalchemy.exc import DatabaseError

from gait_platform.errors import GaitError
from gait_platform.orchestration.building import build_definitions, study_definitions
from gait_platform.orchestration.instance import COMMAND_TAG, fail_abandoned_runs, open_instance
from gait_platform.pipeline.work import Work
from gait_platform.store.files import write_text

_QUIET = {"loggers": {"console": {"config": {"log_level": "CRITICAL"}}}}


def run_study(work: Work, study: str) -> list[str]:
    """Returns what made a step fail, other than the problems that the pipeline itself tells."""
    try:
        return _run_jobs(work, study)
    except (DatabaseError, sqlite3.DatabaseError) as error:
        raise GaitError(
            f"Dagster's storage failed: {str(error).splitlines()[0]}. Check the free space in "
            f"{work.home.dagster}, or `dagster_database_url`."
        ) from None


def _run_jobs(work: Work, study: str) -> list[str]:
    assets, jobs = study_definitions(work.home, study)
    definitions, faults = build_definitions(work.home, [(assets, jobs)]), []
    with open_instance(work.home) as instance:
        fail_abandoned_runs(work.home, instance)
        for job in (jobs.features, jobs.retrain):
            result = definitions.resolve_job_def(job.name).execute_in_process(
                run_config=_QUIET,
                instance=instance,
                resources={"work": dg.ResourceDefinition.hardcoded_resource(work)},
                tags=COMMAND_TAG | jobs.tags(work.plan(study).signature),
                raise_on_error=False,
            )
            faults += [_told(work, study, error) for error in _errors(result)]
            if faults:
                break
    return faults


def _errors(result: dg.ExecuteInProcessResult) -> list[Any]:
    """The steps', except failures that the assets raise on purpose; or else the run's own."""
    steps = [event.step_failure_data for event in result.get_step_failure_events()]
    if steps:
        return [step.error for step in steps if not step.user_failure_data]
    return [event.job_failure_data.error for event in result.all_events if event.is_job_failure]


def _told(work: Work, study: str, error: Any) -> str:
    if error.cls_name in ("DagsterExecutionInterruptedError", "KeyboardInterrupt"):
        raise KeyboardInterrupt
    cause = error.cause or error
    message = cause.message.removeprefix("gait_platform.errors.").strip()
    if cause.cls_name in ("GaitError", "StudyError", "OSError", "PermissionError"):
        return f"{study}: {message.partition(': ')[2]}"
    write_text(log := work.home.logs / f"{study}.log", error.to_string())
    return f"{study}: a step failed ({message.splitlines()[0]}). The details are in {log}."

"""Runs a study's jobs in this process, as `gait run` does."""

import sqlite3
import traceback
from typing import Any

from sqlalchemy.exc import DatabaseError

from gait_platform.errors import GaitError
from gait_platform.orchestration import internals
from gait_platform.orchestration.instance import COMMAND_TAG, fail_abandoned_runs, open_instance
from gait_platform.orchestration.project import assemble, study_definitions
from gait_platform.pipeline.study_run import StudyRun

_QUIET = {"loggers": {"console": {"config": {"log_level": "CRITICAL"}}}}


def run_study(run: StudyRun) -> list[str]:
    """Runs the study's retrain job. Returns the errors that the pipeline does not itself report."""
    try:
        return _run_job(run)
    except (DatabaseError, sqlite3.DatabaseError) as error:
        raise GaitError(
            f"Dagster's storage failed: {str(error).splitlines()[0]}. Check the free space in "
            f"{run.home.dagster}, or `dagster_database_url`."
        ) from None


def _run_job(run: StudyRun) -> list[str]:
    assets, jobs = study_definitions(run.home, run.name, run)
    job = internals.resolved_job(assemble(run.home, [(assets, jobs)]), jobs.retrain.name)
    with open_instance(run.home) as instance:
        fail_abandoned_runs(run.home, instance)
        tags = COMMAND_TAG | jobs.tags(run.home, run.plan.signature)
        result = job.execute_in_process(_QUIET, instance, tags=tags, raise_on_error=False)
    faults = [_of_step(run, error) for error in internals.unexpected_errors(result)]
    for error in run.exceptions.values():
        trace = "".join(traceback.format_exception(error))
        faults.append(_described(run, type(error).__name__, str(error), trace))
    return list(dict.fromkeys(faults))


def _of_step(run: StudyRun, error: Any) -> str:
    if error.cls_name in ("DagsterExecutionInterruptedError", "KeyboardInterrupt"):
        raise KeyboardInterrupt
    cause = error.cause or error
    return _described(run, cause.cls_name, cause.message.partition(": ")[2], error.to_string())


def _described(run: StudyRun, kind: str, message: str, trace: str) -> str:
    if kind in ("GaitError", "StudyError", "OSError", "PermissionError"):
        return f"{run.name}: {message.strip()}"
    log = run.home.save_traceback(run.name, trace)
    first_line = f"{kind}: {message}".strip().splitlines()[0]
    return f"{run.name}: a step failed ({first_line}). The details are in {log}."

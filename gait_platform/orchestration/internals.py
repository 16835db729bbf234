"""Every use of Dagster that is outside its public API, because no public method does the job.

pyproject.toml limits Dagster to the minor release that these are tested with.
"""

import time
from collections.abc import Collection
from pathlib import Path
from typing import Any

import dagster as dg
from sqlalchemy import bindparam, text

_LATEST_EVENTS = """
    SELECT max(id) FROM event_logs WHERE dagster_event_type = 'ASSET_MATERIALIZATION'
    GROUP BY asset_key, partition"""
_LATEST_CHECKS = "SELECT max(id) FROM asset_check_executions GROUP BY asset_key, check_name"
_BATCH = 500


def instance_in(folder: Path) -> dg.DagsterInstance:
    """The public `DagsterInstance.get` would need DAGSTER_HOME to be set for the whole process."""
    return dg.DagsterInstance.from_config(str(folder))


def create_storage(instance: dg.DagsterInstance) -> None:
    """Queries each database once, since Dagster creates it only on first use."""
    instance.get_run_records(limit=1)
    instance.get_asset_keys(limit=1)
    instance.all_instigator_state()


def resolved_job(definitions: dg.Definitions, name: str) -> dg.JobDefinition:
    return definitions.resolve_job_def(name)


def has_other_steps(context: dg.AssetExecutionContext) -> bool:
    return len(context.job_def.nodes) > 1


def unfinished_steps(instance: dg.DagsterInstance, run_id: str) -> list[str]:
    return [step.step_key for step in instance.get_run_step_stats(run_id) if not step.end_time]


def mark_as_failed(instance: dg.DagsterInstance, run: dg.DagsterRun, message: str) -> None:
    instance.report_run_failed(run, message)


def unexpected_errors(result: dg.ExecuteInProcessResult) -> list[Any]:
    """Returns the steps' errors other than `Failure`, or the run's own error if no step failed."""
    if steps := [event.step_failure_data for event in result.all_events if event.is_step_failure]:
        return [step.error for step in steps if not step.user_failure_data]
    return [event.job_failure_data.error for event in result.all_events if event.is_job_failure]


def latest_tag_by_partition(
    instance: dg.DagsterInstance, key: dg.AssetKey, tag: str
) -> dict[str, str]:
    """The public `fetch_materializations` would load every event of every partition."""
    tags = instance.event_log_storage.get_latest_tags_by_partition(
        key, dg.DagsterEventType.ASSET_MATERIALIZATION, [tag]
    )
    return {partition: found[tag] for partition, found in tags.items()}


def erase_everything(instance: dg.DagsterInstance) -> None:
    """Erases all runs, events and ticks. Schedules and sensors keep their on or off state."""
    instance.wipe()
    for state in instance.all_instigator_state():
        instance.purge_ticks(state.instigator_origin_id, state.selector_id, time.time() + 1)


def delete_superseded_events(instance: dg.DagsterInstance, run_ids: Collection[str]) -> set[str]:
    """Deletes these runs' events, except the latest materialisation of each asset and partition,
    and the latest result of each check. Returns the runs that still have one.

    The public `delete_run` would also delete those, and Dagster would show the assets as missing.
    """
    storage: Any = instance.event_log_storage
    needed = set()
    for table, latest in (
        ("event_logs", _LATEST_EVENTS),
        ("asset_check_executions", _LATEST_CHECKS),
    ):
        with storage.index_connection() as connection:
            kept = set(connection.execute(text(latest)).scalars())
            rows = connection.execute(text(f"SELECT id, run_id FROM {table}")).all()
        needed |= {run_id for number, run_id in rows if number in kept}
        old = [number for number, run_id in rows if run_id in run_ids and number not in kept]
        deletions = [f"DELETE FROM {table} WHERE id IN :ids"]
        deletions += ["DELETE FROM asset_event_tags WHERE event_id IN :ids"] * (
            table == "event_logs"
        )
        for first in range(0, len(old), _BATCH):
            with storage.index_connection() as connection:
                for deletion in deletions:
                    statement = text(deletion).bindparams(bindparam("ids", expanding=True))
                    connection.execute(statement, {"ids": old[first : first + _BATCH]})
    return needed & {*run_ids}


def delete_log_files(folder: Path, run_id: str) -> None:
    """Deletes a run's own SQLite event log, which `delete_run` leaves on disk."""
    for path in (folder / "history" / "runs").glob(f"{run_id}.db*"):
        path.unlink()

"""Prunes Dagster's old run history, and erases all of it when a person is erased."""

from datetime import UTC, datetime, timedelta

import dagster as dg

from gait_platform.orchestration import internals
from gait_platform.orchestration.instance import STUDY_TAG, open_instance
from gait_platform.store import databases
from gait_platform.store.erasure import remove
from gait_platform.store.files import read_json, write_json
from gait_platform.store.home import Home
from gait_platform.store.settings import read_settings

_HISTORY = ("history", "storage", "recorded", "logs", "postgresql")
_ENDED = [dg.DagsterRunStatus.SUCCESS, dg.DagsterRunStatus.FAILURE, dg.DagsterRunStatus.CANCELED]


def prune_history(home: Home, instance: dg.DagsterInstance, now: datetime | None = None) -> None:
    """Once a day, removes the logs of the studies' jobs that are older than `keep_history_days`.

    Each asset keeps its latest materialisation, however old. A user's own jobs are left alone.
    """
    now, marker = now or datetime.now(UTC), home.dagster / "pruned.json"
    today, days = {"on": str(now.date())}, read_settings(home).keep_history_days
    if days is None or read_json(marker) == today:
        return
    ended = dg.RunsFilter(statuses=_ENDED, updated_before=now - timedelta(days))
    runs = (record.dagster_run for record in instance.get_run_records(ended))
    if old := {run.run_id for run in runs if STUDY_TAG in run.tags}:
        for run_id in old - internals.delete_superseded_events(instance, old):
            instance.delete_run(run_id)
        for run_id in old:
            internals.delete_log_files(home.dagster, run_id)
    write_json(marker, today)


def erase_history(home: Home) -> None:
    """Erases Dagster's whole history, since it cannot remove just the partitions, events, checks,
    ticks and snapshots that name one person. The next run records the partitions again."""
    url = read_settings(home).dagster_database_url
    if not url and not home.dagster.exists():
        return
    with open_instance(home) as instance:
        internals.erase_everything(instance)
    for name in (*_HISTORY, "schedules") if url else _HISTORY:
        remove(home.dagster / name)
    databases.vacuum(url or f"sqlite:///{home.dagster / 'schedules' / 'schedules.db'}")

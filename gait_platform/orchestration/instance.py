"""Opens and maintains the Dagster instance in <home>/dagster/."""

import os
import shutil
import time
from pathlib import Path

import dagster as dg
import yaml

from gait_platform.errors import GaitError
from gait_platform.orchestration import internals
from gait_platform.store import databases
from gait_platform.store.files import BUNDLED, write_text
from gait_platform.store.home import Home
from gait_platform.store.settings import read_settings
from gait_platform.study.config import read_yaml

COMMAND_TAG, STUDY_TAG = {"gait/command": "run"}, "gait/study"
STEP_PREFIX = "gait__"
_SETTINGS, _URL_VARIABLE = "dagster.yaml", "DAGSTER_STORAGE_URL"
_DATABASES = ("history/runs.db", "history/runs/index.db", "schedules/schedules.db")
_MAX_LAUNCH_S = 180  # the time within which a launched run requests the home's lock


def open_instance(home: Home) -> dg.DagsterInstance:
    """Opens the home's Dagster instance."""
    url, settings = read_settings(home).dagster_database_url, home.dagster / _SETTINGS
    if not url and not home.dagster.exists():
        _create(home)
    for path in () if url else (home.dagster / name for name in _DATABASES):
        if path.exists():
            databases.require_intact(path, f"Delete {home.dagster}: only the run history is lost.")
    if not settings.exists() or not settings.stat().st_size:  # Dagster's defaults include telemetry
        write_text(settings, (BUNDLED / "dagster_home" / _SETTINGS).read_text())
    if url:
        _configure_postgresql(home, url)
    try:
        return internals.instance_in(instance_folder(home))
    except dg.DagsterError as error:
        raise GaitError(f"{settings}: {str(error).strip()} Correct it, or delete it.") from None


def instance_folder(home: Home) -> Path:
    """Returns the folder that serves as DAGSTER_HOME."""
    return home.dagster / "postgresql" if read_settings(home).dagster_database_url else home.dagster


def fail_abandoned_runs(home: Home, instance: dg.DagsterInstance) -> None:
    """Marks runs whose process was killed as failed, so that they do not block the queue forever.

    Dagster's monitoring handles runs that never start, but cannot tell whether a local process is
    alive. The home's lock shows this: a live run holds it or is waiting for it, and `gait run`
    takes it before starting a run.
    """
    lock = home.lock("work")
    has_queue = lock.is_locked  # held by this process, so launched runs may be waiting
    for record in instance.get_run_records(dg.RunsFilter(statuses=[dg.DagsterRunStatus.STARTED])):
        run = record.dagster_run
        is_old = time.time() - record.update_timestamp.timestamp() > _MAX_LAUNCH_S
        is_gait_run = STUDY_TAG in run.tags or _is_in_gait_step(instance, run)
        is_suspect = COMMAND_TAG.items() <= run.tags.items() or (
            is_old and not has_queue and is_gait_run
        )
        if (
            is_suspect
            and _is_free(home)
            and (now := instance.get_run_by_id(run.run_id))
            and not now.is_finished
        ):
            internals.mark_as_failed(
                instance, now, "Its process was killed. The next run carries on."
            )


def _is_in_gait_step(instance: dg.DagsterInstance, run: dg.DagsterRun) -> bool:
    """Whether a step of this package is running. A user's own steps do not hold the home's lock."""
    return any(
        key.startswith(STEP_PREFIX) for key in internals.unfinished_steps(instance, run.run_id)
    )


def _is_free(home: Home) -> bool:
    """Tries the lock twice, since a waiting run takes a moment to acquire it."""
    if home.is_locked("work"):
        return False
    time.sleep(0.3)
    return not home.is_locked("work")


def _configure_postgresql(home: Home, url: str) -> None:
    """Writes Dagster's settings for PostgreSQL, without the password."""
    databases.claim(home, url, "dagster_database_url")
    os.environ[_URL_VARIABLE] = url
    storage = {"storage": {"postgres": {"postgres_url": {"env": _URL_VARIABLE}}}}
    path = instance_folder(home) / _SETTINGS
    write_text(path, yaml.safe_dump(read_yaml(home.dagster / _SETTINGS) | storage))


def _create(home: Home) -> None:
    """Creates the instance in a temporary folder, since an interruption would corrupt it."""
    with home.lock("work"):
        if not home.dagster.exists():
            draft = home.draft()
            shutil.copyfile(BUNDLED / "dagster_home" / _SETTINGS, draft / _SETTINGS)
            with internals.instance_in(draft) as instance:
                internals.create_storage(instance)
            draft.rename(home.dagster)

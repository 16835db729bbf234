"""Defines the sensors and the nightly schedule, which start runs and post to the webhook."""

import time
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any

import dagster as dg
from filelock import Timeout

from gait_platform.errors import GaitError
from gait_platform.orchestration.instance import COMMAND_TAG, STUDY_TAG, fail_abandoned_runs
from gait_platform.pipeline import last_run, notify, webhook
from gait_platform.pipeline.digests import files_signature
from gait_platform.pipeline.scan import checked, load_registered
from gait_platform.store import tracking
from gait_platform.store.files import fingerprint
from gait_platform.store.home import Home
from gait_platform.store.settings import HomeSettings, read_settings

_FILES_TAG = "gait/files"
_POLL_INTERVAL_S = 10
# Dagster would try a failed step again at once, but a drive that is down takes longer to return.
_RETRY_AFTER_S = 900
_NOTIFY_EVERY_S, _FIRST_LOOK_BACK_S = 60, 86_400
UNATTENDED = "gait/unattended"
_UNATTENDED_TAGS = {
    UNATTENDED: "true",
    "dagster/max_retries": "2",
    "dagster/retry_strategy": "ALL_STEPS",
    "dagster/retry_on_asset_or_op_failure": "false",  # retry only if the process died
}


@dataclass(frozen=True)
class Jobs:
    """A study's jobs. `assets` names all of the study's assets."""

    study: str
    assets: list[str]
    features: Any
    score: Any
    retrain: Any

    def tags(self, home: Home, signature: str) -> dict[str, str]:
        """Returns a run's tags. The fingerprint includes the assets, since the definitions may lag
        behind an edited study by a minute, and MLflow's address, to which the assets link."""
        content = fingerprint(signature, self.assets, tracking.ui_url(home))
        return {STUDY_TAG: self.study, _FILES_TAG: content}


def files_sensor(home: Home, jobs: list[Jobs]) -> dg.SensorDefinition:
    @dg.sensor(
        name="new_recordings",
        jobs=[of_study.score for of_study in jobs],
        minimum_interval_seconds=_POLL_INTERVAL_S,
        default_status=dg.DefaultSensorStatus.RUNNING,
        description="Processes and scores new, changed and removed recordings. Trains nothing.",
    )
    def sensor(context: dg.SensorEvaluationContext) -> dg.SensorResult:
        fail_abandoned_runs(home, context.instance)
        requests: list[dg.RunRequest] = []
        problems = []
        for of_study in jobs:
            try:
                requests += _requests(home, context.instance, of_study)
            except GaitError as error:
                context.log.warning(str(error))
                problems.append(str(error))
        skipped = None if requests else "\n".join(problems) or "No settled file has changed."
        return dg.SensorResult(requests, skipped)

    return sensor


def webhook_sensor(home: Home) -> dg.SensorDefinition:
    @dg.sensor(
        name="webhook",
        minimum_interval_seconds=_NOTIFY_EVERY_S,
        default_status=dg.DefaultSensorStatus.RUNNING,
        description="Posts new alerts and failed runs to `webhook_url`. Starts no run.",
    )
    def sensor(context: dg.SensorEvaluationContext) -> dg.SkipReason:
        if not read_settings(home).webhook_url:
            return dg.SkipReason("`webhook_url` is no longer set.")
        with suppress(Timeout), home.lock("work").acquire(timeout=0):
            last_run.notice_kills(home)
        now = time.time()
        since = datetime.fromtimestamp(float(context.cursor or now - _FIRST_LOOK_BACK_S), UTC)
        failed = dg.RunsFilter(statuses=[dg.DagsterRunStatus.FAILURE], updated_after=since)
        for run in (
            r.dagster_run for r in context.instance.get_run_records(failed, ascending=True)
        ):
            if not COMMAND_TAG.items() <= run.tags.items():  # `gait run` reports its own
                for study in _studies_of(run) & home.studies.keys():
                    notify.note_failure(home, study, run.run_id)
        # Polling periods overlap. The webhook's ledger prevents duplicate messages.
        context.update_cursor(str(now - _NOTIFY_EVERY_S))
        if undelivered := notify.deliver(home):
            context.log.warning(undelivered)
        return dg.SkipReason(undelivered or "Everything has been sent.")

    return sensor


def heartbeat_sensor(home: Home) -> dg.SensorDefinition:
    """Pings `heartbeat_url` from Dagster's daemon, so the pings stop if it dies or hangs."""

    @dg.sensor(
        name="heartbeat",
        minimum_interval_seconds=_NOTIFY_EVERY_S,
        default_status=dg.DefaultSensorStatus.RUNNING,
        description="Requests `heartbeat_url` each minute. Starts no run.",
    )
    def sensor() -> dg.SkipReason:
        return dg.SkipReason(webhook.ping_heartbeat(read_settings(home)) or "It was answered.")

    return sensor


def conditions_sensor() -> dg.SensorDefinition:
    """Replaces Dagster's default automation condition sensor, which starts switched off."""
    return dg.AutomationConditionSensorDefinition(
        "default_automation_condition_sensor",
        target=dg.AssetSelection.all(),
        default_status=dg.DefaultSensorStatus.RUNNING,
    )


def nightly_schedule(jobs: Jobs, settings: HomeSettings) -> dg.ScheduleDefinition:
    return dg.ScheduleDefinition(
        name=f"{jobs.study}_nightly",
        job=jobs.retrain,
        tags=_UNATTENDED_TAGS,
        cron_schedule=settings.nightly_at,
        execution_timezone=settings.nightly_timezone,
        default_status=dg.DefaultScheduleStatus.RUNNING,
        description="Retrains the analyses whose inputs changed.",
    )


def _studies_of(run: dg.DagsterRun) -> set[str]:
    """Returns a run's studies from its tag and assets. A run started in the UI may have no tag."""
    return {run.tags.get(STUDY_TAG, ""), *(key.path[0] for key in run.asset_selection or ())}


def _requests(home: Home, instance: dg.DagsterInstance, jobs: Jobs) -> list[dg.RunRequest]:
    checked(study := load_registered(home, jobs.study))
    tags = jobs.tags(home, files_signature(study, read_settings(home).settle_s))
    for last in instance.get_run_records(dg.RunsFilter(tags={STUDY_TAG: jobs.study}), limit=1):
        run = last.dagster_run
        is_retried = not run.is_success and time.time() - (last.end_time or 0) > _RETRY_AFTER_S
        is_handled = run.tags.get(_FILES_TAG) == tags[_FILES_TAG] and not is_retried
        if is_handled or not run.is_finished:
            return []
    return [dg.RunRequest(job_name=jobs.score.name, tags=tags | _UNATTENDED_TAGS)]

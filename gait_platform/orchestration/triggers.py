"""What starts runs when nobody is watching."""

import time
from dataclasses import dataclass
from typing import Any

import dagster as dg

from gait_platform.errors import GaitError
from gait_platform.orchestration.instance import fail_abandoned_runs
from gait_platform.pipeline.digests import files_signature
from gait_platform.pipeline.plan import checked, load_registered
from gait_platform.store.files import fingerprint
from gait_platform.store.home import Home
from gait_platform.store.settings import HomeSettings, read_settings

_STUDY_TAG, _FILES_TAG = "gait/study", "gait/files"
_LOOK_EVERY_S, _RETRY_AFTER_S = 10, 900


@dataclass(frozen=True)
class Jobs:
    """A study's jobs. `assets` names all that they hold."""

    study: str
    assets: list[str]
    features: Any
    score: Any
    retrain: Any

    def tags(self, signature: str) -> dict[str, str]:
        """With the assets, since definitions may lag behind an edited study by a minute."""
        return {_STUDY_TAG: self.study, _FILES_TAG: fingerprint(signature, self.assets)}


def files_sensor(home: Home, jobs: list[Jobs]) -> dg.SensorDefinition:
    @dg.sensor(
        name="new_recordings",
        jobs=[job for own in jobs for job in (own.features, own.score)],
        minimum_interval_seconds=_LOOK_EVERY_S,
        default_status=dg.DefaultSensorStatus.RUNNING,
        description="Processes and scores new, changed and removed recordings. Trains nothing.",
    )
    def sensor(context: dg.SensorEvaluationContext) -> dg.SensorResult:
        fail_abandoned_runs(home, context.instance)
        requests: list[dg.RunRequest] = []
        mistakes = []
        for own in jobs:
            try:
                requests += _requests(home, context.instance, own)
            except GaitError as error:
                context.log.warning(str(error))
                mistakes.append(str(error))
        skipped = None if requests else "\n".join(mistakes) or "No settled file has changed."
        return dg.SensorResult(requests, skipped)

    return sensor


def nightly_schedule(jobs: Jobs, settings: HomeSettings) -> dg.ScheduleDefinition:
    return dg.ScheduleDefinition(
        name=f"{jobs.study}_nightly",
        job=jobs.retrain,
        cron_schedule=settings.nightly_at,
        execution_timezone=settings.nightly_timezone,
        default_status=dg.DefaultScheduleStatus.RUNNING,
        description="Retrains the analyses whose inputs changed.",
    )


def _requests(home: Home, instance: dg.DagsterInstance, jobs: Jobs) -> list[dg.RunRequest]:
    checked(study := load_registered(home, jobs.study))
    tags = jobs.tags(files_signature(study, read_settings(home).settle_s))
    last = instance.get_run_records(dg.RunsFilter(tags={_STUDY_TAG: jobs.study}), limit=2)
    if last:
        runs = [record.dagster_run for record in last]
        is_due = time.time() - (last[0].end_time or 0) > _RETRY_AFTER_S
        is_retried = is_due and not all(run.is_success for run in runs)
        is_handled = runs[0].tags.get(_FILES_TAG) == tags[_FILES_TAG] and not is_retried
        if is_handled or not all(run.is_finished for run in runs):
            return []
    return [dg.RunRequest(job_name=job.name, tags=tags) for job in (jobs.features, jobs.score)]

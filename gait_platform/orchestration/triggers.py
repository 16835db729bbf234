"""What starts runs when nobody is watching."""

import time
from collections.abc import Iterator
from typing import Any, NamedTuple

import dagster as dg

from gait_platform.errors import GaitError
from gait_platform.orchestration.instance import fail_abandoned_runs
from gait_platform.pipeline.digests import stamp
from gait_platform.pipeline.plan import load_registered
from gait_platform.store.files import fingerprint
from gait_platform.store.home import Home
from gait_platform.store.settings import HomeSettings, read_settings
from gait_platform.study import Study

STUDY_TAG, FILES_TAG = "gait/study", "gait/files"
_LOOK_EVERY_S, _RETRY_AFTER_S = 10, 900


class Jobs(NamedTuple):
    features: Any
    score: Any
    retrain: Any


def files_signature(study: Study, settle_s: float = 0) -> str:
    """Changes with the study's description and with any settled recording, and opens none."""
    names = sorted({name for trial in study.trials for name in trial.files.values()})
    stamps = {name: stamp(study.folder / name) for name in names}
    settled = {name: mark for name, (mark, age_s) in stamps.items() if age_s >= settle_s}
    trials = [repr(t) for t in study.trials if settled.keys() >= {*t.files.values()}]
    return fingerprint(study.config.model_dump_json(), study.subjects, trials, settled)


def files_sensor(home: Home, jobs: dict[str, Jobs]) -> dg.SensorDefinition:
    @dg.sensor(
        name="new_recordings",
        jobs=[job for own in jobs.values() for job in (own.features, own.score)],
        minimum_interval_seconds=_LOOK_EVERY_S,
        default_status=dg.DefaultSensorStatus.RUNNING,
        description="Processes and scores new, changed and removed recordings. Trains nothing.",
    )
    def sensor(context: dg.SensorEvaluationContext) -> dg.SensorResult:
        fail_abandoned_runs(home, context.instance)
        requests: list[dg.RunRequest] = []
        mistakes = []
        for study, own in jobs.items():
            try:
                requests += _requests(home, context.instance, study, own)
            except GaitError as error:
                context.log.warning(str(error))
                mistakes.append(str(error))
        skipped = None if requests else "\n".join(mistakes) or "No settled file has changed."
        return dg.SensorResult(requests, skipped)

    return sensor


def nightly_schedule(study: str, jobs: Jobs, settings: HomeSettings) -> dg.ScheduleDefinition:
    return dg.ScheduleDefinition(
        name=f"{study}_nightly",
        job=jobs.retrain,
        cron_schedule=settings.nightly_at,
        execution_timezone=settings.nightly_timezone,
        default_status=dg.DefaultScheduleStatus.RUNNING,
        description="Retrains the analyses whose inputs changed.",
    )


def _requests(
    home: Home, instance: dg.DagsterInstance, study: str, jobs: Jobs
) -> Iterator[dg.RunRequest]:
    signature = files_signature(load_registered(home, study), read_settings(home).settle_s)
    for last in instance.get_run_records(dg.RunsFilter(tags={STUDY_TAG: study}), limit=1):
        run = last.dagster_run
        is_retried = not run.is_success and time.time() - (last.end_time or 0) > _RETRY_AFTER_S
        if not run.is_finished or (run.tags.get(FILES_TAG) == signature and not is_retried):
            return
    for job in (jobs.features, jobs.score):
        yield dg.RunRequest(job_name=job.name, tags={STUDY_TAG: study, FILES_TAG: signature})

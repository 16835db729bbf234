"""Puts together the definitions for a home's studies."""

from collections.abc import Iterator

import dagster as dg

from gait_platform.errors import GaitError
from gait_platform.orchestration import results, subject_days
from gait_platform.orchestration.triggers import Jobs, files_sensor, nightly_schedule
from gait_platform.pipeline.plan import checked, load_registered
from gait_platform.pipeline.stages import stages_for
from gait_platform.pipeline.work import Work
from gait_platform.store.home import Home
from gait_platform.store.settings import read_settings

_PURPOSES = {
    "features": "Computes the chosen subject-days, or else the stale ones.",
    "score": "Publishes the tables, and scores with the champions.",
    "retrain": "Also retrains the analyses whose inputs changed.",
}
Part = tuple[list[dg.AssetsDefinition], Jobs]


def home_definitions(home: Home) -> dg.Definitions:
    return build_definitions(home, [study_definitions(home, study) for study in home.studies])


def build_definitions(home: Home, parts: list[Part]) -> dg.Definitions:
    jobs = [own for _, own in parts]

    @dg.resource(description="The home, held for one run, and its workers.")
    def work(context: dg.InitResourceContext) -> Iterator[Work]:
        tags = context.run.tags if context.run else {}
        is_unattended = "dagster/sensor_name" in tags or "dagster/schedule_name" in tags
        with Work(home.open(), waits_for_copies=is_unattended) as held:
            yield held

    settings = read_settings(home)
    return dg.Definitions(
        assets=[asset for own, _ in parts for asset in own],
        jobs=[job for own in jobs for job in (own.features, own.score, own.retrain)],
        sensors=[files_sensor(home, jobs)] if jobs else [],
        schedules=[nightly_schedule(own, settings) for own in jobs],
        resources={"work": work},
        executor=dg.in_process_executor,  # the work has its own pool
    )


def study_definitions(home: Home, name: str) -> Part:
    """A study with a mistake has only `trials`, which shows it and makes the nightly run fail."""
    try:
        study = load_registered(home, name)
        analyses = checked(study)
    except GaitError as error:
        only = [subject_days.trials_asset(name, f"This study cannot be read. {error}")]
        return only, _jobs(name, only, only, only)
    stages = stages_for(study.config.sensors, [own.features for own in analyses.values()])
    features = [subject_days.trials_asset(name), subject_days.stage_assets(name, stages)]
    scoring, models = [results.tables_asset(name, stages)], []
    for key, analysis in analyses.items():
        model, *outputs = results.analysis_assets(name, key, analysis)
        models.append(model)
        scoring += outputs
    return [*features, *scoring, *models], _jobs(name, features, scoring, [*scoring, *models])


def _jobs(study: str, *selections: list[dg.AssetsDefinition]) -> Jobs:
    keys = {key.to_user_string() for own in selections for asset in own for key in asset.keys}
    jobs = (
        dg.define_asset_job(f"{study}_{purpose}", selection, description=about)
        for (purpose, about), selection in zip(_PURPOSES.items(), selections, strict=True)
    )
    return Jobs(study, sorted(keys), *jobs)

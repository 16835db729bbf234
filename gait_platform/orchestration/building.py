"""Puts together the definitions for a home's studies."""

from collections.abc import Iterable, Iterator

import dagster as dg

from gait_platform.errors import GaitError
from gait_platform.orchestration import results, subject_days
from gait_platform.orchestration.triggers import Jobs, files_sensor, nightly_schedule
from gait_platform.pipeline.plan import checked, load_registered
from gait_platform.pipeline.stages import stages_for
from gait_platform.pipeline.work import Work
from gait_platform.store.home import Home
from gait_platform.store.settings import read_settings


def build_definitions(home: Home, studies: Iterable[str]) -> dg.Definitions:
    """A study with a mistake in it shows that mistake, and stops no other."""
    assets, jobs = [], {}
    for study in studies:
        try:
            own, jobs[study] = _of_study(home, study)
            assets += own
        except GaitError as error:
            assets.append(subject_days.trials_asset(study, f"This study cannot be read. {error}"))

    @dg.resource(description="The home, held for one run, and its workers.")
    def work(context: dg.InitResourceContext) -> Iterator[Work]:
        tags = context.run.tags if context.run else {}
        is_unattended = "dagster/sensor_name" in tags or "dagster/schedule_name" in tags
        with Work(home.open(), waits_for_copies=is_unattended) as held:
            yield held

    settings = read_settings(home)
    return dg.Definitions(
        assets=assets,
        jobs=[job for own in jobs.values() for job in own],
        sensors=[files_sensor(home, jobs)] if jobs else [],
        schedules=[nightly_schedule(study, own, settings) for study, own in jobs.items()],
        resources={"work": work},
        executor=dg.in_process_executor,  # the work has its own pool
    )


def _of_study(home: Home, name: str) -> tuple[list[dg.AssetsDefinition], Jobs]:
    study = load_registered(home, name)
    analyses = checked(study)
    stages = stages_for(study.config.sensors, [own.features for own in analyses.values()])
    partitioned = [subject_days.trials_asset(name), subject_days.stage_assets(name, stages)]
    tables, models, outputs = results.tables_asset(name, stages), [], []
    for key, analysis in analyses.items():
        model, *rest = results.analysis_assets(name, key, analysis)
        models.append(model)
        outputs += rest
    purposes = {
        "features": (partitioned, "Computes the chosen subject-days, or else the stale ones."),
        "score": ([tables, *outputs], "Publishes the tables, and scores with the champions."),
        "retrain": (
            [tables, *models, *outputs],
            "Also retrains the analyses whose inputs changed.",
        ),
    }
    jobs = (
        dg.define_asset_job(f"{name}_{purpose}", selection, description=about)
        for purpose, (selection, about) in purposes.items()
    )
    return [*partitioned, tables, *models, *outputs], Jobs(*jobs)

"""The steps from a study's files to its reports, as plain functions. Each first brings up to date
what it depends on, and does nothing if its own result is current."""

from collections.abc import Iterable
from pathlib import Path

from gait_platform.pipeline import studies
from gait_platform.pipeline.publishing import publish_tables
from gait_platform.pipeline.reporting import write_report
from gait_platform.pipeline.training import train
from gait_platform.pipeline.work import Work
from gait_platform.store.home import Home
from gait_platform.store.settings import read_settings


def bring_up_to_date(
    home_path: Path | str, folders: Iterable[Path | str] = (), workers: int | None = None
) -> Work:
    """What `gait run` does through Dagster, without it."""
    home = Home(home_path)
    names = studies.register(home, folders) or list(home.studies)
    settings = read_settings(home)
    with Work(home, settings.model_copy(update={"workers": workers or settings.workers})) as work:
        for study in names:
            publish_tables(work, study)
            for name in work.plan(study).analyses:
                train(work, study, name)
                write_report(work, study, name)
    return work

"""The steps from a study's files to its reports, as plain functions, one module for each.

`StudyRun` takes them in order, and skips what is current. `RunContext` holds the home meanwhile.
"""

from collections.abc import Iterable
from pathlib import Path

from gait_platform.pipeline.context import RunContext
from gait_platform.pipeline.register import register
from gait_platform.store.home import Home
from gait_platform.store.settings import read_settings


def bring_up_to_date(
    home_path: Path | str, folders: Iterable[Path | str] = (), workers: int | None = None
) -> RunContext:
    """What `gait run` does through Dagster, without it."""
    home = Home(home_path)
    names = register(home, folders) or list(home.studies)
    settings = read_settings(home)
    settings = settings.model_copy(update={"workers": workers or settings.workers})
    with RunContext(home, settings) as context:
        for run in map(context.study, names):
            run.compute(run.plan.stages)
            for analysis in run.plan.analyses:
                run.train(analysis)
            run.publish()
            for analysis in run.plan.analyses:
                run.report(analysis)
            run.overview()
    return context

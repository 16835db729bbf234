"""Measures how a home's stores grow over 60 nightly runs, and extrapolates that to a year."""

from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from pathlib import Path

import pandas as pd

from benchmarks import growing
from benchmarks.accuracy import Row
from gait_platform.operations.status import status
from gait_platform.orchestration.history import prune_history
from gait_platform.orchestration.instance import open_instance
from gait_platform.orchestration.running import run_study
from gait_platform.pipeline.context import RunContext
from gait_platform.pipeline.register import register
from gait_platform.pipeline.study_run import StudyRun
from gait_platform.store.home import Home
from gait_platform.store.settings import HomeSettings

_NIGHTS, _RECORDINGS_A_NIGHT, _NIGHTS_PER_TRAINING = 60, 2, 10
_KEPT_NIGHTS = HomeSettings().keep_history_days or _NIGHTS
_PEOPLE, _DAYS = 50, 365


def nightly(scratch: Path) -> Iterator[Row]:
    """The year is extrapolated from the last 30 nights, in which old history is being removed."""
    study, ends, sizes = growing.Study(scratch, 8), [], []
    register(home := Home(study.home), [study.folder])
    for night in range(_NIGHTS):
        study.add_recordings(_RECORDINGS_A_NIGHT)
        if night % _NIGHTS_PER_TRAINING == 0:
            _change_a_label(study.folder / "trials.csv")
        with RunContext(home, HomeSettings(workers=1)) as context:
            assert not run_study(StudyRun.of(context, "field"))
        ends.append(datetime.now(UTC))
        if night >= _KEPT_NIGHTS:
            _prune_runs_until(home, ends[night - _KEPT_NIGHTS])
        sizes.append(status(home)["disk_bytes"])
    nights, data = _NIGHTS - _KEPT_NIGHTS, f"{_NIGHTS} nightly runs, simulated"
    for store in ("lake", "gait.duckdb", "dagster", "mlflow", "reports"):
        growth_mb = (sizes[-1][store] - sizes[-1 - nights][store]) / 1e6
        unit, added, in_a_year = "subject-day", nights * _RECORDINGS_A_NIGHT, _PEOPLE * _DAYS
        if store == "mlflow":
            unit, added, in_a_year = "training", nights // _NIGHTS_PER_TRAINING, _DAYS
        result = (
            f"{sizes[-1][store] / 1e6:.0f} MB, growing by {growth_mb / added:.2g} MB a {unit}: "
            f"{growth_mb / added * in_a_year / 1000:.2g} GB for {_PEOPLE} people over a year"
        )
        yield Row(f"disk use of `{store}`", data, result, "", "", True)
    files = sum(path.is_file() for path in home.lake.rglob("*"))
    days = len(list(home.lake.glob("field/recordings/*")))
    yield Row("files in the lake", data, f"{files / days:.0f} a subject-day", "", "", True)


def _change_a_label(table: Path) -> None:
    trials = pd.read_csv(table)
    trials.loc[1, "load_kg"] += 0.1
    trials.to_csv(table, index=False)


def _prune_runs_until(home: Home, time: datetime) -> None:
    (home.dagster / "pruned.json").unlink(missing_ok=True)  # every night here has the same date
    with open_instance(home) as instance:
        prune_history(home, instance, time + timedelta(_KEPT_NIGHTS))

"""Writes simulated trials as a study folder, like one that a lab would keep."""

import datetime as dt
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import yaml
from pyarrow import csv

from gait_platform.errors import GaitError
from gait_platform.signals import Recording
from gait_platform.simulation.sensing import Activity, simulate_trial
from gait_platform.simulation.walker import Change, Walker

FIRST_DAY = dt.date(2025, 1, 6)
INSOLES = dict.fromkeys(("left_insole", "right_insole"), ("force", "acc"))
_COLUMNS = {
    "acc": ("acc_x", "acc_y", "acc_z"),
    "gyr": ("gyr_x", "gyr_y", "gyr_z"),
    "force": ("heel", "toe"),
}
_HEIGHT_M = 1.75  # every walker has the same build
_UNITS = {"acc": "m/s2", "gyr": "deg/s", "force": "N"}


@dataclass(frozen=True)
class Options:
    """`effect` scales every simulated change. If `subjects` is None, a design uses its default.

    `is_demo` asks for the smaller study that `gait demo` runs, with fewer and shorter trials.
    """

    effect: float
    seed: int
    subjects: int | None
    is_demo: bool = False

    def walk(self, duration_s: float, change: Change, activity: str = "walking") -> Activity:
        return Activity(activity, duration_s, change.scaled(self.effect))


@dataclass(frozen=True)
class Plan:
    """One trial to simulate. Subjects and days count from 0.

    A person's trials of one day that set `is_shuffled` are listed in trials.csv in a random order,
    so that their labels are not confounded with trial order. Their signals do not depend on it.
    """

    subject: int
    day: int
    name: str
    activities: list[Activity]
    labels: Mapping[str, object] = field(default_factory=dict)
    is_shuffled: bool = False


@dataclass(frozen=True)
class Design:
    """A simulated study's design. `sensors` lists the channels that each sensor records."""

    name: str
    description: str
    rate_hz: float
    sensors: Mapping[str, tuple[str, ...]]
    analyses: dict[str, dict[str, Any]]
    plans: Iterable[Plan]


def walker_of(seed: int, subject: int) -> Walker:
    return Walker.draw(np.random.default_rng([seed, subject]))


def key_of(plan: Plan) -> dict[str, str]:
    day = FIRST_DAY + dt.timedelta(days=plan.day)
    return {"subject": f"s{plan.subject + 1:02}", "day": day.isoformat(), "trial": plan.name}


def simulate_plans(
    design: Design, seed: int
) -> Iterator[tuple[Plan, dict[str, Recording], pd.DataFrame]]:
    """Yield each trial's recordings and true events. The trials of a day share their mountings."""
    for number, plan in enumerate(design.plans):
        day_rng = np.random.default_rng([seed, plan.subject, plan.day + 1])
        rng = np.random.default_rng([seed, plan.subject, plan.day, number + 1])
        walker = walker_of(seed, plan.subject).on_a_day(day_rng).in_a_trial(rng)
        sensors = list(design.sensors)
        yield plan, *simulate_trial(walker, plan.activities, sensors, design.rate_hz, rng)


def write_study(design: Design, folder: Path, seed: int) -> None:
    """Write the study folder. study.yaml comes last, so a folder that has one is complete."""
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise GaitError(f"{folder} is there already and is not an empty folder. Choose another.")
    plans, rows, events, masses = [], [], [], {}
    for plan, recordings, truth in simulate_plans(design, seed):
        key = key_of(plan)
        file = "{subject}/{day}_{trial}.csv".format(**key)
        _write_recordings(folder / file, recordings, design)
        plans.append(plan)
        rows.append(key | dict.fromkeys(design.sensors, file) | dict(plan.labels))
        events.append(truth.assign(**key)[[*key, *truth.columns]])
        masses[key["subject"]] = walker_of(seed, plan.subject).mass_kg
    pd.DataFrame(rows).take(_row_order(plans)).to_csv(folder / "trials.csv", index=False)
    subjects = pd.DataFrame({"body_mass_kg": masses, "height_m": _HEIGHT_M})
    subjects.rename_axis("subject").to_csv(folder / "subjects.csv")
    (folder / "reference").mkdir()
    pd.concat(events).round(3).to_csv(folder / "reference" / "events.csv", index=False)
    (folder / "study.yaml").write_text(
        yaml.safe_dump(_config(design), sort_keys=False, default_flow_style=None)
    )


def _row_order(plans: list[Plan]) -> np.ndarray:
    """Return the order of the rows of trials.csv.

    It does not depend on the study's seed, so an order that passes the design audit does so for
    every seed.
    """
    order, shuffled = np.arange(len(plans)), defaultdict(list)
    for row, plan in enumerate(plans):
        if plan.is_shuffled:
            shuffled[plan.subject, plan.day].append(row)
    for subject_day, rows in shuffled.items():
        order[rows] = np.random.default_rng(subject_day).permutation(rows)
    return order


def _write_recordings(path: Path, recordings: dict[str, Recording], design: Design) -> None:
    columns = {
        f"{sensor}_{name}": values.round(3)
        for sensor, kinds in design.sensors.items()
        for kind in kinds
        for name, values in zip(_COLUMNS[kind], recordings[sensor].channels[kind].T, strict=True)
    }
    path.parent.mkdir(parents=True, exist_ok=True)
    csv.write_csv(pa.table(columns), path, csv.WriteOptions(quoting_header="none"))


def _config(design: Design) -> dict[str, Any]:
    sensors = {
        sensor: {
            "rate_hz": design.rate_hz,
            **{
                k: {"columns": [f"{sensor}_{name}" for name in _COLUMNS[k]], "unit": _UNITS[k]}
                for k in kinds
            },
            "axes": {"up": "+x", "forward": "+z"},
        }
        for sensor, kinds in design.sensors.items()
    }
    return {
        "name": design.name,
        "description": design.description,
        "simulated": True,
        "sensors": sensors,
        "analyses": design.analyses,
    }

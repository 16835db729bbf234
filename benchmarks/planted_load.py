"""Which of a simulated pack's changes the load model reads. It says nothing about people."""

from dataclasses import replace
from itertools import groupby

import numpy as np
import pandas as pd

from gait_platform.features import SegmentedTrial
from gait_platform.methods.load_estimation import LoadEstimation
from gait_platform.models import StackedLoadEstimator
from gait_platform.simulation.folder import Options, key_of, simulate_plans, walker_of
from gait_platform.simulation.sensing import Activity, simulate_trial
from gait_platform.simulation.walker import backpack

_LOAD_KG, _PEOPLE = 40, 12
_OFF = {"lean": {"balance": 0}, "straps": {"strap_n_m": 1e12}, "strides": {"quickening": 0}}
_TABLES = LoadEstimation(method="load_estimation", target="load_kg").requirements.tables


def rows_of(day: list[SegmentedTrial], labels: list[dict[str, object]]) -> list[pd.DataFrame]:
    tables = [zip(table.of_day(day), labels, strict=True) for table in _TABLES]
    return [rows.assign(study="a", **own) for table in tables for rows, own in table if len(rows)]


def trained() -> StackedLoadEstimator:
    design, parts = LoadEstimation.simulated_design(Options(1, 0, None)), []
    trials = sorted(simulate_plans(design, 0), key=lambda trial: (trial[0].subject, trial[0].day))
    for _, group in groupby(trials, lambda trial: (trial[0].subject, trial[0].day)):
        plans, recordings, _ = zip(*group, strict=True)
        day = [
            SegmentedTrial({"chest": replace(r["chest"], gyr=None)}, "reference" in p.labels)
            for p, r in zip(plans, recordings, strict=True)
        ]
        parts += rows_of(day, [key_of(p) | {"target": p.labels.get("load_kg")} for p in plans])
    rows = pd.concat(parts, ignore_index=True).dropna(subset="target")
    return StackedLoadEstimator().fit(rows, rows["target"])


def readings(model: StackedLoadEstimator) -> pd.DataFrame:
    """Of 40 kg on new people, with only some of its changes switched on."""
    found = []
    for name, kept in {"none": [], **{f"{n} alone": [n] for n in _OFF}, "all": [*_OFF]}.items():
        off = {
            key: value
            for n, settings in _OFF.items()
            if n not in kept
            for key, value in settings.items()
        }
        for person in range(_PEOPLE):
            rng = np.random.default_rng(person)
            walker = walker_of(1, person).on_a_day(rng)
            walker = replace(walker, carrier=replace(walker.carrier, **off))
            stance, walk = (
                simulate_trial(walker, [activity], ["chest"], 25.6, rng)[0]["chest"]
                for activity in (
                    Activity("standing", 10),
                    Activity("walking", 125, backpack(_LOAD_KG)),
                )
            )
            day = [
                SegmentedTrial({"chest": replace(r, gyr=None)}, r is stance) for r in (walk, stance)
            ]
            for kind, trials in (("with a stance", day), ("without", day[:1])):
                key = {"subject": "new", "day": "", "trial": "walk"}
                rows = pd.concat(rows_of(trials, [key] * len(trials)), ignore_index=True)
                [trial] = model.predict_trials(rows).itertuples()
                found.append((name, kind, trial.value, trial.is_unfamiliar))
    table = pd.DataFrame(found, columns=["changes", "scored", "kg", "flagged"])
    return table.groupby(["changes", "scored"], sort=False).mean().unstack(sort=False)


if __name__ == "__main__":
    print(f"Simulated: the mean estimate of {_LOAD_KG} kg.\n{readings(trained()).round(2)}")

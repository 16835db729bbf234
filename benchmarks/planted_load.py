"""Which of a simulated pack's changes the load model reads. It says nothing about people."""

from dataclasses import replace

import numpy as np
import pandas as pd

from benchmarks.load_targets import marches
from gait_platform.features import SegmentedTrial
from gait_platform.features.load import LOAD_FEATURES
from gait_platform.models import StackedLoadEstimator
from gait_platform.simulation.folder import walker_of
from gait_platform.simulation.sensing import Activity, simulate_trial
from gait_platform.simulation.walker import backpack

_LOAD_KG, _PEOPLE = 40, 12
_OFF = {"lean": {"balance": 0}, "straps": {"strap_n_m": 1e12}, "strides": {"quickening": 0}}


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
                key = {"study": "a", "subject": "new", "day": "", "trial": "walk"}
                rows = LOAD_FEATURES.of_day(trials)[0].assign(**key)
                [trial] = model.predict_trials(rows).itertuples()
                found.append((name, kind, trial.value, trial.is_unfamiliar))
    table = pd.DataFrame(found, columns=["changes", "scored", "kg", "flagged"])
    return table.groupby(["changes", "scored"], sort=False).mean().unstack(sort=False)


if __name__ == "__main__":
    fitted = StackedLoadEstimator().fit(marches(0), marches(0)["target"])
    print(f"Simulated: the mean estimate of {_LOAD_KG} kg.\n{readings(fitted).round(2)}")

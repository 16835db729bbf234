"""The simulated studies, cut short and kept in memory. Each is computed once per process."""

from dataclasses import replace
from functools import cache

import pandas as pd

from gait_platform.features import SegmentedTrial
from gait_platform.simulation.folder import Options, key_of, simulate_plans, walker_of
from gait_platform.study.trial import TRIAL_KEY
from tests.methods.running import METHODS, featurised, run

_SEED = 0
# Subjects, the longest stretch of an activity in seconds, and settings.
_SIZES = {
    "load_estimation": (12, 420, {}),
    "load_placement": (3, 42, {}),
    "carry_mode": (4, 14, {"trees": 15}),
    "asymmetry": (3, 70, {}),
    "insole_activity": (3, 20, {}),
    "insole_weight": (3, 25, {}),
}


def simulated(method, effect=1):
    return _simulated(method, effect)


def trained(method, effect=1):
    return _trained(method, effect)


@cache
def _trained(method, effect):
    return run(simulated(method, effect))


@cache
def paper_marches():
    """A smaller load study, with the frames that the `paper` preset reads."""
    return _study("load_estimation", 1, 5, 420, {"preset": "paper"})


@cache
def _simulated(method, effect):
    return _study(method, effect, *_SIZES[method])


def _study(method, effect, subjects, longest_s, settings):
    design = METHODS[method].simulated_design(
        Options(effect, _SEED, subjects if effect else min(subjects, 7))
    )
    [stated] = design.analyses.values()
    plans = [_shortened(plan, longest_s) for plan in design.plans]
    rows, segmented = [], {}
    for plan, recordings, _ in simulate_plans(replace(design, plans=plans), _SEED):
        key = {"study": design.name, **key_of(plan)}
        segmented[tuple(key.values())] = SegmentedTrial(recordings, "reference" in plan.labels)
        rows.append(key | _roles(plan, stated))
    trials = pd.DataFrame(rows).sort_values(TRIAL_KEY, ignore_index=True)
    return featurised(METHODS[method](**stated, **settings), trials, segmented)


def _shortened(plan, longest_s):
    parts = [replace(a, duration_s=min(a.duration_s, longest_s)) for a in plan.activities]
    return replace(plan, activities=parts)


def _roles(plan, stated):
    roles = {role: plan.labels.get(stated[role]) for role in ("target", "level") if role in stated}
    if "baseline" in stated:
        roles["is_baseline"] = plan.labels.get(stated["baseline"]) == "yes"
    return roles | {"body_mass_kg": walker_of(_SEED, plan.subject).mass_kg}

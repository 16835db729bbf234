"""Defines a simulated study of carrying a bag, which follows the paper's design."""

from collections.abc import Iterator

import numpy as np

from gait_platform.simulation.folder import Design, Options, Plan
from gait_platform.simulation.sensing import Activity
from gait_platform.simulation.walker import Change, backpack


def design(options: Options) -> Design:
    subjects = options.subjects or 5
    walk_s = 30 if options.is_demo else 120

    shoulder = Change(
        lean_deg=2.5,
        bend_deg=-4,
        quicker=0.015,
        less_twist=0.15,
        roll_phase_deg=12,
        step_imbalance=0.03,
    )
    hand = Change(
        lean_deg=1,
        bend_deg=-8,
        quicker=0.03,
        less_twist=0.25,
        roll_phase_deg=25,
        step_imbalance=0.06,
    )
    placements = {
        "none": Change(),
        "both_shoulders": Change(lean_deg=3) + backpack(10),
        "right_shoulder": shoulder,
        "left_shoulder": shoulder.mirrored(),
        "right_hand": hand,
        "left_hand": hand.mirrored(),
    }

    def plans() -> Iterator[Plan]:
        for subject, day in np.ndindex(subjects, 3):
            yield Plan(subject, 3 * day, "stance", [Activity("standing", 10)], {"reference": "yes"})
            for name, change in placements.items():
                walk = [options.walk(walk_s, change)]
                yield Plan(subject, 3 * day, name, walk, {"placement": name}, is_shuffled=True)

    sensors = dict.fromkeys(("chest", "pelvis", "left_foot", "right_foot"), ("acc",))
    analysis = {"method": "load_placement", "target": "placement"}
    description = "Simulated walks with a bag in five places, on three days."
    return Design("sim_placement", description, 32, sensors, {"placement": analysis}, plans())

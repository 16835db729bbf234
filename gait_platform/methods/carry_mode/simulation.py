"""Defines a simulated study of carrying a box, which follows the paper's design."""

from collections.abc import Iterator

import numpy as np

from gait_platform.simulation.folder import Design, Options, Plan
from gait_platform.simulation.sensing import Activity
from gait_platform.simulation.walker import Change


def design(options: Options) -> Design:
    subjects = options.subjects or (5 if options.is_demo else 7)
    repeats = 1 if options.is_demo else 2

    one_hand = Change(
        bend_deg=-12,
        quicker=0.05,
        less_twist=0.25,
        more_roll=0.3,
        roll_phase_deg=60,
        step_imbalance=0.08,
    )
    modes = {
        "right_hand": one_hand,
        "left_hand": one_hand.mirrored(),
        "both_sides": Change(
            lean_deg=3,
            quicker=0.07,
            longer_stance=0.025,
            less_twist=0.3,
            more_roll=-0.5,
            twist_phase_deg=-35,
        ),
        "in_front": Change(
            lean_deg=-5, quicker=0.09, longer_stance=0.03, less_twist=0.65, twist_phase_deg=-80
        ),
    }
    conditions = [("none", "", Change())]
    conditions += [
        (m, level, c.scaled(k))
        for m, c in modes.items()
        for level, k in (("medium", 2 / 3), ("heavy", 1))
    ]

    def plans() -> Iterator[Plan]:
        for subject, repeat in np.ndindex(subjects, repeats):
            for mode, level, change in conditions:
                walk = [Activity("standing", 2), options.walk(18, change), Activity("standing", 2)]
                name = "_".join(filter(None, (mode, level, str(repeat + 1))))
                labels = {"mode": mode, "load_level": level}
                yield Plan(subject, 0, name, walk, labels, is_shuffled=True)

    sensors = dict.fromkeys(("chest", "pelvis", "left_shank", "right_shank"), ("acc", "gyr"))
    analysis: dict[str, object] = {"method": "carry_mode", "target": "mode", "level": "load_level"}
    if options.is_demo:
        analysis["trees"] = 50
    description = "Simulated short walks with a box carried in four ways, at two weights."
    return Design("sim_carrying", description, 80, sensors, {"carrying": analysis}, plans())

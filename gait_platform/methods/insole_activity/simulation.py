"""Defines a simulated study of three activities, which follows the paper's design."""

from collections.abc import Iterator

import numpy as np

from gait_platform.simulation.folder import INSOLES, Design, Options, Plan
from gait_platform.simulation.sensing import Activity


def design(options: Options) -> Design:
    subjects = options.subjects or (5 if options.is_demo else 6)
    duration_s = 15 if options.is_demo else 30

    def plans() -> Iterator[Plan]:
        for subject, repeat in np.ndindex(subjects, 2):
            for name in ("walking", "running", "stairs"):
                # An activity cannot be scaled, so at effect 0 every trial is a walk.
                activity = Activity(name if options.effect else "walking", duration_s)
                yield Plan(
                    subject,
                    0,
                    f"{name}{repeat + 1}",
                    [Activity("standing", 2), activity],
                    {"activity": name},
                    is_shuffled=True,
                )

    analysis = {"method": "insole_activity", "target": "activity"}
    description = "Simulated insoles through walking, running and stairs."
    return Design("sim_activity", description, 100, INSOLES, {"activity": analysis}, plans())

"""A simulated study after the paper's design."""

from collections.abc import Iterator

import numpy as np

from gait_platform.simulation.folder import INSOLES, Design, Options, Plan
from gait_platform.simulation.sensing import Activity


def design(options: Options) -> Design:
    subjects = options.subjects or 6

    def plans() -> Iterator[Plan]:
        for subject, repeat in np.ndindex(subjects, 2):
            for name in ("walking", "running", "stairs"):
                # An activity has no degrees: with no effect, every label is a walk.
                activity = Activity(name if options.effect else "walking", 30)
                yield Plan(
                    subject,
                    0,
                    f"{name}{repeat + 1}",
                    [Activity("standing", 2), activity],
                    {"activity": name},
                )

    analysis = {"method": "insole_activity", "target": "activity"}
    description = "Simulated insoles through walking, running and stairs."
    return Design("sim_activity", description, 100, INSOLES, {"activity": analysis}, plans())

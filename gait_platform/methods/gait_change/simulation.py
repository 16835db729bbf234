"""Defines a simulated study of daily walks, in which two people slow down."""

from collections.abc import Iterator

import numpy as np

from gait_platform.simulation.folder import Design, Options, Plan
from gait_platform.simulation.sensing import Activity

_SLOWING = 0.25  # of the speed, at an effect of 1


def design(options: Options) -> Design:
    subjects, days = (options.subjects or 3, 21) if options.is_demo else (options.subjects or 5, 42)

    def plans() -> Iterator[Plan]:
        for subject, day in np.ndindex(subjects, days):
            sudden, gradual = float(day >= days // 2), day / (days - 1)
            share = {0: sudden, 1: gradual}.get(subject, 0)
            pace = (1 - _SLOWING) ** (share * options.effect)
            yield Plan(subject, day, "walk", [Activity("walking", 30, pace=pace)])

    description = (
        f"Simulated daily walks over {days // 7} weeks. s01 slows down suddenly halfway through, "
        "s02 slows down gradually, and nobody else changes."
    )
    analyses = {"change": {"method": "gait_change"}}
    return Design("sim_change", description, 50, {"pelvis": ("acc", "gyr")}, analyses, plans())

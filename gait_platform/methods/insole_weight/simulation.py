"""Defines a simulated study of weight change, which follows the paper's design."""

from collections.abc import Iterator

import numpy as np

from gait_platform.simulation.folder import INSOLES, Design, Options, Plan, walker_of
from gait_platform.simulation.walker import Change


def design(options: Options) -> Design:
    subjects = options.subjects or 5
    followed_subjects = 1 if options.is_demo else subjects

    def plans() -> Iterator[Plan]:
        for subject in range(subjects):
            for load_pct in (0, 2.6, 4.5, 5.4, 7.2):
                walk = [options.walk(40, Change(added_mass=load_pct / 100))]
                labels = {"added_load_pct": load_pct, "calibration": "no" if load_pct else "yes"}
                yield Plan(subject, 0, f"load_{load_pct:g}", walk, labels, is_shuffled=load_pct > 0)
            if subject >= followed_subjects:
                continue
            mass_kg = walker_of(options.seed, subject).mass_kg
            for day in (day for day in range(1, 56) if day % 7 in (0, 1, 3, 5)):
                lost_kg = 4 * np.clip((day - 7) / 35, 0, 1) * (subject == 0)
                change = Change(added_mass=-lost_kg / mass_kg)
                yield Plan(
                    subject,
                    day,
                    "daily",
                    [options.walk(40, change), options.walk(10, change, "stairs")],
                )

    analysis = {"method": "insole_weight", "baseline": "calibration", "target": "added_load_pct"}
    description = "Simulated insoles over eight weeks. Only s01 loses 4 kg, between days 7 and 42."
    return Design("sim_weight", description, 50, INSOLES, {"weight": analysis}, plans())

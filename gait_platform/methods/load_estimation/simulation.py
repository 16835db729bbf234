"""A simulated study after the paper's design."""

from collections.abc import Iterator

import numpy as np

from gait_platform.simulation.folder import Design, Options, Plan
from gait_platform.simulation.sensing import Activity
from gait_platform.simulation.walker import Change, backpack


def design(options: Options) -> Design:
    subjects = options.subjects or 12

    def plans() -> Iterator[Plan]:
        rng = np.random.default_rng(options.seed)
        for subject in range(subjects):
            loads_kg = [
                0.0,
                *rng.permutation([rng.uniform(low, low + 10) for low in (0, 10, 20, 30)]).round(1),
            ]
            for number, load_kg in enumerate(loads_kg):
                load = backpack(load_kg)
                march = [
                    Activity("standing", 15),
                    options.walk(160, load),
                    options.walk(25, load, "running"),
                    options.walk(130, load),
                ]
                labels = {"load_kg": load_kg, "unloaded_walk": "no" if number else "yes"}
                yield Plan(subject, number // 3, f"march{number + 1}", march, labels)
        shift = [
            options.walk(300, Change()), Activity("standing", 60), options.walk(420, backpack(34)),
            Activity("stairs", 30), Activity("standing", 90), options.walk(240, Change()),
            options.walk(300, backpack(18)),
        ]  # fmt: skip
        yield Plan(0, 2, "shift", shift)

    analysis = {"method": "load_estimation", "target": "load_kg", "baseline": "unloaded_walk"}
    description = "Simulated marches with backpacks of up to 40 kg, and one unlabelled work shift."
    return Design("sim_load", description, 25.6, {"chest": ("acc",)}, {"load": analysis}, plans())

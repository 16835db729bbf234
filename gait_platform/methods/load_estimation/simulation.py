"""Defines a simulated study that follows the paper's design, with two unlabelled days of work."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from gait_platform.simulation.body import Turn
from gait_platform.simulation.folder import Design, Options, Plan
from gait_platform.simulation.sensing import Activity
from gait_platform.simulation.walker import Change, backpack

_PACE_SPREAD = 0.07
# Each errand's load in kg, and the seconds of walking each way. The return is unloaded.
ERRANDS = ((25, 12), (35, 8), (20, 30), (30, 6), (25, 20), (35, 15), (20, 10), (30, 25))


def design(options: Options) -> Design:
    subjects = options.subjects or 12
    first_walk_s, second_walk_s = (70, 65) if options.is_demo else (160, 130)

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
                    _paced(options.walk(first_walk_s, load), rng),
                    options.walk(25, load, "running"),
                    _paced(options.walk(second_walk_s, load), rng),
                ]
                labels = {"load_kg": load_kg, "unloaded_walk": "no" if number else "yes"}
                yield Plan(subject, number // 3, f"march{number + 1}", march, labels)
            yield from (_stance(subject, day) for day in (0, 1))
        shift = [
            options.walk(300, Change()), Activity("standing", 60), options.walk(420, backpack(34)),
            Activity("stairs", 30), Activity("standing", 90), options.walk(240, Change()),
            options.walk(300, backpack(18)),
        ]  # fmt: skip
        yield Plan(0, 2, "shift", shift)
        yield from (_stance(0, day) for day in (2, 3))
        yield Plan(0, 3, "errands", list(errands(options, rng)))

    analysis = {"method": "load_estimation", "target": "load_kg", "baseline": "unloaded_walk"}
    description = "Simulated marches with backpacks of up to 40 kg, and two unlabelled work shifts."
    return Design("sim_load", description, 25.6, {"chest": ("acc",)}, {"load": analysis}, plans())


def errands(options: Options, rng: np.random.Generator) -> Iterator[Activity]:
    """Yield short carries round a corner, with stops between them and a ride half way through."""
    for number, (load_kg, duration_s) in enumerate(ERRANDS):
        for change, angle_deg in ((backpack(load_kg), 90), (Change(), -90)):
            yield Activity("standing", 8)
            turns = [Turn(duration_s / 2, 2, angle_deg)]
            yield replace(_paced(options.walk(duration_s, change), rng), turns=turns)
        if number == len(ERRANDS) // 2 - 1:
            yield Activity("riding", 120)
    yield Activity("standing", 8)


def _paced(walk: Activity, rng: np.random.Generator) -> Activity:
    """Give the walk a random pace that is independent of the load."""
    return replace(walk, pace=float(rng.normal(1, _PACE_SPREAD)))


def _stance(subject: int, day: int) -> Plan:
    return Plan(subject, day, "stance", [Activity("standing", 10)], {"reference": "yes"})

"""One simulated study per method, each after its paper's design. `effect` scales every planted
change: at 0 the labels mean nothing."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from gait_platform.analyses.exposure import KG_PER_UNIT
from gait_platform.errors import GaitError, suggest
from gait_platform.simulation.folder import Design, Plan, walker_of, write_study
from gait_platform.simulation.sensing import Activity
from gait_platform.simulation.walker import Change, backpack

_ACC, _INSOLES = ("acc",), dict.fromkeys(("left_insole", "right_insole"), ("force", "acc"))
GREATEST_EFFECT = 3  # beyond it, the changed walks are no longer walks


@dataclass(frozen=True)
class Options:
    effect: float
    seed: int
    subjects: int

    def walk(self, duration_s: float, change: Change, activity: str = "walking") -> Activity:
        return Activity(activity, duration_s, change.scaled(self.effect))


def load_estimation(options: Options) -> Design:
    def plans() -> Iterator[Plan]:
        rng = np.random.default_rng(options.seed)
        for subject in range(options.subjects):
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
    return Design("sim_load", description, 25.6, {"chest": _ACC}, {"load": analysis}, plans())


def load_placement(options: Options) -> Design:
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
        "both_shoulders": replace(backpack(10), lean_deg=5),
        "right_shoulder": shoulder,
        "left_shoulder": _mirrored(shoulder),
        "right_hand": hand,
        "left_hand": _mirrored(hand),
    }

    def plans() -> Iterator[Plan]:
        for subject, day in np.ndindex(options.subjects, 3):
            yield Plan(subject, 3 * day, "stance", [Activity("standing", 10)], {"reference": "yes"})
            for name, change in placements.items():
                yield Plan(subject, 3 * day, name, [options.walk(120, change)], {"placement": name})

    sensors = dict.fromkeys(("chest", "pelvis", "left_foot", "right_foot"), _ACC)
    analysis = {"method": "load_placement", "target": "placement"}
    description = "Simulated walks with a bag in five places, on three days."
    return Design("sim_placement", description, 32, sensors, {"placement": analysis}, plans())


def carry_mode(options: Options) -> Design:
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
        "left_hand": _mirrored(one_hand),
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
        for subject, repeat in np.ndindex(options.subjects, 2):
            for mode, level, change in conditions:
                walk = [Activity("standing", 2), options.walk(18, change), Activity("standing", 2)]
                name = "_".join(filter(None, (mode, level, str(repeat + 1))))
                yield Plan(subject, 0, name, walk, {"mode": mode, "load_level": level})

    sensors = dict.fromkeys(("chest", "pelvis", "left_shank", "right_shank"), ("acc", "gyr"))
    analysis = {"method": "carry_mode", "target": "mode", "level": "load_level"}
    description = "Simulated short walks with a box carried in four ways, at two weights."
    return Design("sim_carrying", description, 80, sensors, {"carrying": analysis}, plans())


def asymmetry(options: Options) -> Design:
    def walk(weight_lb: float) -> list[Activity]:
        extra = 0.06 * abs(weight_lb)
        return [
            options.walk(
                100, Change(left_foot=extra) if weight_lb > 0 else Change(right_foot=extra)
            )
        ]

    def plans() -> Iterator[Plan]:
        weights_lb = (1 / 3, 1 / 2, 1, 2)
        for subject in range(options.subjects):
            for day, number in np.ndindex(3, 2):
                yield Plan(
                    subject,
                    day,
                    f"normal{number + 1}",
                    walk(0),
                    {"baseline": "yes", "ankle_weight_kg": 0},
                )
            for day, side in ((3, 1), (4, -1)):
                for number, lb in enumerate((0, *(side * weight for weight in weights_lb), 0)):
                    labels = {"baseline": "no", "ankle_weight_kg": round(lb * KG_PER_UNIT["lb"], 2)}
                    yield Plan(subject, day, f"walk{number + 1}", walk(lb), labels)
        # The first subject hurts the right leg on day 3 of a fortnight, and heals in a week.
        for day in range(14):
            severity = max(0, 1 - (day - 2) / 7) if day >= 2 else 0
            yield Plan(
                0,
                14 + day,
                "daily",
                [options.walk(100, Change(right_foot=0.3 * severity))],
                {"baseline": "no"},
            )

    analysis = {"method": "asymmetry", "baseline": "baseline", "target": "ankle_weight_kg"}
    description = (
        "Simulated walks with a weight on one ankle, and one injury that heals over a week."
    )
    return Design(
        "sim_limp",
        description,
        100,
        {"left_foot": _ACC, "right_foot": _ACC},
        {"limp": analysis},
        plans(),
    )


def insole_activity(options: Options) -> Design:
    def plans() -> Iterator[Plan]:
        for subject, repeat in np.ndindex(options.subjects, 2):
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
    return Design("sim_activity", description, 100, _INSOLES, {"activity": analysis}, plans())


def insole_weight(options: Options) -> Design:
    def plans() -> Iterator[Plan]:
        for subject in range(options.subjects):
            for load_pct in (0, 2.6, 4.5, 5.4, 7.2):
                walk = [options.walk(40, Change(added_mass=load_pct / 100))]
                labels = {"added_load_pct": load_pct, "calibration": "no" if load_pct else "yes"}
                yield Plan(subject, 0, f"load_{load_pct:g}", walk, labels)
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
    return Design("sim_weight", description, 50, _INSOLES, {"weight": analysis}, plans())


def _mirrored(change: Change) -> Change:
    return replace(
        change,
        bend_deg=-change.bend_deg,
        roll_phase_deg=-change.roll_phase_deg,
        step_imbalance=-change.step_imbalance,
    )


# The design, and its usual number of subjects.
KINDS: dict[str, tuple[Callable[[Options], Design], int]] = {
    "load_estimation": (load_estimation, 12),
    "load_placement": (load_placement, 5),
    "carry_mode": (carry_mode, 7),
    "asymmetry": (asymmetry, 3),
    "insole_activity": (insole_activity, 6),
    "insole_weight": (insole_weight, 3),
}
_SHORT_NAMES = {
    "load": "load_estimation",
    "placement": "load_placement",
    "carry": "carry_mode",
    "carrying": "carry_mode",
    "limp": "asymmetry",
    "activity": "insole_activity",
    "weight": "insole_weight",
}


def simulate_study(
    kind: str, folder: Path | str, effect: float = 1.0, seed: int = 0, subjects: int | None = None
) -> Path:
    """Writes the study of the method `kind` into a new or empty folder."""
    kind = _SHORT_NAMES.get(kind, kind)
    if kind not in KINDS:
        raise GaitError(f"there is no simulated study '{kind}'. {suggest(kind, KINDS)}")
    if not 0 <= effect <= GREATEST_EFFECT:
        raise GaitError(f"the effect is {effect:g}. Give one from 0 to {GREATEST_EFFECT}.")
    if seed < 0:
        raise GaitError(f"the seed is {seed}. Give a whole number from 0.")
    if subjects is not None and subjects < 1:
        raise GaitError(f"the number of subjects is {subjects}. Give at least 1.")
    design, usual = KINDS[kind]
    write_study(design(Options(effect, seed, subjects or usual)), Path(folder), seed)
    return Path(folder)

"""Defines a simulated study of ankle weights, which follows the paper's design."""

from collections.abc import Iterator

import numpy as np

from gait_platform.methods.exposure import KG_PER_UNIT
from gait_platform.simulation.folder import Design, Options, Plan
from gait_platform.simulation.sensing import Activity
from gait_platform.simulation.walker import Change


def design(options: Options) -> Design:
    subjects = options.subjects or 5

    def walk(weight_lb: float) -> list[Activity]:
        extra = 0.06 * abs(weight_lb)
        change = Change(left_foot=extra) if weight_lb > 0 else Change(right_foot=extra)
        return [options.walk(100, change)]

    def plans() -> Iterator[Plan]:
        weights_lb = (1 / 3, 1 / 2, 1, 2)
        for subject in range(subjects):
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
                    yield Plan(
                        subject, day, f"walk{number + 1}", walk(lb), labels, is_shuffled=True
                    )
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
        {"left_foot": ("acc",), "right_foot": ("acc",)},
        {"limp": analysis},
        plans(),
    )

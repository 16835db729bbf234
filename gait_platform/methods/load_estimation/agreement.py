"""Reports agreement with the true load: a Bland-Altman plot, and interval coverage by load."""

import pandas as pd
from matplotlib.figure import Figure

from gait_platform.evaluation.metrics import accuracy
from gait_platform.methods.load_estimation.figures import is_covered
from gait_platform.reports import charts
from gait_platform.reports.blocks import Table, number, quantity, with_interval

_Z_95 = 1.96


@charts.chart
def bland_altman(trials: pd.DataFrame, target: str, unit: str) -> tuple[Figure, str]:
    figure, [axes] = charts.panels(height=3.1)
    error = trials["value"] - trials["target"]
    bias, half_width = error.mean(), _Z_95 * error.std()
    axes.axhline(0, color="black", linewidth=0.6)
    axes.plot((trials["value"] + trials["target"]) / 2, error, "o", markersize=4, alpha=0.7)
    axes.axhline(bias, color=charts.ORANGE, label=f"bias {quantity(bias, unit)}")
    limits = f"95% limits {number(bias - half_width, 1)} to {quantity(bias + half_width, unit)}"
    for side, label in ((-1, limits), (1, None)):
        axes.axhline(bias + side * half_width, color=charts.GREY, linestyle="--", label=label)
    axes.set(xlabel=f"mean of true and estimated {target}", ylabel="estimated − true")
    axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=2, borderaxespad=0.2)
    return figure, "Bland-Altman plot of the held-out trials, with the limits of agreement."


def coverage(trials: pd.DataFrame, groups: dict[int, str], unit: str) -> Table:
    rows = [
        [
            groups[group],
            f"{group_trials['subject'].nunique():,}",
            f"{len(group_trials):,}",
            quantity((group_trials["value"] - group_trials["target"]).mean(), unit),
            with_interval(accuracy(is_covered(group_trials), group_trials["subject"])),
        ]
        for group, group_trials in trials.groupby("group")
    ]
    return Table(
        "The mean error and the coverage of the 90% interval, by true value.",
        ["true value", "people", "trials", "bias", "inside the interval (95% interval)"],
        rows,
    )

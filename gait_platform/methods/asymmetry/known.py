"""Plots the held-out walks whose asymmetry is known."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from sklearn.metrics import roc_curve

from gait_platform.methods.asymmetry.aucs import levels_of
from gait_platform.reports import charts
from gait_platform.reports.blocks import quantity
from gait_platform.reports.charts import chart, panels

_RATES = np.linspace(0, 1, 101)


@chart
def known_walks(walks: pd.DataFrame, unit: str) -> tuple[Figure, str]:
    """Plot walks with a `value`, a `si_std_change` and a `target`, which is 0 for normal walks."""
    figure, [roc, index] = panels(2, 3.4)
    walks = walks.assign(level=levels_of(walks["target"].abs()))
    for place, level in enumerate(sorted(set(walks["level"]) - {0})):
        people = walks[walks["level"].isin([0, level])].groupby("subject")
        if curves := [_roc(own) for _, own in people if own["level"].nunique() > 1]:
            style = charts.line(place)
            roc.plot(
                [0, *_RATES], [0, *np.mean(curves, axis=0)], style, label=quantity(level, unit, 2)
            )
    roc.plot([0, 1], [0, 1], color=charts.GREY, linewidth=0.8, label="chance")
    roc.set(xlabel="false alarm rate", ylabel="detection rate")
    roc.legend(loc="lower right")
    index.axhline(0, color="black", linewidth=0.6)
    index.plot(walks["target"], walks["si_std_change"], "o", markersize=4, alpha=0.6)
    known = f"known asymmetry ({unit})" if unit else "known asymmetry"
    index.set(xlabel=f"{known}, positive on the left", ylabel="change in symmetry index")
    return figure, (
        "The mean of each person's ROC curve against their own normal walks, using the registered "
        "baselines (Figure 12); and each walk's index against the signed asymmetry (Figure 9)."
    )


def _roc(walks: pd.DataFrame) -> np.ndarray:
    false_alarms, detections, _ = roc_curve(walks["level"] > 0, walks["value"])
    return np.interp(_RATES + 1e-9, false_alarms, detections)

"""Reproduces the load paper's tables and figures for this study."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from gait_platform.evaluation.results import Evaluation
from gait_platform.features.torso import POINTS
from gait_platform.methods.load_estimation.figures import FUSED
from gait_platform.methods.load_estimation.fusion import COMBINATIONS, REGRESSORS
from gait_platform.reports.blocks import Table, number, quantity
from gait_platform.reports.charts import chart, line, panels, shape

_SET_NAMES = {
    "1": "1 autocorrelation",
    "2": "2 correlation structure",
    "3": "3 phase map",
    "1,2": "1 and 2",
    "1,2,3": "all three",
}
_REGRESSOR_NAMES = {"staircase": "staircase", "pls": "PLS", "fused": "fused"}


def error_name(unit: str) -> str:
    return f"mean absolute error ({unit})" if unit else "mean absolute error"


def table_iv(evaluation: Evaluation, protocol: str, unit: str) -> Table:
    header = [
        "feature sets",
        *(f"{name} {what}" for name in _REGRESSOR_NAMES.values() for what in ("MAE", "r")),
    ]
    rows = [
        [
            _SET_NAMES[sets],
            *(
                number(evaluation.value(protocol, f"{r} {sets}", m))
                for r in REGRESSORS
                for m in ("mae", "r")
            ),
        ]
        for sets in COMBINATIONS
    ]
    constant, simple = (
        quantity(evaluation.value(protocol, variant, "mae"), unit)
        for variant in ("constant", "simple")
    )
    caption = (
        f"The {error_name(unit)} and correlation by feature set and regressor, on walks of 60 s or "
        "more and with no bias removal (the paper's Table IV). The marked row is the paper's "
        f"model; its PLS uses sets 1 and 2. On all {evaluation.basis(protocol)}, the best constant "
        f"is off by {constant}, and a model of the pace alone by {simple}."
    )
    return Table(caption, header, rows, marked=len(rows) - 1)


def table_vi(evaluation: Evaluation, protocol: str, tasks: dict[str, str]) -> Table:
    tasks = {m: name for m, name in tasks.items() if evaluation.figure(protocol, FUSED, m)}
    rows = [
        [
            _SET_NAMES[s],
            *(number(evaluation.value(protocol, f"fused {s}", m)) for m in tasks),
        ]
        for s in COMBINATIONS
    ]
    return Table(
        "Area under the ROC curve; 0.5 is chance (Table VI).",
        ["feature sets", *tasks.values()],
        rows,
        marked=len(rows) - 1,
    )


@chart
def durations(errors: pd.DataFrame, unit: str) -> tuple[Figure, str]:
    figure, [axes] = panels(height=2.7)
    for place, (regressor, name) in enumerate(_REGRESSOR_NAMES.items()):
        axes.plot(
            errors["minutes"],
            errors[regressor],
            shape(place) + line(place),
            label=name,
            linewidth=2.5 if regressor == "fused" else 1.2,
            markersize=4,
        )
    axes.set(xlabel="minutes of stable walking", ylabel=error_name(unit), xticks=errors["minutes"])
    axes.set_ylim(0, 1.15 * axes.get_ylim()[1])
    axes.xaxis.set_major_formatter("{x:g}")
    axes.legend(ncols=3)
    return figure, (
        "Error against the length of the walk, with no bias removal (Figure 12). All lengths are "
        "taken from the same set of longer trials."
    )


@chart
def features(means: pd.DataFrame, groups: dict[int, str]) -> tuple[Figure, str]:
    figure, axes = panels(3, 5, rows=2)
    for group, mean, z_score in means.itertuples(index=False):
        for axis, pattern in zip(axes[:3], mean[: 3 * POINTS].reshape(3, -1), strict=True):
            axis.plot(
                np.linspace(0, 1, POINTS),
                pattern,
                line(group),
                label=groups[group] if axis is axes[0] else None,
            )
        eigenvalues, totals, phase_map = np.split(z_score[3 * POINTS :], [100, 102])
        axes[3].plot(np.arange(1, 101), eigenvalues, line(group))
        axes[4].bar(np.arange(2) + 0.25 * (group - (len(means) - 1) / 2), totals, 0.25)
        # The gap after each row of the map keeps its line from joining the next.
        axes[5].plot(
            np.column_stack([phase_map.reshape(5, 5), np.full(5, np.nan)]).ravel(),
            f".{line(group)}",
        )
    for axis, title in zip(axes[:3], ("vertical", "forward", "lateral"), strict=True):
        axis.set(title=f"{title} autocorrelation", xlabel="lag (strides)")
    axes[3].set(title="eigenvalues", xlabel="rank", ylabel="z-score")
    axes[0].set_ylabel("correlation")
    axes[4].set_title("power and entropy")
    axes[4].set_xticks([0, 1], ["log trace", "log determinant"])
    axes[5].set(title="phase map", xlabel="vertical kernel, each with 5 forward")
    axes[5].set_xticks(2 + 6 * np.arange(5), ["−2", "−1", "0", "1", "2"])
    figure.legend(loc="outside upper center", ncols=3)
    return figure, (
        "Mean features of the stable frames, by true value (Figures 7 to 9). The lower row is in "
        "z-scores; eigenvalues that are always at their lower limit are shown as zero."
    )

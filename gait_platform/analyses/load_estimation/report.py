"""The load paper's tables and figures, for this study."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from sklearn.metrics import roc_curve

from gait_platform.analyses.load_estimation.protocol import MODEL, contrasts
from gait_platform.analyses.presentation import charts
from gait_platform.analyses.presentation.blocks import (
    Block,
    KeyFigure,
    Report,
    Section,
    Table,
    interval,
    number,
    percent,
    quantity,
)
from gait_platform.analyses.presentation.charts import chart, panels
from gait_platform.analyses.results import Evaluation, Outcome
from gait_platform.errors import count
from gait_platform.features.torso import POINTS
from gait_platform.models.load_fusion import COMBINATIONS, REGRESSORS

_SET_NAMES = {
    "1": "1 autocorrelation",
    "2": "2 correlation structure",
    "3": "3 phase map",
    "1,2": "1 and 2",
    "1,2,3": "all three",
}
_REGRESSOR_NAMES = {"staircase": "staircase", "pls": "PLS", "fused": "fused"}


def build(outcome: Outcome, target: str, unit: str) -> Report:
    evaluation = outcome.evaluation
    trials, protocol = evaluation.details["trials"], evaluation.headline["protocol"]
    plain = evaluation.metrics["protocol"].iloc[0]
    error, trivial = (
        evaluation.figure(protocol, "model", "mae"),
        evaluation.value(protocol, "baseline", "mae"),
    )
    assert error is not None
    verdict = (
        "The model does better than that"
        if error.high < trivial
        else "The data do not show that the model does better"
    )
    answer = (
        f"For a person it has not seen{', given their baseline walk' if protocol == 'personal' else ''}, the model "
        f"estimates {target} to within {quantity(error.value, unit)} on average. Always guessing the training "
        f"median is off by {quantity(trivial, unit)}. {verdict}."
    )
    half_width = evaluation.value(protocol, "model", "interval_width")
    key_figures = [
        KeyFigure(quantity(error.value, unit), "mean absolute error", interval(error, unit=unit)),
        KeyFigure(quantity(trivial, unit), "error of the training median", "the figure to beat"),
        KeyFigure(
            number(evaluation.value(protocol, "model", "r")),
            "correlation with the truth",
            f"{count(len(trials), 'trial')}, {count(trials['subject'].nunique(), 'subject')}",
        ),
        KeyFigure(
            percent(evaluation.value(protocol, "model", "interval_coverage")),
            "inside the 90% interval",
            f"mean width {quantity(half_width, unit)}",
        ),
    ]
    groups = _group_names(trials, unit)
    accuracy: list[Block] = [_scatter(trials, target), _table_iv(evaluation, plain, unit)]
    if protocol == "personal":
        accuracy.append(_bias_table(evaluation, unit))
    sections = [
        Section("Accuracy on unseen people", accuracy),
        Section(
            "Telling high from low", [_roc(trials, groups), _table_vi(evaluation, plain, groups)]
        ),
        Section("How much walking it takes", [_durations(evaluation.details["durations"], unit)]),
        Section(
            f"How the features change with {target}",
            [_features(evaluation.details["features"], groups)],
        ),
    ]
    cautions = (
        []
        if unit in ("kg", "lb")
        else [f"The target here is {target}, so these figures say nothing about carried load."]
    )
    return Report(answer, key_figures, sections, cautions)


def _variant(regressor: str, sets: str) -> str:
    return "model" if f"{regressor} {sets}" == MODEL else f"{regressor} {sets}"


def _group_names(trials: pd.DataFrame, unit: str) -> dict[int, str]:
    ranges = trials.groupby("group")["target"].agg(["min", "max"])
    return {
        g: ("" if low == high else f"{number(low, 1)} to ") + quantity(high, unit)
        for g, (low, high) in ranges.iterrows()
    }


def _task_names(groups: dict[int, str]) -> dict[str, str]:
    return {
        "auc_low_against_rest": f"{groups[0]} against {'more' if len(groups) > 2 else groups.get(1)}",
        "auc_moderate_against_heavy": f"{groups.get(1)} against {groups.get(2)}",
    }


def _table_iv(evaluation: Evaluation, protocol: str, unit: str) -> Table:
    header = [
        "feature sets",
        *(f"{name} {what}" for name in _REGRESSOR_NAMES.values() for what in ("MAE", "r")),
    ]
    rows = [
        [
            _SET_NAMES[sets],
            *(
                number(evaluation.value(protocol, _variant(r, sets), m))
                for r in REGRESSORS
                for m in ("mae", "r")
            ),
        ]
        for sets in COMBINATIONS
    ]
    caption = (
        f"Mean absolute error{f' ({unit})' if unit else ''} and correlation by feature set and regressor, with no bias "
        "removal (the paper's Table IV). The marked row is the model; its PLS uses sets 1 and 2."
    )
    return Table(caption, header, rows, marked=len(rows) - 1)


def _bias_table(evaluation: Evaluation, unit: str) -> Table:
    names = {
        "model": "given the wearer's baseline walk",
        "bias kept": "without it",
        "baseline": "training median",
    }
    figures = {variant: evaluation.figure("personal", variant, "mae") for variant in names}
    rows = [
        [names[v], quantity(f.value, unit), interval(f, unit=unit).removeprefix("95% interval ")]
        for v, f in figures.items()
        if f
    ]
    return Table(
        "Personal bias removal, on the walks that are not baseline.",
        ["estimate", "MAE", "95% interval"],
        rows,
        marked=0,
    )


def _table_vi(evaluation: Evaluation, protocol: str, groups: dict[int, str]) -> Table:
    tasks = {
        m: name
        for m, name in _task_names(groups).items()
        if evaluation.figure(protocol, "model", m)
    }
    rows = [
        [
            _SET_NAMES[s],
            *(number(evaluation.value(protocol, _variant("fused", s), m)) for m in tasks),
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
def _scatter(trials: pd.DataFrame, target: str) -> tuple[Figure, str]:
    figure, [left, right] = panels(2, 3.7)
    ends = [trials["target"].min(), trials["target"].max()]
    # Trials with one true value are spread sideways a little, or they would hide each other.
    rank = trials.groupby("target")["value"].rank(method="first", pct=True) - 0.5
    places = trials["target"] + 0.07 * np.ptp(ends) * rank * (
        trials.groupby("target")["value"].transform("size") > 1
    )
    left.plot(ends, ends, color=charts.GREY, linestyle="--", label="exact")
    left.vlines(
        places, trials["low"], trials["high"], color=charts.BLUE, alpha=0.18, label="90% interval"
    )
    left.plot(places, trials["value"], "o", color=charts.BLUE, markersize=4)
    left.set(xlabel=f"true {target}", ylabel=f"estimated {target}")
    figure.legend(loc="outside upper left", ncols=2)
    errors = (
        (trials["value"] - trials["target"]).abs().groupby(trials["subject"]).mean().sort_values()
    )
    right.bar(np.arange(len(errors)), errors, color=charts.BLUE)
    right.set_xticks(
        *((range(len(errors)), errors.index) if len(errors) <= 24 else ([],)),
        **({"rotation": 60} if 8 < len(errors) <= 24 else {}),
    )
    right.set(xlabel="subject", ylabel="mean absolute error")
    return (
        figure,
        "Each trial, estimated by a model that never saw its subject (the paper's Figure 10); and the error by subject.",
    )


@chart
def _roc(trials: pd.DataFrame, groups: dict[int, str]) -> tuple[Figure, str]:
    figure, [axes] = panels(height=3.1)
    for metric, (positives, negatives) in contrasts(trials).items():
        truth = np.r_[np.ones(len(positives)), np.zeros(len(negatives))]
        axes.plot(
            *roc_curve(truth, np.r_[positives[MODEL], negatives[MODEL]])[:2],
            label=_task_names(groups)[metric],
        )
    axes.plot([0, 1], [0, 1], color=charts.GREY, linestyle="--", label="chance")
    axes.set(xlabel="false alarm rate", ylabel="detection rate", aspect=1)
    axes.legend(loc="center left", bbox_to_anchor=(1.03, 0.5))
    return figure, "ROC curves of the held-out estimates (Figure 11)."


@chart
def _durations(errors: pd.DataFrame, unit: str) -> tuple[Figure, str]:
    figure, [axes] = panels(height=2.7)
    for regressor, name in _REGRESSOR_NAMES.items():
        axes.plot(
            errors["minutes"],
            errors[regressor],
            "o-",
            label=name,
            linewidth=2.5 if regressor == "fused" else 1.2,
            markersize=4,
        )
    axes.set(
        xlabel="minutes of stable walking",
        ylabel=f"mean absolute error{f' ({unit})' if unit else ''}",
        ylim=(0, None),
    )
    axes.legend(ncols=3)
    return figure, "Error against the length of the walk, with no bias removal (Figure 12)."


@chart
def _features(means: pd.DataFrame, groups: dict[int, str]) -> tuple[Figure, str]:
    figure, axes = panels(3, 5, rows=2)
    for group, mean, z_score in means.itertuples(index=False):
        for axis, pattern in zip(axes[:3], mean[: 3 * POINTS].reshape(3, -1), strict=True):
            axis.plot(
                np.linspace(0, 1, POINTS), pattern, label=groups[group] if axis is axes[0] else None
            )
        eigenvalues, totals, phase_map = np.split(z_score[3 * POINTS :], [100, 102])
        axes[3].plot(np.arange(1, 101), eigenvalues)
        axes[4].bar(np.arange(2) + 0.25 * (group - (len(means) - 1) / 2), totals, 0.25)
        axes[5].plot(np.arange(1, 26), phase_map)
    for axis, title in zip(axes[:3], ("vertical", "forward", "lateral"), strict=True):
        axis.set(title=f"{title} autocorrelation", xlabel="lag (strides)")
    axes[3].set(title="eigenvalues", xlabel="rank", ylabel="z-score")
    axes[4].set_title("power and entropy")
    axes[4].set_xticks([0, 1], ["log trace", "log determinant"])
    axes[5].set(title="phase map", xlabel="kernel, five to a row")
    figure.legend(loc="outside upper center", ncols=3)
    return figure, "Mean features of the stable frames, by true value (Figures 7 to 9)."

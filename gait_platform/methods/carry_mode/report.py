"""Builds the carrying paper's tables and figures from a study's results."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from gait_platform.evaluation.results import Evaluation, Outcome
from gait_platform.methods.carry_mode.protocol import CONFIDENT, TEN_FOLD
from gait_platform.reports import charts, openings
from gait_platform.reports.blocks import (
    Block,
    KeyFigure,
    Report,
    Section,
    Table,
    number,
    percent,
    share_figure,
    with_interval,
)
from gait_platform.reports.charts import chart, class_table, confusion_chart, panels
from gait_platform.study.trial import TRIAL_KEY

_VARIANTS = {
    "model": "hierarchical, Bayesian updating",
    "averaging": "hierarchical, averaging",
    "flat": "flat, Bayesian updating",
    "simple": "pace alone",
    "constant": "most common class",
}
_METRICS = {"accuracy": "mode", "level_accuracy": "level", "overall_accuracy": "mode and level"}
_MAX_LINES = 40


def build(outcome: Outcome, target: str) -> Report:
    evaluation = outcome.evaluation
    protocol, details = evaluation.headline["protocol"], evaluation.details
    evidence, mode = evaluation.evidence, evaluation.figure(protocol, "model", "accuracy")
    unseen = "walks" if protocol == TEN_FOLD else "people"
    answer, baselines = openings.of_classifier(
        evaluation, target, "trials", f"{unseen} it has not seen"
    )
    if evidence.level:
        model_accuracy, constant_accuracy = (
            percent(evaluation.figure(protocol, variant, "level_accuracy"))
            for variant in ("model", "constant")
        )
        verdict = "better than chance" if evidence.level.is_proven else "which is unproven"
        answer += (
            f" The load's level is right in {model_accuracy} of trials (always guessing the "
            f"most common level gets {constant_accuracy}), {verdict}."
        )
    reached = evaluation.value(protocol, "model", "share_reaching_90_pct")
    key_figures = [
        share_figure(mode, f"correct on new {unseen}"),
        baselines,
        share_figure(
            evaluation.figure(TEN_FOLD, "model", "accuracy"),
            "correct on new walks of people it learned from",
        ),
        KeyFigure(
            number(evaluation.value(protocol, "model", "cycles_to_90_pct"), 1),
            "strides on average until it is 90% confident",
            f"reached in {percent(reached)} of trials",
        ),
    ]
    mistakes: list[Block] = [
        confusion_chart(
            details["confusion"],
            f"Share of each mode's trials, on unseen {unseen} (the paper's Table 2).",
        ),
        class_table(details["confusion"], "By mode.", "trials"),
    ]
    if len(details["levels"]):
        mistakes.append(
            class_table(
                details["levels"], "By level, where the mode was right (Table 3).", "trials"
            )
        )
    sections = [
        Section(
            "Accuracy by protocol",
            [_comparison(evaluation, name) for name in evaluation.metrics["protocol"].unique()],
        ),
        Section("Which classes are confused", mistakes),
        Section("How confidence grows with each gait cycle", [_beliefs(details["beliefs"])]),
        Section("Which predictors matter most", [_importances(details["importances"])]),
    ]
    caution = (
        "A trial's cycles are not independent, so its probability overstates how sure the model "
        "can be. Rely on the held-out accuracy."
    )
    return Report(answer, key_figures, sections, [caution])


def _comparison(evaluation: Evaluation, protocol: str) -> Table:
    metrics = {
        metric: name
        for metric, name in _METRICS.items()
        if evaluation.figure(protocol, "model", metric)
    }
    rows = [
        [name, *(with_interval(evaluation.figure(protocol, variant, metric)) for metric in metrics)]
        for variant, name in _VARIANTS.items()
        if evaluation.figure(protocol, variant, "accuracy")
    ]
    caption = (
        "Ten-fold by trial, as in the paper. Subjects are not held out, so this is optimistic."
        if protocol == TEN_FOLD
        else "On unseen subjects: share of trials classified correctly, with its 95% interval."
    )
    return Table(caption, ["model", *metrics.values()], rows, marked=0)


@chart
def _beliefs(beliefs: pd.DataFrame) -> tuple[Figure, str]:
    modes = beliefs.groupby("target")
    columns = min(len(modes), 5)
    rows = -(-len(modes) // columns)
    figure, axes = panels(columns, 0.5 + 2 * rows, rows, sharey=True, sharex=True)
    for axis, (mode, mode_beliefs) in zip(axes, modes, strict=False):
        for _, trial in list(mode_beliefs.groupby(TRIAL_KEY))[:_MAX_LINES]:
            axis.plot(trial["cycle"], trial["belief"], color=charts.BLUE, alpha=0.3, linewidth=0.9)
        axis.axhline(CONFIDENT, color=charts.GREY, linestyle="--", linewidth=0.8)
        axis.set(title=mode, xlabel="gait cycle", ylim=(-0.03, 1.03))
    for axis in axes[len(modes) :]:
        axis.set_visible(False)
    axes[0].set_ylabel("probability of the true mode")
    return figure, (
        f"The posterior after each cycle, one line per held-out trial, at most {_MAX_LINES} per "
        f"mode (Figures 3 and 4). The dashed line is {CONFIDENT}."
    )


@chart
def _importances(table: pd.DataFrame) -> tuple[Figure, str]:
    table = table.set_index("predictor").sort_values("mode").iloc[:, :6]
    figure, axes = panels(table.shape[1], 1 + 0.2 * len(table), sharey=True)
    for axis, name in zip(axes, table, strict=True):
        axis.barh(
            np.arange(len(table)),
            table[name],
            color=charts.BLUE if name == "mode" else charts.GREEN,
        )
        axis.set(title=name.replace(", ", ",\n"), xlim=(0, 100), xticks=[0, 50, 100])
        axis.grid(False, axis="y")
    axes[0].set_yticks(np.arange(len(table)), table.index)
    return figure, "Gini importance in each forest, with the greatest as 100 (Figure 5)."

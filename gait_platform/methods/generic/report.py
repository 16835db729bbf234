"""The default report for a plugin's method."""

import pandas as pd
from matplotlib.figure import Figure

from gait_platform.evaluation.results import Evaluation
from gait_platform.reports import charts, openings
from gait_platform.reports.blocks import (
    Block,
    Report,
    Section,
    share_figure,
)


def of_numbers(evaluation: Evaluation, target: str, unit: str) -> Report:
    answer, key_figures = openings.of_regressor(evaluation, target, unit, digits=2)
    chart = _estimates(evaluation.details["trials"], target)
    return Report(answer, key_figures, [Section("Estimates for unseen people", [chart])])


def of_classes(evaluation: Evaluation, target: str) -> Report:
    protocol, counts = evaluation.headline["protocol"], evaluation.details["confusion"]
    figure = evaluation.figure(protocol, "model", "accuracy")
    answer, baselines = openings.of_classifier(evaluation, target, "rows")
    blocks: list[Block] = [
        charts.confusion_chart(counts, "Share of each class's rows, on unseen people."),
        charts.class_table(counts, "By class.", "rows"),
    ]
    key_figures = [share_figure(figure, "correct for a new person"), baselines]
    return Report(answer, key_figures, [Section("Which classes are confused", blocks)])


@charts.chart
def _estimates(trials: pd.DataFrame, target: str) -> tuple[Figure, str]:
    figure, [axes] = charts.panels()
    ends = [trials["target"].min(), trials["target"].max()]
    axes.plot(ends, ends, color=charts.GREY)
    axes.scatter(trials["target"], trials["value"], 18, charts.BLUE, alpha=0.7)
    axes.set(xlabel=f"true {target}", ylabel="estimate")
    return figure, "Each point is a trial of a held-out person. The line marks a perfect estimate."

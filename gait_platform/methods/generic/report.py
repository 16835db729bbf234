"""The default report for a plugin's method."""

import pandas as pd
from matplotlib.figure import Figure

from gait_platform.evaluation.results import Evaluation
from gait_platform.reports import charts
from gait_platform.reports.blocks import (
    Block,
    KeyFigure,
    Report,
    Section,
    constant_figure,
    interval,
    percent,
    quantity,
    share_figure,
)


def of_numbers(evaluation: Evaluation, target: str, unit: str) -> Report:
    protocol = evaluation.headline["protocol"]
    model, constant, simple = (
        quantity(evaluation.value(protocol, variant, "mae"), unit, 2)
        for variant in ("model", "constant", "simple")
    )
    answer = (
        f"Over {evaluation.basis(protocol)}, the estimate of {target} for a person that the model "
        f"has not seen is off by {model} on average, and the best constant guess by {constant}. "
        f"{evaluation.evidence.conclusion}"
    )
    spread = interval(evaluation.evidence.error, unit=unit, digits=2)
    key_figures = [
        KeyFigure(model, "mean absolute error on unseen people", spread),
        KeyFigure(constant, "the best constant", f"from the stride time alone: {simple}"),
    ]
    chart = _estimates(evaluation.details["trials"], target)
    return Report(answer, key_figures, [Section("Estimates for unseen people", [chart])])


def of_classes(evaluation: Evaluation, target: str) -> Report:
    protocol, counts = evaluation.headline["protocol"], evaluation.details["confusion"]
    figure = evaluation.figure(protocol, "model", "accuracy")
    constant, simple = (evaluation.value(protocol, v, "accuracy") for v in ("constant", "simple"))
    answer = (
        f"Over {evaluation.basis(protocol)}, the model gets {target} right for {percent(figure)} "
        f"of rows on people it has not seen. Always naming the commonest class gets "
        f"{percent(constant)}. {evaluation.evidence.conclusion}"
    )
    blocks: list[Block] = [
        charts.confusion_chart(counts, "Share of each class's rows, on unseen people."),
        charts.class_table(counts, "By class.", "rows"),
    ]
    key_figures = [share_figure(figure, "unseen people"), constant_figure(constant, simple)]
    return Report(answer, key_figures, [Section("Which classes are confused", blocks)])


@charts.chart
def _estimates(trials: pd.DataFrame, target: str) -> tuple[Figure, str]:
    figure, [axes] = charts.panels()
    ends = [trials["target"].min(), trials["target"].max()]
    axes.plot(ends, ends, color=charts.GREY)
    axes.scatter(trials["target"], trials["value"], 18, charts.BLUE, alpha=0.7)
    axes.set(xlabel=f"true {target}", ylabel="estimate")
    return figure, "Each point is a trial of a held-out person. The line marks a perfect estimate."

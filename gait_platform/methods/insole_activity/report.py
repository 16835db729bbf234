"""Builds the insole paper's table of classifiers and its decision tree from a study's results."""

from gait_platform.evaluation.results import Evaluation, Outcome
from gait_platform.methods.insole_activity.estimator import CLASSIFIERS, SIGNALS, TREE
from gait_platform.methods.insole_activity.protocol import WITHIN
from gait_platform.reports import openings
from gait_platform.reports.blocks import (
    Block,
    Listing,
    Report,
    Section,
    Table,
    number,
    percent,
    share_figure,
    words,
)
from gait_platform.reports.charts import class_table, confusion_chart

_NAMES = {
    "custom_discriminant": "shrunk linear discriminant",
    "naive_bayes": "naive Bayes",
    "svm_linear": "SVM, linear",
    "svm_quadratic": "SVM, quadratic",
    "svm_rbf": "SVM, RBF",
    "knn": "k-NN (k = 1)",
}


def build(outcome: Outcome, target: str) -> Report:
    evaluation = outcome.evaluation
    protocol, counts = evaluation.headline["protocol"], evaluation.details["confusion"]
    figure = evaluation.figure(protocol, "model", "accuracy")
    unseen = "later strides of the same walks" if protocol == WITHIN else "people it has not seen"
    in_use = evaluation.details["rules"]["in_use"].iloc[0]
    answer, baselines = openings.of_classifier(evaluation, target, "strides", unseen)
    key_figures = [
        *([] if protocol == WITHIN else [share_figure(figure, "correct for a new person")]),
        share_figure(
            evaluation.figure(WITHIN, "model", "accuracy"), "correct for a person it learned from"
        ),
        baselines,
    ]
    rules = (
        "The tree fitted on all labelled strides (the paper's Figure 5). Follow the conditions "
        "inward to a class."
    )
    if in_use != TREE:
        rules += " It is only an illustration: the model in use did better on unseen people."
    sections = [
        Section(
            "Classifiers compared",
            [
                block
                for name in evaluation.metrics["protocol"].unique()
                for block in _comparison(evaluation, name, in_use)
            ],
        ),
        Section(
            "Which classes are confused",
            [
                confusion_chart(counts, f"Share of each class's strides, on {unseen}."),
                class_table(counts, "By class.", "strides"),
            ],
        ),
        Section("The tree as rules", [rules, Listing(evaluation.details["rules"]["text"].iloc[0])]),
    ]
    if (var2 := evaluation.details.get("var2")) is not None:
        caption = (
            "Percentiles of the variance of the squared acceleration, in g⁴ (Table 2). "
            "Where classes overlap, a Var2 band cannot exclude one of them from weight estimation."
        )
        rows = [[name, *map(number, values)] for name, *values in var2.to_numpy()]
        sections.append(
            Section("Var2 by class", [Table(caption, ["class", *var2.columns[1:]], rows)])
        )
    return Report(answer, key_figures, sections)


def _comparison(evaluation: Evaluation, protocol: str, in_use: str) -> list[Block]:
    signals = [
        name for name in SIGNALS if evaluation.figure(protocol, f"{TREE} {name}", "accuracy")
    ]
    rows = [
        [
            _NAMES.get(name, words(name)) + " (in use)" * (name == in_use),
            *(percent(evaluation.value(protocol, f"{name} {s}", "accuracy")) for s in signals),
        ]
        for name in CLASSIFIERS
    ]
    where = (
        "within each person, trained on the first two thirds of each trial and tested on the rest"
        if protocol == WITHIN
        else "on new people"
    )
    model, pace = (percent(evaluation.value(protocol, v, "accuracy")) for v in ("model", "simple"))
    return [
        f"The model is right for {model} of strides {where}, and walking pace alone for {pace}. "
        "That is the figure to expect, because its classifier was not chosen on the test data. "
        "Picking the best row below would give too high a figure.",
        Table(
            "Share of strides that each fixed classifier gets right (the paper's Table 1).",
            ["classifier", *("both signals" if name == "both" else name for name in signals)],
            rows,
        ),
    ]

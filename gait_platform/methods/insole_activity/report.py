"""Builds the insole paper's table of classifiers and its decision tree from a study's results."""

from gait_platform.evaluation.results import Evaluation, Outcome
from gait_platform.methods.insole_activity.estimator import CLASSIFIERS, SIGNALS, TREE
from gait_platform.methods.insole_activity.protocol import WITHIN
from gait_platform.reports import openings
from gait_platform.reports.blocks import (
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
    model = f"the model ({_NAMES.get(in_use, words(in_use))})"
    answer, baselines = openings.of_classifier(evaluation, target, "strides", unseen, model)
    key_figures = [
        *([] if protocol == WITHIN else [share_figure(figure, "unseen people")]),
        share_figure(
            evaluation.figure(WITHIN, "model", "accuracy"), "within a person, as in the paper"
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
                _comparison(evaluation, name, in_use)
                for name in evaluation.metrics["protocol"].unique()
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


def _comparison(evaluation: Evaluation, protocol: str, in_use: str) -> Table:
    signals = [
        name for name in SIGNALS if evaluation.figure(protocol, f"{TREE} {name}", "accuracy")
    ]
    rows = [
        [
            _NAMES.get(name, words(name)),
            *(percent(1 - evaluation.value(protocol, f"{name} {s}", "accuracy")) for s in signals),
        ]
        for name in CLASSIFIERS
    ]
    where = (
        "within each person, trained on the first two thirds of each trial and tested on the rest"
        if protocol == WITHIN
        else "on unseen people"
    )
    return Table(
        f"Error rate {where} (the paper's Table 1). The marked row is the classifier in use. "
        "The headline figure may be worse than the best row, because each fold's classifier was "
        "chosen without its test data.",
        ["classifier", *("both signals" if name == "both" else name for name in signals)],
        rows,
        marked=list(CLASSIFIERS).index(in_use),
    )

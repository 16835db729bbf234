"""Builds the placement paper's tables and figures from a study's results."""

import pandas as pd
from matplotlib.figure import Figure

from gait_platform.evaluation.results import Evaluation, Outcome
from gait_platform.features.turned import ROTATIONS_DEG
from gait_platform.methods.load_placement.selection import MIN_SELECTION_SHARE
from gait_platform.reports import charts
from gait_platform.reports.blocks import (
    Block,
    Folded,
    Report,
    Section,
    Table,
    constant_figure,
    percent,
    share_figure,
    with_interval,
)
from gait_platform.reports.charts import chart, class_table, confusion_chart, panels
from gait_platform.reports.tables import MAX_ROWS, long_table

_PROTOCOLS = {
    "same_day": ("same day", "a person's first 30 s of each class, against the next 90 s"),
    "rest_of_walk": ("rest of the walk", "the same 30 s, against all that follows, as registered"),
    "four_fold": ("four-fold", "three quarters of each walk, against the fourth"),
    "recalibrated": (
        "recalibrated",
        "20 s of the first day and 5 s of a later one, against the rest of it",
    ),
    "across_days": ("across days", "a person's other days, against one day"),
    "across_subjects": ("across subjects", "other people, against one person"),
}
_CLASSIFIERS = {
    "discriminant": "linear discriminant",
    "knn": "k-NN (k = 3)",
    "naive_bayes": "naive Bayes",
    "svm": "SVM",
    "as registered": "as registered, for use after the sensors are put on again",
}


def build(outcome: Outcome, target: str) -> Report:
    evaluation = outcome.evaluation
    figures = {p: evaluation.figure(p, "model", "accuracy") for p in _PROTOCOLS}
    first = evaluation.headline["protocol"]
    strict = next((p for p in ("across_subjects", "across_days") if figures[p]), first)
    places = {
        "across_subjects": "for a new person",
        "across_days": "on a new day of a person it learned from",
    }
    found = [
        f"{place.capitalize()}, {target} is right for {percent(figures[p])} of strides "
        f"({evaluation.basis(p)})."
        for p, place in places.items()
        if figures[p]
    ]
    constant, simple = (evaluation.value(strict, v, "accuracy") for v in ("constant", "simple"))
    answer = (
        f"{' '.join(found)} Always guessing the most common class gets {percent(constant)}, and "
        f"walking pace alone gets {percent(simple)}."
        if found
        else "It could be tested only within the walks that it learned from, which says nothing "
        "about a new person or a new day."
    )
    answer += f" {evaluation.evidence.conclusion}"
    key_figures = [share_figure(figures[p], f"correct {place}") for p, place in places.items()]
    key_figures.append(constant_figure(constant, simple, f", {_PROTOCOLS[strict][0]}"))
    counts = {p: evaluation.details[f"confusion_{p}"] for p in (first, strict)}
    mistakes: list[Block] = [
        confusion_chart(confusion, f"Share of each class's strides, {_PROTOCOLS[p][0]} (Figure 8).")
        for p, confusion in counts.items()
    ]
    mistakes.append(class_table(counts[strict], f"By class, {_PROTOCOLS[strict][0]}.", "strides"))
    by_subject = Folded("By subject", _subjects(evaluation.details["subjects"], 1))
    by_day = Folded("By subject and day", _subjects(evaluation.details["days"], 2))
    sections = [
        Section("Accuracy by protocol", [_protocols(evaluation), by_subject, by_day]),
        Section("Which classes are confused", mistakes),
    ]
    if "rotated" in evaluation.details:
        turned: list[Block] = [_rotation(evaluation), _rotation_table(evaluation)]
        turned.append(_worst_turn(evaluation.details["rotated"]))
        sections.append(Section("Effect of a rotated sensor", turned))
    if figures["same_day"]:
        sections.append(Section("Classifiers compared", [_classifiers(evaluation)]))
    sections.append(
        Section("Which features matter most", [_selection(evaluation.details["selection"])])
    )
    return Report(answer, key_figures, sections)


def _classifiers(evaluation: Evaluation) -> Table:
    rows = [
        [name, with_interval(evaluation.figure("same_day", classifier, "accuracy"))]
        for classifier, name in _CLASSIFIERS.items()
    ]
    caption = "Same-day accuracy on this preset's features (Table III)."
    return Table(caption, ["classifier", "accuracy (95% interval)"], rows)


def _protocols(evaluation: Evaluation) -> Table:
    variants = [
        v
        for v in ("model", "chest alone", "paper preset", "default preset", "simple", "constant")
        if (evaluation.metrics["variant"] == v).any()
    ]
    rows = [
        [
            name,
            meaning,
            with_interval(evaluation.figure(p, "model", "accuracy")),
            *(percent(evaluation.figure(p, v, "accuracy")) for v in variants[1:]),
        ]
        for p, (name, meaning) in _PROTOCOLS.items()
    ]
    header = [
        "protocol",
        "training data, against test data",
        "all sensors",
        *variants[1:-2],
        "pace alone",
        "most common class",
    ]
    caption = (
        "Share of strides classified correctly, with its 95% interval over subjects (the paper's "
        "Tables III and IV). 'Chest alone' uses only the chest's features. In the same-day and "
        "four-fold tests, the classifier assumes that the sensors have not moved. Those tests "
        "learn from the walks that they score, so they can succeed by recognising the walk and not "
        "its class. Rely on the results across days and subjects."
    )
    return Table(caption, header, rows, text_columns=2)


def _subjects(table: pd.DataFrame, keys: int) -> list[Block]:
    header = [*table.columns[:keys], *(_PROTOCOLS[name][0] for name in table.columns[keys:])]
    rows = [[*row[:keys], *map(percent, row[keys:])] for row in table[:MAX_ROWS].to_numpy()]
    return long_table("The share of strides classified correctly.", header, rows, keys, len(table))


def _worst_turn(counts: pd.DataFrame) -> Block:
    as_is = counts[counts["variant"] == "as is"]
    wrong = as_is["count"] * (as_is["target"] != as_is["label"])
    turns = wrong.groupby([as_is["plane"], as_is["degrees"]]).sum()
    plane, degrees = max(turns.index, key=lambda turn: (turns[turn], abs(turn[1])))
    way = "sideways" if plane == "coronal" else "forward"
    return confusion_chart(
        as_is[(as_is["plane"] == plane) & (as_is["degrees"] == degrees)],
        f"Share of each class's strides after the worst rotation, {degrees:+}° {way} (Figure 9).",
    )


def _turned(evaluation: Evaluation, plane: str, variant: str) -> list[float]:
    return [
        evaluation.value("rotated", f"{plane} {degrees:+} {variant}", "accuracy")
        for degrees in ROTATIONS_DEG
    ]


def _rotation_table(evaluation: Evaluation) -> Table:
    rows = [
        [f"{name}, {v}", *map(percent, _turned(evaluation, plane, v))]
        for plane, name in (("coronal", "sideways"), ("sagittal", "forward"))
        for v in ("as is", "recalibrated")
    ]
    return Table(
        "The same in numbers (Table V).",
        ["turned", *(f"{d:+}°".replace("-", "−") if d else "0°" for d in ROTATIONS_DEG)],
        rows,
    )


@chart
def _rotation(evaluation: Evaluation) -> tuple[Figure, str]:
    figure, axes = panels(2, 2.8, sharey=True)
    for axis, (plane, title) in zip(
        axes, (("coronal", "turned sideways"), ("sagittal", "turned forward")), strict=True
    ):
        for variant, label in (
            ("as is", "as is"),
            ("recalibrated", "recalibrated on 5 s of each class"),
        ):
            axis.plot(
                ROTATIONS_DEG,
                [100 * share for share in _turned(evaluation, plane, variant)],
                "o-" if variant == "as is" else "s--",
                label=label,
                markersize=4,
            )
        axis.set(title=title, xlabel="degrees", ylim=(0, 104), xticks=ROTATIONS_DEG)
    axes[0].set_ylabel("accuracy (%)")
    axes[0].legend()
    return figure, (
        "Same-day accuracy when the upper trunk sensor's signal is turned after learning, and "
        "what recalibration recovers."
    )


@chart
def _selection(scores: pd.DataFrame) -> tuple[Figure, str]:
    scores = scores.sort_values("share")
    figure, [axes] = panels(height=0.8 + 0.17 * len(scores))
    colours = [
        charts.BLUE if share >= MIN_SELECTION_SHARE else charts.GREY for share in scores["share"]
    ]
    axes.barh(scores["feature"], 100 * scores["share"], color=colours)
    axes.axvline(100 * MIN_SELECTION_SHARE, color="black", linestyle="--", linewidth=0.8)
    axes.grid(False, axis="y")
    axes.set(xlabel="chosen in this share of folds and days (%)", xlim=(0, 100))
    axes.margins(y=0.01)
    return figure, (
        "How often correlation-based selection chooses each of the paper's features (Table II). "
        "The paper preset keeps those beyond the line, or else the most chosen."
    )

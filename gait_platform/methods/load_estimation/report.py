"""Builds the report on the accuracy of load estimation in this study."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from sklearn.metrics import roc_curve

from gait_platform.evaluation.results import Evaluation, Outcome
from gait_platform.methods import detections
from gait_platform.methods.detections import Detection
from gait_platform.methods.exposure import KG_PER_UNIT
from gait_platform.methods.load_estimation import agreement, conditions, model_report, paper_report
from gait_platform.methods.load_estimation.figures import FUSED, PERSONAL, contrasts, judged_trials
from gait_platform.methods.load_estimation.paper_report import error_name
from gait_platform.reports import charts, openings
from gait_platform.reports.blocks import (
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
from gait_platform.reports.charts import chart, panels

_MAX_NAMES = 24


def build(outcome: Outcome, target: str, unit: str, found: Detection | None) -> Report:
    evaluation = outcome.evaluation
    trials, protocol = evaluation.details["trials"], evaluation.headline["protocol"]
    plain = evaluation.metrics["protocol"].iloc[0]
    evidence, is_personal = evaluation.evidence, protocol == PERSONAL
    given = ", after one calibration walk" * is_personal
    answer, key_figures = openings.of_regressor(evaluation, target, unit, given)
    width = evaluation.value(protocol, "model", "interval_width")
    key_figures += [
        KeyFigure(
            number(evaluation.value(protocol, "model", "r")),
            "correlation with the truth",
            evidence.basis,
        ),
        KeyFigure(
            percent(evaluation.value(protocol, "model", "interval_coverage")),
            "inside the 90% interval",
            f"mean width {quantity(width, unit)}",
        ),
    ]
    groups = _group_names(trials, unit)
    judged = judged_trials(trials)
    details, has_paper = evaluation.details, bool(evaluation.figure(plain, FUSED, "mae"))
    accuracy: list[Block] = [_scatter(judged, is_personal, target, unit)]
    detection: list[Block] = [_roc(trials, groups)]
    cautions = list(_cautions(trials, target, unit))
    if "regressions" in details:
        accuracy.append(model_report.regressions(evaluation, plain, unit))
        cautions += model_report.cautions(details["regressions"], judged, target)
    if "lengths" in details:
        lengths = model_report.lengths(details["lengths"], unit)
    else:
        lengths = [paper_report.durations(details["durations"], unit)]
    if judged["study"].nunique() > 1:
        accuracy.append(conditions.by_study(judged, unit))
    accuracy.append(conditions.amounts(trials, evaluation.frames, groups))
    if has_paper:
        accuracy.append(paper_report.table_iv(evaluation, plain, unit))
        detection.append(paper_report.table_vi(evaluation, plain, _task_names(groups)))
    if is_personal:
        accuracy.append(_bias_table(evaluation, unit))
    agreed: list[Block] = [
        agreement.bland_altman(judged, target, unit),
        agreement.coverage(judged, groups, unit),
    ]
    sections = [
        Section("Accuracy on unseen people", accuracy),
        Section("Agreement with the truth", agreed),
        Section("Distinguishing high from low", detection),
        Section("How much walking is needed", lengths),
    ]
    if found:
        answer += f" {detections.summary(found)}"
        sections.insert(
            0, Section("Carries and overloads: found and missed", detections.blocks(found))
        )
    if "features" in details:
        changes = [paper_report.features(details["features"], groups)]
        sections.append(Section(f"How the features change with {target}", changes))
    return Report(answer, key_figures, sections, cautions)


def _cautions(trials: pd.DataFrame, target: str, unit: str) -> Iterator[str]:
    if unit not in KG_PER_UNIT:
        yield f"The target here is {target}, so these figures say nothing about carried load."
    low, high = trials["target"].min(), trials["target"].max()
    yield (
        f"The model was trained on {target} from {number(low, 1)} to {quantity(high, unit)}. "
        "A true value outside that range can be estimated as one inside it, and not always near "
        "its end."
    )
    if trials["target"].nunique() == 2:
        yield (
            f"The trials have only two values of {target}, so these figures show how well those "
            "two are distinguished. Expect larger errors at values in between."
        )


def _group_names(trials: pd.DataFrame, unit: str) -> dict[int, str]:
    ranges = trials.groupby("group")["target"].agg(["min", "max"])
    return {
        g: ("" if low == high else f"{number(low, 1)} to ") + quantity(high, unit)
        for g, (low, high) in ranges.iterrows()
    }


def _task_names(groups: dict[int, str]) -> dict[str, str]:
    low, moderate, heavy = (groups.get(group) for group in range(3))
    return {
        "auc_low_against_rest": f"{low} against {'anything more' if heavy else moderate}",
        "auc_moderate_against_heavy": f"{moderate} against {heavy}",
    }


def _bias_table(evaluation: Evaluation, unit: str) -> Table:
    names = {
        "model": "given the wearer's baseline walk",
        "bias kept": "without it",
        "simple": "from the change in pace alone",
        "constant": "best constant",
    }
    figures = {variant: evaluation.figure("personal", variant, "mae") for variant in names}
    rows = [
        [names[v], quantity(f.value, unit), interval(f, unit=unit).removeprefix("95% interval ")]
        for v, f in figures.items()
        if f and np.isfinite(f.value)
    ]
    return Table(
        "Personal calibration, on the walks that are not baseline.",
        ["estimate", "MAE", "95% interval"],
        rows,
        marked=0,
    )


@chart
def _scatter(judged: pd.DataFrame, is_personal: bool, target: str, unit: str) -> tuple[Figure, str]:
    figure, [left, right] = panels(2, 3.7)
    ends = [judged["target"].min(), judged["target"].max()]
    # Trials with one true value are spread sideways a little, or they would hide each other.
    alike = judged.groupby("target")["value"]
    spread = (alike.cumcount() + 0.5) / alike.transform("size") - 0.5
    places = judged["target"] + 0.07 * np.ptp(ends) * spread
    left.plot(places, judged["value"], "o", markersize=4, label="trial")
    left.vlines(places, judged["low"], judged["high"], alpha=0.18, label="90% interval")
    left.plot(ends, ends, color=charts.GREY, linestyle="--", label="exact")
    slope, intercept = np.polyfit(judged["target"], judged["value"], 1)
    left.plot(ends, intercept + slope * np.array(ends), color="black", linewidth=1, label="fitted")
    left.set(xlabel=f"true {target}", ylabel=f"estimated {target}")

    guesses = judged[["value"]].assign(constant=judged["target"].median())
    errors = guesses.sub(judged["target"], axis=0).abs().groupby(judged["subject"]).mean()
    errors = errors.sort_values("value")
    right.bar(np.arange(len(errors)), errors["value"], color=charts.COLOURS[4], label="model")
    right.plot(errors.iloc[:, 1].to_numpy(), "k_", markersize=9, label="best constant")
    named = errors.index if len(errors) <= _MAX_NAMES else []
    right.set_xticks(range(len(named)), named, rotation=90 * (len(named) > 8))
    right.set(xlabel="subject", ylabel=error_name(unit))
    right.grid(False, axis="x")
    for axes in (left, right):
        axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=2, borderaxespad=0.2)
    return figure, (
        f"Each trial{' after the baseline walk' * is_personal}, estimated by a model "
        "that was not trained on its subject (the paper's Figure 10); and the error by subject. "
        "Trials with the same true value are spread sideways. The fitted line has a slope of "
        f"{number(slope)} and an intercept of {quantity(intercept, unit)}; exact is 1 and 0."
    )


@chart
def _roc(trials: pd.DataFrame, groups: dict[int, str]) -> tuple[Figure, str]:
    figure, [axes] = panels(height=3.1)
    for place, (metric, (positives, negatives)) in enumerate(contrasts(trials).items()):
        truth = np.r_[np.ones(len(positives)), np.zeros(len(negatives))]
        axes.plot(
            *roc_curve(truth, np.r_[positives["unaided"], negatives["unaided"]])[:2],
            charts.line(place),
            label=_task_names(groups)[metric],
        )
    axes.plot([0, 1], [0, 1], color=charts.GREY, linewidth=0.8, label="chance")
    axes.set(xlabel="false alarm rate", ylabel="detection rate", aspect=1)
    axes.legend(loc="center left", bbox_to_anchor=(1.03, 0.5))
    return figure, "ROC curves of the held-out estimates (Figure 11)."

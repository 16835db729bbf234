"""The load paper's tables and figures, for this study."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from sklearn.metrics import roc_curve

from gait_platform.evaluation.results import Evaluation, Outcome
from gait_platform.features.torso import POINTS
from gait_platform.methods.exposure import KG_PER_UNIT
from gait_platform.methods.load_estimation import agreement
from gait_platform.methods.load_estimation.fusion import COMBINATIONS, REGRESSORS
from gait_platform.methods.load_estimation.protocol import (
    MODEL,
    PERSONAL,
    contrasts,
    judged_trials,
)
from gait_platform.reports import charts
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

_SET_NAMES = {
    "1": "1 autocorrelation",
    "2": "2 correlation structure",
    "3": "3 phase map",
    "1,2": "1 and 2",
    "1,2,3": "all three",
}
_MOST_NAMES = 24
_REGRESSOR_NAMES = {"staircase": "staircase", "pls": "PLS", "fused": "fused"}


def build(outcome: Outcome, target: str, unit: str) -> Report:
    evaluation = outcome.evaluation
    trials, protocol = evaluation.details["trials"], evaluation.headline["protocol"]
    plain = evaluation.metrics["protocol"].iloc[0]
    evidence, is_personal = evaluation.evidence, protocol == PERSONAL
    error, constant = evidence.error, evidence.constant
    assert error is not None and constant is not None
    answer = (
        f"Over {evidence.basis}, the estimate of {target} for a person that the model has not "
        f"seen{', given their baseline walk,' * is_personal} is off by "
        f"{quantity(error.value, unit)} on average, and the best constant guess by "
        f"{quantity(constant, unit)}. {evidence.conclusion}"
    )
    width = evaluation.value(protocol, "model", "interval_width")
    key_figures = [
        KeyFigure(quantity(error.value, unit), "mean absolute error", interval(error, unit=unit)),
        KeyFigure(
            quantity(constant, unit),
            "error of the best constant",
            f"from pace alone: {quantity(evaluation.value(protocol, 'simple', 'mae'), unit)}",
        ),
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
    accuracy: list[Block] = [
        _scatter(judged, is_personal, target, unit),
        _table_iv(evaluation, plain, unit),
    ]
    if is_personal:
        accuracy.append(_bias_table(evaluation, unit))
    sections = [
        Section("Accuracy on unseen people", accuracy),
        Section(
            "Agreement with the truth",
            [
                agreement.bland_altman(judged, target, unit),
                agreement.coverage(judged, groups, unit),
            ],
        ),
        Section(
            "Telling high from low", [_roc(trials, groups), _table_vi(evaluation, plain, groups)]
        ),
        Section("How much walking it takes", [_durations(evaluation.details["durations"], unit)]),
        Section(
            f"How the features change with {target}",
            [_features(evaluation.details["features"], groups)],
        ),
    ]
    return Report(answer, key_figures, sections, list(_cautions(trials, target, unit)))


def _cautions(trials: pd.DataFrame, target: str, unit: str) -> Iterator[str]:
    if unit not in KG_PER_UNIT:
        yield f"The target here is {target}, so these figures say nothing about carried load."
    low, high = trials["target"].min(), trials["target"].max()
    yield (
        f"The model knows {target} from {number(low, 1)} to {quantity(high, unit)}. Anything "
        "beyond can read as a value within that range, and not always as one at its end."
    )
    if trials["target"].nunique() == 2:
        yield (
            f"The trials have only two values of {target}, so these figures show how well those "
            "are told apart. Expect larger errors at values in between."
        )


def _variant(regressor: str, sets: str) -> str:
    return "model" if f"{regressor} {sets}" == MODEL else f"{regressor} {sets}"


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


def _error_name(unit: str) -> str:
    return f"mean absolute error ({unit})" if unit else "mean absolute error"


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
    constant, simple = (
        quantity(evaluation.value(protocol, rival, "mae"), unit) for rival in ("constant", "simple")
    )
    caption = (
        f"The {_error_name(unit)} and correlation by feature set and regressor, with no bias "
        "removal (the paper's Table IV). The marked row is the model; its PLS uses sets 1 and 2. "
        f"On the same {evaluation.basis(protocol)}, the best constant is off by {constant}, and "
        f"a model of the pace alone by {simple}."
    )
    return Table(caption, header, rows, marked=len(rows) - 1)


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
    left.set(xlabel=f"true {target}", ylabel=f"estimated {target}")

    guesses = judged[["value"]].assign(constant=judged["target"].median())
    errors = guesses.sub(judged["target"], axis=0).abs().groupby(judged["subject"]).mean()
    errors = errors.sort_values("value")
    right.bar(np.arange(len(errors)), errors["value"], color=charts.COLOURS[4], label="model")
    right.plot(errors.iloc[:, 1].to_numpy(), "k_", markersize=9, label="best constant")
    named = errors.index if len(errors) <= _MOST_NAMES else []
    right.set_xticks(range(len(named)), named, rotation=90 * (len(named) > 8))
    right.set(xlabel="subject", ylabel=_error_name(unit))
    right.grid(False, axis="x")
    for axes in (left, right):
        axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=3, borderaxespad=0.2)
    return figure, (
        f"Each trial{' after the baseline walk' * is_personal}, estimated by a model "
        "that was not trained on its subject (the paper's Figure 10); and the error by subject. "
        "Trials with the same true value are spread sideways."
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
    axes.set(xlabel="minutes of stable walking", ylabel=_error_name(unit), xticks=errors["minutes"])
    axes.set_ylim(0, 1.15 * axes.get_ylim()[1])
    axes.xaxis.set_major_formatter("{x:g}")
    axes.legend(ncols=3)
    return figure, (
        "Error against the length of the walk, with no bias removal (Figure 12). Every length is "
        "cut from the same trials, the longer ones."
    )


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
        # The gap after each row of the map keeps its line from joining the next.
        axes[5].plot(np.column_stack([phase_map.reshape(5, 5), np.full(5, np.nan)]).ravel(), ".-")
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
        "z-scores; eigenvalues that never leave their floor show as zero."
    )

"""Builds the weight report: accuracy on known loads, and each person's weight over time."""

import pandas as pd
from matplotlib.figure import Figure

from gait_platform.errors import count, people_and_trials
from gait_platform.evaluation.results import Outcome
from gait_platform.methods.insole_weight.estimator import MIN_STRIDES, STEP_PCT
from gait_platform.methods.insole_weight.findings import DEFAULT_MASS_KG, LOSS_DAYS, MIN_SPAN_DAYS
from gait_platform.methods.insole_weight.protocol import PROTOCOL
from gait_platform.reports import charts
from gait_platform.reports.blocks import (
    MISSING,
    NOBODY_WATCHED,
    Block,
    KeyFigure,
    Report,
    Section,
    Table,
    interval,
    names,
    number,
    quantity,
    words,
)
from gait_platform.reports.charts import chart, panels
from gait_platform.reports.tables import first_subjects, limits_table, other_subjects

_NO_TREND = (
    f"No trend yet. That needs a calibration trial with {MIN_STRIDES} steady walking strides, and "
    "walks with dates."
)


def build(outcome: Outcome, loss_kg: float) -> Report:
    evaluation = outcome.evaluation
    alerts, trend = outcome.tables["alerts"], outcome.tables["weight_trend"]
    subjects = sorted(set(outcome.trials["subject"]))
    losing, jumping = (
        sorted(set(alerts.loc[alerts["kind"] == kind, "subject"]))
        for kind in ("weight_loss", "recalibrate")
    )
    followed = trend.dropna(subset="weekly_change_pct")["subject"].nunique() if len(trend) else 0
    if not outcome.has_champion:
        answer = NOBODY_WATCHED
    elif losing:
        answer = f"The weekly means show a loss of at least {loss_kg:g} kg for {names(losing)}."
    elif followed:
        answer = f"Of the {followed} followed long enough, none shows a loss of {loss_kg:g} kg."
    else:
        answer = (
            "No weight loss can be shown yet: nobody has been followed for the "
            f"{MIN_SPAN_DAYS} days required."
        )
    scored = outcome.tables["predictions"]
    answer = f"{people_and_trials(scored['subject'].nunique(), len(scored))} were scored. {answer}"
    if jumping:
        people = count(len(jumping), "subject")
        answer += f" For {people} the measured force jumped, faster than body weight can change."
    key_figures = [
        KeyFigure(
            str(len(losing)) if followed else MISSING,
            "with a weight loss",
            f"{followed} of {len(subjects)} people have been followed long enough to tell",
        ),
        KeyFigure(
            str(len(jumping)) if len(trend) else MISSING,
            "to recalibrate",
            "after a sudden jump in the measured force",
        ),
    ]
    limits = outcome.tables["alert_limits"]
    sections = [Section("What an alert can catch", _limits(limits))] if len(limits) else []
    if error := evaluation.figure(PROTOCOL, "model", "mae_pct"):
        constant = evaluation.value(PROTOCOL, "constant", "mae_pct")
        answer += (
            f" The estimate of a known added load is off by {error.value:.1f}% of body mass on "
            f"average ({evaluation.basis(PROTOCOL)}), and the best constant guess by "
            f"{constant:.1f}%. {evaluation.evidence.conclusion}"
        )
        key_figures.append(
            KeyFigure(quantity(error.value, "%"), "error on known loads", interval(error, unit="%"))
        )
        sections.append(Section("Known added loads", [_known(evaluation.details["known"])]))
    alerted = set(alerts["subject"])
    watched = subjects if outcome.has_champion else []
    for subject in first_subjects(watched, alerted):
        subject_trend = trend[trend["subject"] == subject]
        blocks: list[Block] = [_summary(subject_trend) if len(subject_trend) else _NO_TREND]
        if len(subject_trend) > 1:
            blocks.append(_time_course(subject_trend, alerts[alerts["subject"] == subject]))
        sections.append(Section(f"Subject {subject}", blocks))
    caution = (
        "An insole also weighs clothes and anything carried, and its sensors age. An alert is not "
        "a diagnosis: confirm it on a scale."
    )
    if unknown := {*outcome.trials.loc[outcome.trials["body_mass_kg"].isna(), "subject"]} & {
        *losing
    }:
        answer += (
            f" For {names(unknown)}, the loss assumes a body mass of {DEFAULT_MASS_KG} kg, since "
            "none is given."
        )
    return Report(answer, key_figures, [*sections, *other_subjects(watched)], [caution])


def _limits(limits: pd.DataFrame) -> list[Block]:
    caption = (
        f"The smallest loss over {LOSS_DAYS} days that is detected with 80% power within eight "
        "weeks, estimated by simulating losses with the person's own day-to-day variation. With "
        "few days, that variation is partly assumed. No figure is given for a single day, or for "
        "fewer than two walks a week."
    )
    headings = {
        "smallest_change_pct": "loss (%)",
        "smallest_change_kg": "loss (kg)",
        "delay_days": "days to alert",
        "false_alarms_per_month": "false alarms a month",
    }
    return limits_table(limits, headings, caption)


def _known(known: pd.DataFrame) -> Table:
    rows = [
        [
            number(load, 1, "+"),
            str(len(trials)),
            number(trials["default"].mean(), 1, "+"),
            number(trials["paper"].mean(), 1, "+"),
        ]
        for load, trials in known.groupby("target")
    ]
    header = ["added load (%)", "trials", "mean force, default (%)", "step maxima, paper (%)"]
    caption = (
        "The measured change from calibration, in percent of body mass (the paper's Table 3). "
        "These trials are excluded from the trend."
    )
    return Table(caption, header, rows, text_columns=0)


def _summary(trend: pd.DataFrame) -> str:
    last = trend.iloc[-1]
    measured, weekly, weekly_kg = (
        number(last[name], 1, "+")
        for name in ("measured_pct", "weekly_change_pct", "weekly_change_kg")
    )
    text = f"Measured on {count(len(trend), 'day')}, the last at {measured}% from calibration. "
    for step in trend.dropna(subset="step_pct").tail(1).itertuples():
        text += (
            f"A step of {number(step.step_pct, 1, '+')}%, confirmed on {step.day}, is left out. "
        )
    if last["is_outlier"]:
        text += "The last day is an outlier, or a step that is not confirmed yet. "
    if weekly == MISSING:
        return (
            f"{text}No weekly trend: that takes {MIN_SPAN_DAYS} days since the baseline of "
            f"{last['baseline_day']}, walks on two days of the past week, and seven days with a "
            "walk after any step."
        )
    in_kg = "" if weekly_kg == MISSING else f", or {weekly_kg} kg"
    return (
        f"{text}From the first week to the last, the change is {weekly}%{in_kg} (standard error "
        f"{last['uncertainty_pct']:.1f}%)."
    )


@chart
def _time_course(trend: pd.DataFrame, alerts: pd.DataFrame) -> tuple[Figure, str]:
    figure, [axes] = panels(height=2.5)
    days = charts.dates(trend["day"])
    axes.axhline(0, color="black", linewidth=0.6)
    for is_outlier, marker, label in ((False, "o", "day's mean"), (True, "x", "left out")):
        if len(shown := trend[trend["is_outlier"] == is_outlier]):
            where = charts.dates(shown["day"]), shown["measured_pct"]
            axes.plot(*where, marker, color=charts.BLUE, markersize=4, label=label)
    # Weekly changes are relative to the first week, so rescale that level after each level shift.
    start = ((100 + trend["measured_pct"]) / (100 + trend["change_pct"].astype(float))).ffill()
    weekly, error, limit = (
        trend[name].astype(float) for name in ("weekly_change_pct", "uncertainty_pct", "limit_pct")
    )
    if weekly.notna().any():
        level = start * (100 + weekly) - 100
        axes.plot(
            days, level, color=charts.ORANGE, linewidth=2, label="past week, ± 2 standard errors"
        )
        axes.fill_between(
            days, level - 2 * error, level + 2 * error, color=charts.ORANGE, alpha=0.18, linewidth=0
        )
        axes.plot(
            days,
            start * (100 + limit) - 100,
            color=charts.RED,
            linestyle="--",
            linewidth=0.9,
            label="alert limit",
        )
    for kind, kind_alerts in alerts.groupby("kind"):
        colour = charts.RED if kind == "weight_loss" else charts.GREY
        axes.vlines(
            charts.dates(kind_alerts["day"]),
            0,
            1,
            colour,
            transform=axes.get_xaxis_transform(),
            alpha=0.5,
            label=f"{words(kind)} alert",
        )
    low, high = axes.get_ylim()
    axes.set_ylim(min(low, -STEP_PCT), max(high, STEP_PCT / 2))  # do not magnify the noise
    axes.set_ylabel("change from\ncalibration (%)")
    charts.mark_days(axes, trend["day"])
    figure.legend(loc="outside upper right", ncols=3)
    return figure, "Force under the feet during normal walking."

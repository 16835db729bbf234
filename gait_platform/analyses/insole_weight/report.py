"""Known loads against the measured change, and each person's course."""

import pandas as pd
from matplotlib.figure import Figure

from gait_platform.analyses.insole_weight.protocol import PROTOCOL
from gait_platform.analyses.presentation import charts
from gait_platform.analyses.presentation.blocks import (
    Block,
    KeyFigure,
    Report,
    Section,
    Table,
    interval,
    number,
    quantity,
)
from gait_platform.analyses.presentation.charts import chart, panels
from gait_platform.analyses.results import Outcome
from gait_platform.errors import count
from gait_platform.models.weight import FEWEST_STRIDES
from gait_platform.models.weight_trend import SHORTEST_SPAN_DAYS

_MOST_CHARTS = 60


def build(outcome: Outcome, loss_kg: float) -> Report:
    evaluation, alerts, trend = (
        outcome.evaluation,
        outcome.tables["alerts"],
        outcome.tables["weight_trend"],
    )
    subjects, calibrated = (
        sorted(set(outcome.trials["subject"])),
        set(evaluation.details["people"]["subject"]),
    )
    losing, jumping = (
        sorted(set(alerts.loc[alerts["kind"] == kind, "subject"]))
        for kind in ("weight_loss", "recalibrate")
    )
    followed = trend.dropna(subset="weekly_change_pct")["subject"].nunique() if len(trend) else 0
    if losing:
        answer = f"The weekly means show a loss of at least {loss_kg:g} kg for {', '.join(losing)}."
    elif followed:
        answer = f"Nobody's weekly means show a loss of {loss_kg:g} kg."
    else:
        answer = f"No weight loss can be shown yet: nobody has been followed for the {SHORTEST_SPAN_DAYS} days that takes."
    if jumping:
        answer += f" For {count(len(jumping), 'subject')} the force jumped between days by more than a body can."
    key_figures = [
        KeyFigure(
            str(len(losing)),
            "people losing weight",
            f"{followed} of {len(subjects)} followed long enough",
        ),
        KeyFigure(str(len(jumping)), "people to recalibrate", "after an abrupt step"),
    ]
    sections = []
    if error := evaluation.figure(PROTOCOL, "model", "mae_pct"):
        trivial = evaluation.value(PROTOCOL, "baseline", "mae_pct")
        answer += f" A known added load is measured to within {error.value:.1f}% of body mass; assuming no change is off by {trivial:.1f}%."
        key_figures.append(
            KeyFigure(quantity(error.value, "%"), "error on known loads", interval(error, unit="%"))
        )
        sections.append(Section("Known added loads", [_known(evaluation.details["known"])]))
    alerted = set(alerts["subject"])
    for place, subject in enumerate(sorted(subjects, key=lambda name: name not in alerted)):
        own = trend[trend["subject"] == subject]
        if subject not in calibrated or own.empty:
            blocks: list[Block] = [
                f"No baseline yet, so nothing is scored. It takes {FEWEST_STRIDES} steady walking strides in a calibration trial."
            ]
        else:
            blocks = [_summary(own)]
            blocks += (
                [_course(own, alerts[alerts["subject"] == subject])]
                if len(own) > 2 and place < _MOST_CHARTS
                else []
            )
        sections.append(Section(f"Subject {subject}", blocks))
    caution = "An insole also weighs clothes and anything carried, and its sensors age. Confirm any alert on a scale."
    return Report(answer, key_figures, sections, [caution])


def _known(known: pd.DataFrame) -> Table:
    rows = [
        [
            number(load, 1, "+"),
            str(len(own)),
            number(own["default"].mean(), 1, "+"),
            number(own["paper"].mean(), 1, "+"),
        ]
        for load, own in known.groupby("target")
    ]
    header = ["added load (%)", "trials", "mean force, default (%)", "step maxima, paper (%)"]
    return Table(
        "The measured change from calibration, in percent of body mass (the paper's Table 3). These trials stay out of the trend.",
        header,
        rows,
        0,
    )


def _summary(trend: pd.DataFrame) -> str:
    last = trend.iloc[-1]
    text = f"Measured on {count(len(trend), 'day')}, the last at {number(last['measured_pct'], 1, '+')}% from calibration. "
    if pd.isna(last["weekly_change_pct"]):
        return (
            text
            + f"No weekly trend: that takes {SHORTEST_SPAN_DAYS} days since the baseline of {last['baseline_day']}, and two walks in the past week."
        )
    in_kg = (
        ""
        if pd.isna(last["weekly_change_kg"])
        else f", or {number(last['weekly_change_kg'], 1, '+')} kg"
    )
    return (
        text
        + f"The last week is {number(last['weekly_change_pct'], 1, '+')}% from the first{in_kg} (standard error {last['uncertainty_pct']:.1f}%)."
    )


@chart
def _course(trend: pd.DataFrame, alerts: pd.DataFrame) -> tuple[Figure, str]:
    figure, [axes] = panels(height=2.5)
    days = charts.dates(trend["day"])
    axes.axhline(0, color="black", linewidth=0.6)
    axes.plot(days, trend["measured_pct"], "o", color=charts.BLUE, markersize=4, label="day's mean")
    # Weekly figures count from the baseline's first week, which is drawn where it was measured.
    start = (100 + trend["measured_pct"]) / (100 + trend["change_pct"])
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
            label="limit",
        )
    for kind, own in alerts.groupby("kind"):
        colour = charts.RED if kind == "weight_loss" else charts.GREY
        axes.vlines(
            charts.dates(own["day"]),
            0,
            1,
            colour,
            transform=axes.get_xaxis_transform(),
            alpha=0.5,
            label=f"{kind} alert",
        )
    axes.set_ylabel("change from\ncalibration (%)")
    charts.mark_days(axes, trend["day"])
    figure.legend(loc="outside upper right", ncols=5)
    return figure, "Force under the feet during normal walking."

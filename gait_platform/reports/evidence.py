"""Builds the report sections on the model's evidence and on the study's design."""

from collections.abc import Iterator

import pandas as pd
from matplotlib.figure import Figure

from gait_platform.errors import count
from gait_platform.evaluation import metrics
from gait_platform.evaluation.evidence import MIN_UNSEEN, ONLY_THESE_PEOPLE, Evidence, standing
from gait_platform.evaluation.permutation import ALPHA
from gait_platform.reports import charts
from gait_platform.reports.blocks import (
    MISSING,
    Block,
    Section,
    Table,
    interval,
    number,
    percent,
)
from gait_platform.reports.facts import Facts


def cautions(facts: Facts) -> Iterator[str]:
    evidence = facts.evidence_in_use
    if withdrawal := facts.standing["withdrawal"]:
        yield f"{withdrawal} The model still scores, so treat its results with caution."
    if evidence and evidence.may_read_pace:
        yield (
            "A baseline model that uses only the walking pace does as well, within the "
            "uncertainty, so this model may only be reading pace."
        )
    if evidence and evidence.is_proven and evidence.held_out == "day":
        yield ONLY_THESE_PEOPLE
    if changed := facts.standing["changed_since_champion"]:
        yield (
            f"Version {facts.standing['champion']} is still in use, but its evidence comes from "
            f"{count(changed, 'trial')} whose labels or signals have since changed or been "
            "removed. If they were wrong, remove that version's `champion` alias in MLflow."
        )
    if evidence and evidence.level and not evidence.level.is_proven:
        yield "The load level is unproven. It is still reported, with `is_level_proven` false."
    yield from facts.audit.warnings if facts.audit else ()


def proof(facts: Facts) -> Section | None:
    if facts.evaluation is None or facts.is_daily:
        return None
    evidence, is_simulated = facts.evaluation.evidence, facts.standing["is_simulated"]
    blocks = _verdict(f"Version {facts.standing['version']}", evidence, is_simulated)
    if evidence.level:
        blocks += _verdict("Its load level", evidence.level, is_simulated)
    blocks.append(
        f"Proof needs {MIN_UNSEEN} held-out people (days, for a personal classifier), a 95% "
        "interval of the error that lies below the error of the best constant guess, and a "
        f"permutation test with p ≤ {ALPHA:g}. This shows that the label can be predicted from the "
        "signals, but not why."
    )
    curve = facts.evaluation.details.get("learning_curve")
    if curve is not None and len(curve) > 1:
        blocks += [_learning_curve(curve), _would_more_help(curve)]
    elif curve is not None:
        blocks.append("There is no learning curve, because it needs at least four people.")
    return Section("Evidence", blocks)


def design(facts: Facts) -> Section | None:
    if (audit := facts.audit) is None:
        return None
    blocks: list[Block] = [f"{audit.summary} These trials are for training or calibration."]
    if audit.left_out:
        rows = [[cause, f"{trials:,}"] for cause, trials in audit.left_out.items()]
        blocks.append(Table("Trials that cannot be used.", ["cause", "trials"], rows))
    if audit.confounding:
        caption = (
            "Possible confounders: the variance that each factor shares with the label (adjusted "
            "R²), within people if the label varies within them. A model could pass by detecting "
            "a factor with a high share. A dash means that this design cannot estimate the share."
        )
        rows = [[factor, percent(share)] for factor, share in audit.confounding.items()]
        blocks.append(Table(caption, ["factor", "share"], rows))
    if not audit.warnings:
        blocks.append("The audit raised no warnings.")
    return Section("Design audit", blocks)


def _verdict(what: str, evidence: Evidence, is_simulated: bool) -> list[Block]:
    text = f"{what} is {standing(evidence.is_proven, is_simulated)}. {evidence.reason}"
    if evidence.error is None or evidence.constant is None:
        return [text]
    rows = [
        _row("the model", evidence.error),
        _row("a baseline model that uses only the pace", evidence.simple),
        ["the best constant guess for these labels", number(evidence.constant, 3), ""],
    ]
    caption = f"The model and its baselines, tested on the same held-out {evidence.held_out}s."
    return [text, Table(caption, ["", evidence.measure, "95% interval"], rows, marked=0)]


def _row(name: str, error: metrics.Figure | None) -> list[str]:
    if error is None:
        return [name, MISSING, "not measured"]
    return [name, number(error.value, 3), interval(error, digits=3).removeprefix("95% interval ")]


def _would_more_help(curve: pd.DataFrame) -> str:
    half, full = curve.iloc[(len(curve) - 1) // 2], curve.iloc[-1]
    errors = (
        f"The error is {half['error']:.3g} with {half['subjects']:.0f} people and "
        f"{full['error']:.3g} with {full['subjects']:.0f}"
    )
    if half["gain_low"] > 0:
        return f"{errors}: it is still falling, so more people would probably help."
    if half["error"] > full["error"]:
        return f"{errors}: more people may help, but the decrease is within its uncertainty."
    return f"{errors}: nothing here shows that more people would help."


@charts.chart
def _learning_curve(curve: pd.DataFrame) -> tuple[Figure, str]:
    figure, [axes] = charts.panels(height=2.5)
    axes.plot(curve["subjects"], curve["error"], "o-")
    axes.fill_between(curve["subjects"], curve["low"], curve["high"], alpha=0.15, linewidth=0)
    axes.set(xlabel="people in the training set", ylabel="held-out error", xticks=curve["subjects"])
    axes.set_ylim(bottom=0)
    return figure, (
        "Learning curve on unseen people, with its 95% interval. It uses the faster form of the "
        "model that the permutation test refits, so rely on its shape rather than its height."
    )

"""The sections on whether the method works on this study, and on what its design can show."""

from collections.abc import Iterator

import pandas as pd
from matplotlib.figure import Figure

from gait_platform.errors import count
from gait_platform.evaluation import metrics
from gait_platform.evaluation.evidence import FEWEST_UNSEEN, ONLY_THESE_PEOPLE, Evidence, standing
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
    evidence = facts.evaluation.evidence if facts.evaluation else None
    if evidence and evidence.may_read_pace:
        yield (
            "A simple model that knows only the pace does as well, within the uncertainty, so this "
            "model may only be reading pace."
        )
    if evidence and evidence.is_proven and evidence.held_out == "day":
        yield ONLY_THESE_PEOPLE
    if changed := facts.standing["changed_since_champion"]:
        yield (
            f"The evidence for version {facts.standing['champion']}, which stays champion, rests "
            f"on {count(changed, 'trial')} whose labels or signals have since changed or gone. If "
            "they were wrong then, take its alias away in MLflow."
        )
    if evidence and evidence.level and not evidence.level.is_proven:
        yield "The level is unproven. It is still given, with `is_level_proven` false."
    yield from facts.audit.warnings if facts.audit else ()


def proof(facts: Facts) -> Section | None:
    if facts.evaluation is None:
        return None
    evidence, is_simulated = facts.evaluation.evidence, facts.standing["is_simulated"]
    blocks = _verdict(f"Version {facts.standing['version']}", evidence, is_simulated)
    if evidence.level:
        blocks += _verdict("Its level", evidence.level, is_simulated)
    blocks.append(
        f"Proof takes {FEWEST_UNSEEN} held-out people (days, for a personal classifier), a 95% "
        "interval that lies below the best constant's error, and a permutation test with p of "
        f"{ALPHA:g} or less. It shows that the signals tell the label, and not why they do."
    )
    curve = facts.evaluation.details.get("learning_curve")
    if curve is not None and len(curve) > 1:
        blocks += [_learning_curve(curve), _would_more_help(curve)]
    elif curve is not None:
        blocks.append("There are too few people for a learning curve, which takes four.")
    return Section("Evidence", blocks)


def design(facts: Facts) -> Section | None:
    if (audit := facts.audit) is None:
        return None
    blocks: list[Block] = [f"{audit.summary} These are the trials to train or calibrate on."]
    if audit.left_out:
        rows = [[why, f"{trials:,}"] for why, trials in audit.left_out.items()]
        blocks.append(Table("Trials that cannot be used.", ["cause", "trials"], rows))
    if audit.confounding:
        caption = (
            "What goes with the label: the share of variation in common (adjusted R²), within "
            "people where the label varies within them. A model can pass by reading a factor "
            "with a high share. A dash marks what this design cannot tell."
        )
        rows = [[factor, percent(share)] for factor, share in audit.confounding.items()]
        blocks.append(Table(caption, ["factor", "share"], rows))
    if not audit.warnings:
        blocks.append("The audit found nothing to warn of.")
    return Section("Design audit", blocks)


def _verdict(what: str, evidence: Evidence, is_simulated: bool) -> list[Block]:
    text = f"{what} is {standing(evidence.is_proven, is_simulated)}. {evidence.reason}"
    if evidence.error is None or evidence.constant is None:
        return [text]
    rows = [
        _row("the model", evidence.error),
        _row("a simple model of the pace", evidence.simple),
        ["the best constant, chosen knowing the answers", number(evidence.constant, 3), ""],
    ]
    caption = f"The same held-out {evidence.held_out}s, for the model and its rivals."
    return [text, Table(caption, ["", evidence.measure, "95% interval"], rows, marked=0)]


def _row(name: str, error: metrics.Figure | None) -> list[str]:
    if error is None:
        return [name, MISSING, "not measured"]
    return [name, number(error.value, 3), interval(error, digits=3).removeprefix("95% interval ")]


def _would_more_help(curve: pd.DataFrame) -> str:
    half, most = curve.iloc[(len(curve) - 1) // 2], curve.iloc[-1]
    step = (
        f"The error is {half['error']:.3g} with {half['subjects']:.0f} people and "
        f"{most['error']:.3g} with {most['subjects']:.0f}"
    )
    if half["gain_low"] > 0:
        return f"{step}: it still falls, so more people would probably help."
    if half["error"] > most["error"]:
        return f"{step}: more people may help, but the fall is within its uncertainty."
    return f"{step}: nothing here shows that more people would help."


@charts.chart
def _learning_curve(curve: pd.DataFrame) -> tuple[Figure, str]:
    figure, [axes] = charts.panels(height=2.5)
    axes.plot(curve["subjects"], curve["error"], "o-")
    axes.fill_between(curve["subjects"], curve["low"], curve["high"], alpha=0.15, linewidth=0)
    axes.set(xlabel="people learned from", ylabel="held-out error", xticks=curve["subjects"])
    axes.set_ylim(bottom=0)
    return figure, (
        "Learning curve on unseen people, with its 95% interval. It uses the quick form of the "
        "model that the permutation test refits, so go by its shape and not its height."
    )

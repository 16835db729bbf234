"""Builds the overview's sections on groups of people and on test-retest reliability."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from gait_platform.errors import count
from gait_platform.evaluation.groups import groups_of
from gait_platform.evaluation.results import Tables
from gait_platform.outcomes.people import VALID_DAYS
from gait_platform.reports import plots
from gait_platform.reports.blocks import (
    Block,
    Drawing,
    Folded,
    Panels,
    Section,
    Table,
    number,
    p_value,
    with_limits,
)
from gait_platform.reports.outcomes import SUBJECT_OUTCOMES

ALPHA = 0.05
# With fewer people or more days between tests, the minimal detectable change is not a headline.
_MIN_HEADLINE_PEOPLE, _MAX_HEADLINE_DAYS = 10, 14
_OPEN_LABELS, _MAX_PLOTTED_LABELS = 1, 3


def averaged_over(tables: Tables) -> str:
    return "valid days" if (tables["subject_gait"]["basis"] == VALID_DAYS).any() else "trials"


def findings(tables: Tables) -> Iterator[str]:
    """Sum up the first comparison of groups, and the reliability of walking pace."""
    tested = tables["group_comparisons"].dropna(subset="p")
    for row in tested[:1].itertuples():
        title, digits = SUBJECT_OUTCOMES[row.outcome]
        name, _, unit = title.partition(", ")
        verdict = "" if row.p_adjusted <= ALPHA else " A difference of this size may be chance."
        yield (
            f"Comparing people by {row.label}, the mean {name} is {number(row.mean, digits)} "
            f"{unit} for {row.group_name} ({count(int(row.n), 'subject')}) and "
            f"{number(row.reference_mean, digits)} {unit} for {row.reference_group} "
            f"({count(int(row.reference_n), 'subject')}).{verdict}"
        )
    everyone = tables["reliability"][tables["reliability"]["label"].isna()].dropna(subset="icc")
    is_retest = (everyone["n"] >= _MIN_HEADLINE_PEOPLE) & (
        everyone["days_apart"] <= _MAX_HEADLINE_DAYS
    )
    for row in everyone[is_retest][:1].itertuples():
        title, digits = SUBJECT_OUTCOMES[row.outcome]
        name, _, unit = title.partition(", ")
        yield (
            f"Between one person's first two days, {name} usually changes by less than "
            f"{number(row.mdc, digits)} {unit} (the minimal detectable change, from "
            f"{count(int(row.n), 'subject')})."
        )


def comparisons(tables: Tables) -> Section | None:
    if tables["group_comparisons"].empty:
        return None
    blocks: list[Block] = [
        f"Each person counts once, with their mean over their {averaged_over(tables)}. Brackets "
        "after a difference give its 95% interval. Hedges' g is the difference in standard "
        "deviations: 0.2 is commonly called small, and 0.8 large. p is adjusted for the number of "
        f"comparisons (Holm's method), and a star marks p ≤ {ALPHA}. Groups may also differ in "
        "age, height or setting, which is not adjusted for."
    ]
    for place, (label, rows) in enumerate(tables["group_comparisons"].groupby("label", sort=False)):
        shown = list(_comparison_tables(label, rows))
        if place < _MAX_PLOTTED_LABELS and (panels := list(dot_plots(tables, label).values())):
            caption = (
                "Each dot is a person. The black lines show each group's mean and standard "
                "deviation. A large group is drawn as an even sample of its people."
            )
            shown.append(Panels(caption, panels))
        blocks += shown if place < _OPEN_LABELS else [Folded(f"Groups by {label}", shown)]
    return Section("Groups compared", blocks)


def dot_plots(tables: Tables, label: str) -> dict[str, Drawing]:
    """Return a plot for each compared outcome that was measured, by the outcome's name."""
    values = tables["subject_labels"].query("name == @label").set_index("subject")["value"]
    people, groups = tables["subject_gait"].set_index("subject"), groups_of(values.to_dict())
    return {
        outcome: plots.dot_plot(
            SUBJECT_OUTCOMES[outcome][0],
            {name: people[outcome].reindex(group).dropna() for name, group in groups.items()},
        )
        for outcome in tables["group_comparisons"].query("label == @label")["outcome"].unique()
        if len(groups) > 1 and people[outcome].reindex(values.index).notna().any()
    }


def _comparison_tables(label: str, rows: pd.DataFrame) -> Iterator[Block]:
    if rows["group_name"].isna().all():
        yield f"There are no groups to compare by {label}. {rows['reason'].iloc[0]}"
    for (name, reference), part in rows.groupby(["group_name", "reference_group"], sort=False):
        header = ["outcome", name, reference, "difference", "Hedges' g", "adjusted p"]
        caption = f"By {label}: {name} against {reference}. Each group has its mean (SD) and n."
        if len(measured := part[part["n"] + part["reference_n"] > 0]):
            yield Table(caption, header, list(map(_comparison, measured.itertuples())))
        yield from _reasons(part)


def _comparison(row: Any) -> list[str]:
    title, digits = SUBJECT_OUTCOMES[row.outcome]
    groups = (row.mean, row.sd, row.n), (row.reference_mean, row.reference_sd, row.reference_n)
    return [
        title,
        *(f"{number(mean, digits)} ({number(sd, digits)}), n={n}" for mean, sd, n in groups),
        with_limits(row.difference, row.difference_low, row.difference_high, digits, "+"),
        with_limits(row.hedges_g, row.hedges_g_low, row.hedges_g_high, 2, "+"),
        p_value(row.p_adjusted) + " *" * (row.p_adjusted <= ALPHA),
    ]


def _reasons(rows: pd.DataFrame) -> Iterator[str]:
    for reason, outcomes in rows.groupby("reason", sort=False)["outcome"]:
        titles = ", ".join(SUBJECT_OUTCOMES[outcome][0].split(", ")[0] for outcome in outcomes)
        yield f"No result for {titles}. {reason}"


def reliability(tables: Tables) -> Section | None:
    rows = tables["reliability"]
    if (everyone := rows[rows["label"].isna()]).empty:
        return None
    blocks: list[Block] = [
        "Each person's first two days are compared. The intraclass correlation, ICC(2,1), is near "
        "1 if a person's days agree much better than different people do. SEM is the standard "
        "error of measurement. One person's change must exceed the minimal detectable change "
        "(MDC) to be more than day-to-day variation, with 95% confidence. Any real change between "
        "the two days, such as recovery, counts as error here. A mix of unlike people raises the "
        "ICC, so see each group's own figures too."
    ]
    if not (panels := list(agreement_plots(tables).values())):
        return Section("Reliability between days", list(_reasons(everyone)))
    blocks += _reliability_table("Everyone", everyone)
    caption = (
        "Bland-Altman plots. Each dot is a person. The solid line is the mean change, and the "
        "dashed lines are the 95% limits of agreement."
    )
    blocks.append(Panels(caption, panels))
    by_group = [
        block
        for (label, name), part in rows.groupby(["label", "group_name"], sort=False)
        for block in _reliability_table(f"By {label}: {name}", part)
    ]
    blocks += [Folded("Reliability within each group", by_group)] * bool(by_group)
    return Section("Reliability between days", blocks)


def agreement_plots(tables: Tables) -> dict[str, Drawing]:
    """Return a Bland-Altman plot for each outcome that has a reliability, by the outcome's name."""
    rows, pairs = tables["reliability"], tables["reliability_pairs"]
    return {
        row.outcome: plots.bland_altman(
            SUBJECT_OUTCOMES[row.outcome][0], pairs[pairs["outcome"] == row.outcome], row
        )
        for row in rows[rows["label"].isna() & rows["icc"].notna()].itertuples()
    }


def _reliability_table(who: str, rows: pd.DataFrame) -> Iterator[Block]:
    cells = []
    for row in rows.dropna(subset="icc").itertuples():
        title, digits = SUBJECT_OUTCOMES[row.outcome]
        errors = (number(value, digits + 1) for value in (row.sem, row.mdc))
        icc = with_limits(row.icc, row.icc_low, row.icc_high, 2)
        cells.append([title, f"{row.n}", f"{row.days_apart:g}", icc, *errors])
    header = ["outcome", "people", "days apart (median)", "ICC (95% interval)", "SEM", "MDC"]
    yield Table(f"{who}.", header, cells) if cells else f"{who}."
    yield from _reasons(rows)

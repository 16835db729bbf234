"""Fits the change detector, and measures its alerts and its power on the study's first days."""

from functools import partial

import numpy as np
import pandas as pd
from sklearn.base import clone

from gait_platform.evaluation.evidence import Evidence
from gait_platform.evaluation.harness import Harness
from gait_platform.evaluation.metrics import accuracy
from gait_platform.evaluation.results import Dataset, Evaluation, Tables
from gait_platform.methods.gait_change.estimator import ChangeDetector, as_table
from gait_platform.methods.gait_change.findings import alerts
from gait_platform.methods.gait_change.outcomes import OUTCOMES, RATE_DAYS
from gait_platform.monitoring.baseline import day_numbers
from gait_platform.study.trial import TRIAL_KEY

PROTOCOL = "first_days"
# Later days hardly improve the scatter estimate. Omitting them keeps past alerts from changing.
TRAINING_DAYS = 28
PLANTED_SLOWING = 0.15
_NO_LABELS = "It learns from no labels, so there is nothing to test against chance."


def evaluate(
    estimator: ChangeDetector, data: Dataset, harness: Harness
) -> tuple[ChangeDetector, Evaluation]:
    """Fits and evaluates without folds, as each person's prior comes from other people only."""
    model = clone(estimator).fit(data.tables)
    people = [days for _, days in model.people(data.tables)]
    weeks, planted = harness.held_out(partial(_test_person, model), people).values()
    add = partial(harness.metrics.add, PROTOCOL, "model")
    add("people_monitored", weeks["subject"].nunique(), is_headline=weeks.empty)
    if len(weeks):
        add("share_of_weeks_alerted", accuracy(weeks["is_alerted"], weeks["subject"]), True)
        add("weeks", len(weeks))
    if len(planted):
        add("power", accuracy(planted["is_found"], planted["subject"]))
        add("people_slowed", len(planted))
    harness.metrics.add_counts(PROTOCOL, data.trials)
    harness.details["scatter"] = pd.DataFrame(
        [(name, model.scatter(name).sd, len(set(model.owners_[name]))) for name in OUTCOMES],
        columns=["outcome", "sd", "people"],
    )
    # The study has no days that are known to be unchanged, so no false alarms can be counted.
    evidence = Evidence("", subjects=len(people), obstacle=_NO_LABELS, false_alarms={})
    no_rows = pd.DataFrame(columns=TRIAL_KEY, dtype=str)
    return model, harness.finish(evidence, no_rows, no_rows)


def _test_person(model: ChangeDetector, days: pd.DataFrame) -> Tables:
    """Counts the weeks with an alert, and tests a simulated slowing of the last usual day."""
    changes, subject = as_table(days, model.follow(days)), days["subject"].iloc[0]
    tested = changes.dropna(subset="baseline").groupby("day")["status"]
    is_usual = tested.agg(lambda statuses: set(statuses) == {"usual"})
    weeks, alerted = (
        np.unique((day_numbers(dates) - day_numbers(is_usual.index[:1])) // RATE_DAYS)
        for dates in (is_usual.index, alerts(changes, days)["day"])
    )
    is_found = []
    for day in is_usual.index[is_usual.astype(bool)][-1:]:
        slowed = days[days["day"] <= day].copy()
        slowed.loc[slowed.index[-1], ["speed_m_s", "cadence_steps_per_min"]] *= 1 - PLANTED_SLOWING
        statuses = as_table(slowed, model.follow(slowed))["status"][-len(OUTCOMES) :]
        is_found.append((statuses == "lower").any())
    return {
        "weeks": pd.DataFrame({"is_alerted": np.isin(weeks, alerted)}).assign(subject=subject),
        "planted": pd.DataFrame({"is_found": np.array(is_found, bool)}).assign(subject=subject),
    }

"""Builds one person's tables of changes, alerts and detectable changes."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from gait_platform.evaluation.results import Tables
from gait_platform.methods.gait_change.estimator import (
    ChangeDetector,
    Followed,
    as_table,
)
from gait_platform.methods.gait_change.outcomes import DAY_KEY, OUTCOMES, RATE_DAYS
from gait_platform.monitoring.baseline import day_numbers
from gait_platform.monitoring.episodes import alert_days
from gait_platform.monitoring.power import MONTH_DAYS, smallest_lasting_change
from gait_platform.monitoring.scatter import Scatter
from gait_platform.reports.changes import PACE_OUTCOMES, describe, percent_change

KIND = "gait_change"
DETECTION_DAYS = 56  # a lasting change counts as detectable if it is found within this time
_ALERT_COLUMNS = [*DAY_KEY, "kind", "value", "message"]
_CONDITIONS = {"sensors": "The sensors", "walking_aid": "The walking aid"}


def findings(model: ChangeDetector, tables: Tables) -> Tables:
    [(_, days)] = model.people(tables)
    changes = as_table(days, courses := model.follow(days))
    limits = days[DAY_KEY[:2]][:1].assign(kind=KIND, **_limits(courses, model.false_alarm_rate))
    return {"gait_changes": changes, "alerts": alerts(changes, days), "alert_limits": limits}


def alerts(changes: pd.DataFrame, days: pd.DataFrame) -> pd.DataFrame:
    """Returns at most one alert a day. It leads with the first changed outcome in `OUTCOMES`."""
    by_day: dict[str, list[Any]] = {}
    for row in changes[changes["status"].isin(["lower", "higher"])].itertuples():
        by_day.setdefault(row.day, []).append(row)
    # A change of pace need not wait a week after an alert about something else.
    kinds = [r[0].status if r[0].outcome in PACE_OUTCOMES else None for r in by_day.values()]
    is_due, rows = alert_days(day_numbers(by_day), np.ones(len(by_day), bool), kinds), []
    for first, *others in (
        found for found, due in zip(by_day.values(), is_due, strict=True) if due
    ):
        sentences = [f"{describe(first, in_full=True)}."]
        sentences += [f"Also {'; '.join(map(describe, others))}."] if others else []
        sentences += ["Only one day shows this so far."] * (first.since == first.day)
        message = " ".join([*sentences, *_changed_conditions(days, first.since, first.day)])
        rows.append((first.study, first.subject, first.day, KIND, percent_change(first), message))
    return pd.DataFrame(rows, columns=_ALERT_COLUMNS)


def _changed_conditions(days: pd.DataFrame, since: str, today: str) -> Iterator[str]:
    """Yields a note if the sensors or the walking aid changed too.

    Today is compared with the last day before the change, and then with the person's first day.
    """
    for column, name in _CONDITIONS.items():
        known = days.loc[days["day"] != "", ["day", column]].dropna().set_index("day")[column]
        earlier, now = known[known.index < since].tolist(), known.get(today)
        if now is not None and (others := [v for v in earlier[-1:] + earlier[:1] if v != now]):
            yield f"{name} changed too, from '{others[0]}' to '{now}', which may be the cause."


def _limits(courses: dict[str, list[Followed]], rate: float) -> dict[str, Any]:
    """Gives the detectable changes on the latest day, for the first outcome that was tested."""
    for name, outcome in OUTCOMES.items():
        if courses[name] and np.isfinite((course := courses[name][-1].course).baseline[-1]):
            followed, level = courses[name][-1], course.baseline[-1]
            scatter = Scatter(course.sd[-1], course.freedom[-1])
            lasting = smallest_lasting_change(
                outcome.monitor,
                np.diff(followed.days),
                scatter,
                (course.day_error[-1] / scatter.sd) ** 2 - 1,
                followed.rate,
                DETECTION_DAYS,
            )
            sizes = np.array([course.day_limit[-1], course.detectable_change[-1], lasting.change])
            usual = max(float(outcome.unscaled(level)), 1e-9)
            shares = np.abs(outcome.unscaled(level + outcome.worse * sizes) / usual - 1)
            names = ["threshold", "smallest_change_pct", "smallest_lasting_change_pct"]
            return dict(zip(names, 100 * shares, strict=True)) | {
                "outcome": name,
                "delay_days": 0.0,
                "lasting_delay_days": lasting.delay_days,
                "false_alarms_per_month": rate * MONTH_DAYS / RATE_DAYS,
            }
    return {}

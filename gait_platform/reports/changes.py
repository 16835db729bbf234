"""Puts the rows of `gait_changes` into words, tables and plots."""

import datetime as dt
from collections.abc import Callable
from typing import Any, NamedTuple

import pandas as pd

from gait_platform.reports.blocks import Block, Link, number
from gait_platform.reports.tables import MAX_ROWS, long_table


class Title(NamedTuple):
    """The wording for an outcome. `lower` or `higher` comes after a number, as in "17% slower"."""

    name: str
    unit: str
    digits: int
    lower: str
    higher: str

    @property
    def heading(self) -> str:
        return f"{self.name}, {self.unit}"


TITLES = {  # the most important first
    "speed_m_s": Title("speed", "m/s", 2, "slower", "faster"),
    "cadence_steps_per_min": Title("cadence", "steps/min", 0, "lower cadence", "higher cadence"),
    "stride_length_m": Title("stride length", "m", 2, "shorter strides", "longer strides"),
    "steps": Title("steps", "a day", 0, "fewer steps", "more steps"),
    "stride_time_cv_pct": Title(
        "stride time variability",
        "% CV",
        1,
        "less stride time variability",
        "more stride time variability",
    ),
    "step_time_asymmetry_pct": Title(
        "step time asymmetry", "%", 1, "less step time asymmetry", "more step time asymmetry"
    ),
}
PACE_OUTCOMES = list(TITLES)[:3]
_MIN_BASELINE_STEPS = 100


def percent_change(row: Any, column: str = "lasting_change") -> float:
    """Returns a change in percent of the baseline, unless that is near zero."""
    change = float(getattr(row, column))
    return 100 * change / float(row.baseline) if _unit_of_change(row) == "%" else change


def describe(row: Any, in_full: bool = False) -> str:
    """Describes a flagged day: "17% slower than usual since 13 March (0.74 against 0.89 m/s)".

    The start date and the 95% interval are included only if `in_full` is true.
    """
    title, sign = TITLES[row.outcome], -1 if row.status == "lower" else 1
    unit = _unit_of_change(row)
    size = f"{number(abs(percent_change(row)), 0)}{unit} {getattr(title, row.status)}"
    now, usual = (number(row.baseline + change, title.digits) for change in (row.lasting_change, 0))
    values = f"{now} against {usual}{'' if title.unit[0] == '%' else ' '}{title.unit}"
    if not in_full:
        return f"{size} ({values})"
    ends = sorted(sign * percent_change(row, f"lasting_{end}") for end in ("low", "high"))
    start = dt.date.fromisoformat(row.since)
    since = f"{start.day} {start:%B}" + f" {start.year}" * (row.since[:4] != row.day[:4])
    return (
        f"{size} than usual since {since} ({values}), with a 95% interval of "
        f"{number(ends[0], 0)} to {number(ends[1], 0)}{unit}"
    )


def latest_changes(changes: pd.DataFrame) -> pd.DataFrame:
    """Returns one row for each person who has changed: their last flagged day, largest first.

    A change of pace comes before any other, since the other outcomes vary more in percent.
    """
    flagged = changes[changes["status"].isin(["lower", "higher"])]
    flagged = flagged.assign(
        since=flagged["since"].astype(str),
        rank=[list(TITLES).index(name) for name in flagged["outcome"]],
        is_other=~flagged["outcome"].isin(PACE_OUTCOMES),
    )
    order = flagged.sort_values(["day", "rank"], ascending=[False, True])
    latest = order.drop_duplicates("subject")
    latest = latest.assign(size=[-abs(percent_change(row)) for row in latest.itertuples()])
    return latest.sort_values(["is_other", "size", "subject"])


def who_changed(latest: pd.DataFrame, link: Callable[[str], str | Link] = str) -> list[Block]:
    rows = [[link(r.subject), describe(r), r.since, r.day] for r in latest[:MAX_ROWS].itertuples()]
    caption = (
        "Each person against their own baseline, largest change first. Changes in speed, cadence "
        "and stride length come before the others. A change is not a diagnosis."
    )
    return long_table(caption, ["subject", "change", "since", "last seen"], rows, 4, len(latest))


def _unit_of_change(row: Any) -> str:
    """Returns "%" for a relative change, unless the baseline is near zero, as for asymmetry."""
    if row.outcome == "steps":
        return "%" if row.baseline >= _MIN_BASELINE_STEPS else ""
    return " points" if row.outcome == "step_time_asymmetry_pct" or not row.baseline else "%"

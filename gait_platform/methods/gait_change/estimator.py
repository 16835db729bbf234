"""Learns the day-to-day scatter of gait outcomes, and tests each person's days for change."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import ClassVar, Self

import numpy as np
import pandas as pd

from gait_platform.estimators.rows import Features, RowEstimator
from gait_platform.methods.gait_change.outcomes import (
    BOUT_COLUMNS,
    DAY_COLUMNS,
    DAY_KEY,
    OUTCOMES,
    Watched,
    daily_values,
)
from gait_platform.monitoring.baseline import day_numbers, renewals
from gait_platform.monitoring.monitor import Course
from gait_platform.monitoring.scatter import Scatter, successive_differences, with_other_people
from gait_platform.study.trial import TRIAL_KEY

_ASSUMED_FREEDOM = 20  # the assumed SDs come from about two dozen people
_ONE_DAY = "It was measured on only one day so far, and a comparison needs two."
_BEFORE_BASELINE = "The day is before the first baseline day."
_NUMBERS = [
    *("baseline", "change", "low", "high", "detectable_change", "usual_low", "usual_high"),
    *("lasting_change", "lasting_low", "lasting_high"),
]


@dataclass(frozen=True, eq=False)
class Followed:
    """One outcome's test results for one baseline period.

    `positions` index the person's rows of `daily_values`, and `rate` is the outcome's false-alarm
    rate on the latest day.
    """

    positions: np.ndarray
    days: np.ndarray
    rate: float
    course: Course


class ChangeDetector(RowEstimator):
    """Compares each day's gait outcomes with the same person's baseline.

    It takes the tables `bout_gait` and `daily_gait`, and needs no labels. The optional boolean
    column `is_baseline` of `daily_gait` marks baseline days.

    Parameters
    ----------
    false_alarm_rate
        The chance of an alert in a week with no real change.
    min_steps
        The steps that a day needs for its gait outcomes to count.
    baseline_days
        For an outcome with no marked day, the baseline is the days up to this many after the first.
    renew_after_days
        A marked day that follows the previous one by more than this begins a new baseline.
    assumed_sds
        Replaces the built-in day-to-day standard deviation of these outcomes.

    Attributes
    ----------
    subjects_
        The people in the training data.
    differences_, owners_
        By outcome, the differences between their successive days, and each one's position in
        `subjects_`. A person is tested with the scatter of the others.
    """

    TABLES: ClassVar = {"bout_gait": BOUT_COLUMNS, "daily_gait": DAY_COLUMNS}

    def __init__(
        self,
        false_alarm_rate: float = 0.05,
        min_steps: int = 20,
        baseline_days: int = 14,
        renew_after_days: int | None = None,
        assumed_sds: Mapping[str, float] | None = None,
    ) -> None:
        self.false_alarm_rate = false_alarm_rate
        self.min_steps = min_steps
        self.baseline_days = baseline_days
        self.renew_after_days = renew_after_days
        self.assumed_sds = assumed_sds

    def fit(self, rows: Features, y: None = None) -> Self:
        people = dict(self.people(rows))
        self.subjects_ = list(people)
        self.differences_: dict[str, np.ndarray] = {}
        self.owners_: dict[str, np.ndarray] = {}
        for name, outcome in OUTCOMES.items():
            found = []
            for days in people.values():
                is_measured, values = days[name].notna().to_numpy(), days[name].to_numpy(float)
                numbers = day_numbers(days["day"].to_numpy()[is_measured])
                differences = successive_differences(numbers, outcome.scaled(values[is_measured]))
                found.append(differences[np.isfinite(differences)])
            self.differences_[name] = np.concatenate([[], *found])
            self.owners_[name] = np.repeat(np.arange(len(found)), list(map(len, found)))
        return self

    def people(self, rows: Features) -> Iterator[tuple[str, pd.DataFrame]]:
        """Yields each subject with their `daily_values`."""
        for subject, days in daily_values(*self.tables(rows), self.min_steps).groupby("subject"):
            yield subject, days.reset_index(drop=True)

    def scatter(self, name: str, subject: str | None = None) -> Scatter:
        """Returns a person's prior day-to-day scatter, estimated without their own days."""
        assumed = Scatter((self.assumed_sds or {}).get(name, OUTCOMES[name].sd), _ASSUMED_FREEDOM)
        own = self.subjects_.index(subject) if subject in self.subjects_ else -1
        is_other = self.owners_[name] != own
        differences, owners = self.differences_[name][is_other], self.owners_[name][is_other]
        return with_other_people(assumed, differences, owners)

    def follow(self, days: pd.DataFrame) -> dict[str, list[Followed]]:
        """Tests one person's `daily_values`. An outcome has one course for each baseline."""
        values = {name: days[name].to_numpy(float) for name in OUTCOMES}
        # A day's false-alarm rate is divided among the outcomes measured on that day.
        shares = np.sum([o.share * np.isfinite(values[n]) for n, o in OUTCOMES.items()], axis=0)
        numbers, is_marked = day_numbers(days["day"]), days["is_baseline"].to_numpy(bool)
        first_days = renewals(numbers[is_marked], self.renew_after_days)
        found: dict[str, list[Followed]] = {name: [] for name in OUTCOMES}
        for name, outcome in OUTCOMES.items():
            if not len(measured := np.flatnonzero(np.isfinite(values[name]))):
                continue
            monitor, prior = outcome.monitor, self.scatter(name, days["subject"].iloc[0])
            edges = np.unique([0, *numbers[measured].searchsorted(first_days), len(measured)])
            for positions in (measured[first:last] for first, last in pairwise(edges)):
                series = numbers[positions], outcome.scaled(values[name][positions])
                rates = self.false_alarm_rate * outcome.share / shares[positions]
                if is_marked[positions].any():
                    course = monitor.follow(*series, is_marked[positions], prior, rates)
                else:
                    course = monitor.follow_from_start(*series, self.baseline_days, prior, rates)
                found[name].append(Followed(positions, series[0], rates[-1], course))
        return found

    def predict_days(self, rows: Features) -> pd.DataFrame:
        """Returns the table `gait_changes`: one row per subject, day and outcome."""
        tables = [as_table(days, self.follow(days)) for _, days in self.people(rows)]
        return pd.concat(tables or [pd.DataFrame(columns=[*DAY_KEY, "status"])], ignore_index=True)

    def predict_frames(self, rows: Features) -> pd.DataFrame:
        """Labels each row of `bout_gait` with its day's most notable status."""
        order = ["lower", "higher", "usual", "baseline", "unmeasured"]
        days = self.predict_days(rows).sort_values("status", key=lambda s: s.map(order.index))
        labels = days.drop_duplicates(DAY_KEY).set_index(DAY_KEY)["status"].rename("label")
        return self.tables(rows)[0][DAY_KEY].join(labels, on=DAY_KEY)[["label"]]

    def predict_trials(self, rows: Features) -> pd.DataFrame:
        bouts = self.tables(rows)[0][TRIAL_KEY].join(self.predict_frames(rows))
        return bouts.drop_duplicates(ignore_index=True)


def as_table(days: pd.DataFrame, courses: dict[str, list[Followed]]) -> pd.DataFrame:
    """Returns one person's rows of `gait_changes`, in the units of the outcomes."""
    dates, parts = days["day"].to_numpy(object), []
    for name, outcome in OUTCOMES.items():
        values = days[name].to_numpy(float)
        reasons = days["why_no_steps" if name == "steps" else "why_no_gait"].to_numpy(object)
        part = {column: np.full(len(days), np.nan) for column in _NUMBERS} | {
            "outcome": np.full(len(days), name, object),
            "value": values,
            "status": np.full(len(days), "unmeasured", object),
            "reason": reasons.copy(),
            "since": np.full(len(days), None, object),
        }
        for followed in courses[name]:
            positions = followed.positions
            is_marked = days["is_baseline"].to_numpy()[positions]
            own = values[positions], dates[positions], is_marked | ~is_marked.any()
            for column, found in _columns(outcome, followed.course, *own).items():
                part[column][positions] = found
        parts.append(part)
    columns = {name: np.column_stack([part[name] for part in parts]).ravel() for name in parts[0]}
    keys = days[DAY_KEY].take(np.repeat(np.arange(len(days)), len(parts))).reset_index(drop=True)
    return keys.join(pd.DataFrame(columns))


def _columns(
    outcome: Watched, course: Course, values: np.ndarray, dates: np.ndarray, is_baseline: np.ndarray
) -> dict[str, np.ndarray]:
    def from_baseline(departures: np.ndarray) -> np.ndarray:
        return outcome.unscaled(course.baseline + departures).clip(0) - baseline

    baseline, episodes = outcome.unscaled(course.baseline), course.episodes
    departure, is_judged = outcome.scaled(values) - course.baseline, np.isfinite(course.baseline)
    # A day on the other side of the baseline is not flagged, even within a lasting change.
    is_flagged = (
        course.is_changed & (departure * course.change > 0) & (departure * episodes.size > 0)
    )
    is_first = ~is_judged & is_baseline & is_judged.any()
    statuses = {
        "lower": is_flagged & (departure < 0),
        "higher": is_flagged,
        "usual": is_judged,
        "baseline": is_first,
    }
    margin, lasting_margin = course.margin(course.day_error), course.margin(episodes.error)
    size = np.where(is_flagged, episodes.size, np.nan)
    reasons = np.where(is_baseline, _ONE_DAY, _BEFORE_BASELINE).astype(object)
    return {
        "baseline": baseline,
        "change": values - baseline,
        "low": from_baseline(departure - margin),
        "high": from_baseline(departure + margin),
        "detectable_change": np.abs(from_baseline(outcome.worse * course.detectable_change)),
        "usual_low": baseline + from_baseline(-margin),
        "usual_high": baseline + from_baseline(margin),
        "lasting_change": from_baseline(size),
        "lasting_low": from_baseline(size - lasting_margin),
        "lasting_high": from_baseline(size + lasting_margin),
        "status": np.select([*statuses.values()], [*statuses], "unmeasured"),
        "reason": np.where(is_judged | is_first, np.array(None), reasons),
        "since": np.where(is_flagged, dates[episodes.start], np.array(None)),
    }

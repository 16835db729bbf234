"""Scores `gait_change` on real repeated walks, and on synthetic series with known changes."""

import time
from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.accuracy import Row, read_trials
from benchmarks.clinical import HEIGHT_M
from benchmarks.synthetic_days import dates
from gait_platform.evaluation.results import Tables
from gait_platform.features import SegmentedTrial
from gait_platform.methods.gait_change.estimator import ChangeDetector, as_table
from gait_platform.methods.gait_change.findings import alerts
from gait_platform.methods.gait_change.outcomes import GAIT_OUTCOMES, OUTCOMES
from gait_platform.monitoring.monitor import Monitor
from gait_platform.monitoring.scatter import Scatter, robust_sd
from gait_platform.outcomes import bout_gait, stride_gait
from gait_platform.signals import Recording

SLOWING, DECLINE, SPEED_SCATTER, DAYS = 0.15, 0.25, 0.08, 152
WEEKLY_RATE = ChangeDetector().false_alarm_rate
_PEOPLE = 200
# Each outcome's typical value, and its day-to-day SD as a share of that.
_TYPICAL = {
    "speed_m_s": (0.9, SPEED_SCATTER),
    "cadence_steps_per_min": (100, 0.03),
    "stride_length_m": (1.1, 0.05),
    "steps": (6000, 0.3),
    "stride_time_cv_pct": (4, 0.2),
    "step_time_asymmetry_pct": (6, 0.3),
}


def slowed(recording: Recording) -> Recording:
    pace, mean = 1 - SLOWING, recording.acc.mean(axis=0)
    acc = mean + pace**2 * (recording.acc - mean)
    return replace(recording, rate_hz=pace * recording.rate_hz, acc=acc, gyr=pace * recording.gyr)


@cache
def lower_back(studies: Path, study: str, slows_later_days: bool = False) -> pd.DataFrame:
    """The study's rows of `bout_gait`, from the lower back alone."""
    rows, first_days = [], {}
    for trial, recordings in read_trials(studies / study):
        is_slowed = slows_later_days and first_days.setdefault(trial.subject, trial.day) < trial.day
        walk = SegmentedTrial({"pelvis": (slowed if is_slowed else replace)(recordings["pelvis"])})
        key = {"study": study, "subject": trial.subject, "day": trial.day, "trial": trial.name}
        rows.append(bout_gait(walk, stride_gait(walk, HEIGHT_M)).assign(**key))
    return pd.concat([table for table in rows if len(table)], ignore_index=True)


def alerts_of(model: ChangeDetector, tables: Tables) -> pd.DataFrame:
    people = (days for _, days in model.people(tables))
    return pd.concat(alerts(as_table(days, model.follow(days)), days) for days in people)


def second_days_alerted(studies: Path, is_slowed: bool) -> int:
    """The built-in SDs come from `retest`, so each person gets SDs measured on the other people."""
    unchanged = ChangeDetector().fit({"bout_gait": lower_back(studies, "retest")})
    rows, alerted = lower_back(studies, "retest", is_slowed), 0
    for number, subject in enumerate(unchanged.subjects_):
        others = {
            n: unchanged.differences_[n][unchanged.owners_[n] != number] for n in GAIT_OUTCOMES
        }
        model = ChangeDetector(assumed_sds={name: robust_sd(d) for name, d in others.items()})
        model.fit({"bout_gait": rows})
        alerted += len(alerts_of(model, {"bout_gait": rows[rows["subject"] == subject]}))
    return alerted


def visits(studies: Path) -> pd.DataFrame:
    """Each later visit, with its reference `change` in speed and `is_alerted`."""
    tables = {"bout_gait": lower_back(studies, "rehabilitation")}
    alerted = alerts_of(ChangeDetector().fit(tables), tables).set_index(["subject", "day"]).index
    walks = pd.read_csv(studies / "rehabilitation/reference/walks.csv")
    speeds = walks.groupby(["subject", "day"])["speed_m_s"].mean()
    first_visits = tables["bout_gait"].groupby("subject")["day"].min()
    first = speeds.reindex(list(first_visits.items())).droplevel("day")
    later = speeds.sub(first, level="subject").drop(list(first_visits.items()), errors="ignore")
    return later.dropna().to_frame("change").assign(is_alerted=lambda v: v.index.isin(alerted))


def synthetic_people(people: int, every: float, decline: float = 0, seed: int = 0) -> Tables:
    """Five months of days that are `every` days apart, of which a fifth are missing.

    The noise follows Student's t with 3 degrees of freedom, and the first day is off by half. Only
    speed declines.
    """
    rng, parts = np.random.default_rng(seed), []
    for person in range(people):
        days = np.arange(0, DAYS, every).astype(int)
        days = days[(rng.random(len(days)) > 0.2) | (days == 0)]
        values = {
            name: typical * np.exp(scatter * rng.standard_t(3, len(days)) / np.sqrt(3))
            for name, (typical, scatter) in _TYPICAL.items()
        }
        values["speed_m_s"] *= 1 - decline * days / DAYS
        rows = pd.DataFrame(values).assign(study="a", subject=f"p{person}", day=dates(DAYS)[days])
        rows.loc[0, list(_TYPICAL)] *= rng.choice([0.5, 1.5])
        parts.append(rows.assign(trial="day", is_valid=True))
    rows = pd.concat(parts, ignore_index=True)
    return {"bout_gait": rows, "daily_gait": rows}


def false_alarms(tables: Tables) -> tuple[float, float]:
    """The share of weeks with an alert after the second day, and of people alerted on that day."""
    days, found = tables["daily_gait"], alerts_of(ChangeDetector().fit(tables), tables)
    second_days = days.groupby("subject").nth(1).set_index("subject")["day"]
    is_second, people = found["day"] == found["subject"].map(second_days), len(second_days)
    return (~is_second).sum() / (people * DAYS / 7), is_second.sum() / people


def declines_found(tables: Tables) -> float:
    """The share of people with a lasting fall in speed flagged after their first month."""
    rows = ChangeDetector().fit(tables).predict_days(tables).query("outcome == 'speed_m_s'")
    is_found = (
        (rows["status"] == "lower") & (rows["since"] < rows["day"]) & (rows["day"] > dates(30)[-1])
    )
    return is_found.groupby(rows["subject"]).any().mean()


def engine_seconds(people: int = 1000) -> float:
    """The CPU time for a year of days of all six outcomes."""
    rng, days, monitor = np.random.default_rng(0), np.arange(365), Monitor(rate_days=7)
    series, started = rng.standard_t(3, (people * len(OUTCOMES), len(days))), time.process_time()
    for values in series:
        monitor.follow_from_start(days, values, 14, Scatter(1, 20), WEEKLY_RATE / len(OUTCOMES))
    return time.process_time() - started


def change_rows(studies: Path) -> Iterator[Row]:
    data, task = "retest, lower back", "`gait_change`: people alerted on"
    unchanged, when_slowed = (second_days_alerted(studies, slows) for slows in (False, True))
    yield Row(
        f"{task} an unchanged second day",
        data,
        f"{unchanged} of 26",
        "at most 1",
        "",
        unchanged <= 1,
    )
    yield Row(
        f"{task} a second day slowed by 15%",
        data,
        f"{when_slowed} of 26",
        "20",
        "",
        when_slowed >= 20,
    )
    found, data = visits(studies), "rehabilitation, lower back"
    large, small = (
        found["is_alerted"][is_of_size]
        for is_of_size in (found["change"].abs() >= 0.2, found["change"].abs() < 0.05)
    )
    task = "`gait_change`: visits alerted whose speed changed by"
    yield Row(f"{task} 0.2 m/s", data, f"{large.sum()} of {len(large)}", "all", "", large.all())
    yield Row(
        f"{task} under 0.05 m/s",
        data,
        f"{small.sum()} of {len(small)}",
        "at most 1",
        "",
        small.sum() <= 1,
    )
    for every, words in ((1, "daily"), (3.5, "twice a week")):
        data = f"{_PEOPLE} synthetic people, {words}"
        rate, second = false_alarms(synthetic_people(_PEOPLE, every))
        result = (
            f"{rate:.1%} of weeks; {second:.0%} of people on the day after their wrong first day"
        )
        yield Row(
            "`gait_change` alerts with no change",
            data,
            result,
            f"{WEEKLY_RATE:.0%} of weeks",
            "",
            rate <= WEEKLY_RATE,
        )
        share = declines_found(synthetic_people(_PEOPLE, every, DECLINE, seed=1))
        task = "`gait_change` finds a 25% fall in speed over five months"
        yield Row(task, data, f"{share:.1%} of people", "95%", "", share >= 0.95)

"""The asymmetry alert on real walks, with changes planted in their signals."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache, partial
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats

from benchmarks.accuracy import Row, read_trials
from gait_platform.features import SegmentedTrial, asymmetry_features, balance_features
from gait_platform.methods.asymmetry import limits
from gait_platform.models import AsymmetryDetector
from gait_platform.signals import Recording, filters
from gait_platform.study.trial import TRIAL_KEY

Legs = dict[str, Recording]
Change = Callable[[Legs], Legs]


def larger(legs: Legs, side: str, gain: float = 1.4) -> Legs:
    def scaled(x: np.ndarray) -> np.ndarray:
        return np.median(x, axis=0) + gain * (x - np.median(x, axis=0))

    return {
        name: replace(leg, acc=scaled(leg.acc), gyr=scaled(leg.gyr)) if side in name else leg
        for name, leg in legs.items()
    }


def slower(legs: Legs) -> Legs:
    return {name: replace(leg, rate_hz=0.85 * leg.rate_hz) for name, leg in legs.items()}


def softer(legs: Legs) -> Legs:
    """The left leg loses half of its motion above 3 Hz, and is scaled back to the same size."""
    name = next(name for name in legs if "left" in name)
    leg = legs[name]
    soft = legs | {
        name: replace(leg, acc=(leg.acc + filters.low_pass(leg.acc, leg.rate_hz, 3)) / 2)
    }
    tried = [larger(soft, "left", gain) for gain in np.linspace(1, 2, 51)]
    usual = filters.norm(leg.acc).std()
    return min(tried, key=lambda other: abs(filters.norm(other[name].acc).std() - usual))


def late(legs: Legs, side: str, delay_s: float = 0.12) -> Legs:
    def delayed(leg: Recording) -> Recording:
        samples = round(delay_s * leg.rate_hz)
        return replace(leg, acc=np.roll(leg.acc, samples, 0), gyr=np.roll(leg.gyr, samples, 0))

    return {name: delayed(leg) if side in name else leg for name, leg in legs.items()}


CHANGES: dict[str, Change] = {
    "left × 1.4": partial(larger, side="left"),
    "right × 1.4": partial(larger, side="right"),
    "left 120 ms late": partial(late, side="left"),
    "right 120 ms late": partial(late, side="right"),
    "pattern": softer,
    "pattern, and slowed by 15%": lambda legs: slower(softer(legs)),
    "unchanged": dict,
    "slowed by 15%": slower,
}


def rows_of(legs: Legs, subject: str, name: str) -> pd.DataFrame:
    """A trial whose name starts with "baseline" is dated a day before any other."""
    day = "2025-01-06" if name.startswith("baseline") else "2025-01-07"
    trial, key = SegmentedTrial(legs), dict(zip(TRIAL_KEY, ("a", subject, day, name), strict=True))
    tables = [table(trial) for table in (asymmetry_features, balance_features)]
    return pd.concat([table for table in tables if len(table)] or tables[:1]).assign(**key)


@cache
def walks(studies: Path, study: str) -> dict[str, Legs]:
    """By person and walk: the shanks of daily_sports, or the feet of stroke_treadmill."""
    place = "shank" if study == "daily_sports" else "foot"
    return {
        f"{trial.subject} {trial.name}": {s: r for s, r in recordings.items() if place in s}
        for trial, recordings in read_trials(studies / study)
        if "surface" in trial.labels or trial.name == "walk1"
    }


def quarters(legs: Legs) -> list[Legs]:
    """Three baseline trials and a later one: of five minutes, 80 s each and the last 60 s."""
    end_s = min(leg.end_s for leg in legs.values())
    return [between(legs, end_s * n * 4 / 15, end_s * min(n + 1, 3.75) * 4 / 15) for n in range(4)]


def between(legs: Legs, start_s: float, end_s: float) -> Legs:
    parts = {name: leg.between(start_s, end_s) for name, leg in legs.items()}
    return {name: Recording(part.rate_hz, part.acc, part.gyr) for name, part in parts.items()}


@cache
def baselines(studies: Path, study: str) -> pd.DataFrame:
    tables = [
        rows_of(legs, name, f"baseline {number}")
        for name, walk in walks(studies, study).items()
        for number, legs in enumerate(quarters(walk)[:3] if "incline" not in name else [])
    ]
    return pd.concat(tables, ignore_index=True)


@cache
def later(studies: Path, study: str, change: str) -> pd.DataFrame:
    found = walks(studies, study)
    names = baselines(studies, study)["subject"].unique()
    tables = [rows_of(CHANGES[change](quarters(found[name])[3]), name, "later") for name in names]
    return pd.concat(tables, ignore_index=True)


def scored(baseline: pd.DataFrame, rows: pd.DataFrame, borrows: bool) -> pd.DataFrame:
    """With `is_alert`. Each walk's baseline is alone in its study, unless it `borrows`."""
    groups = [baseline] if borrows else [own for _, own in baseline.groupby("subject")]
    trials = pd.concat(AsymmetryDetector().fit(group).predict_trials(rows) for group in groups)
    return trials.assign(is_alert=trials["value"] > trials["threshold"])


def plain_alerts(baseline: pd.DataFrame, rows: pd.DataFrame) -> int:
    """By a two-sided t limit at 1% on the trials' mean `si_std`."""
    usual, new = (
        table[table["is_walking"].eq(True)].groupby(["subject", "trial"])["si_std"].mean()
        for table in (baseline, rows)
    )
    usual = usual.groupby("subject")
    limits = stats.t.isf(0.005, 2) * usual.std() * np.sqrt(4 / 3)
    return int(((new.droplevel("trial") - usual.mean()).abs() > limits).sum())


def elsewhere(studies: Path, borrows: bool) -> pd.DataFrame:
    """Outdoor and uphill walks, against the level treadmill."""
    baseline = baselines(studies, "daily_sports").query("subject.str.contains('level')")
    rows = [
        rows_of(legs, f"{name.split()[0]} treadmill_level", name)
        for name, legs in walks(studies, "daily_sports").items()
        if "level" not in name
    ]
    return scored(baseline, pd.concat(rows, ignore_index=True), borrows)


def at_smallest_change(studies: Path, study: str) -> pd.Series:
    """Whether each later walk alerts with its baseline's smallest change planted, on each side."""
    baseline, tables = baselines(studies, study), []
    model = AsymmetryDetector().fit(baseline)
    for name, rows in model.by_baseline(baseline):
        gain = 1 + limits.detectable_changes(model, name, rows)["smallest_change_pct"] / 100
        legs = quarters(walks(studies, study)[name])[3]
        tables += [rows_of(larger(legs, side, gain), name, side) for side in ("left", "right")]
    return scored(baseline, pd.concat(tables, ignore_index=True), True)["is_alert"]


@cache
def next_days(studies: Path) -> pd.DataFrame:
    """Whether each person of `retest` alerts on their second day: as it is, and with their stated
    smallest change planted on each side.

    Their first day's walk is cut into three baseline trials. The built-in day-to-day SDs come from
    this study, so each person gets SDs that are measured on the others.
    """
    days: dict[str, list[Legs]] = {}
    for trial, recordings in read_trials(studies / "retest"):
        days.setdefault(trial.subject, []).append(
            {s: r for s, r in recordings.items() if "foot" in s}
        )
    tables = []
    for subject, (first, second) in days.items():
        third_s = min(leg.end_s for leg in first.values()) / 3
        for number in range(3):
            part = between(first, number * third_s, (number + 1) * third_s)
            tables.append(rows_of(part, subject, f"baseline {number}"))
        tables.append(rows_of(second, subject, "unchanged"))
    rows, found = pd.concat(tables, ignore_index=True), []
    is_baseline, indices = rows["trial"] != "unchanged", ["si_std", "si_mean", "si_stance_time"]
    means = rows.dropna(subset="planted_left").groupby(["subject", "day"])[indices].mean()
    differences = means.groupby("subject").diff().dropna(how="all").droplevel("day")
    for subject, (_, second) in days.items():
        day_sds = (differences.drop(subject).std() / np.sqrt(2)).to_dict()
        model, own = (
            AsymmetryDetector(day_sds=day_sds).fit(rows[is_baseline]),
            rows["subject"] == subject,
        )
        stated = limits.detectable_changes(model, subject, rows[is_baseline & own])
        gain = 1 + stated["smallest_change_pct"] / 100
        walks = [
            rows_of(larger(second, side, gain), subject, side)
            for side in ("left", "right")
            if gain > 1
        ]
        walks.append(rows[own & ~is_baseline])
        found.append(model.predict_trials(pd.concat(walks, ignore_index=True)).assign(gain=gain))
    trials = pd.concat(found, ignore_index=True)
    return trials.assign(is_alert=trials["value"] > trials["threshold"])


def limp_rows(studies: Path) -> Iterator[Row]:
    for study in ("daily_sports", "stroke_treadmill"):
        baseline = baselines(studies, study)
        for change in CHANGES:
            rows = later(studies, study, change)
            counts = [
                scored(baseline, rows, borrows)["is_alert"].sum() for borrows in (False, True)
            ]
            plain = plain_alerts(baseline, rows)
            target, is_met = "", True
            if "1.4" in change:
                target, is_met = "the t limit's", min(counts) >= plain
            elif (study, change) == ("daily_sports", "left 120 ms late"):
                target, is_met = "13", min(counts) >= 13
            elif change in ("unchanged", "slowed by 15%"):
                target, is_met = "at most 1", max(counts) <= 1
            result = f"{counts[0]} of {baseline['subject'].nunique()}; borrowing, {counts[1]}"
            peer = f"a t limit on `si_std` {plain}"
            yield Row(f"`asymmetry` alerts, {change}", study, result, target, peer, is_met)
    second_days = next_days(studies)
    alerts = second_days.query("trial == 'unchanged'")["is_alert"]
    task = "`asymmetry` alerts on an unchanged second day"
    yield Row(
        task, "retest", f"{alerts.sum()} of {len(alerts)}", "at most 1", "", alerts.sum() <= 1
    )
    planted = {
        name: at_smallest_change(studies, name) for name in ("daily_sports", "stroke_treadmill")
    }
    planted["retest"] = second_days.query("trial != 'unchanged'")["is_alert"]
    for study, caught in planted.items():
        task, result = (
            "`asymmetry` alerts, at the stated smallest change",
            f"{caught.sum()} of {len(caught)}",
        )
        yield Row(task, study, result, "80%", "", caught.mean() >= 0.8)
    both = [elsewhere(studies, borrows).query("is_alert") for borrows in (False, True)]
    told = [f"{len(alerts)} ({alerts['is_unfamiliar'].sum()} called unlike)" for alerts in both]
    yield Row(
        "`asymmetry` alerts on 16 outdoor and uphill walks, against the level treadmill",
        "daily_sports",
        "; borrowing, ".join(told),
        "at most 1 without that word",
        "",
        all((~alerts["is_unfamiliar"]).sum() <= 1 for alerts in both),
    )

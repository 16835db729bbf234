"""Scores the steps that a wrist, a phone or a thigh counts, beside Oak and MultiGait."""

from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks import accuracy, outcomes
from benchmarks.accuracy import Row, in_words, read_trials
from benchmarks.peer_process import STEP_COUNTERS, Peer, for_step_counters
from gait_platform.features import SegmentedTrial
from gait_platform.outcomes import bout_gait, stride_gait
from gait_platform.segments import find_walking_bouts
from gait_platform.segments.checked import Recordings
from gait_platform.segments.trial import step_times_of
from gait_platform.signals import Recording

Counter = Callable[[Recordings], float]


def steps_in_bouts(recordings: Recordings) -> float:
    trial = SegmentedTrial(recordings)
    return float(bout_gait(trial, stride_gait(trial))["steps"].sum())


def counts(folder: Path, count: Counter = steps_in_bouts) -> pd.DataFrame:
    """The true `steps` and those `found` in each trial. Runs are not walks, and are left out.

    The method was developed on the even-numbered wrist recordings, and the phone's first person.
    """
    table = pd.read_csv(folder / "reference/steps.csv").query("~trial.str.startswith('running')")
    recordings = {trial.name: found for trial, found in read_trials(folder)}
    is_odd = table["trial"].str[-1].astype(int) % 2 == 1
    return table.assign(
        found=[count(recordings[name]) for name in table["trial"]],
        is_held_out=table["subject"] == "p2" if folder.name == "phone_steps" else is_odd,
    )


def error_pct(table: pd.DataFrame) -> float:
    walks = table[table["steps"] > 0]
    return float(100 * (walks["found"] / walks["steps"] - 1).abs().mean())


def false_steps(table: pd.DataFrame) -> float:
    return float(table.loc[table["steps"] == 0, "found"].sum())


def knee_counts(studies: Path) -> pd.DataFrame:
    """The accelerometer beside the left knee as a thigh's, against both legs' gyroscopes."""
    rows = [
        (len(step_times_of(SegmentedTrial(r))), steps_in_bouts({"thigh": r["left_shank"]}))
        for _, r in read_trials(studies / "daily_sports")
        if "left_shank" in r
    ]
    return pd.DataFrame(rows, columns=["steps", "found"])


def step_count_rows(studies: Path, peer: Peer | None) -> Iterator[Row]:
    def by_peer(name: str, recordings: Recordings) -> float:
        [recording] = recordings.values()
        return float(peer(name, for_step_counters(recording))[1]["steps"].sum())

    measures = {
        "wrist_steps": [
            ("steps at the wrist, mean error", error_pct, "{:.1f}%", 9),
            ("false steps at the wrist, in 61 minutes without any", false_steps, "{:.0f}", 120),
        ],
        "phone_steps": [("steps from a phone, mean error", error_pct, "{:.1f}%", 1.1)],
    }
    for study, tasks in measures.items():
        own, names = counts(studies / study), STEP_COUNTERS if peer else ()
        others = {name: counts(studies / study, partial(by_peer, name)) for name in names}
        for task, measure, form, limit in tasks:
            whole, held_out = measure(own), measure(own[own["is_held_out"]])
            result = f"{form.format(whole)}; {form.format(held_out)} on the held-out half"
            peers = "; ".join(f"{name} {form.format(measure(t))}" for name, t in others.items())
            yield Row(task, study, result, form.format(limit), peers, whole <= limit)

    error = f"{error_pct(knee_counts(studies)):.1f}%"
    yield Row("steps beside the knee as a `thigh`, mean error", "daily_sports", error, "", "", True)
    shares = 100 * outcomes.ride_shares(studies, "wrist")
    result = f"{shares.mean():.1f}%, and {shares.max():.1f}% of the worst of {len(shares)} kinds"
    rides = "simulated rides on daily_sports"
    yield Row("riding called walking, as a `wrist`", rides, result, "", "", True)
    for study, score in (
        ("waist_phone", accuracy.walking_on_waist_phone),
        ("daily_sports", accuracy.walking_on_daily_sports),
    ):
        result = in_words(score(studies, _trunk_as_a_phone))
        yield Row("walking, the trunk's sensor as a `phone`", study, result, "", "", True)


def _trunk_as_a_phone(recordings: Recordings) -> pd.DataFrame:
    return find_walking_bouts({"phone": recordings.get("pelvis") or recordings["chest"]})


def joined_wrists(studies: Path) -> Recording:
    """All the wrist recordings, one after the other."""
    parts = [recordings["wrist"].acc for _, recordings in read_trials(studies / "wrist_steps")]
    return Recording(25, np.vstack(parts))

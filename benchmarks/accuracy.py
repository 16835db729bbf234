"""Scores walking bouts and gait events on the real studies.

`studies` is the folder that holds them. The rules are those of `detection`.
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cache, partial
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.detection import TOLERANCE_S, Tally, score_events, score_walking
from gait_platform.segments import find_gait_events, find_walking_bouts
from gait_platform.segments.bouts import intervals
from gait_platform.segments.checked import Recordings
from gait_platform.segments.leg_events import AccelerometerMethod
from gait_platform.signals.sensors import SIDES
from gait_platform.study import load_study
from gait_platform.study.recordings import TrialFiles
from gait_platform.study.trial import Trial

_WALKING = ("walking", "stairs", "treadmill")  # how the names of those activities begin
WITHOUT_OFFSET = "heel strike, trunk, each detector's constant offset removed"

Trials = list[tuple[Trial, Recordings]]
Detector = Callable[[Recordings], pd.DataFrame]


@dataclass(frozen=True)
class Row:
    """One line of a table of results."""

    task: str
    study: str
    result: str
    target: str
    peer: str
    is_met: bool


@cache
def read_trials(folder: Path) -> Trials:
    """Each trial of a study with its recordings. They are read once, and shared by all callers."""
    study = load_study(folder)
    trials = []
    for trial in study.trials:
        files = TrialFiles(folder, study.config, trial)
        recordings = {sensor: files.ingest(sensor).recording for sensor in trial.files}
        trials.append((trial, recordings))
    return trials


def walking_on_waist_phone(studies: Path, find: Detector = find_walking_bouts) -> Tally:
    total = Tally()
    for recordings, spans in with_reference(studies / "waist_phone", "activities.csv"):
        bouts = intervals(find(recordings))
        for span in spans.itertuples():
            is_walking = span.activity.startswith(_WALKING)
            total += score_walking(bouts, span.start_s, span.end_s, is_walking)
    return total


def walking_on_daily_sports(studies: Path, find: Detector = find_walking_bouts) -> Tally:
    total = Tally()
    for trial, recordings in read_trials(studies / "daily_sports"):
        bouts = intervals(find(recordings))
        is_walking = trial.labels["activity"].startswith(_WALKING)
        total += score_walking(bouts, 0, recordings["chest"].end_s, is_walking)
    return total


def walking_in_daily_life(studies: Path, find: Detector = find_walking_bouts) -> Tally:
    """All time outside the reference bouts counts as not walking."""
    total = Tally()
    for recordings, spans in with_reference(studies / "lower_back_lab", "bouts.csv"):
        bouts = intervals(find(recordings))
        inside = sum((score_walking(bouts, *span, True) for span in intervals(spans)), Tally())
        total += inside + Tally(false=np.diff(bouts).sum() - inside.hits)
    return total


def trunk_heel_strikes(
    studies: Path, without_offset: bool = False, find: Detector = find_gait_events
) -> Tally:
    """The offset is the median time from a reference event to the detection that lies near it."""
    pairs = [
        (times_of(find(recordings)), times_of(reference))
        for recordings, reference in with_reference(studies / "lower_back_lab", "events.csv")
    ]
    lags_s = np.concatenate([(found[:, None] - true).ravel() for found, true in pairs])
    offset_s = np.median(lags_s[np.abs(lags_s) <= TOLERANCE_S]) * without_offset
    return sum((score_events(found - offset_s, true) for found, true in pairs), Tally())


def foot_events(
    studies: Path,
    event: str,
    accelerometer: AccelerometerMethod | None = None,
    find: Detector | None = None,
) -> Tally:
    """With a method for the `accelerometer`, the gyroscopes are withheld."""
    total = Tally()
    for recordings, reference in with_reference(studies / "foot_mocap", "events.csv"):
        if accelerometer:
            recordings = {sensor: replace(r, gyr=None) for sensor, r in recordings.items()}
        ours = partial(find_gait_events, accelerometer_method=accelerometer or "jerk")
        events = (find or ours)(recordings)
        for side in SIDES:
            found, true = (times_of(table, event=event, side=side) for table in (events, reference))
            total += score_events(found, true)
    return total


def shank_against_foot(studies: Path) -> Tally:
    total = Tally()
    for _, recordings in read_trials(studies / "stroke_treadmill"):
        events = find_gait_events(recordings)
        for side in SIDES:
            shank, foot = (times_of(events, sensor=f"{side}_{part}") for part in ("shank", "foot"))
            total += score_events(shank, foot)
    return total


def trunk_against_legs(folder: Path, trunk: str, part: str) -> Tally:
    """A cross-check with no target: the reference is what both feet, or both shanks, show."""
    total = Tally()
    for _, recordings in read_trials(folder):
        legs = {s: recording for s, recording in recordings.items() if s.endswith(part)}
        if legs:
            found = find_gait_events({trunk: recordings[trunk]})
            total += score_events(times_of(found), times_of(find_gait_events(legs)))
    return total


def times_of(events: pd.DataFrame, event: str = "heel_strike", **wanted: str) -> np.ndarray:
    """The times of one kind of event, in the rows whose columns have the `wanted` values."""
    is_wanted = events["event"] == event
    for column, value in wanted.items():
        is_wanted &= events[column] == value
    return events.loc[is_wanted, "time_s"].to_numpy()


def detection_rows(studies: Path, peers: Mapping[tuple[str, str], str]) -> Iterator[Row]:
    """`peers` holds their results, by task and study."""
    trunk = "heel strike, trunk"
    targets = {  # the least F1, and the most milliseconds
        ("walking", "waist_phone"): (walking_on_waist_phone(studies), 0.985, None),
        ("walking", "daily_sports"): (walking_on_daily_sports(studies), 0.97, None),
        ("walking", "lower_back_lab"): (walking_in_daily_life(studies), 0.75, None),
        (trunk, "lower_back_lab"): (trunk_heel_strikes(studies), 0.88, 50),
        (WITHOUT_OFFSET, "lower_back_lab"): (trunk_heel_strikes(studies, True), 0.88, None),
        ("heel strike, foot", "foot_mocap"): (foot_events(studies, "heel_strike"), 0.98, 20),
        ("toe-off, foot", "foot_mocap"): (foot_events(studies, "toe_off"), 0.985, 10),
        ("heel strike, foot, accelerometer only", "foot_mocap"): (
            foot_events(studies, "heel_strike", "jerk"),
            0.95,
            None,
        ),
        ("heel strike, shank against foot", "stroke_treadmill"): (
            shank_against_foot(studies),
            0.97,
            None,
        ),
    }
    for key, (tally, least_f1, most_ms) in targets.items():
        target = f"F1 {least_f1}" + (f", {most_ms} ms" if most_ms else "")
        is_met = tally.f1 >= least_f1 and (most_ms is None or tally.mean_error_ms <= most_ms)
        yield Row(*key, in_words(tally), target, peers.get(key, ""), bool(is_met))


def in_words(tally: Tally) -> str:
    return f"F1 {tally.f1:.3f}" + (f", {tally.mean_error_ms:.0f} ms" if tally.error_s else "")


def with_reference(folder: Path, name: str) -> Iterator[tuple[Recordings, pd.DataFrame]]:
    reference = pd.read_csv(folder / "reference" / name)
    for trial, recordings in read_trials(folder):
        is_own = (reference["subject"] == trial.subject) & (reference["trial"] == trial.name)
        yield recordings, reference[is_own]

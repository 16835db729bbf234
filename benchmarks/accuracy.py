"""Scores walking bouts and gait events on the real studies.

`studies` is the folder that holds them. The rules are those of `evaluation.detection`.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

from gait_platform.evaluation.detection import TOLERANCE_S, Tally, score_events, score_walking
from gait_platform.segments import find_gait_events, find_walking_bouts
from gait_platform.segments.bouts import Recordings, intervals
from gait_platform.segments.leg_events import AccelerometerMethod
from gait_platform.signals.sensors import SIDES
from gait_platform.study import load_study
from gait_platform.study.model import Trial
from gait_platform.study.recordings import TrialFiles

_WALKING = ("walking", "stairs", "treadmill")  # how the names of those activities begin

Trials = list[tuple[Trial, Recordings]]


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


def walking_on_waist_phone(studies: Path) -> Tally:
    total = Tally()
    for recordings, spans in with_reference(studies / "waist_phone", "activities.csv"):
        bouts = intervals(find_walking_bouts(recordings))
        for span in spans.itertuples():
            is_walking = span.activity.startswith(_WALKING)
            total += score_walking(bouts, span.start_s, span.end_s, is_walking)
    return total


def walking_on_daily_sports(studies: Path) -> Tally:
    total = Tally()
    for trial, recordings in read_trials(studies / "daily_sports"):
        bouts = intervals(find_walking_bouts(recordings))
        is_walking = trial.labels["activity"].startswith(_WALKING)
        total += score_walking(bouts, 0, recordings["chest"].end_s, is_walking)
    return total


def walking_in_daily_life(studies: Path) -> Tally:
    """All time outside the reference bouts counts as not walking."""
    total = Tally()
    for recordings, spans in with_reference(studies / "lower_back_lab", "bouts.csv"):
        bouts = intervals(find_walking_bouts(recordings))
        inside = sum((score_walking(bouts, *span, True) for span in intervals(spans)), Tally())
        total += inside + Tally(false=np.diff(bouts).sum() - inside.hits)
    return total


def trunk_heel_strikes(studies: Path, without_offset: bool = False) -> Tally:
    """The offset is the median time from a reference event to the detection that lies near it."""
    pairs = [
        (times_of(find_gait_events(recordings)), times_of(reference))
        for recordings, reference in with_reference(studies / "lower_back_lab", "events.csv")
    ]
    lags_s = np.concatenate([(found[:, None] - true).ravel() for found, true in pairs])
    offset_s = np.median(lags_s[np.abs(lags_s) <= TOLERANCE_S]) * without_offset
    return sum((score_events(found - offset_s, true) for found, true in pairs), Tally())


def foot_events(
    studies: Path, event: str, accelerometer: AccelerometerMethod | None = None
) -> Tally:
    """With a method for the `accelerometer`, the gyroscopes are withheld."""
    total = Tally()
    for recordings, reference in with_reference(studies / "foot_mocap", "events.csv"):
        if accelerometer:
            recordings = {sensor: replace(r, gyr=None) for sensor, r in recordings.items()}
        events = find_gait_events(recordings, accelerometer_method=accelerometer or "jerk")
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


def detection_rows(studies: Path) -> list[Row]:
    """The peers' figures were measured once, with mobgap 1.2.0 and gaitmap 2.6.0 as they come."""
    return [
        _row(
            "walking",
            "waist_phone",
            walking_on_waist_phone(studies),
            least_f1=0.985,
            peer="mobgap Ionescu F1 0.978",
            is_timed=False,
        ),
        _row(
            "walking",
            "daily_sports",
            walking_on_daily_sports(studies),
            least_f1=0.97,
            peer="mobgap Ionescu F1 0.860 (not built to exclude running)",
            is_timed=False,
        ),
        _row(
            "walking",
            "lower_back_lab",
            walking_in_daily_life(studies),
            least_f1=0.75,
            peer="mobgap F1 0.705 to 0.739",
            is_timed=False,
        ),
        _row(
            "heel strike, trunk",
            "lower_back_lab",
            trunk_heel_strikes(studies),
            least_f1=0.88,
            most_ms=50,
            peer="mobgap Shin F1 0.835, 74 ms; Ionescu F1 0.809, 66 ms",
        ),
        _row(
            "heel strike, trunk, each detector's constant offset removed",
            "lower_back_lab",
            trunk_heel_strikes(studies, without_offset=True),
            least_f1=0.88,
            peer="mobgap F1 0.872",
            is_timed=False,
        ),
        _row(
            "heel strike, foot",
            "foot_mocap",
            foot_events(studies, "heel_strike"),
            least_f1=0.98,
            most_ms=20,
            peer="gaitmap Herzer F1 0.974, 26 ms",
        ),
        _row(
            "toe-off, foot",
            "foot_mocap",
            foot_events(studies, "toe_off"),
            least_f1=0.985,
            most_ms=10,
            peer="gaitmap Herzer F1 0.982, 4 ms",
        ),
        _row(
            "heel strike, foot, accelerometer only",
            "foot_mocap",
            foot_events(studies, "heel_strike", accelerometer="jerk"),
            least_f1=0.95,
        ),
        _row(
            "heel strike, shank against foot",
            "stroke_treadmill",
            shank_against_foot(studies),
            least_f1=0.97,
        ),
    ]


def _row(
    task: str,
    study: str,
    tally: Tally,
    least_f1: float,
    most_ms: float | None = None,
    peer: str = "",
    is_timed: bool = True,
) -> Row:
    result = f"F1 {tally.f1:.3f}" + (f", {tally.mean_error_ms:.0f} ms" if is_timed else "")
    target = f"F1 {least_f1}" + (f", {most_ms} ms" if most_ms else "")
    is_met = tally.f1 >= least_f1 and (most_ms is None or tally.mean_error_ms <= most_ms)
    return Row(task, study, result, target, peer, bool(is_met))


def with_reference(folder: Path, name: str) -> Iterator[tuple[Recordings, pd.DataFrame]]:
    reference = pd.read_csv(folder / "reference" / name)
    for trial, recordings in read_trials(folder):
        is_own = (reference["subject"] == trial.subject) & (reference["trial"] == trial.name)
        yield recordings, reference[is_own]

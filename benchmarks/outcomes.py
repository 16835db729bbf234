"""Scores stride length, speed, turns and rides on the real studies."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import signal

from benchmarks.accuracy import Row, read_trials, with_reference
from benchmarks.detection import TOLERANCE_S
from gait_platform.features import SegmentedTrial
from gait_platform.outcomes import bout_gait, stride_gait
from gait_platform.segments import find_walking_bouts
from gait_platform.segments.bouts import intervals
from gait_platform.segments.checked import Recordings
from gait_platform.signals import Recording
from gait_platform.study import load_study

ASSUMED_HEIGHT_M = 1.70  # daily_sports and stroke_treadmill state none
TREADMILL_M_S = 4 / 3.6
FIGURES = {
    "speed_m_s": "speed_m_s",
    "stride_length_m": "length_m",
    "cadence_steps_per_min": "cadence_spm",
}
_REPEATED = (
    *FIGURES,
    *("stance_pct", "double_support_pct", "stride_time_cv_pct", "stride_length_cv_pct"),
    *("step_time_asymmetry_pct", "step_regularity", "stride_regularity"),
    *(f"harmonic_ratio_{axis}" for axis in ("up", "right", "forward")),
)


def strides_by(recordings: Recordings, part: str) -> pd.DataFrame:
    """From the sensors on that part of the body alone."""
    worn = {sensor: recording for sensor, recording in recordings.items() if sensor.endswith(part)}
    return stride_gait(SegmentedTrial(worn), ASSUMED_HEIGHT_M)


def foot_strides(recordings: Recordings) -> pd.DataFrame:
    """Both feet's, from the published columns: `side`, the closing heel strike, and `length_m`."""
    cycles = stride_gait(SegmentedTrial(recordings))
    left_s = cycles["start_s"] + cycles["initial_double_support_s"] + cycles["left_swing_s"]
    return pd.concat(
        pd.DataFrame({"side": side, "end_s": end_s, "length_m": cycles[f"{side}_stride_length_m"]})
        for side, end_s in (("left", left_s), ("right", cycles["end_s"]))
    )


def foot_errors_m(studies: Path, found: pd.DataFrame | None = None) -> pd.Series:
    """For each reference stride, and NaN if none matches. `found` is ours unless it is given."""
    [(feet, reference)] = with_reference(studies / "foot_mocap", "strides.csv")
    found = foot_strides(feet) if found is None else found
    true, found = (table.astype({"side": str}).sort_values("end_s") for table in (reference, found))
    matched = pd.merge_asof(
        true, found, "end_s", by="side", tolerance=TOLERANCE_S, direction="nearest"
    )
    return matched["length_m_y"] - matched["length_m_x"]


def trunk_errors(studies: Path, found: list[pd.DataFrame] | None = None) -> pd.DataFrame:
    """For each reference bout, of the strides whose middle lies in it. `found` is by trial."""
    folder, rows = studies / "lower_back_lab", []
    bodies = load_study(folder).bodies
    found = found or [
        stride_gait(SegmentedTrial(recordings), bodies[trial.subject].height_m)
        for trial, recordings in read_trials(folder)
    ]
    for strides, (_, bouts) in zip(found, with_reference(folder, "speeds.csv"), strict=True):
        middles_s = (strides["start_s"] + strides["end_s"]) / 2
        for bout in bouts.to_dict("records"):
            inside = strides[middles_s.between(bout["start_s"], bout["end_s"])]
            rows.append({ours: inside[ours].mean() - bout[true] for ours, true in FIGURES.items()})
    return pd.DataFrame(rows)


def treadmill_errors_m_s(studies: Path, trial_name: str, part: str) -> np.ndarray:
    walks = [r for trial, r in read_trials(studies / "daily_sports") if trial.name == trial_name]
    return np.array([strides_by(r, part)["speed_m_s"].mean() for r in walks]) - TREADMILL_M_S


@cache
def stroke_speeds_m_s(studies: Path, part: str) -> np.ndarray:
    """Each walk's mean, after the 20 s in which the belt speeds up."""
    walks = (strides_by(r, part) for _, r in read_trials(studies / "stroke_treadmill"))
    return np.array([strides.query("start_s > 20")["speed_m_s"].mean() for strides in walks])


def treadmill_turns(studies: Path, parts: tuple[str, ...]) -> int:
    walks = read_trials(studies / "stroke_treadmill") + [
        walk for walk in read_trials(studies / "daily_sports") if "treadmill" in walk[0].name
    ]
    return sum(
        len(SegmentedTrial({s: r for s, r in recordings.items() if s.endswith(part)}).turns)
        for (_, recordings), part in product(walks, parts)
    )


def ride(
    sitting: Recording, seed: int, hz: float, damping: float, rms: float, sideways: float
) -> Recording:
    """With noise through a spring added: upward, and a share of it in each horizontal direction."""
    omega = 2 * np.pi * hz
    spring = signal.bilinear([omega**2], [1, 2 * damping * omega, omega**2], sitting.rate_hz)
    noise = signal.lfilter(*spring, np.random.default_rng(seed).normal(size=(3, len(sitting))))
    axes = np.linalg.svd(sitting.acc.mean(axis=0, keepdims=True))[2]
    sizes = rms * np.array([1, sideways, sideways]) / noise.std(axis=1)
    return replace(sitting, acc=sitting.acc + (noise.T * sizes) @ axes)


def ride_shares(studies: Path, sensor: str = "chest") -> np.ndarray:
    """The share of each kind of ride that is called walking, over the eight people."""
    seated = [r["chest"] for t, r in read_trials(studies / "daily_sports") if t.name == "sitting"]
    kinds = product((1.2, 1.5, 2.0), (0.15, 0.3), (0.3, 0.5, 1.0), (0, 0.6))
    return np.array(
        [
            np.mean(
                [
                    walking_share(ride(chest, 8 * k + n, *kind), sensor)
                    for n, chest in enumerate(seated)
                ]
            )
            for k, kind in enumerate(kinds)
        ]
    )


def walking_share(recording: Recording, sensor: str = "chest") -> float:
    return np.diff(intervals(find_walking_bouts({sensor: recording}))).sum() / recording.duration_s


def repeatability(studies: Path) -> pd.DataFrame:
    """Between the longest bouts of each person's two walks, with all sensors."""
    longest = []
    for _, recordings in read_trials(studies / "stroke_treadmill"):
        bouts = bout_gait(trial := SegmentedTrial(recordings), stride_gait(trial))
        longest.append(bouts.loc[bouts["strides"].idxmax(), list(_REPEATED)].to_numpy(float))
    walks = np.reshape(longest, (-1, 2, len(_REPEATED)))
    people, mean = len(walks), walks.mean(axis=(0, 1))
    between, of_walks = (
        2 * walks.mean(axis=1).var(axis=0, ddof=1),
        people * walks.mean(axis=0).var(axis=0, ddof=1),
    )
    changes = walks[:, 1] - walks[:, 0]
    error = changes.var(axis=0, ddof=1) / 2
    icc = (between - error) / (between + error + 2 * (of_walks - error) / people)
    return pd.DataFrame(
        {"mean": mean, "change": np.abs(changes).mean(axis=0), "icc": icc}, _REPEATED
    )


def foot_words(errors_m: pd.Series) -> str:
    return f"{100 * errors_m.abs().mean():.1f} cm, on {errors_m.count()} of {len(errors_m)}"


def trunk_words(errors: pd.DataFrame) -> list[str]:
    speed, length, cadence = errors.abs().mean()
    counted = f"on {errors['speed_m_s'].count()} of {len(errors)}"
    return [f"{speed:.3f} m/s, {counted}", f"{length:.3f} m", f"{cadence:.1f} steps/min"]


def outcome_rows(studies: Path, peers: dict[tuple[str, str], str]) -> Iterator[Row]:
    errors_m, task = foot_errors_m(studies), "stride length, foot"
    is_met = errors_m.abs().mean() <= 0.025 and errors_m.notna().mean() >= 0.9
    yield Row(
        task,
        "foot_mocap",
        foot_words(errors_m),
        "2.5 cm, on 90%",
        peers.get((task, "foot_mocap"), ""),
        is_met,
    )
    errors = trunk_errors(studies)
    targets = {"speed": 0.09, "stride length": 0.11, "cadence": 5}
    for (name, most), words, column in zip(
        targets.items(), trunk_words(errors), errors, strict=True
    ):
        task, is_met = f"{name}, trunk", errors[column].abs().mean() <= most
        is_met &= errors[column].count() >= 17
        yield Row(
            task,
            "lower_back_lab",
            words,
            f"{most}, on 17",
            peers.get((task, "lower_back_lab"), ""),
            is_met,
        )
    for name, part in product(("treadmill_level", "treadmill_incline"), ("chest", "shank")):
        task = (
            f"speed at 4 km/h, {name.removeprefix('treadmill_')}, {part.replace('shank', 'knees')}"
        )
        yield _reported(task, "daily_sports", treadmill_errors_m_s(studies, name, part))
    for part in ("pelvis", "shank"):
        differences = stroke_speeds_m_s(studies, part) - stroke_speeds_m_s(studies, "foot")
        yield _reported(f"speed, {part} against feet", "stroke_treadmill", differences)
    [(_, feet)] = read_trials(studies / "foot_mocap")
    angles = [SegmentedTrial({s: r}).turns["angle_deg"].abs().iloc[0] for s, r in feet.items()]
    words, is_met = (
        " and ".join(f"{a:.0f}°" for a in angles),
        max(abs(a - 180) for a in angles) < 30,
    )
    yield Row("the U-turn, by each foot", "foot_mocap", words, "180° ± 30°", "", is_met)
    turns = treadmill_turns(studies, ("pelvis", "chest", "shank", "foot"))
    yield Row("turns on a treadmill", "28 walks, by each place", str(turns), "none", "", not turns)
    shares = ride_shares(studies)
    words = f"{shares.mean():.1%}, and {shares.max():.1%} of the worst of {len(shares)} kinds"
    data = "simulated rides on daily_sports"
    yield Row("riding called walking", data, words, "under 10%", "", shares.max() < 0.1)
    for name, row in repeatability(studies).iterrows():
        words = f"ICC {row['icc']:.2f}; difference {row['change']:.2g}; mean {row['mean']:.3g}"
        yield Row(f"`{name}`, two walks", "stroke_treadmill", words, "", "", True)


def _reported(task: str, study: str, errors_m_s: np.ndarray) -> Row:
    words = f"{np.abs(errors_m_s).mean():.2f} m/s; bias {errors_m_s.mean():+.2f}"
    return Row(task, study, words, "", "", True)

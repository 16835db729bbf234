"""Times the signal processing beside its baselines: CPU time, one thread, the same input."""

from collections.abc import Callable, Iterator, Sized
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks import plain_features
from benchmarks.accuracy import Row, read_trials
from benchmarks.peer_process import (
    STEP_COUNTERS,
    Peer,
    for_gaitmap,
    for_mobgap,
    for_step_counters,
    peer_process,
)
from benchmarks.peers import Work, cpu_s
from benchmarks.step_counts import joined_wrists
from gait_platform.features import SegmentedTrial, torso_features
from gait_platform.outcomes import stride_gait
from gait_platform.segments import find_gait_events, find_walking_bouts
from gait_platform.segments.frames import TORSO
from gait_platform.signals import Recording
from gait_platform.signals.recording import FORWARD, RIGHT, UP

_RUNS, _HOUR_S = 9, 3600


def kernel_rows(studies: Path, peers_python: Path | str) -> list[Row]:
    """`peers_python` is the interpreter of an environment that holds `peers.txt`."""
    with threadpool_limits(1), peer_process(peers_python) as peer:
        return [
            _torso(studies),
            _bouts(studies, peer),
            _trunk(studies, peer),
            *_feet(studies, peer),
        ]


def wrist_rows(studies: Path, peers_python: Path | str) -> list[Row]:
    """Ours includes the checks for faults. The slower peer is timed once, after it has compiled."""
    given = for_step_counters(joined_wrists(studies))
    wrist = Recording(given["rate_hz"], given["acc"])
    with threadpool_limits(1), peer_process(peers_python) as peer:
        once_s = {name: [peer(name, given)[0] for _ in range(2)][-1] for name in STEP_COUNTERS}
        faster = min(once_s, key=once_s.__getitem__)
        times_s = _in_turns(
            lambda: find_gait_events({"wrist": wrist}), lambda: peer(faster, given)[0]
        )
    task, per_hour_s = "wrist to steps, per hour at 100 Hz", times_s * _HOUR_S / wrist.duration_s
    return [_row(task, "wrist_steps", per_hour_s, 10, f"the faster of Oak and MultiGait: {faster}")]


def _torso(studies: Path) -> Row:
    """Both sides search for the stride. Finding the bouts has a row of its own."""
    trials = read_trials(studies / "daily_sports")
    walks = [r["chest"].acc for trial, r in trials if trial.name == "walking_outdoors"]
    chest = Recording(25, np.vstack(walks))
    segmented = SegmentedTrial({"chest": chest})
    bouts, starts_s = segmented.walking_bouts, segmented.frames["start_s"].to_numpy()
    acc = chest.acc[:, [UP, FORWARD, RIGHT]]
    frames = [acc[chest.rows(start_s, start_s + TORSO.length_s)] for start_s in starts_s]

    def ours() -> Sized:
        trial = SegmentedTrial({"chest": chest})
        trial.walking_bouts = bouts
        return torso_features(trial)

    def plain() -> Sized:
        return [plain_features.frame_features(frame, chest.rate_hz) for frame in frames]

    times_s = _in_turns(ours, lambda: cpu_s(plain)) / len(frames)
    return _row("torso features, per frame", "daily_sports", times_s, 5, "plain NumPy")


def _bouts(studies: Path, peer: Peer) -> Row:
    parts = [recordings["pelvis"].acc for _, recordings in read_trials(studies / "waist_phone")]
    pelvis = Recording(50, np.vstack(parts)).between(0, _HOUR_S)
    times_s = _in_turns(
        lambda: find_walking_bouts({"pelvis": pelvis}),
        lambda: peer("GsdIonescu", for_mobgap(pelvis))[0],
    )
    per_hour_s = times_s * _HOUR_S / pelvis.duration_s
    return _row("walking bouts, per hour at 50 Hz", "waist_phone", per_hour_s, 2, "mobgap Ionescu")


def _trunk(studies: Path, peer: Peer) -> Row:
    """The tests of daily life, over and over."""
    parts = [r["pelvis"] for t, r in read_trials(studies / "lower_back_lab") if "test11" in t.name]
    acc, gyr = (np.vstack([getattr(part, name) for part in parts] * 7) for name in ("acc", "gyr"))
    pelvis = Recording(100, acc, gyr).between(0, _HOUR_S)
    given = for_mobgap(pelvis) | {"height_m": 1.7, "sensor_height_m": 1.02}

    def ours() -> Sized:
        return stride_gait(SegmentedTrial({"pelvis": pelvis}), 1.7)

    times_s = _in_turns(ours, lambda: peer("trunk_strides", given)[0], runs=3)
    task = "trunk to strides, with speed and turns, per hour"
    return _row(task, "lower_back_lab", times_s, 50, "mobgap's healthy pipeline")


def _feet(studies: Path, peer: Peer) -> Iterator[Row]:
    """Ours includes finding the walk, as gaitmap's includes finding the strides."""
    [(_, feet)] = read_trials(studies / "foot_mocap")
    given, hours = for_gaitmap(feet), feet["left_foot"].duration_s / _HOUR_S
    times_s = _in_turns(lambda: find_gait_events(feet), lambda: peer("foot_events", given)[0])
    task = "foot events, both feet, per hour"
    yield _row(task, "foot_mocap", times_s / hours, 10, "gaitmap Barth and Herzer")
    times_s = _in_turns(
        lambda: stride_gait(SegmentedTrial(feet)), lambda: peer("foot_strides", given)[0]
    )
    task = "both feet to strides, with length and turns, per hour"
    yield _row(task, "foot_mocap", times_s / hours, 25, "gaitmap's whole pipeline")


def _in_turns(ours: Work, theirs: Callable[[], float], runs: int = _RUNS) -> np.ndarray:
    """The median seconds of each. They take turns, so that other load slows them alike.

    The first turn, in which caches fill and Numba compiles, does not count.
    """
    return np.median([(cpu_s(ours), theirs()) for _ in range(1 + runs)][1:], axis=0)


def _row(task: str, study: str, times_s: np.ndarray, least: float, peer: str) -> Row:
    ours_ms, theirs_ms = (1000 * times_s).tolist()
    ratio = theirs_ms / ours_ms
    result, baseline = f"{ours_ms:,.1f} ms, {ratio:.1f} × faster", f"{peer} {theirs_ms:,.1f} ms"
    return Row(task, study, result, f"{least} × faster", baseline, ratio >= least)

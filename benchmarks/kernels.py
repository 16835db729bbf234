"""Times the signal processing beside its baselines: CPU time, one thread, the same input."""

import json
import os
import subprocess
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks import plain_features
from benchmarks.accuracy import Row, read_trials
from benchmarks.peers import measure
from gait_platform.features import SegmentedTrial, torso_features
from gait_platform.segments import find_gait_events, find_walking_bouts
from gait_platform.segments.frames import TORSO
from gait_platform.signals import Recording
from gait_platform.signals.recording import FORWARD, RIGHT, UP
from gait_platform.signals.sensors import SIDES

_HOUR_S = 3600
_ONE_THREAD = {f"{pool}_NUM_THREADS": "1" for pool in ("OMP", "OPENBLAS", "MKL", "NUMBA")}


def kernel_rows(studies: Path, peers_python: Path | str) -> list[Row]:
    """`peers_python` is the interpreter of an environment that holds `peers.txt`."""
    with threadpool_limits(1):
        return [_torso(studies), _bouts(studies, peers_python), _feet(studies, peers_python)]


def _torso(studies: Path) -> Row:
    """Both sides search for the stride. Finding the bouts has a row of its own."""
    trials = read_trials(studies / "daily_sports")
    walks = [r["chest"].acc for trial, r in trials if trial.name == "walking_outdoors"]
    chest = Recording(25, np.vstack(walks))
    segmented = SegmentedTrial({"chest": chest})
    bouts, starts_s = segmented.walking_bouts, segmented.frames["start_s"].to_numpy()
    acc = chest.acc[:, [UP, FORWARD, RIGHT]]
    frames = [acc[chest.rows(start_s, start_s + TORSO.length_s)] for start_s in starts_s]

    def ours():
        trial = SegmentedTrial({"chest": chest})
        trial.walking_bouts = bouts
        return torso_features(trial)

    timed = measure(ours, lambda: [plain_features.frame_features(f, chest.rate_hz) for f in frames])
    return _row("torso features, per frame", "daily_sports", timed, len(frames), 5, "plain NumPy")


def _bouts(studies: Path, peers_python: Path | str) -> Row:
    parts = [recordings["pelvis"].acc for _, recordings in read_trials(studies / "waist_phone")]
    pelvis = Recording(50, np.vstack(parts)).between(0, _HOUR_S)
    timed = measure(lambda: find_walking_bouts({"pelvis": pelvis}))
    timed += _peer(peers_python, "bouts", acc=pelvis.acc, rate_hz=pelvis.rate_hz)
    hours = pelvis.duration_s / _HOUR_S
    return _row(
        "walking bouts, per hour at 50 Hz", "waist_phone", timed, hours, 2, "mobgap Ionescu"
    )


def _feet(studies: Path, peers_python: Path | str) -> Row:
    """Ours includes finding the walk, as gaitmap's includes finding the strides."""
    [(_, feet)] = read_trials(studies / "foot_mocap")
    left = feet["left_foot"]
    as_worn = {
        side: np.hstack([foot.acc @ foot.mounting, foot.gyr @ foot.mounting])
        for side in SIDES
        for foot in [feet[f"{side}_foot"]]
    }
    timed = measure(lambda: find_gait_events(feet))
    timed += _peer(peers_python, "foot_events", rate_hz=left.rate_hz, **as_worn)
    hours = left.duration_s / _HOUR_S
    task, peer = "foot events, both feet, per hour", "gaitmap Barth and Herzer"
    return _row(task, "foot_mocap", timed, hours, 10, peer)


def _peer(python: Path | str, task: str, **given: np.ndarray | float) -> list[tuple[float, int]]:
    with TemporaryDirectory() as folder:
        np.savez(path := Path(folder) / "input.npz", **given)
        printed = subprocess.check_output(
            [Path(python).absolute(), "-W", "ignore", "-m", "benchmarks.peers", task, path],
            cwd=Path(__file__).parents[1],
            env=os.environ | _ONE_THREAD,
        )
    return json.loads(printed)


def _row(
    task: str, study: str, timed: list[tuple[float, int]], units: float, least: float, peer: str
) -> Row:
    """`timed` holds ours and then the peer's, each for so many `units` of work."""
    if not all(rows for _, rows in timed):
        raise RuntimeError(f"{task}: one side found nothing, so its time says nothing")
    ours_ms, theirs_ms = (1000 * seconds / units for seconds, _ in timed)
    ratio = theirs_ms / ours_ms
    result, baseline = f"{ours_ms:,.1f} ms, {ratio:.1f} × faster", f"{peer} {theirs_ms:,.1f} ms"
    return Row(task, study, result, f"{least} × faster", baseline, ratio >= least)

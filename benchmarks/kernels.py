"""Times the signal processing beside its baselines: CPU time, one thread, the same input."""

import os
import subprocess
from collections.abc import Callable, Iterator, Sized
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks import plain_features
from benchmarks.accuracy import Row, read_trials
from benchmarks.peers import Work, cpu_s
from gait_platform.features import SegmentedTrial, torso_features
from gait_platform.segments import find_gait_events, find_walking_bouts
from gait_platform.segments.frames import TORSO
from gait_platform.signals import Recording
from gait_platform.signals.recording import FORWARD, RIGHT, UP
from gait_platform.signals.sensors import SIDES

_RUNS, _HOUR_S = 9, 3600
_ONE_THREAD = {f"{pool}_NUM_THREADS": "1" for pool in ("OMP", "OPENBLAS", "MKL", "NUMBA")}

Timer = Callable[[], float]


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

    def ours() -> Sized:
        trial = SegmentedTrial({"chest": chest})
        trial.walking_bouts = bouts
        return torso_features(trial)

    def plain() -> Sized:
        return [plain_features.frame_features(frame, chest.rate_hz) for frame in frames]

    times_s = _in_turns(ours, lambda: cpu_s(plain)) / len(frames)
    return _row("torso features, per frame", "daily_sports", times_s, 5, "plain NumPy")


def _bouts(studies: Path, peers_python: Path | str) -> Row:
    parts = [recordings["pelvis"].acc for _, recordings in read_trials(studies / "waist_phone")]
    pelvis = Recording(50, np.vstack(parts)).between(0, _HOUR_S)
    with _peer(peers_python, "bouts", acc=pelvis.acc, rate_hz=pelvis.rate_hz) as peer:
        times_s = _in_turns(lambda: find_walking_bouts({"pelvis": pelvis}), peer)
    per_hour_s = times_s * _HOUR_S / pelvis.duration_s
    return _row("walking bouts, per hour at 50 Hz", "waist_phone", per_hour_s, 2, "mobgap Ionescu")


def _feet(studies: Path, peers_python: Path | str) -> Row:
    """Ours includes finding the walk, as gaitmap's includes finding the strides."""
    [(_, feet)] = read_trials(studies / "foot_mocap")
    left = feet["left_foot"]
    as_worn = {
        side: np.hstack([foot.acc @ foot.mounting, foot.gyr @ foot.mounting])
        for side in SIDES
        for foot in [feet[f"{side}_foot"]]
    }
    with _peer(peers_python, "foot_events", rate_hz=left.rate_hz, **as_worn) as peer:
        per_hour_s = _in_turns(lambda: find_gait_events(feet), peer) * _HOUR_S / left.duration_s
    task = "foot events, both feet, per hour"
    return _row(task, "foot_mocap", per_hour_s, 10, "gaitmap Barth and Herzer")


@contextmanager
def _peer(python: Path | str, task: str, **given: np.ndarray | float) -> Iterator[Timer]:
    """A waiting process of the peer's, which does the task once for each call."""
    with TemporaryDirectory() as folder:
        np.savez(path := Path(folder) / "input.npz", **given)
        with subprocess.Popen(
            [Path(python).absolute(), "-W", "ignore", "-m", "benchmarks.peers", task, path],
            cwd=Path(__file__).parents[1],
            env=os.environ | _ONE_THREAD,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
        ) as process:

            def timer() -> float:
                print(file=process.stdin, flush=True)
                if not (answer := process.stdout.readline()):
                    raise RuntimeError(f"the peer failed: does {python} have benchmarks/peers.txt?")
                return float(answer)

            yield timer


def _in_turns(ours: Work, theirs: Timer) -> np.ndarray:
    """The median seconds of each. They take turns, so that other load slows them alike.

    The first turn, in which caches fill and Numba compiles, does not count.
    """
    return np.median([(cpu_s(ours), theirs()) for _ in range(1 + _RUNS)][1:], axis=0)


def _row(task: str, study: str, times_s: np.ndarray, least: float, peer: str) -> Row:
    ours_ms, theirs_ms = (1000 * times_s).tolist()
    ratio = theirs_ms / ours_ms
    result, baseline = f"{ours_ms:,.1f} ms, {ratio:.1f} × faster", f"{peer} {theirs_ms:,.1f} ms"
    return Row(task, study, result, f"{least} × faster", baseline, ratio >= least)

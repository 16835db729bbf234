"""Gives tasks to `peers.py`, which runs in an environment of its own."""

import json
import os
import subprocess
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

from gait_platform.segments.checked import Recordings
from gait_platform.signals import Recording, filters
from gait_platform.signals.sensors import SIDES

_ONE_THREAD = {f"{pool}_NUM_THREADS": "1" for pool in ("OMP", "OPENBLAS", "MKL", "NUMBA")}
STEP_COUNTERS = ("Oak", "MultiGait")

Given = dict[str, np.ndarray | float]
Peer = Callable[[str, Given], tuple[float, pd.DataFrame]]  # gives CPU seconds and the result


@contextmanager
def peer_process(python: Path | str) -> Iterator[Peer]:
    with (
        TemporaryDirectory() as folder,
        subprocess.Popen(
            [Path(python).absolute(), "-W", "ignore", "-m", "benchmarks.peers"],
            cwd=Path(__file__).parents[1],
            env=os.environ | _ONE_THREAD,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
        ) as process,
    ):

        def ask(task: str, given: Given) -> tuple[float, pd.DataFrame]:
            np.savez(path := f"{folder}/input.npz", **given)
            print(json.dumps([task, path]), file=process.stdin, flush=True)
            if not (answer := process.stdout.readline()):
                raise RuntimeError(f"the peer failed: does {python} have benchmarks/peers.txt?")
            seconds, columns = json.loads(answer)
            return seconds, pd.DataFrame(columns)

        yield ask


def for_mobgap(trunk: Recording) -> Given:
    gyr = np.zeros_like(trunk.acc) if trunk.gyr is None else trunk.gyr  # it asks for one
    return {"samples": np.hstack([trunk.acc, gyr]), "rate_hz": trunk.rate_hz}


def for_step_counters(recording: Recording) -> Given:
    """At 100 Hz, the rate for which MultiGait was developed."""
    acc = filters.resample(recording.acc, recording.rate_hz, 100)
    return {"acc": np.ascontiguousarray(acc), "rate_hz": 100}


def for_gaitmap(feet: Recordings) -> Given:
    """In the sensors' own axes, which in foot_mocap are gaitmap's."""
    given: Given = {"rate_hz": feet["left_foot"].rate_hz}
    for side in SIDES:
        foot = feet[f"{side}_foot"]
        given[side] = np.hstack([foot.acc @ foot.mounting, foot.gyr @ foot.mounting])
    return given

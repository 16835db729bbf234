"""Times mobgap and gaitmap as they come. It runs in the environment of `peers.txt`:

    python -m benchmarks.peers TASK INPUT.npz

and prints the median CPU seconds and how much the peer found, as JSON.
"""

import json
import sys
import time
from collections.abc import Callable, Mapping, Sized
from statistics import median

import numpy as np
import pandas as pd

RUNS = 7
Work = Callable[[], Sized]


def measure(*works: Work) -> list[tuple[float, int]]:
    """The median CPU seconds of each work, and the rows that it returns.

    The works take turns, so that other load slows them alike. An untimed run comes first, in which
    caches fill and Numba compiles.
    """
    rows = [len(work()) for work in works]
    seconds: list[list[float]] = [[] for _ in works]
    for _ in range(RUNS):
        for work, own in zip(works, seconds, strict=True):
            started = time.process_time()
            work()
            own.append(time.process_time() - started)
    return list(zip(map(median, seconds), rows, strict=True))


def _bouts(given: Mapping[str, np.ndarray]) -> Work:
    from mobgap.gait_sequences import GsdIonescu

    data = pd.DataFrame(given["acc"], columns=["acc_is", "acc_ml", "acc_pa"])
    data[["gyr_is", "gyr_ml", "gyr_pa"]] = 0.0  # required, and not used
    rate_hz = float(given["rate_hz"])
    return lambda: GsdIonescu().detect(data, sampling_rate_hz=rate_hz).gs_list_


def _foot_events(given: Mapping[str, np.ndarray]) -> Work:
    from gaitmap.event_detection import HerzerEventDetection
    from gaitmap.stride_segmentation import BarthDtw
    from gaitmap.utils.consts import SF_COLS
    from gaitmap.utils.coordinate_conversion import convert_to_fbf

    feet = {side: pd.DataFrame(given[side], columns=SF_COLS) for side in ("left", "right")}
    data = convert_to_fbf(feet, left=["left"], right=["right"])
    rate_hz = float(given["rate_hz"])

    def work() -> Sized:
        strides = BarthDtw().segment(data, sampling_rate_hz=rate_hz).stride_list_
        events = HerzerEventDetection().detect(data, strides, sampling_rate_hz=rate_hz)
        return pd.concat(events.annotated_original_event_list_)

    return work


if __name__ == "__main__":
    task, path = sys.argv[1:]
    print(json.dumps(measure({"bouts": _bouts, "foot_events": _foot_events}[task](np.load(path)))))

"""Times mobgap and gaitmap as they come. It runs in the environment of `peers.txt`:

    python -m benchmarks.peers TASK INPUT.npz

For each line on standard input it does the task once, and prints the CPU seconds.
"""

import sys
import time
from collections.abc import Callable, Mapping, Sized

import numpy as np
import pandas as pd

Work = Callable[[], Sized]


def cpu_s(work: Work) -> float:
    started = time.process_time()
    if not len(work()):
        raise RuntimeError("it found nothing, so its time says nothing")
    return time.process_time() - started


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
    work = {"bouts": _bouts, "foot_events": _foot_events}[task](np.load(path))
    for _ in sys.stdin:
        print(cpu_s(work), flush=True)

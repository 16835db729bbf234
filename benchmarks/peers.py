"""Runs mobgap, gaitmap, Oak and MultiGait as they come, in the environment of `peers.txt`.

Each line on standard input names a task and a file of its input. The answer is a line with the CPU
seconds and the result. `peer_process` is the other end.
"""

import json
import sys
import time
from collections.abc import Callable, Mapping, Sized
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

Work = Callable[[], Sized]
Given = Mapping[str, np.ndarray]
_SIDES = ("left", "right")
_GRAVITY = 9.80665


def cpu_s(work: Work) -> float:
    started = time.process_time()
    if not len(work()):
        raise RuntimeError("it found nothing, so its time says nothing")
    return time.process_time() - started


def _trunk(given: Given) -> tuple[pd.DataFrame, float]:
    """Our up, right and forward are mobgap's body axes."""
    from mobgap.consts import BF_SENSOR_COLS

    return pd.DataFrame(given["samples"], columns=BF_SENSOR_COLS), float(given["rate_hz"])


def _bouts(name: str, given: Given) -> Work:
    from mobgap import gait_sequences

    data, rate_hz = _trunk(given)

    def work() -> pd.DataFrame:
        found = getattr(gait_sequences, name)().detect(data, sampling_rate_hz=rate_hz).gs_list_
        return found[["start", "end"]].add_suffix("_s") / rate_hz

    return work


def _heel_strikes(name: str, given: Given) -> Work:
    from mobgap import initial_contacts

    data, rate_hz = _trunk(given)

    def work() -> pd.DataFrame:
        found = getattr(initial_contacts, name)().detect(data, sampling_rate_hz=rate_hz).ic_list_
        return pd.DataFrame({"time_s": found["ic"] / rate_hz})

    return work


def _trunk_recording(given: Given, cohort: str) -> Any:
    from mobgap.consts import SF_SENSOR_COLS
    from mobgap.data import GaitDatasetFromData

    data, rate_hz = _trunk(given)
    person = {name: float(given[name]) for name in ("height_m", "sensor_height_m")}
    [recording] = GaitDatasetFromData(
        {"walk": {"LowerBack": data.set_axis(SF_SENSOR_COLS, axis=1)}},
        rate_hz,
        {"walk": person | {"cohort": cohort}},
        {"walk": {"measurement_condition": "laboratory"}},
    )
    return recording


def _impaired_bouts(given: Given) -> Work:
    from mobgap.pipeline import MobilisedPipelineImpaired

    recording = _trunk_recording(given, "MS")

    def work() -> pd.DataFrame:
        bouts = MobilisedPipelineImpaired().run(recording).per_wb_parameters_
        bouts = bouts.reindex(columns=["n_strides", "walking_speed_mps"]).astype(float)
        # Its strides are of either foot, so there is one step more.
        return pd.DataFrame({"steps": bouts["n_strides"] + 1, "speed_m_s": bouts.iloc[:, 1]})

    return work


def _trunk_strides(given: Given) -> Work:
    from mobgap.pipeline import MobilisedPipelineHealthy

    recording, rate_hz = _trunk_recording(given, "HA"), float(given["rate_hz"])
    names = {"walking_speed_mps": "speed_m_s", "cadence_spm": "cadence_steps_per_min"}

    def work() -> pd.DataFrame:
        strides = MobilisedPipelineHealthy().run(recording).per_stride_parameters_
        times_s = strides[["start", "end"]].add_suffix("_s") / rate_hz
        return times_s.join(strides[[*names, "stride_length_m"]].rename(columns=names))

    return work


def _feet(with_lengths: bool, given: Given) -> Work:
    from gaitmap.event_detection import HerzerEventDetection
    from gaitmap.parameters import SpatialParameterCalculation, TemporalParameterCalculation
    from gaitmap.preprocessing import align_dataset_to_gravity
    from gaitmap.stride_segmentation import BarthDtw
    from gaitmap.trajectory_reconstruction import StrideLevelTrajectory
    from gaitmap.utils.consts import SF_COLS
    from gaitmap.utils.coordinate_conversion import convert_to_fbf

    feet = {side: pd.DataFrame(given[side], columns=SF_COLS) for side in _SIDES}
    rate: dict[str, Any] = {"sampling_rate_hz": float(given["rate_hz"])}
    feet = align_dataset_to_gravity(feet, **rate)
    data = convert_to_fbf(feet, left=["left"], right=["right"])

    def work() -> pd.DataFrame:
        events = HerzerEventDetection().detect(
            data, BarthDtw().segment(data, **rate).stride_list_, **rate
        )
        strides = (
            events.min_vel_event_list_ if with_lengths else events.annotated_original_event_list_
        )
        table = pd.concat(strides, names=["side"])[["ic", "tc"]] / rate["sampling_rate_hz"]
        if with_lengths:
            paths = StrideLevelTrajectory().estimate(feet, strides, **rate)
            TemporalParameterCalculation().calculate(strides, **rate)
            spatial = SpatialParameterCalculation().calculate(
                strides, paths.position_, paths.orientation_, **rate
            )
            table["length_m"] = pd.concat(spatial.parameters_)["stride_length"].to_numpy()
        return table.rename(columns={"ic": "heel_strike", "tc": "toe_off"}).reset_index("side")

    return work


def _oak(given: Given) -> Work:
    from forest.oak.base import find_walking, preprocess_bout

    acc_g = given["acc"] / _GRAVITY
    time_s = np.arange(len(acc_g)) / float(given["rate_hz"])

    def work() -> pd.DataFrame:
        steps_per_s = find_walking(preprocess_bout(time_s, *acc_g.T)[1])
        return pd.DataFrame({"steps": steps_per_s[steps_per_s > 0]})

    return work


def _multigait(given: Given) -> Work:
    """Kheirkhahan's bouts and McCamley's contacts, in their versions for the wrist."""
    from multigait.GSD import KheirkhahanGSD
    from multigait.ICD import McCamleyIC

    data = pd.DataFrame(given["acc"], columns=["acc_is", "acc_ml", "acc_pa"])
    rate = {"sampling_rate_hz": float(given["rate_hz"])}

    def work() -> pd.DataFrame:
        bouts = KheirkhahanGSD().detect(data, **rate).gs_list_[["start", "end"]].to_numpy(int)
        contacts = [McCamleyIC().detect(data[start:end], **rate).ic_list_ for start, end in bouts]
        return pd.DataFrame({"steps": list(map(len, contacts))})

    return work


_TASKS: dict[str, Callable[[Given], Work]] = {
    **{name: partial(_bouts, name) for name in ("GsdIonescu", "GsdIluz")},
    **{name: partial(_heel_strikes, name) for name in ("IcdIonescu", "IcdShinImproved")},
    "trunk_strides": _trunk_strides,
    "impaired_bouts": _impaired_bouts,
    "foot_events": partial(_feet, False),
    "foot_strides": partial(_feet, True),
    "Oak": _oak,
    "MultiGait": _multigait,
}

if __name__ == "__main__":
    for line in sys.stdin:
        task, path = json.loads(line)
        work, started = _TASKS[task](np.load(path)), time.process_time()
        table: Any = work()
        print(json.dumps([time.process_time() - started, table.to_dict("list")]), flush=True)

"""The figures of each walking bout, as Mobilise-D defines one."""

import numpy as np
import pandas as pd

from gait_platform.outcomes.figures import cv_pct, of_known
from gait_platform.outcomes.smoothness import AXES, stride_smoothness
from gait_platform.outcomes.strides import trunk_sensor
from gait_platform.segments.bouts import intervals
from gait_platform.segments.strides import per_stride
from gait_platform.segments.trial import SegmentedTrial
from gait_platform.segments.trunk_steps import is_own_step
from gait_platform.segments.windows import walks
from gait_platform.signals.sensors import TRUNK

_SHORTEST_STRIDE_M, _LONGEST_BREAK_S, _FEWEST_STRIDES = 0.15, 3.0, 4
_MEANS = ["cadence_steps_per_min", "speed_m_s", "stride_length_m", "stride_s"]
_SHARES = ["stance_pct", "double_support_pct"]
_VARIED = {"stride_time_cv_pct": "stride_s", "stride_length_cv_pct": "stride_length_m"}
_SMOOTHNESS = ["step_regularity", "stride_regularity", *(f"harmonic_ratio_{a}" for a in AXES)]
_COUNTS = ["steps", "strides", "steady_strides"]
_COLUMNS = [
    *("start_s", "end_s", *_COUNTS, *_MEANS, *_SHARES, *_VARIED),
    *("step_time_asymmetry_pct", *_SMOOTHNESS),
]


def bout_gait(trial: SegmentedTrial, strides: pd.DataFrame) -> pd.DataFrame:
    """Summarise each walking bout: four or more strides, with no break over 3 s.

    Strides under 0.15 m do not count. These bouts are fewer than the trial's `walking_bouts`.

    Parameters
    ----------
    trial : SegmentedTrial
        The recordings. Regularity and harmonic ratios need a trunk accelerometer.
    strides : DataFrame
        The result of `stride_gait` for that trial.

    Returns
    -------
    DataFrame
        One row per bout. What the sensors cannot give is NaN.

        - `start_s`, `end_s`: its first and last heel strike, from the start of the trial.
        - `steps`, `strides`, `steady_strides`: counts. Steps between two strides count too.
        - `cadence_steps_per_min`, `speed_m_s`, `stride_length_m`, `stride_s`: means over strides.
        - `stance_pct`, `double_support_pct`: mean percent of the stride.

        The rest are over the steady strides, and NaN with fewer than four of them.

        - `stride_time_cv_pct`, `stride_length_cv_pct`: the standard deviation over the mean.
        - `step_time_asymmetry_pct`: the mean left step time less the right, over their mean. The
          left step ends with the left heel strike.
        - `step_regularity`, `stride_regularity`: the mean correlation of a stride's vertical
          acceleration with that half a stride and a stride later. It is 1 at most.
        - `harmonic_ratio_{up,right,forward}`: the median of the even harmonics' summed amplitudes
          over the odd ones', and the inverse for `right`. Of the first 20, up to 10 Hz.
    """
    strides = strides[~(strides["stride_length_m"].to_numpy() < _SHORTEST_STRIDE_M)]
    spans_s, is_steady = intervals(strides), strides["is_steady"].to_numpy(bool)
    found = walks(spans_s, _LONGEST_BREAK_S)
    found = found[np.diff(found)[:, 0] >= _FEWEST_STRIDES]
    rows = []
    if len(found):
        middle_s, steps_before = _steps(trial, strides)
        values = _of_strides(trial, strides, middle_s)
    for first, last in found.tolist():
        steady = first + np.flatnonzero(is_steady[first:last])
        row = {
            "start_s": spans_s[first, 0],
            "end_s": spans_s[last - 1, 1],
            "steps": 2 * (last - first) + steps_before[first + 1 : last].sum(),
            "strides": last - first,
            "steady_strides": len(steady),
        }
        row |= {name: of_known(np.mean, values[name][first:last]) for name in (*_MEANS, *_SHARES)}
        rows.append(row | _of_steady({name: column[steady] for name, column in values.items()}))
    return pd.DataFrame(rows, columns=_COLUMNS, dtype=float).astype(dict.fromkeys(_COUNTS, int))


def _steps(trial: SegmentedTrial, strides: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    """For each stride: the heel strike after its first, and the steps since the stride before."""
    (start_s, end_s), sources = intervals(strides).T, strides["source"].to_numpy()
    middle_s, steps_before = np.zeros(len(strides)), np.zeros(len(strides), int)
    for source in set(sources):
        (strikes_s, steps_each), rows = _heel_strikes(trial, source), sources == source
        earlier, first = strikes_s.searchsorted(
            [np.r_[0, end_s[:-1]][rows], start_s[rows]], "right"
        )
        middle_s[rows] = strikes_s.take(first, mode="clip")
        steps_before[rows] = steps_each * (first - earlier)
    return middle_s, steps_before


def _heel_strikes(trial: SegmentedTrial, source: str) -> tuple[np.ndarray, int]:
    """Those that the strides were made of, and the steps that each one stands for."""
    events, sensors = trial.gait_events, source.split("+")
    is_used = events["sensor"].isin(sensors) & (events["event"] == "heel_strike")
    strikes = events[is_used].sort_values("time_s")
    strikes_s = strikes["time_s"].to_numpy(float)
    if source in TRUNK:
        return strikes_s[is_own_step(strikes_s, strikes["side"].to_numpy(object, na_value=""))], 1
    return strikes_s, 2 // len(sensors)


def _of_strides(
    trial: SegmentedTrial, strides: pd.DataFrame, middle_s: np.ndarray
) -> dict[str, np.ndarray]:
    def column(name: str) -> np.ndarray:
        return strides[name].to_numpy(float)

    spans_s, stride_s = intervals(strides), column("stride_s")
    is_sided = (middle_s < spans_s[:, 1]) & (
        strides["side"].to_numpy(object, na_value="") == "right"
    )
    stances_s = pd.DataFrame(
        {"l": stride_s - column("left_swing_s"), "r": column("right_stance_s")}
    )
    supports_s = column("initial_double_support_s") + column("terminal_double_support_s")
    values = {name: column(name) for name in _MEANS} | {
        "stance_pct": 100 * stances_s.mean(axis=1).to_numpy() / stride_s,
        "double_support_pct": 100 * supports_s / stride_s,
        "left_step_share": np.where(is_sided, (middle_s - spans_s[:, 0]) / stride_s, np.nan),
    }
    if sensor := trunk_sensor(trial.recordings):
        values |= per_stride(trial.recordings[sensor], spans_s, stride_smoothness)
    return values


def _of_steady(values: dict[str, np.ndarray]) -> dict[str, float]:
    known = {name: column[~np.isnan(column)] for name, column in values.items()}
    known = {name: column for name, column in known.items() if len(column) >= _FEWEST_STRIDES}
    row = {name: cv_pct(known[of]) for name, of in _VARIED.items() if of in known}
    if "left_step_share" in known:
        row["step_time_asymmetry_pct"] = 400 * (known["left_step_share"].mean() - 0.5)
    for name in known.keys() & _SMOOTHNESS:
        row[name] = np.median(known[name]) if "ratio" in name else known[name].mean()
    return row

"""Computes the gait outcomes of each walking bout, with Mobilise-D's definition of a bout."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from gait_platform.outcomes.figures import cv_pct, of_known
from gait_platform.outcomes.smoothness import AXES, stride_smoothness
from gait_platform.outcomes.strides import trunk_recordings
from gait_platform.segments.bouts import intervals
from gait_platform.segments.parameters import GaitParameters
from gait_platform.segments.strides import per_stride
from gait_platform.segments.trial import SegmentedTrial, step_times_of
from gait_platform.signals import filters, periods

_SOURCES = ["source", "length_source"]
_MEANS = ["cadence_steps_per_min", "speed_m_s", "stride_length_m", "stride_s"]
_PERCENTAGES = ["stance_pct", "double_support_pct"]
_CV_COLUMNS = {"stride_time_cv_pct": "stride_s", "stride_length_cv_pct": "stride_length_m"}
_SMOOTHNESS = ["step_regularity", "stride_regularity", *(f"harmonic_ratio_{a}" for a in AXES)]
_COUNTS = ["steps", "strides", "steady_strides"]
_COLUMNS = [
    *("start_s", "end_s", *_COUNTS, *_MEANS, *_PERCENTAGES, *_CV_COLUMNS),
    *("step_time_asymmetry_pct", *_SMOOTHNESS),
]


def bout_gait(trial: SegmentedTrial, strides: pd.DataFrame) -> pd.DataFrame:
    """Summarise each walking bout: four or more strides of either foot, with no break over 3 s.

    This is Mobilise-D's rule, by which the shortest bout has six heel strikes. Strides under 0.15 m
    do not count. A dropped cycle is not a break, since the walk went on. These bouts are fewer
    than the trial's `walking_bouts`.

    Parameters
    ----------
    trial : SegmentedTrial
        The recordings. Regularity and harmonic ratios need a trunk accelerometer. Its `parameters`
        hold the bout rule and the plausibility limits. The numbers given here are the defaults.
    strides : DataFrame
        The result of `stride_gait` for that trial.

    Returns
    -------
    DataFrame
        One row per bout. What the sensors cannot give is NaN.

        - `start_s`, `end_s`: its first and last heel strike, from the start of the trial.
        - `steps`, `strides`, `steady_strides`: counts. Steps are all those from the first heel
          strike to the last. Strides are one foot's, so about half as many.
        - `cadence_steps_per_min`, `speed_m_s`, `stride_length_m`, `stride_s`: means over strides.
        - `stance_pct`, `double_support_pct`: mean percent of the stride.
        - `is_plausible`: whether cadence, speed and length are within Mobilise-D's widest limits.
        - `source`, `length_source`: the sensors that timed its strides, and that measured them.

        The rest are over the steady strides, and NaN with fewer than four of them.

        - `stride_time_cv_pct`, `stride_length_cv_pct`: the standard deviation over the mean.
          `within_bout_stride_time_cv_pct` is a clearer name for the first.
        - `step_time_asymmetry_pct`: the mean left step time less the right, over their mean. The
          left step ends with the left heel strike.
        - `step_regularity`, `stride_regularity`: the mean correlation of a stride's vertical
          acceleration with that half a stride and a stride later. It is 1 at most.
        - `harmonic_ratio_{up,right,forward}`: the median of the even harmonics' summed amplitudes
          over the odd ones', and the inverse for `right`. Of the first 20, up to 10 Hz.
    """
    parameters = trial.parameters
    strides = strides[~(strides["stride_length_m"].to_numpy() < parameters.min_stride_length_m)]
    spans_s, is_steady = intervals(strides), strides["is_steady"].to_numpy(bool)
    values = _stride_values(trial, strides) if len(strides) else {}
    sources = {name: strides[name].to_numpy() for name in _SOURCES if name in strides}
    rows, source_rows = [], []
    for start_s, end_s, steps in _bouts(trial, spans_s):
        first, last = spans_s.mean(axis=1).searchsorted([start_s, end_s])
        if steps < parameters.min_bout_steps or last == first:
            continue
        steady = first + np.flatnonzero(is_steady[first:last])
        row = {"start_s": start_s, "end_s": end_s, "steps": steps, "strides": last - first}
        row |= {
            name: of_known(np.mean, values[name][first:last]) for name in (*_MEANS, *_PERCENTAGES)
        }
        row |= _steady_outcomes(
            {name: column[steady] for name, column in values.items()}, parameters.min_steady_strides
        )
        rows.append(row | {"steady_strides": len(steady)})
        source_rows.append(
            {name: sensors_named_in(cells[first:last]) for name, cells in sources.items()}
        )
    bouts = pd.DataFrame(rows, columns=_COLUMNS, dtype=float).astype(dict.fromkeys(_COUNTS, int))
    added = {name: np.array([row.get(name) for row in source_rows], object) for name in _SOURCES}
    is_plausible = _is_plausible(bouts, parameters)
    added["within_bout_stride_time_cv_pct"] = bouts["stride_time_cv_pct"].to_numpy()
    return pd.concat([bouts, pd.DataFrame({"is_plausible": is_plausible} | added)], axis=1)


def plausible(bouts: pd.DataFrame, parameters: GaitParameters) -> pd.DataFrame:
    """Select the bouts that count towards a trial's and a day's outcomes."""
    is_plausible = _is_plausible(bouts, parameters)
    return bouts if is_plausible.all() else bouts[is_plausible]


def sensors_named_in(sources: Iterable[object]) -> str | None:
    """Return all the sensors that these `source` cells name, joined by '+'."""
    names = {name for cell in set(sources) if isinstance(cell, str) for name in cell.split("+")}
    return "+".join(sorted(names)) or None


def _is_plausible(bouts: pd.DataFrame, parameters: GaitParameters) -> np.ndarray:
    """Check each bout against the limits. A missing value does not make it implausible."""
    limits = {
        "cadence_steps_per_min": parameters.plausible_cadence_steps_per_min,
        "speed_m_s": parameters.plausible_speed_m_s,
        "stride_length_m": parameters.plausible_stride_length_m,
    }
    values = np.array([bouts[name].to_numpy(float) for name in limits]).T
    low, high = np.transpose(list(limits.values()))
    return ~((values < low) | (values > high)).any(axis=1)


def _bouts(trial: SegmentedTrial, spans_s: np.ndarray) -> list[tuple[float, float, int]]:
    """Return the first and last heel strike of each sequence of strides, and its step count."""
    dropped = intervals(trial.dropped_cycles)
    chains = periods.union(spans_s, dropped, max_break_s=trial.parameters.max_break_s)
    if not len(chains):
        return []
    times_s = np.r_[-np.inf, step_times_of(trial), np.inf]
    first = times_s.searchsorted(chains[:, 0] - 1e-6)
    last = times_s.searchsorted(chains[:, 1] + 1e-6) - 1
    # Cycles follow one foot. The other foot's stride may begin a step earlier, or end a step later.
    cycles = periods.union(intervals(trial.gait_cycles), dropped)
    for end, outward in ((first, -1), (last, 1)):
        inner_s, outer_s = (times_s.take(end + way, mode="clip") for way in (-outward, outward))
        is_stride = np.abs(outer_s - inner_s) <= trial.parameters.max_stride_s
        end += outward * (is_stride & ~filters.is_within(cycles, (outer_s + times_s[end]) / 2))
    return list(zip(times_s[first].tolist(), times_s[last].tolist(), last - first, strict=True))


def _stride_values(trial: SegmentedTrial, strides: pd.DataFrame) -> dict[str, np.ndarray]:
    def column(name: str) -> np.ndarray:
        return strides[name].to_numpy(float) if name in strides else np.full(len(strides), np.nan)

    spans_s, stride_s = intervals(strides), column("stride_s")
    stances_s = pd.DataFrame(
        {side: stride_s - column(f"{side}_swing_s") for side in ("left", "right")}
    )
    supports_s = column("initial_double_support_s") + column("terminal_double_support_s")
    values = {name: column(name) for name in _MEANS} | {
        "stance_pct": 100 * stances_s.mean(axis=1).to_numpy() / stride_s,
        "double_support_pct": 100 * supports_s / stride_s,
        "left_step_share": column("left_step_s") / stride_s,
    }
    is_missing = np.ones(len(strides), bool)
    for sensor, recording in trunk_recordings(trial):
        rows = np.flatnonzero(is_missing & (filters.covered_s(sensor.motionless, *spans_s.T) == 0))
        for name, found in per_stride(recording, spans_s[rows], stride_smoothness).items():
            values.setdefault(name, np.full(len(strides), np.nan))[rows] = found
        if (
            _SMOOTHNESS[-1] in values
            and not (is_missing := np.isnan(values[_SMOOTHNESS[-1]])).any()
        ):
            break
    return values


def _steady_outcomes(values: dict[str, np.ndarray], min_strides: int) -> dict[str, float]:
    known = {name: column[~np.isnan(column)] for name, column in values.items()}
    known = {name: column for name, column in known.items() if len(column) >= min_strides}
    row = {name: cv_pct(known[of]) for name, of in _CV_COLUMNS.items() if of in known}
    if "left_step_share" in known:
        row["step_time_asymmetry_pct"] = 400 * (known["left_step_share"].mean() - 0.5)
    for name in known.keys() & _SMOOTHNESS:
        row[name] = np.median(known[name]) if "ratio" in name else known[name].mean()
    return row

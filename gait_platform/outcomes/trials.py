"""Aggregates walking bouts into one row for a trial."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from gait_platform.outcomes.bouts import plausible, sensors_named_in
from gait_platform.outcomes.figures import weighted_mean
from gait_platform.segments.bouts import intervals, walks_of
from gait_platform.segments.faults import left_behind
from gait_platform.segments.trial import (
    SegmentedTrial,
    are_legs_synchronised,
    are_trunks_synchronised,
    sensors_of,
    step_times_of,
)
from gait_platform.segments.wear import switched_on
from gait_platform.signals import periods

_WEIGHTED_BY_STEPS = [
    *("speed_m_s", "cadence_steps_per_min", "stride_length_m", "stride_s"),
    *("stance_pct", "double_support_pct"),
]
_WEIGHTED_BY_STEADY_STRIDES = [
    "stride_time_cv_pct",
    "stride_length_cv_pct",
    "step_time_asymmetry_pct",
]
_MAY_HIDE_STEPS = {"wrong_place", "stuck_axis"}  # although the sensor stays in use
_MIN_UNMEASURED_S = 10  # a shorter fault is assumed not to hide a bout


def trial_gait(trial: SegmentedTrial, bouts: pd.DataFrame) -> pd.DataFrame:
    """Summarise a trial: how much and how the person walked, and which sensors showed it.

    Parameters
    ----------
    trial : SegmentedTrial
        The recordings.
    bouts : DataFrame
        The result of `bout_gait` for that trial. Bouts that are not plausible are left out.

    Returns
    -------
    DataFrame
        One row. What the sensors cannot give is NaN. So are the counts, if no steps were found and
        a fault may have hidden some.

        - `minutes_recorded`: with any sensor switched on.
        - `minutes_unmeasured`: those in which faults left no sensor to count steps.
        - `minutes_walked`, `steps`, `bouts`: in the bouts.
        - `all_steps`: every step, also in walks too short or too slow to be bouts.
        - `speed_m_s`, `cadence_steps_per_min`, `stride_length_m`, `stride_s`, `stance_pct`,
          `double_support_pct`: means over the bouts, weighted by their steps.
        - `stride_time_cv_pct`, `stride_length_cv_pct`, `step_time_asymmetry_pct`: the same,
          weighted by their steady strides. `within_bout_stride_time_cv_pct` is a clearer name for
          the first.
        - `source`, `length_source`: the sensors that timed the strides, and that measured them.
        - `is_synchronised`: whether the clocks of the two legs agree, and those of the chest and
          the pelvis. Missing without such a pair.
    """
    bouts = plausible(bouts, trial.parameters)
    agreements = {are_legs_synchronised(trial), are_trunks_synchronised(trial)} - {None}
    row = {
        "minutes_recorded": recorded_s(trial) / 60 if sensors_of(trial) else np.nan,
        "minutes_unmeasured": unmeasured_s(trial) / 60 if sensors_of(trial) else np.nan,
        "minutes_walked": periods.total_s(intervals(bouts)) / 60,
        "steps": float(bouts["steps"].sum()),
        "all_steps": float(len(step_times_of(trial))),
        "bouts": float(len(bouts)),
    }
    if not could_count_steps([trial]):
        row |= dict.fromkeys(["minutes_walked", "steps", "all_steps", "bouts"], np.nan)
    for weight, names in (
        ("steps", _WEIGHTED_BY_STEPS),
        ("steady_strides", _WEIGHTED_BY_STEADY_STRIDES),
    ):
        row |= {name: weighted_mean(bouts[name], bouts[weight]) for name in names}
    return pd.DataFrame([row]).assign(
        **{name: sensors_named_in(bouts[name]) for name in ("source", "length_source")},
        is_synchronised=all(agreements) if agreements else None,
        within_bout_stride_time_cv_pct=row["stride_time_cv_pct"],
    )


def recorded_s(trial: SegmentedTrial) -> float:
    return periods.total_s(periods.union(*map(switched_on, sensors_of(trial).values())))


def unmeasured_s(trial: SegmentedTrial) -> float:
    """Return the time in which one sensor was faulty, and no other could count steps."""
    sensors, walking = sensors_of(trial).values(), walks_of(trial.walking_bouts)
    faulty = periods.union(*(s.unusable(*s.recording.channels) for s in sensors))
    counting = (periods.difference(s.step_periods, left_behind(s, walking)) for s in sensors)
    return periods.total_s(periods.difference(faulty, periods.union(*counting)))


def could_count_steps(trials: Sequence[SegmentedTrial]) -> bool:
    """Whether the trials' step count is valid. A count of zero is valid only if a sensor that can
    detect steps was worn, and no fault may have hidden them."""
    if any(len(step_times_of(trial)) for trial in trials):
        return True
    kinds = {kind for trial in trials for kind in _fault_kinds(trial)}
    is_hidden = bool(kinds & _MAY_HIDE_STEPS) or sum(map(unmeasured_s, trials)) >= _MIN_UNMEASURED_S
    return any(map(wears_step_sensor, trials)) and not is_hidden


def _fault_kinds(trial: SegmentedTrial) -> pd.Series:
    """Return the trial's fault kinds. Ignore a wrist, thigh or phone if a better sensor works."""
    sensors, faults = sensors_of(trial), trial.signal_faults
    better = [name for name, sensor in sensors.items() if not sensor.placement.counts_only]
    is_counting = any(len(sensors[name].step_periods) for name in better)
    return faults.loc[faults["sensor"].isin(better if is_counting else sensors), "kind"]


def wears_step_sensor(trial: SegmentedTrial) -> bool:
    worn = set(trial.wear_periods["sensor"])
    return any(
        len(sensor.step_periods) for sensor in sensors_of(trial).values() if sensor.name in worn
    )

"""Timing, sway and thorax-pelvis coordination per gait cycle, after Table 1 of Lim and
D'Souza's paper on predicting the mode and level of a carried load."""

from functools import partial

import numpy as np
import pandas as pd

from gait_platform.features.table import (
    Calibration,
    FeatureTable,
    Preset,
    as_table,
    comparable_cycles,
    from_columns,
)
from gait_platform.segments.bouts import intervals
from gait_platform.segments.strides import Columns, Strides, per_stride
from gait_platform.segments.trial import SegmentedTrial, are_trunks_synchronised
from gait_platform.signals import Recording, filters
from gait_platform.signals.sensors import SIDES, TRUNK

PLANES = ("transverse", "sagittal", "coronal")  # about up, right and forward
_SUPPORTS = ["initial_double_support", "terminal_double_support"]
_TIMED = [*(f"{side}_swing" for side in SIDES), *_SUPPORTS]
_PERCENTAGES = [*(f"{side}_stance" for side in SIDES), *_TIMED]
RANGES = [f"{sensor}_{plane}_rom_deg" for sensor in TRUNK for plane in PLANES]
PHASES = [f"{plane}_phase_deg" for plane in PLANES]
PREDICTORS = ["stride_s", *(f"{name}_pct" for name in _SUPPORTS), *RANGES, *PHASES]
_COLUMNS = [
    "start_s",
    "end_s",
    "stride_s",
    *(f"{name}_pct" for name in _PERCENTAGES),
    *RANGES,
    *PHASES,
]
# The paper's band halves both the sway of a slow stride and the pitching at step frequency.
_BAND_HZ = {"default": (0.15, 8.0), "paper": (0.75, 2.0)}
_PHASE_POINTS = 100


def coordination_features(
    trial: SegmentedTrial, preset: Preset = "default", calibration: Calibration | None = None
) -> pd.DataFrame:
    """Measure timing, trunk sway and thorax-pelvis coordination in each gait cycle.

    It needs a gyroscope on the chest or pelvis, and some strides of walking. Relative phase needs
    both gyroscopes on one clock, and the timing columns need events from the legs.

    Parameters
    ----------
    trial : SegmentedTrial
        The recordings. The features depend on the trunk's body axes being right.
    preset : {'default', 'paper'}, default 'default'
        'paper' uses the published settings. See Notes.
    calibration : dict, optional
        Not used. Every feature function takes the same arguments.

    Returns
    -------
    DataFrame
        One row per gait cycle, and none if the data do not suffice. Columns that need a missing
        sensor are NaN. The planes are `transverse`, `sagittal` and `coronal`.

        - `start_s`, `end_s`, `stride_s`: the cycle's bounds and duration, in seconds.
        - `{left,right}_{stance,swing}_pct`, `{initial,terminal}_double_support_pct`: in percent
          of the cycle.
        - `{chest,pelvis}_{plane}_rom_deg`: the range of motion, in degrees.
        - `{plane}_phase_deg`: the circular mean of the relative phase, pelvis minus chest, from
          −180 to 180 degrees. It is positive when the chest leads.

    Notes
    -----
    'default' filters the trunk angles to 0.15 to 8 Hz. The paper's band of 0.75 to 2 Hz halves
    the sway of a slow stride.

    References
    ----------
    Lim and D'Souza, on predicting the mode and level of a carried load from inertial sensors,
    Table 1.
    """
    cycles = comparable_cycles(trial)
    worn = {s: r for s in TRUNK if (r := trial.usable_recordings.get(s)) and r.gyr is not None}
    if not worn or cycles.empty:
        return as_table([], _COLUMNS)
    columns = {name: cycles[name].to_numpy() for name in ("start_s", "end_s", "stride_s")}
    for name in _TIMED:
        columns[f"{name}_pct"] = 100 * cycles[f"{name}_s"].to_numpy() / columns["stride_s"]
    # The left stance began before this cycle, so take stance as the part that is not swing.
    columns |= {f"{side}_stance_pct": 100 - columns[f"{side}_swing_pct"] for side in SIDES}
    phases = {}
    for sensor, recording in worn.items():
        if sway := per_stride(recording, intervals(cycles), partial(_sway, *_BAND_HZ[preset])):
            phases[sensor] = sway["phase"]
            names = [f"{sensor}_{plane}_rom_deg" for plane in PLANES]
            columns |= dict(zip(names, sway["range_deg"].T, strict=True))
    if len(phases) == len(TRUNK) and are_trunks_synchronised(trial):
        # A circular mean, since 179° and -179° are neighbours.
        relative_phase = phases["pelvis"] - phases["chest"]
        mean = np.arctan2(
            np.sin(relative_phase).mean(axis=-1), np.cos(relative_phase).mean(axis=-1)
        )
        columns |= dict(zip(PHASES, np.degrees(mean).T, strict=True))
    return from_columns(columns, _COLUMNS)


def _sway(min_hz: float, max_hz: float, run: Recording, cycles: Strides) -> Columns:
    """Return the range of motion and the continuous phase angle, per cycle and plane."""
    assert run.gyr is not None
    speed = filters.low_pass(run.gyr, run.rate_hz, max_hz)
    # A gyroscope's bias would tilt the angle at the ends of the run, and shift every phase.
    speed = speed - speed.mean(axis=0)
    angle = (np.cumsum(speed, axis=0) - speed / 2) / run.rate_hz
    angle = filters.high_pass(angle, run.rate_hz, min_hz)
    steps = np.arange(_PHASE_POINTS) / _PHASE_POINTS
    times_s, time_s = cycles.spans_s[:, :1] + np.diff(cycles.spans_s) * steps, run.time_s
    angle, speed = (
        np.stack([np.interp(times_s, time_s, axis) for axis in values.T], axis=1)
        for values in (angle, speed)
    )
    low, high = angle.min(axis=-1, keepdims=True), angle.max(axis=-1, keepdims=True)
    position = (2 * angle - high - low) / np.maximum(high - low, 1e-9)
    velocity = speed / np.maximum(np.abs(speed).max(axis=-1, keepdims=True), 1e-9)
    return {"range_deg": (high - low)[..., 0], "phase": np.arctan2(velocity, position)}


COORDINATION_FEATURES = FeatureTable(
    name="coordination_features",
    version=2,
    description="Timing, trunk sway and thorax-pelvis coordination, per gait cycle.",
    segments=("gait_cycles",),
    needs="a chest or pelvis gyroscope, and some strides of walking",
    is_possible=lambda worn: any(sensor in worn for sensor in TRUNK),
    compute=coordination_features,
)

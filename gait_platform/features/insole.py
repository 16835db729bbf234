"""Force and acceleration per stride of each insole, after Campo et al., "Activity recognition by
classification method for weight variation measurement with an insole device", sections 5 and 6.

Running strides are included, because activity recognition is one use of these features.
"""

from functools import partial

import numpy as np
import pandas as pd

from gait_platform.features.table import Calibration, FeatureTable, Preset, as_table, from_columns
from gait_platform.segments.bouts import intervals
from gait_platform.segments.leg_events import force_swings
from gait_platform.segments.strides import Columns, Strides, leg_strides, per_stride
from gait_platform.segments.trial import SegmentedTrial
from gait_platform.signals import GRAVITY, Recording, filters
from gait_platform.signals.sensors import SIDES

ACCELERATION = ["acc_duration_s", "acc_max_m_s2", "acc_area_m_s"]
PRESSURE = ["force_duration_s", "force_max_n", "force_area_n_s"]
_COLUMNS = [
    *("side", "start_s", "end_s", "stride_s", "is_walking", *ACCELERATION, *PRESSURE),
    *("var2_g4", "sensor_max_n", "both_feet_force_n"),
]
_VAR2_RATE_HZ, _VAR2_WINDOW_S = 25, 2  # 51 samples
_MOVING = 0.1 * GRAVITY


def insole_features(
    trial: SegmentedTrial, preset: Preset = "default", calibration: Calibration | None = None
) -> pd.DataFrame:
    """Measure force and acceleration in each stride of each insole.

    It needs force from `left_insole`, `right_insole` or both. Every stride of 0.45 to 3 s counts,
    running included.

    Parameters
    ----------
    trial : SegmentedTrial
        The recordings.
    preset : {'default', 'paper'}, default 'default'
        Both give the same table.
    calibration : dict, optional
        Not used. Every feature function takes the same arguments.

    Returns
    -------
    DataFrame
        One row per stride of each foot in order of time, and none if the data do not suffice.
        The `acc_` columns and `var2_g4` are NaN for an insole without an accelerometer.

        - `side`: 'left' or 'right'.
        - `start_s`, `end_s`, `stride_s`: heel strike, next heel strike and duration, in seconds.
        - `is_walking`: whether the stride lies in a walking bout.
        - `acc_duration_s`: the time for which the magnitude is over 0.1 g from its resting value.
        - `acc_max_m_s2`, `acc_area_m_s`: the magnitude's peak and integral.
        - `force_duration_s`: the time from heel strike to toe-off.
        - `force_max_n`, `force_area_n_s`: the total force's peak (N) and integral (N s).
        - `var2_g4`: the variance of the squared magnitude over 2 s around mid-stride, in g⁴.
        - `sensor_max_n`: the mean of the force sensors' peaks, in N.
        - `both_feet_force_n`: the mean force under both feet together, in N; NaN with one insole.

    Notes
    -----
    The presets differ in the models that read this table. To track weight, the paper uses
    `sensor_max_n`, and 'default' uses the mean force, which does not depend on the way of walking.

    References
    ----------
    Campo et al., "Activity recognition by classification method for weight variation measurement
    with an insole device for monitoring frail people", sections 5 and 6.
    """
    insoles = {
        s: r
        for s in SIDES
        if (r := trial.usable_recordings.get(f"{s}_insole")) and r.force is not None
    }
    walking, tables = intervals(trial.walking_bouts), []
    for side, insole in insoles.items():
        spans_s, contact_s = leg_strides(insole, partial(force_swings, parameters=trial.parameters))
        start_s, end_s = spans_s.T
        columns = {
            "side": side,
            "start_s": start_s,
            "end_s": end_s,
            "stride_s": end_s - start_s,
            "is_walking": filters.covered_s(walking, start_s, end_s) > 0.99 * (end_s - start_s),
            "force_duration_s": contact_s,
            **per_stride(insole, spans_s, _measure),
        }
        if len(insoles) == len(SIDES):
            means = [per_stride(each, spans_s, _mean_force) for each in insoles.values()]
            columns["both_feet_force_n"] = sum(mean.get("force_n", np.nan) for mean in means)
        if len(spans_s):
            tables.append(from_columns(columns, _COLUMNS))
    if not tables:
        return as_table([], _COLUMNS)
    return pd.concat(tables).sort_values("start_s", kind="stable", ignore_index=True)


def var2(acc: np.ndarray, rate_hz: float) -> np.ndarray:
    """Compute the moving variance of the squared magnitude at 25 Hz, in g⁴ (equations 1 to 4)."""
    if rate_hz != _VAR2_RATE_HZ:
        acc = filters.to_rate(acc, rate_hz, _VAR2_RATE_HZ)
    squared = filters.norm(acc / GRAVITY) ** 2
    deviation = squared - filters.moving_mean(squared, _VAR2_RATE_HZ, _VAR2_WINDOW_S)
    return filters.moving_mean(deviation**2, _VAR2_RATE_HZ, _VAR2_WINDOW_S)


def _measure(run: Recording, strides: Strides) -> Columns:
    assert run.force is not None
    force = strides.gather(run.force)
    total = force.sum(axis=1)
    columns = {
        "force_max_n": strides.max(total),
        "force_area_n_s": strides.sum(total) / run.rate_hz,
        "sensor_max_n": strides.max(force).mean(axis=1),
    }
    if run.acc is None:
        return columns
    magnitude = strides.gather(filters.norm(run.acc))
    is_moving = np.abs(magnitude - GRAVITY * run.has_gravity) > _MOVING
    middles = np.round((strides.spans_s.mean(axis=1) - run.start_s) * _VAR2_RATE_HZ).astype(int)
    return columns | {
        "acc_duration_s": strides.sum(is_moving / run.rate_hz),
        "acc_max_m_s2": strides.max(magnitude),
        "acc_area_m_s": strides.sum(magnitude) / run.rate_hz,
        "var2_g4": var2(run.acc, run.rate_hz)[middles],
    }


def _mean_force(run: Recording, strides: Strides) -> Columns:
    assert run.force is not None
    return {"force_n": strides.mean(strides.gather(run.force.sum(axis=1)))}


INSOLE_FEATURES = FeatureTable(
    name="insole_features",
    version=2,
    description="Duration, maximum and area of force and acceleration, per stride of each insole.",
    segments=("walking_bouts",),
    needs="an insole's force, and some strides",
    is_possible=lambda worn: any(f"{side}_insole" in worn for side in SIDES),
    compute=insole_features,
    differs_by_preset=False,
)

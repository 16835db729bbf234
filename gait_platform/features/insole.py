"""Force and acceleration per stride of each insole, after Campo et al., "Activity recognition by
classification method for weight variation measurement with an insole device", sections 5 and 6.

Every stride counts here, running too, because telling the activities apart is one of the uses.
"""

import numpy as np
import pandas as pd

from gait_platform.features.table import Calibration, FeatureTable, Preset, as_table, stride_rows
from gait_platform.segments.bouts import SHORTEST_RUN_S, intervals
from gait_platform.segments.leg_events import force_swings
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
_STRIDE_S = (0.45, 3.0)
_MOVING = 0.1 * GRAVITY


def insole_features(
    trial: SegmentedTrial, preset: Preset = "default", calibration: Calibration | None = None
) -> pd.DataFrame:
    insoles = {
        s: r for s in SIDES if (r := trial.recordings.get(f"{s}_insole")) and r.force is not None
    }
    tables = []
    for side, insole in insoles.items():
        rows = [
            row
            for run in insole.runs()
            if run.duration_s >= SHORTEST_RUN_S
            for row in _strides(run)
        ]
        table = as_table(rows, _COLUMNS).assign(side=side)
        spans = intervals(table)
        table["is_walking"] = (
            filters.covered_s(intervals(trial.walking_bouts), *spans.T)
            > 0.99 * np.diff(spans)[:, 0]
        )
        if len(insoles) == len(SIDES):
            table["both_feet_force_n"] = sum(_mean_force(each, spans) for each in insoles.values())
        tables += [table] if rows else []
    if not tables:
        return as_table([], _COLUMNS)
    return pd.concat(tables).sort_values(["start_s", "side"], ignore_index=True)


def var2(acc: np.ndarray, rate_hz: float) -> np.ndarray:
    """Equations 1 to 4 at 25 Hz, in g⁴: the moving variance of the squared magnitude."""
    squared = filters.norm(filters.to_rate(acc, rate_hz, _VAR2_RATE_HZ) / GRAVITY) ** 2
    deviation = squared - filters.moving_mean(squared, _VAR2_RATE_HZ, _VAR2_WINDOW_S)
    return filters.moving_mean(deviation**2, _VAR2_RATE_HZ, _VAR2_WINDOW_S)


def _strides(run: Recording) -> list[dict[str, object]]:
    assert run.force is not None
    swings = force_swings(run)
    spans = np.column_stack([swings[:-1, 1], swings[1:, 1]])
    total = run.force.sum(axis=1)
    if run.acc is not None:
        size, variance = filters.norm(run.acc), var2(run.acc, run.rate_hz)
    strides: list[dict[str, object]] = []
    for (start_s, end_s), toe_off, rows in zip(
        spans, swings[1:, 0], stride_rows(run.ticks, run.rate_hz, spans), strict=True
    ):
        stride_s = end_s - start_s
        if rows is None or not _STRIDE_S[0] <= stride_s <= _STRIDE_S[1]:
            continue
        stride = {
            "start_s": start_s,
            "end_s": end_s,
            "stride_s": stride_s,
            "force_duration_s": toe_off - start_s,
            "force_max_n": total[rows].max(),
            "force_area_n_s": total[rows].sum() / run.rate_hz,
            "sensor_max_n": run.force[rows].max(axis=0).mean(),
        }
        if run.acc is not None:
            middle = round(((start_s + end_s) / 2 - run.start_s) * _VAR2_RATE_HZ)
            stride |= {
                "acc_duration_s": np.sum(np.abs(size[rows] - GRAVITY * run.has_gravity) > _MOVING)
                / run.rate_hz,
                "acc_max_m_s2": size[rows].max(),
                "acc_area_m_s": size[rows].sum() / run.rate_hz,
                "var2_g4": variance[middle],
            }
        strides.append(stride)
    return strides


def _mean_force(insole: Recording, spans_s: np.ndarray) -> np.ndarray:
    assert insole.force is not None
    total = insole.force.sum(axis=1)
    rows = stride_rows(insole.ticks, insole.rate_hz, spans_s)
    return np.array([total[part].mean() if part else np.nan for part in rows])


INSOLE_FEATURES = FeatureTable(
    name="insole_features",
    version=1,
    description="Duration, maximum and area of force and acceleration, per stride of each insole.",
    segments=("walking_bouts",),
    needs="an insole's force, and some strides",
    is_possible=lambda worn: any(f"{side}_insole" in worn for side in SIDES),
    compute=insole_features,
    differs_by_preset=False,
)

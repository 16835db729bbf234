"""Timing, sway and thorax-pelvis coordination per gait cycle, after Table 1 of Lim and
D'Souza's paper on predicting the mode and level of a carried load."""

import numpy as np
import pandas as pd

from gait_platform.features.table import Calibration, FeatureTable, Preset, stride_rows
from gait_platform.segments.bouts import intervals
from gait_platform.segments.trial import SegmentedTrial
from gait_platform.signals import Recording, filters
from gait_platform.signals.sensors import SIDES, TRUNK

PLANES = ("transverse", "sagittal", "coronal")  # about up, right and forward
_SUPPORTS = ["initial_double_support", "terminal_double_support"]
_SHARES = [*(f"{side}_{phase}" for phase in ("stance", "swing") for side in SIDES), *_SUPPORTS]
RANGES = [f"{sensor}_{plane}_rom_deg" for sensor in TRUNK for plane in PLANES]
PHASES = [f"{plane}_phase_deg" for plane in PLANES]
PREDICTORS = ["stride_s", *(f"{name}_pct" for name in _SUPPORTS), *RANGES, *PHASES]
_COLUMNS = ["start_s", "end_s", "stride_s", *(f"{name}_pct" for name in _SHARES), *RANGES, *PHASES]
# The paper's band halves a slow stride's sway, and the nod that comes with every step.
_BAND_HZ = {"default": (0.15, 8.0), "paper": (0.75, 2.0)}
_PHASE_POINTS = 100


def coordination_features(
    trial: SegmentedTrial, preset: Preset = "default", calibration: Calibration | None = None
) -> pd.DataFrame:
    cycles = trial.gait_cycles
    worn = {s: r for s in TRUNK if (r := trial.recordings.get(s)) and r.gyr is not None}
    if not worn or cycles.empty:
        return pd.DataFrame(columns=_COLUMNS)
    columns = {name: cycles[name].to_numpy() for name in ("start_s", "end_s", "stride_s")}
    columns |= {
        f"{name}_pct": 100 * cycles[f"{name}_s"].to_numpy() / columns["stride_s"]
        for name in _SHARES
    }
    phases = {}
    for sensor, recording in worn.items():
        ranges, phases[sensor] = _sway(recording, intervals(cycles), *_BAND_HZ[preset])
        columns |= {f"{sensor}_{plane}_rom_deg": ranges[:, n] for n, plane in enumerate(PLANES)}
    if len(phases) == len(TRUNK):
        # A circular mean, since 179° and -179° are neighbours.
        mean = np.exp(1j * (phases["pelvis"] - phases["chest"])).mean(axis=1)
        columns |= dict(zip(PHASES, np.angle(mean, deg=True).T, strict=True))
    return pd.DataFrame(columns).reindex(columns=_COLUMNS)


def _sway(
    recording: Recording, cycles_s: np.ndarray, lowest_hz: float, highest_hz: float
) -> tuple[np.ndarray, np.ndarray]:
    """Per cycle and plane, the range of the angle; and its phase at equal steps of the cycle."""
    rate_hz = recording.rate_hz
    speeds = [
        filters.low_pass(run.gyr, rate_hz, highest_hz)
        for run in recording.runs()
        if run.gyr is not None
    ]
    angle = np.vstack(
        [
            filters.high_pass((np.cumsum(s, axis=0) - s / 2) / rate_hz, rate_hz, lowest_hz)
            for s in speeds
        ]
    )
    speed = np.vstack(speeds)
    is_whole = np.array(
        [rows is not None for rows in stride_rows(recording.ticks, rate_hz, cycles_s)]
    )
    steps = np.arange(_PHASE_POINTS) / _PHASE_POINTS
    times_s = cycles_s[:, :1] + np.diff(cycles_s) * steps

    def per_cycle(values: np.ndarray) -> np.ndarray:
        result = np.stack(
            [np.interp(times_s, recording.time_s, axis) for axis in values.T], axis=-1
        )
        return np.where(is_whole[:, None, None], result, np.nan)

    angle, speed = per_cycle(angle), per_cycle(speed)
    low, high = angle.min(axis=1, keepdims=True), angle.max(axis=1, keepdims=True)
    position = (2 * angle - high - low) / np.maximum(high - low, 1e-9)
    velocity = speed / np.maximum(np.abs(speed).max(axis=1, keepdims=True), 1e-9)
    return (high - low)[:, 0], np.arctan2(velocity, position)


COORDINATION_FEATURES = FeatureTable(
    name="coordination_features",
    version=1,
    description="Timing, trunk sway and thorax-pelvis coordination, per gait cycle.",
    segments=("gait_cycles",),
    needs="a chest or pelvis gyroscope, and some strides of walking",
    is_possible=lambda worn: any(sensor in worn for sensor in TRUNK),
    compute=coordination_features,
)

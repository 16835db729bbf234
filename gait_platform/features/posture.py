"""Timing, trunk inclination and effort per stride, after Benocci et al., "Wearable assistant for
load monitoring", Table II. Strides are stored as measured; the classifier smooths them."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy.spatial.transform import Rotation

from gait_platform.features.table import Calibration, FeatureTable, Preset, stride_rows
from gait_platform.segments.bouts import intervals
from gait_platform.segments.trial import SegmentedTrial
from gait_platform.signals import Recording, filters
from gait_platform.signals.orientation import to_body_axes
from gait_platform.signals.recording import FORWARD, RIGHT, UP
from gait_platform.signals.sensors import SIDES, TRUNK
from gait_platform.signals.trunk import unit

PLANES = {"sagittal": FORWARD, "coronal": RIGHT}
TEMPORAL = [
    *(
        f"{side}_{phase}"
        for phase in ("stride_s", "stance_s", "swing_s", "stance_swing_ratio")
        for side in SIDES
    ),
    "initial_double_support_s",
    "terminal_double_support_s",
]
INCLINATION = [
    f"{s}_{p}_{m}_deg" for s in TRUNK for p in PLANES for m in ("mean", "std", "max", "min")
]
PAPER_FEATURES = [*TEMPORAL, *INCLINATION, "energy_m_s2"]
# Beyond the paper: none of these changes when the sensor sits a few degrees differently.
_DYNAMICS = (
    "up_rms_m_s2",
    "right_rms_m_s2",
    "forward_rms_m_s2",
    "up_right_correlation",
    "forward_right_correlation",
    "up_forward_correlation",
)
DYNAMICS = [f"{sensor}_{name}" for sensor in TRUNK for name in _DYNAMICS]
_COLUMNS = ["start_s", "end_s", "stride_s", "is_levelled", *PAPER_FEATURES, *DYNAMICS]
_BANDWIDTH_HZ = 10
_REMOUNTED_DEG = 60


def posture_features(
    trial: SegmentedTrial, preset: Preset = "default", calibration: Calibration | None = None
) -> pd.DataFrame:
    """`calibration` holds each trunk sensor's mounting for the day; see `mountings`."""
    cycles, calibration = trial.gait_cycles, calibration or {}
    sensors = [sensor for sensor in TRUNK if _shows_gravity(trial.recordings.get(sensor))]
    if not sensors or cycles.empty:
        return pd.DataFrame(columns=_COLUMNS)
    columns = {name: cycles[name].to_numpy() for name in _COLUMNS if name in cycles}
    for side in SIDES:
        columns[f"{side}_stance_swing_ratio"] = (
            columns[f"{side}_stance_s"] / columns[f"{side}_swing_s"]
        )
    for sensor in sensors:
        recording = trial.recordings[sensor]
        mounting = calibration.get(sensor, recording.mounting)
        if _angle_deg(mounting, recording.mounting) < _REMOUNTED_DEG:
            recording = to_body_axes(recording, mounting)
        values = _per_stride(recording, intervals(cycles))
        names = [name for name in (*INCLINATION, *DYNAMICS) if name.startswith(sensor)]
        columns |= dict(zip(names, values.T, strict=False))
        if sensor == "pelvis":
            columns["energy_m_s2"] = values[:, -1]
    is_levelled = all(f"{sensor}_stance" in calibration for sensor in sensors)
    return pd.DataFrame(columns | {"is_levelled": is_levelled}).reindex(columns=_COLUMNS)


def mountings(day: Sequence[SegmentedTrial], preset: Preset = "default") -> Calibration:
    """One mounting per trunk sensor for all of a day's trials, level in its reference stance.

    Levelling each trial by itself would erase the lean that is the signal.
    """
    calibration = {}
    for sensor in TRUNK:
        worn = [
            (trial, r) for trial in day if _shows_gravity(r := trial.recordings.get(sensor)) and r
        ]
        walks = [r.mounting for trial, r in worn if len(trial.walking_bouts)]
        if not walks:
            continue
        mounting = Rotation.from_matrix(walks).mean().as_matrix()
        stances = [
            np.median(r.acc, axis=0) @ r.mounting
            for trial, r in worn
            if trial.is_reference and r.acc is not None
        ]
        if stances:
            calibration[f"{sensor}_stance"] = up = unit(np.mean(stances, axis=0))
            mounting = (
                Rotation.align_vectors(np.eye(3)[UP], mounting @ up)[0].as_matrix() @ mounting
            )
        calibration[sensor] = mounting
    return calibration


def inclination_deg(acc: np.ndarray, towards: int) -> np.ndarray:
    """Positive when leaning forward, or to the right."""
    return np.degrees(np.arctan2(-acc[:, towards], acc[:, UP]))


def _shows_gravity(recording: Recording | None) -> bool:
    return recording is not None and recording.acc is not None and recording.has_gravity


def _angle_deg(first: np.ndarray, second: np.ndarray) -> float:
    return float(np.degrees(Rotation.from_matrix(first @ second.T).magnitude()))


def _per_stride(recording: Recording, strides_s: np.ndarray) -> np.ndarray:
    """Columns: the inclinations, the dynamics, and the energy."""
    acc = np.vstack(
        [
            filters.low_pass(run.acc, run.rate_hz, _BANDWIDTH_HZ)
            for run in recording.runs()
            if run.acc is not None
        ]
    )
    angles = np.column_stack([inclination_deg(acc, axis) for axis in PLANES.values()])
    values = np.full((len(strides_s), 4 * len(PLANES) + len(_DYNAMICS) + 1), np.nan)
    for stride, rows in enumerate(stride_rows(recording.ticks, recording.rate_hz, strides_s)):
        if rows is None:
            continue
        lean, mean = angles[rows], acc[rows].mean(axis=0)
        spread = np.column_stack(
            [lean.mean(axis=0), lean.std(axis=0), lean.max(axis=0), lean.min(axis=0)]
        )
        dynamic = acc[rows] - mean
        level = dynamic @ _levelled(mean).T
        covariance = level.T @ level / len(level)
        rms = np.sqrt(np.maximum(np.diag(covariance), 1e-18))
        pairs = [UP, FORWARD, UP], [RIGHT, RIGHT, FORWARD]
        correlations = (covariance / rms / rms[:, None])[pairs]
        values[stride] = [*spread.ravel(), *rms, *correlations, np.abs(dynamic).sum(axis=1).mean()]
    return values


def _levelled(gravity: np.ndarray) -> np.ndarray:
    """The smallest rotation that turns this direction upright."""
    up, right, forward = gravity / max(float(np.sqrt(gravity @ gravity)), 1e-12)
    k = 1 / max(1 + up, 1e-9)
    return np.array(
        [
            [up, right, forward],
            [-right, 1 - k * right**2, -k * right * forward],
            [-forward, -k * right * forward, 1 - k * forward**2],
        ]
    )


POSTURE_FEATURES = FeatureTable(
    name="posture_features",
    version=1,
    description="Timing, trunk inclination and effort, per stride.",
    segments=("walking_bouts", "gait_cycles"),
    needs="a chest or pelvis accelerometer that includes gravity, and some strides of walking",
    is_possible=lambda worn: any(sensor in worn for sensor in TRUNK),
    compute=posture_features,
    calibrate=mountings,
    differs_by_preset=False,
)

"""Timing, trunk inclination and effort per stride, after Benocci et al., "Wearable assistant for
load monitoring", Table II. Strides are stored as measured; the classifier smooths them."""

from collections.abc import Sequence
from functools import partial

import numpy as np
import pandas as pd
from scipy.spatial.transform import Rotation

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
from gait_platform.segments.trial import SegmentedTrial
from gait_platform.signals import Recording, filters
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
# These features are not in the paper. They do not change if the sensor tilts by a few degrees.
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
    """Measure timing, trunk inclination and effort in each stride, for load placement.

    It needs an accelerometer that includes gravity on the chest or pelvis, and some strides of
    walking. The timing of each foot needs events from the legs.

    Parameters
    ----------
    trial : SegmentedTrial
        The recordings.
    preset : {'default', 'paper'}, default 'default'
        Both give the same table.
    calibration : dict of str to array, optional
        Each trunk sensor's mounting for the day, from `gait_platform.features.posture.mountings`,
        which levels it in the reference stance. If omitted, or if a sensor was later rotated by
        over 60°, angles are in the recording's axes and include the sensor's tilt.

    Returns
    -------
    DataFrame
        One row per gait cycle, and none if the data do not suffice. Columns that need a missing
        sensor are NaN. `{sensor}` is `chest` or `pelvis`.

        - `start_s`, `end_s`, `stride_s`: the cycle's bounds and duration, in seconds.
        - `is_levelled`: whether a reference stance levelled every trunk sensor.
        - `{left,right}_{stride,stance,swing}_s`, `{initial,terminal}_double_support_s`: seconds.
        - `{left,right}_stance_swing_ratio`: stance time over swing time.
        - `{sensor}_{sagittal,coronal}_{mean,std,max,min}_deg`: the lean in degrees, positive
          forward and to the right.
        - `energy_m_s2`: the pelvis's mean absolute acceleration about its mean, summed over axes.
        - `{sensor}_{up,right,forward}_rms_m_s2`: root mean square acceleration about its mean.
        - `{sensor}_{up_right,forward_right,up_forward}_correlation`: between those axes.

    Notes
    -----
    The last two groups are not in the paper. They are levelled stride by stride, so a small tilt
    of the sensor does not change them, and only the 'default' classifier uses them. Swing is the
    next heel strike minus toe-off, where the paper's indices are misprinted. Rows are not
    smoothed; the classifier averages over 5 strides.

    References
    ----------
    Benocci et al., "Wearable assistant for load monitoring: recognition of on-body load placement
    from gait alterations", Table II.

    Examples
    --------
    >>> from gait_platform.features.posture import mountings
    >>> stance = SegmentedTrial({"chest": standing}, is_reference=True)
    >>> walk = SegmentedTrial({"chest": walking})
    >>> posture_features(walk, calibration=mountings([stance, walk]))
    """
    cycles, calibration = comparable_cycles(trial), calibration or {}
    sensors = [
        sensor for sensor in TRUNK if (r := trial.usable_recordings.get(sensor)) and r.shows_gravity
    ]
    if not sensors or cycles.empty:
        return as_table([], _COLUMNS)
    columns = {name: cycles[name].to_numpy() for name in _COLUMNS if name in cycles}
    for side in SIDES:
        stance_s, swing_s = columns[f"{side}_stance_s"], columns[f"{side}_swing_s"]
        columns[f"{side}_stance_swing_ratio"] = stance_s / swing_s
    is_levelled = all(f"{sensor}_stance" in calibration for sensor in sensors)
    for sensor in sensors:
        recording = trial.usable_recordings[sensor]
        mounting = calibration.get(sensor, recording.mounting)
        if is_remounted(mounting, recording.mounting):
            mounting, is_levelled = recording.mounting, False
        found = per_stride(recording, intervals(cycles), partial(measure, mounting))
        columns |= {f"{sensor}_{name}": values for name, values in found.items()}
    energy = columns.get("pelvis_energy_m_s2", np.nan)
    return from_columns(columns | {"is_levelled": is_levelled, "energy_m_s2": energy}, _COLUMNS)


def mountings(day: Sequence[SegmentedTrial], preset: Preset = "default") -> Calibration:
    """Return one mounting per trunk sensor for the whole day, levelled in the reference stance.

    Levelling rotates the axes so that gravity is vertical in the quiet-standing trial.
    Levelling each trial separately would remove the lean that these features measure.
    """
    calibration = {}
    for sensor in TRUNK:
        worn = [
            (trial, r)
            for trial in day
            if (r := trial.usable_recordings.get(sensor)) and r.shows_gravity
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
    """Return the lean angle, which is positive forward or to the right."""
    return np.degrees(np.arctan2(-acc[:, towards], acc[:, UP]))


def is_remounted(first: np.ndarray, second: np.ndarray) -> bool:
    cosine = (np.trace(first @ second.T) - 1) / 2
    return bool(cosine < np.cos(np.radians(_REMOUNTED_DEG)))


def measure(mounting: np.ndarray, run: Recording, strides: Strides) -> Columns:
    assert run.acc is not None
    body_acc = (mounting @ run.mounting.T @ run.acc.T).T
    acc = strides.gather(filters.low_pass(body_acc, run.rate_hz, _BANDWIDTH_HZ))
    columns: Columns = {}
    for plane, axis in PLANES.items():
        lean = inclination_deg(acc, axis)
        columns |= {
            f"{plane}_mean_deg": strides.mean(lean),
            f"{plane}_std_deg": np.sqrt(strides.mean(strides.centred(lean) ** 2)),
            f"{plane}_max_deg": strides.max(lean),
            f"{plane}_min_deg": -strides.max(-lean),
        }
    dynamic, level = strides.centred(acc), _levelling_rotations(strides.mean(acc))
    products = (dynamic.T[:, None] * dynamic.T).reshape(9, -1).T
    covariance = level @ strides.mean(products).reshape(-1, 3, 3) @ level.mT
    rms = np.sqrt(np.maximum(np.diagonal(covariance, axis1=1, axis2=2), 1e-18))
    first, second = [UP, FORWARD, UP], [RIGHT, RIGHT, FORWARD]
    correlations = covariance[:, first, second] / rms[:, first] / rms[:, second]
    columns |= dict(zip(_DYNAMICS, [*rms.T, *correlations.T], strict=True))
    return columns | {"energy_m_s2": strides.mean(np.abs(dynamic).sum(axis=1))}


def _levelling_rotations(gravity: np.ndarray) -> np.ndarray:
    """For each row, return the smallest rotation that makes that direction vertical."""
    up, right, forward = unit(gravity).T
    k = 1 / np.maximum(1 + up, 1e-9)
    rotations = [
        [up, right, forward],
        [-right, 1 - k * right**2, -k * right * forward],
        [-forward, -k * right * forward, 1 - k * forward**2],
    ]
    return np.transpose(rotations, (2, 0, 1))


POSTURE_FEATURES = FeatureTable(
    name="posture_features",
    version=2,
    description="Timing, trunk inclination and effort, per stride.",
    segments=("walking_bouts", "gait_cycles"),
    needs="a chest or pelvis accelerometer that includes gravity, and some strides of walking",
    is_possible=lambda worn: any(sensor in worn for sensor in TRUNK),
    compute=posture_features,
    calibrate=mountings,
    differs_by_preset=False,
    uses_stance=True,
)

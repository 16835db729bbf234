"""Recomputes the posture features with the upper trunk sensor rotated by a few degrees."""

from functools import partial
from itertools import product

import numpy as np
import pandas as pd
from scipy.spatial.transform import Rotation

from gait_platform.features import posture
from gait_platform.features.table import (
    Calibration,
    FeatureTable,
    Preset,
    as_table,
    comparable_cycles,
)
from gait_platform.segments.bouts import intervals
from gait_platform.segments.strides import per_stride
from gait_platform.segments.trial import SegmentedTrial
from gait_platform.signals.recording import UP
from gait_platform.signals.sensors import TRUNK

ROTATIONS_DEG = (-5, -3, -2, -1, 0, 1, 2, 3, 5)
TESTED_S = 120  # only the first strides of a trial are used, up to this total duration


def turned_features(
    trial: SegmentedTrial, preset: Preset = "default", calibration: Calibration | None = None
) -> pd.DataFrame:
    """Recompute `posture_features` for each simulated tilt, keeping the same gait events."""
    worn = [s for s in TRUNK if (r := trial.usable_recordings.get(s)) and r.shows_gravity]
    cycles = comparable_cycles(trial)
    cycles = cycles[cycles["stride_s"].cumsum().shift(fill_value=0) <= TESTED_S]
    if not worn or cycles.empty:
        return as_table([], ["start_s", "end_s", "plane", "degrees"])
    sensor, tables = worn[0], []
    recording = trial.usable_recordings[sensor].between(0, cycles["end_s"].max() + 10)
    mounting = (calibration or {}).get(sensor, recording.mounting)
    if posture.is_remounted(mounting, recording.mounting):
        mounting = recording.mounting
    spans_s = intervals(cycles)
    for (plane, towards), degrees in product(posture.PLANES.items(), ROTATIONS_DEG):
        axis = np.cross(np.eye(3)[towards], np.eye(3)[UP])  # so that it adds to the lean
        rotation = Rotation.from_rotvec(degrees * axis, degrees=True).as_matrix()
        found = per_stride(recording, spans_s, partial(posture.measure, rotation @ mounting))
        energy = found.pop("energy_m_s2", np.full(len(spans_s), np.nan))
        columns = {"start_s": spans_s[:, 0], "end_s": spans_s[:, 1]}
        columns |= {f"{sensor}_{name}": values for name, values in found.items()}
        columns |= {"energy_m_s2": energy} if sensor == "pelvis" else {}
        tables.append(pd.DataFrame(columns | {"plane": plane, "degrees": degrees}))
    return pd.concat(tables, ignore_index=True)


TURNED_FEATURES = FeatureTable(
    name="turned_posture",
    version=1,
    description="Posture features with the sensor rotated. They are not in the warehouse.",
    segments=("walking_bouts", "gait_cycles"),
    needs=posture.POSTURE_FEATURES.needs,
    is_possible=posture.POSTURE_FEATURES.is_possible,
    compute=turned_features,
    calibrate=posture.mountings,
    differs_by_preset=False,
    uses_stance=True,
)

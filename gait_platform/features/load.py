"""Computes gait features that change with a carried load, in short windows, from any sensors."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from gait_platform.features import posture
from gait_platform.features.coordination import PLANES
from gait_platform.features.table import Calibration, FeatureTable, Preset, as_table, timed_cycles
from gait_platform.features.waveform import Waveforms
from gait_platform.outcomes.strides import measure_strides
from gait_platform.segments.bouts import intervals
from gait_platform.segments.cycles import is_timed
from gait_platform.segments.strides import Columns, Strides, per_stride
from gait_platform.segments.trial import SegmentedTrial
from gait_platform.segments.windows import Windows
from gait_platform.signals import Recording
from gait_platform.signals.sensors import SIDES, TRUNK, placement_of
from gait_platform.study.body import Body

RMS = {"acc": "acc_rms_m_s2", "gyr": "gyr_rms_deg_s"}
TILTS = [f"{sensor}_{plane}_tilt_deg" for sensor in TRUNK for plane in posture.PLANES]
LEANS = [name.replace("tilt", "lean") for name in TILTS]
PHASES = [f"{plane}_phase_deg" for plane in PLANES]
# The columns that hold arrays, with their lengths.
ARRAYS = {
    f"{sensor}_{name}": size
    for sensor in TRUNK
    for kind, timings in (("acc", 16), ("gyr", 12))
    for name, size in (
        (RMS[kind], 3),
        (f"{kind}_harmonics", 18),
        (f"{kind}_timing", timings),
        (f"{kind}_irregularity", 3),
    )
}
_COLUMNS = [
    *("start_s", "end_s", "strides", "stride_s", "speed_m_s", "stance_pct", "double_support_pct"),
    *("force_n", *(f"leg_{name}" for name in RMS.values()), *LEANS, *TILTS, *PHASES, *ARRAYS),
]
_LEG_PARTS = ("foot", "insole", "shank")


def load_features(
    trial: SegmentedTrial, preset: Preset = "default", calibration: Calibration | None = None
) -> pd.DataFrame:
    """Measure lean, timing, force and the trunk's motion in windows of about 5 s of strides.

    It uses any sensors that are worn, and needs three strides in a row. No window spans a stop.

    Parameters
    ----------
    trial : SegmentedTrial
        The recordings. A trunk sensor may sit at any tilt, and up to 90° off its heading.
    preset : {'default', 'paper'}, default 'default'
        Both give the same table.
    calibration : dict of str to array, optional
        The day's trunk mountings, from `gait_platform.features.load.mountings`. Lean needs it,
        with a quiet-standing trial among the day's trials.

    Returns
    -------
    DataFrame
        One row per window. A column that needs a missing sensor is null. `{sensor}` is `chest` or
        `pelvis`, `{kind}` is `acc` or `gyr`, and arrays go by axis: up, right, forward.

        - `start_s`, `end_s`, `strides`, `stride_s`: the window, and its mean stride time.
        - `speed_m_s`, `stance_pct`, `double_support_pct`: from sensors on the legs.
        - `force_n`: the mean force under the feet. One insole alone counts twice.
        - `leg_acc_rms_m_s2`, `leg_gyr_rms_deg_s`: of the feet, else the insoles, else the shanks.
        - `{sensor}_{sagittal,coronal}_lean_deg`: against the day's quiet-standing trial, positive
          forward and to the right.
        - `{sensor}_{sagittal,coronal}_tilt_deg`: the same angles including the sensor's own tilt.
          Only differences between walks of the same day are meaningful.
        - `{transverse,sagittal,coronal}_phase_deg`: the phase lead of the chest over the pelvis.
        - `{sensor}_acc_rms_m_s2`, `{sensor}_gyr_rms_deg_s`: 3 amplitudes, of the first six
          harmonics of the stride.
        - `{sensor}_{kind}_harmonics`: 3 × 6 amplitudes, each as a share of its axis's.
        - `{sensor}_{kind}_timing`: normalised Fourier coefficients of the main harmonics, with
          their phase relative to the trunk's vertical or lateral motion. Real parts come first.
        - `{sensor}_{kind}_irregularity`: stride-to-stride variation over amplitude, for 3 axes.

    Notes
    -----
    The arrays use axes that are estimated from the walk: up from gravity, and forward from the
    horizontal acceleration at step frequency. They therefore do not depend on how a sensor is
    mounted. The shares also stay the same if the signal is scaled in time or amplitude.

    Examples
    --------
    >>> from gait_platform.features.load import mountings
    >>> stance = SegmentedTrial({"chest": standing}, is_reference=True)
    >>> walk = SegmentedTrial({"chest": walking})
    >>> load_features(walk, calibration=mountings([stance, walk]))["chest_sagittal_lean_deg"]
    """
    windows = Windows(intervals(timed_cycles(trial)))
    if not len(windows.firsts):
        return as_table([], _COLUMNS)
    columns = _timing(trial, windows) | _legs(trial, windows)
    waveforms = {s: Waveforms(r, windows) for s, r in trial.usable_recordings.items() if s in TRUNK}
    for sensor, waveform in waveforms.items():
        found = waveform.columns(RMS)
        found |= _angles(waveform.up, trial.usable_recordings[sensor], sensor, calibration or {})
        columns |= {f"{sensor}_{name}": values for name, values in found.items()}
    if all(sensor in waveforms and "gyr" in waveforms[sensor].mean for sensor in TRUNK):
        # The trunk rotates in yaw and roll once per stride, and in pitch twice.
        chest, pelvis = (waveforms[s].as_recorded("gyr")[:, [0, 1, 2], [0, 1, 0]] for s in TRUNK)
        columns |= dict(zip(PHASES, np.degrees(np.angle(chest * pelvis.conj())).T, strict=True))
    size = len(windows.firsts)
    return pd.DataFrame({name: _cells(name, columns.get(name), size) for name in _COLUMNS})


def mountings(day: Sequence[SegmentedTrial], preset: Preset = "default") -> Calibration:
    """Return each trunk sensor's mounting for the day, as worn and as levelled in the stance."""
    worn = posture.mountings([trial for trial in day if not trial.is_reference])
    levelled = posture.mountings(day) if any(trial.is_reference for trial in day) else {}
    return {f"{sensor}_tilt": mounting for sensor, mounting in worn.items()} | {
        f"{sensor}_lean": levelled[sensor] for sensor in TRUNK if f"{sensor}_stance" in levelled
    }


def _timing(trial: SegmentedTrial, windows: Windows) -> Columns:
    cycles = timed_cycles(trial)
    legs = [r for s, r in trial.usable_recordings.items() if placement_of(s).is_lower_leg]
    if any(recording.gyr is not None for recording in legs):
        cycles = measure_strides(trial, Body(None, None))[is_timed(trial.gait_cycles)]

    def cycle_values(name: str) -> np.ndarray:
        return cycles[name].to_numpy(float)[windows.strides]

    double_support_s = cycle_values("initial_double_support_s") + cycle_values(
        "terminal_double_support_s"
    )
    columns = {
        "start_s": windows.bounds_s[:, 0],
        "end_s": windows.bounds_s[:, 1],
        "strides": windows.counts,
        "stride_s": windows.mean(cycle_values("stride_s")),
        "stance_pct": windows.mean(100 * cycle_values("stance_s") / cycle_values("stride_s")),
        "double_support_pct": windows.mean(100 * double_support_s / cycle_values("stride_s")),
    }
    return columns | (
        {"speed_m_s": windows.mean(cycle_values("speed_m_s"))} if "speed_m_s" in cycles else {}
    )


def _legs(trial: SegmentedTrial, windows: Windows) -> Columns:
    columns: Columns = {}
    for part in reversed(_LEG_PARTS):
        worn = [r for side in SIDES if (r := trial.usable_recordings.get(f"{side}_{part}"))]
        found = [per_stride(recording, windows.spans_s, _leg_amplitudes) for recording in worn]
        for name in {name for amplitudes in found for name in amplitudes}:
            columns[name] = np.mean([windows.mean(s[name]) for s in found if name in s], axis=0)
    return columns


def _leg_amplitudes(run: Recording, strides: Strides) -> Columns:
    columns = {}
    for kind, values in run.channels.items():
        gathered = strides.gather(values)
        if kind == "force":
            columns["force_n"] = len(SIDES) * strides.mean(gathered.sum(axis=1))
        else:
            power = strides.mean(np.sum(strides.centred(gathered) ** 2, axis=1))
            columns[f"leg_{RMS[kind]}"] = np.sqrt(power)
    return columns


def _angles(up: np.ndarray, recording: Recording, sensor: str, day: Calibration) -> Columns:
    columns = {}
    for name in ("tilt", "lean"):
        mounting = day.get(f"{sensor}_{name}", recording.mounting if name == "tilt" else None)
        if mounting is not None and not posture.is_remounted(mounting, recording.mounting):
            body_up = up @ recording.mounting @ mounting.T
            for plane, axis in posture.PLANES.items():
                columns[f"{plane}_{name}_deg"] = posture.inclination_deg(body_up, axis)
    return columns


def _cells(name: str, values: np.ndarray | None, size: int) -> np.ndarray:
    """Build a table column. An array cell with any missing value becomes null."""
    if name not in ARRAYS:
        return np.full(size, np.nan) if values is None else values
    cells = np.full(size, None)
    if values is not None:
        for row in np.flatnonzero(np.isfinite(values).all(axis=1)):
            cells[row] = values[row]
    return cells


LOAD_FEATURES = FeatureTable(
    name="load_features",
    version=1,
    description="Lean, timing, force and the trunk's motion, per window of about 5 s of strides.",
    segments=("walking_bouts", "gait_cycles"),
    needs="a sensor on the trunk or below the knee, and about four strides in a row",
    is_possible=lambda worn: not all(placement_of(s).counts_only for s in worn),
    compute=load_features,
    calibrate=mountings,
    differs_by_preset=False,
    uses_stance=True,
)

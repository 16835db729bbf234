"""Computes symmetry indices between the feet per 20 s frame. Positive means the left is larger.

It follows Williamson et al., "Detecting gait asymmetry with wearable accelerometers", section 2.2.
"""

from collections.abc import Sequence
from functools import partial

import numpy as np
import pandas as pd

from gait_platform.features.table import Calibration, FeatureTable, Preset, as_table
from gait_platform.segments.frames import FEET
from gait_platform.segments.leg_events import accelerometer_swings, find_swings
from gait_platform.segments.strides import Columns, Strides, leg_strides, per_stride
from gait_platform.segments.trial import SegmentedTrial
from gait_platform.signals import Recording, filters, periodicity
from gait_platform.signals.sensors import place_of

POINTS = 50
MAGNITUDE_INDICES = ["si_std", "si_mean", "si_cv", "si_rms"]
STRIDE_INDICES = ["si_ia", "si_ma", "si_pa", "si_fct", "si_st", "si_df"]
_COLUMNS = [
    *("start_s", "end_s", "stride_s", "is_walking", "sensors"),
    *(*MAGNITUDE_INDICES, "pattern", *STRIDE_INDICES),
    *("left_autocorrelation", "right_autocorrelation"),
]
# The shortest and longest stride, and the rate of the grid. `default` searches only in frames
# that have no stride of their own.
_STRIDE_SEARCH = {"paper": (0.5, 1.5, 10_000), "default": (0.8, 2.0, 100)}
_LAG_RATE_HZ = 100
_MIN_STRIDES = 3
_MIN_DISTANCE_M_S2 = 0.05  # samples closer than this to the median get equal weights


def asymmetry_features(
    trial: SegmentedTrial, preset: Preset = "default", calibration: Calibration | None = None
) -> pd.DataFrame:
    """Compare the left and right foot in each 20 s frame.

    It needs an accelerometer on both feet, else both shanks, else both insoles, in any
    orientation, and 20 s without a gap. A frame starts every 10 s. Frames without walking are
    included, so filter on `is_walking`.

    Parameters
    ----------
    trial : SegmentedTrial
        The recordings.
    preset : {'default', 'paper'}, default 'default'
        'paper' uses the published settings. See Notes.
    calibration : dict of str to array, optional
        Each sensor's resting acceleration, in m/s² and its own axes. The pipeline passes the
        day's medians for 'paper', and nothing for 'default'. If omitted, see Notes.

    Returns
    -------
    DataFrame
        One row per frame, and none if the data do not suffice. Each `si_` column is a symmetry
        index without unit, (left − right) / ((left + right) / 2).

        - `start_s`, `end_s`: seconds from the start of the trial.
        - `stride_s`: the stride period, in seconds.
        - `is_walking`: whether walking bouts cover at least 80% of the frame.
        - `sensors`: the pair compared, such as 'left_foot+right_foot'.
        - `si_std`, `si_mean`, `si_cv`, `si_rms`: of the acceleration magnitude's standard
          deviation, mean, coefficient of variation and root mean square.
        - `si_ia`, `si_ma`, `si_pa`: of a stride's integrated, mean and peak magnitude.
        - `si_fct`, `si_st`, `si_df`: of its foot contact time, swing time and duty factor. These
          six are NaN with fewer than 3 timed strides per foot; a shank needs a gyroscope.
        - `left_autocorrelation`, `right_autocorrelation`: arrays of 50 lags from 0 to one
          stride, of the magnitude of the acceleration about its resting value.
        - `pattern`: an array of 50: left minus right, over the joint norm of the two.

    Notes
    -----
    'default' departs from the paper in two ways:

    - It takes the frame's stride period, from 0.65 to 2.9 s, and searches 0.8 to 2 s in frames
      that have none. 'paper' searches 0.5 to 1.5 s, which misses slow strides.
    - Its resting value is the frame's spatial median, which turns with the sensor. 'paper' takes
      each axis's median over the day, or over this trial if no `calibration` is given.

    References
    ----------
    Williamson et al., "Detecting gait asymmetry with wearable accelerometers", section 2.2.
    """
    frames, sensors = trial.frames_of(FEET), FEET.sensors_of(trial.usable_recordings)
    if frames.empty:
        return as_table([], _COLUMNS)
    feet = [trial.usable_recordings[sensor] for sensor in sensors]
    calibration = calibration or medians([trial], preset)
    strides = [_strides(foot, sensor) for foot, sensor in zip(feet, sensors, strict=True)]
    rows = []
    for frame in frames.to_dict("records"):
        start_s, end_s = frame["start_s"], frame["end_s"]
        parts = [foot.between(start_s, end_s) for foot in feet]
        magnitudes = [_magnitude_statistics(part) for part in parts]
        typical = [_typical_stride(table, start_s, end_s) for table in strides]
        correlation = np.column_stack(
            [
                _autocorrelation(part, calibration.get(s))
                for part, s in zip(parts, sensors, strict=True)
            ]
        )
        if preset == "paper" or np.isnan(frame["stride_s"]):
            frame["stride_s"] = periodicity.highest_peak_s(
                correlation, _LAG_RATE_HZ, *_STRIDE_SEARCH[preset]
            )
        left, right = periodicity.time_scaled(
            correlation, _LAG_RATE_HZ, frame["stride_s"], POINTS
        ).T
        rows.append(
            frame
            | dict(zip(MAGNITUDE_INDICES, symmetry_index(*magnitudes), strict=True))
            | dict(zip(STRIDE_INDICES, symmetry_index(*typical), strict=True))
            | {
                "sensors": "+".join(sensors),
                "pattern": (left - right)
                / max(np.sqrt(left @ left + right @ right), 1e-12),  # equation 6
                "left_autocorrelation": left,
                "right_autocorrelation": right,
            }
        )
    return as_table(rows, _COLUMNS)


def symmetry_index(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    """Return the difference between the sides divided by their mean (equation 1)."""
    return (left - right) / np.maximum((left + right) / 2, 1e-12)


def medians(day: Sequence[SegmentedTrial], preset: Preset) -> Calibration:
    """Return each axis's median over the day, in the sensor's own axes (section 2.2.1)."""
    samples: dict[str, list[np.ndarray]] = {}
    for trial in day if preset == "paper" else ():
        for sensor in FEET.sensors_of(trial.usable_recordings):
            recording = trial.usable_recordings[sensor]
            assert recording.acc is not None
            samples.setdefault(sensor, []).append(recording.acc @ recording.mounting)
    return {sensor: np.median(np.vstack(parts), axis=0) for sensor, parts in samples.items()}


def spatial_median(points: np.ndarray) -> np.ndarray:
    """Find the geometric median with Weiszfeld's algorithm.

    Unlike the medians of the separate axes, it does not depend on the sensor's orientation.
    """
    centre, squares = points.mean(axis=0), filters.norm(points) ** 2
    for _ in range(15):
        squared_distances = squares - points @ (2 * centre) + centre @ centre
        weights = 1 / np.sqrt(np.maximum(squared_distances, _MIN_DISTANCE_M_S2**2))
        centre = weights @ points / weights.sum()
    return centre


def _magnitude_statistics(part: Recording) -> np.ndarray:
    assert part.acc is not None
    magnitude = filters.norm(part.acc)
    std, mean = magnitude.std(), magnitude.mean()
    return np.array([std, mean, std / max(mean, 1e-12), np.hypot(std, mean)])


def _autocorrelation(part: Recording, median: np.ndarray | None) -> np.ndarray:
    """Compute the autocorrelation (equations 2 and 3), at the same lags for any sampling rate."""
    assert part.acc is not None
    acc = np.asfortranarray(part.acc)
    resting = spatial_median(acc) if median is None else part.mounting @ median
    scores = periodicity.standardise(filters.norm(acc - resting))
    max_lag_s = periodicity.MAX_STRIDE_S + 0.4
    correlation = periodicity.autocovariance(scores, round((max_lag_s + 0.5) * part.rate_hz))
    lags = np.arange(max_lag_s * _LAG_RATE_HZ) * part.rate_hz / _LAG_RATE_HZ
    return filters.interpolate(correlation, lags)


def _strides(recording: Recording, sensor: str) -> np.ndarray:
    """Return a row per stride: start, end, and the measures in `STRIDE_INDICES` (Table 1).

    A foot is timed by its accelerometer, as in the paper; a shank needs its gyroscope.
    """
    is_foot = place_of(sensor) == "foot"
    detector = accelerometer_swings if is_foot else partial(find_swings, sensor=sensor)
    spans_s, contact_s = leg_strides(recording, detector)
    if not (magnitude := per_stride(recording, spans_s, _stride_magnitudes)):
        return np.empty((0, 8))
    stride_s = spans_s[:, 1] - spans_s[:, 0]
    timing = [contact_s, stride_s - contact_s, contact_s / stride_s]
    return np.column_stack(
        [spans_s, magnitude["mean"] * stride_s, magnitude["mean"], magnitude["peak"], *timing]
    )


def _stride_magnitudes(run: Recording, strides: Strides) -> Columns:
    assert run.acc is not None
    magnitude = strides.gather(filters.norm(run.acc))
    return {"mean": strides.mean(magnitude), "peak": strides.max(magnitude)}


def _typical_stride(strides: np.ndarray, start_s: float, end_s: float) -> np.ndarray:
    """Average the frame's strides, leaving out any that a missed event has doubled."""
    inside = strides[
        np.searchsorted(strides[:, 0], start_s) : np.searchsorted(strides[:, 1], end_s)
    ]
    if len(inside) >= _MIN_STRIDES:
        stride_s = inside[:, 1] - inside[:, 0]
        inside = inside[np.abs(stride_s / np.median(stride_s) - 1) < 0.3]
    return inside[:, 2:].mean(axis=0) if len(inside) >= _MIN_STRIDES else np.full(6, np.nan)


ASYMMETRY_FEATURES = FeatureTable(
    name="asymmetry_features",
    version=2,
    description="Symmetry indices and the pattern difference between the feet, per 20 s frame.",
    segments=("frames",),
    needs="an accelerometer on each foot or each shank, and 20 s without a gap",
    is_possible=lambda worn: bool(FEET.sensors_among(worn)),
    compute=asymmetry_features,
    calibrate=medians,
)

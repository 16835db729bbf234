"""Compares the legs' motion and timing in every walking bout, including short ones."""

from itertools import pairwise

import numpy as np
import pandas as pd
from scipy import signal

from gait_platform.features.asymmetry import symmetry_index
from gait_platform.features.table import Calibration, FeatureTable, Preset, as_table
from gait_platform.segments.bouts import intervals
from gait_platform.segments.frames import FEET, stride_of_legs_s
from gait_platform.segments.trial import SegmentedTrial, are_legs_synchronised
from gait_platform.signals import Recording, filters, periodicity

GAINS = np.array([1.05, 1.1, 1.2, 1.4, 2, 3])
SHORTEST_S = 4
_PIECE_S, _MIN_COVERAGE = 10, 0.9
# For each index of amplitude, the columns with its simulated changes on the left and on the right.
PLANTED = {
    "si_std": ("planted_left", "planted_right"),
    "si_mean": ("planted_mean_left", "planted_mean_right"),
}
_MIN_CYCLES = 3
_TIMING_CUTOFF_HZ, _TIMING_RATE_HZ, _LAG_GRID_HZ = 3, 50, 500
_COLUMNS = [
    *("start_s", "end_s", "stride_s", "is_walking", "sensors"),
    *(
        "si_std",
        *PLANTED["si_std"],
        "si_mean",
        *PLANTED["si_mean"],
        "si_step_time",
        "si_stance_time",
    ),
]


def balance_features(
    trial: SegmentedTrial, preset: Preset = "default", calibration: Calibration | None = None
) -> pd.DataFrame:
    """Compare the legs' motion and timing in pieces of about 10 s of walking, down to bouts of 4 s.

    Parameters
    ----------
    trial : SegmentedTrial
        It needs an accelerometer on both feet, else both shanks, else both insoles.
    preset, calibration
        Not used.

    Returns
    -------
    DataFrame
        One row per piece of a walking bout.

        - `start_s`, `end_s`, `sensors`, `si_std`, `si_mean`: as in `asymmetry_features`. Both legs
          cover the same time, so `si_mean` is also the index of integrated acceleration.
        - `si_step_time`: the symmetry index of step time; NaN unless the sensors are synchronised.
        - `si_stance_time`: its median for stance time; NaN with fewer than three gait cycles.
        - `stride_s`: the stride period, in seconds; NaN if the piece has no rhythm.
        - `is_walking`: always true.
        - `planted_left`, `planted_right`: the change in `si_std` for a simulated asymmetry, in
          which that leg's motion is multiplied by 1.05, 1.1, 1.2, 1.4, 2 and 3, about each axis's
          median. Each is an array with one value per factor.
        - `planted_mean_left`, `planted_mean_right`: the same for `si_mean`.
    """
    if not (sensors := FEET.sensors_of(trial.usable_recordings)):
        return as_table([], _COLUMNS)
    rows = []
    stances, is_synchronised = _stance_indices(trial.gait_cycles), are_legs_synchronised(trial)
    for bout_s in intervals(trial.walking_bouts):
        for start_s, end_s in pairwise(_cuts_s(*bout_s)):
            legs = [trial.usable_recordings[sensor].between(start_s, end_s) for sensor in sensors]
            if min(len(leg) / leg.rate_hz for leg in legs) >= _MIN_COVERAGE * (end_s - start_s):
                cells = [
                    start_s,
                    end_s,
                    stride_s := stride_of_legs_s(legs),
                    True,
                    "+".join(sensors),
                ]
                sizes = (_magnitude_statistics(np.asarray(leg.acc, float)) for leg in legs)
                for left, right in zip(*sizes, strict=True):
                    index = symmetry_index(left[0], right[0])
                    planted = symmetry_index(left[1:], right[0]), symmetry_index(left[0], right[1:])
                    cells += [index, *(np.array(planted) - index)]
                cells.append(_step_time_index(legs, stride_s) if is_synchronised else np.nan)
                cells.append(_median_within(*stances, start_s, end_s))
                rows.append(dict(zip(_COLUMNS, cells, strict=True)))
    return as_table(rows, _COLUMNS)


def _cuts_s(start_s: float, end_s: float) -> list[float]:
    """Split a bout at fixed times of the trial, so that live scoring finds the same pieces."""
    first, last = np.ceil(np.array([start_s + SHORTEST_S, end_s - SHORTEST_S]) / _PIECE_S)
    inner_s = _PIECE_S * np.arange(first, last)
    return [start_s, *inner_s, end_s] if end_s - start_s >= SHORTEST_S else []


def _step_time_index(legs: list[Recording], stride_s: float) -> float:
    """Time the steps by the cross-correlation of the legs' acceleration magnitudes.

    Left step time is the lag at which the left leg's signal best matches the right's. This uses
    the whole stride, so it is several times less noisy than the times between heel strikes.
    """
    if np.isnan(stride_s):
        return np.nan
    times_s = np.arange(legs[0].start_s, legs[0].end_s, 1 / _TIMING_RATE_HZ)
    magnitudes = (
        filters.low_pass(filters.norm(np.asarray(leg.acc, float)), leg.rate_hz, _TIMING_CUTOFF_HZ)
        for leg in legs
    )
    left, right = (
        periodicity.standardise(np.interp(times_s, leg.time_s, magnitude))
        for leg, magnitude in zip(legs, magnitudes, strict=True)
    )
    overlaps, search_s = len(left) - np.arange(len(left)), (stride_s / 4, 3 * stride_s / 4)
    correlations = (
        signal.correlate(*pair)[len(left) - 1 :] / overlaps
        for pair in ((left, right), (right, left))
    )
    steps_s = np.array(
        [
            periodicity.highest_peak_s(c[:, None], _TIMING_RATE_HZ, *search_s, _LAG_GRID_HZ)
            for c in correlations
        ]
    )
    is_one_stride = abs(steps_s.sum() / stride_s - 1) < 0.1 and np.ptp(steps_s) < 0.48 * stride_s
    return float(symmetry_index(*steps_s)) if is_one_stride else np.nan


def _stance_indices(cycles: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    """Return the middle time and the symmetry index of the cycles that have both legs' stances."""
    index = symmetry_index(*(cycles[f"{s}_stance_s"].to_numpy(float) for s in ("left", "right")))
    is_known = np.isfinite(index)
    return intervals(cycles).mean(axis=1)[is_known], index[is_known]


def _median_within(times_s: np.ndarray, values: np.ndarray, start_s: float, end_s: float) -> float:
    inside = values[slice(*times_s.searchsorted([start_s, end_s]))]
    return float(np.median(inside)) if len(inside) >= _MIN_CYCLES else np.nan


def _magnitude_statistics(acc: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the SD and the mean of the magnitude, as measured and then at each of `GAINS`."""
    resting = np.median(acc, axis=0)
    motion, gains = acc - resting, np.c_[[1, *GAINS]]
    squares = (
        resting @ resting + 2 * gains * (motion @ resting) + (gains * filters.norm(motion)) ** 2
    )
    magnitudes = np.sqrt(np.maximum(squares, 0))
    return magnitudes.std(axis=1), magnitudes.mean(axis=1)


BALANCE_FEATURES = FeatureTable(
    name="balance_features",
    version=2,
    description="Symmetry indices of the legs' motion and timing, per 10 s of any walking bout.",
    segments=("gait_cycles",),
    needs=f"an accelerometer on each foot or each shank, and {SHORTEST_S} s of walking",
    is_possible=lambda worn: bool(FEET.sensors_among(worn)),
    compute=balance_features,
    differs_by_preset=False,
)

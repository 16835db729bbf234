"""Computes the symmetry index between the legs in every walking bout, including short ones."""

from itertools import pairwise

import numpy as np
import pandas as pd

from gait_platform.features.asymmetry import symmetry_index
from gait_platform.features.table import Calibration, FeatureTable, Preset, as_table
from gait_platform.segments.bouts import intervals
from gait_platform.segments.frames import FEET, stride_of_legs_s
from gait_platform.segments.trial import SegmentedTrial
from gait_platform.signals import filters

GAINS = np.array([1.05, 1.1, 1.2, 1.4, 2, 3])
SHORTEST_S = 4
_PIECE_S, _MIN_COVERAGE = 10, 0.9
PLANTED = ["planted_left", "planted_right"]
_COLUMNS = ["start_s", "end_s", "stride_s", "is_walking", "sensors", "si_std", *PLANTED]


def balance_features(
    trial: SegmentedTrial, preset: Preset = "default", calibration: Calibration | None = None
) -> pd.DataFrame:
    """Compare the legs' motion in pieces of about 10 s of walking, down to bouts of 4 s.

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

        - `start_s`, `end_s`, `sensors`, `si_std`: as in `asymmetry_features`.
        - `stride_s`: the stride period, in seconds; NaN if the piece has no rhythm.
        - `is_walking`: always true.
        - `planted_left`, `planted_right`: arrays of how far `si_std` moves when that leg's motion
          is multiplied by 1.05, 1.1, 1.2, 1.4, 2 and 3, about each axis's median.
    """
    sensors, rows = FEET.sensors_of(trial.usable_recordings), []
    for bout_s in intervals(trial.walking_bouts) if sensors else ():
        for start_s, end_s in pairwise(_cuts_s(*bout_s)):
            legs = [trial.usable_recordings[sensor].between(start_s, end_s) for sensor in sensors]
            if min(len(leg) / leg.rate_hz for leg in legs) >= _MIN_COVERAGE * (end_s - start_s):
                left, right = (_magnitude_stds(np.asarray(leg.acc, float)) for leg in legs)
                index = symmetry_index(left[0], right[0])
                planted = symmetry_index(left[1:], right[0]), symmetry_index(left[0], right[1:])
                piece = start_s, end_s, stride_of_legs_s(legs), True, "+".join(sensors)
                cells = *piece, index, *(np.array(planted) - index)
                rows.append(dict(zip(_COLUMNS, cells, strict=True)))
    return as_table(rows, _COLUMNS)


def _cuts_s(start_s: float, end_s: float) -> list[float]:
    """Split a bout at fixed times of the trial, so that live scoring finds the same pieces."""
    first, last = np.ceil(np.array([start_s + SHORTEST_S, end_s - SHORTEST_S]) / _PIECE_S)
    inner_s = _PIECE_S * np.arange(first, last)
    return [start_s, *inner_s, end_s] if end_s - start_s >= SHORTEST_S else []


def _magnitude_stds(acc: np.ndarray) -> np.ndarray:
    """Return the SD of the acceleration magnitude, as measured and then at each of `GAINS`."""
    resting = np.median(acc, axis=0)
    motion, gains = acc - resting, np.c_[[1, *GAINS]]
    squares = (
        resting @ resting + 2 * gains * (motion @ resting) + (gains * filters.norm(motion)) ** 2
    )
    return np.asarray(np.sqrt(np.maximum(squares, 0)).std(axis=1))


BALANCE_FEATURES = FeatureTable(
    name="balance_features",
    version=1,
    description="The symmetry index between the legs, per piece of about 10 s of any walking bout.",
    segments=("walking_bouts",),
    needs=f"an accelerometer on each foot or each shank, and {SHORTEST_S} s of walking",
    is_possible=lambda worn: bool(FEET.sensors_among(worn)),
    compute=balance_features,
    differs_by_preset=False,
)

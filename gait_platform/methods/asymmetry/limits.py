"""Estimates each baseline's smallest detectable change by simulating changes in its own walks."""

import numpy as np
import pandas as pd
from scipy import stats

from gait_platform.estimators.rows import Features, matrix, members, trial_numbers
from gait_platform.features.balance import GAINS, PLANTED
from gait_platform.methods.asymmetry.background import FEATURE_SETS, Background
from gait_platform.methods.asymmetry.estimator import MIN_FRAMES, AsymmetryDetector

TARGET_POWER = 0.8
POWER_SHIFTS = np.array([0.1, 0.2, 0.4])  # shifts of the symmetry index
_AMPLITUDE_INDICES = {"si_std", "si_rms", "si_ia"}  # these scale with a leg's motion
_SHIFT_GRID = np.geomspace(0.005, 2, 80)
_SIDES = np.array([1, -1])


def needed_shifts(model: AsymmetryDetector, name: str, rows: Features) -> np.ndarray:
    """Return the smallest index shift to each side that makes each baseline walk raise an alert.

    The result is empty if there is no threshold, or if the feature set ignores amplitude.
    """
    index = next(
        (n for n in FEATURE_SETS[model.feature_set].plain if n in _AMPLITUDE_INDICES), None
    )
    if index is None or np.isnan(model.threshold(name)):
        return np.empty((0, 2))
    if model.usual_ is None:
        return _frame_shifts(model, name, model.valid_frames(rows), index)
    baseline, [(_, walks)] = model.usual_[name], model.walks(rows)
    if index not in baseline.spreads_:
        return np.empty((0, 2))
    means, spread = walks.measures[index].means[:, 0], baseline.spreads_[index]
    means = means[np.isfinite(means)]
    departures = np.abs(means - means.mean()) * len(means) / max(len(means) - 1, 1)  # held out
    # A few walks can agree by chance, and a new one will scatter more.
    departures = np.maximum(departures, stats.t.ppf(TARGET_POWER, spread.freedom_) * spread.error())
    return baseline.limit(index, model.false_alarm_rate) - departures[:, None] * _SIDES


def smallest(needed: np.ndarray) -> float:
    shift = np.quantile(needed, TARGET_POWER, method="higher") if needed.size else np.nan
    return float(shift if np.isfinite(shift) else np.nan)


def planted_shifts(pieces: pd.DataFrame) -> np.ndarray:
    """Return the index shift that each of the `GAINS` causes, on the side where it is smaller."""
    if pieces.empty:
        return np.full(len(GAINS), np.nan)
    sides = [np.nanmean(matrix(pieces, [name]), axis=0) for name in PLANTED]
    return np.asarray((np.array(sides) * _SIDES[:, None]).min(axis=0))


def motion_pct(shift: float, planted: np.ndarray) -> float:
    """Convert an index shift to the increase in one leg's motion. NaN above the largest gain."""
    if not np.isfinite([shift, *planted]).all():
        return np.nan
    shifts = np.maximum.accumulate([0, *planted])
    return float(100 * np.expm1(np.interp(shift, shifts, np.log([1, *GAINS]), right=np.nan)))


def _frame_shifts(
    model: AsymmetryDetector, name: str, frames: pd.DataFrame, index: str
) -> np.ndarray:
    x, needed = model.inputs(frames, model.feature_set), []
    slopes = model.inputs(frames.assign(**{index: frames[index] + 1}), model.feature_set) - x
    for walk in members(trial_numbers(frames)):
        if len(others := np.delete(x, walk, axis=0)) >= MIN_FRAMES:
            background = Background(model.feature_set, model.preset).fit(others)
            for side in _SIDES:
                planted = (x[walk] + side * shift * slopes[walk] for shift in _SHIFT_GRID)
                distances = np.array([background.distances(p).mean() for p in planted])
                needed.append(_SHIFT_GRID[distances > model.limits_[name]].min(initial=np.inf))
    return np.reshape(needed, (-1, 2))

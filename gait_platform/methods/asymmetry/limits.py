"""Estimates each baseline's smallest detectable change by simulating changes in its own walks."""

from typing import Any

import numpy as np
import pandas as pd

from gait_platform.estimators.rows import Features, matrix, members, trial_numbers
from gait_platform.features.balance import GAINS, PLANTED
from gait_platform.methods.asymmetry.background import Background
from gait_platform.methods.asymmetry.estimator import MIN_FRAMES, AsymmetryDetector
from gait_platform.methods.asymmetry.usual import indices_of
from gait_platform.monitoring.monitor import POWER

POWER_SHIFTS = np.array([0.1, 0.2, 0.4])  # shifts of the symmetry index
_AMPLITUDE_INDICES = {"si_std", "si_rms", "si_ia"}  # these scale with a leg's motion
_SHIFT_GRID = np.geomspace(0.005, 2, 80)
_POWER_GRID = np.linspace(0.005, 0.995, 199)
_SIDES = np.array([1, -1])


def detectable_changes(model: AsymmetryDetector, name: str, rows: Features) -> dict[str, Any]:
    """Return a baseline's `power` for the `POWER_SHIFTS`, and its smallest detectable changes.

    They are NaN if there is no threshold, or if the feature set ignores amplitude.
    """
    pieces, indices = model.tables(rows)[1], indices_of(model.feature_set)
    index = next((n for n in indices if n in _AMPLITUDE_INDICES), "")
    needed = _needed_shifts(model, name, rows, index)
    shift = _smallest(needed)
    motions_pct = [motion_pct(shift, planted := _planted_shifts(pieces, "si_std"))]
    if "si_mean" in indices:  # the walk alerts if either index shows the change
        of_mean = _smallest(_needed_shifts(model, name, rows, "si_mean"))
        motions_pct.append(motion_pct(of_mean, _planted_shifts(pieces, "si_mean")))
    return {
        "power": (needed[:, None] <= POWER_SHIFTS).mean() if len(needed) else np.nan,
        "smallest_si_std_change": shift,
        "smallest_change_pct": np.fmin.reduce(motions_pct),
        "planted": planted,
    }


def _needed_shifts(model: AsymmetryDetector, name: str, rows: Features, index: str) -> np.ndarray:
    """Return a sample of the smallest shifts of an index that make a normal walk alert."""
    if not index or np.isnan(model.threshold(name)):
        return np.empty(0)
    if model.usual_ is None:
        return _frame_shifts(model, name, model.valid_frames(rows), index)
    if index not in (baseline := model.usual_[name]).spreads_:
        return np.empty(0)
    return baseline.detectable(index, model.false_alarm_rate, _POWER_GRID)


def _smallest(needed: np.ndarray) -> float:
    shift = np.quantile(needed, POWER, method="higher") if len(needed) else np.nan
    return float(shift if np.isfinite(shift) else np.nan)


def _planted_shifts(pieces: pd.DataFrame, index: str) -> np.ndarray:
    """Return the index shift that each of the `GAINS` causes, on the side where it is smaller."""
    pieces = pieces.reindex(columns=PLANTED[index]).dropna()
    if pieces.empty:
        return np.full(len(GAINS), np.nan)
    sides = [np.nanmean(matrix(pieces, [column]), axis=0) for column in pieces]
    return np.asarray((np.array(sides) * _SIDES[:, None]).min(axis=0))


def motion_pct(shift: float, planted: np.ndarray) -> float:
    """Convert an index shift to the percentage increase in one leg's motion that causes it.

    `planted` holds the shift that each of the `GAINS` causes. Beyond the largest, the result is
    NaN.
    """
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
    return np.array(needed)

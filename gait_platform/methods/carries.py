"""Finds carries: the periods of walking between picking up a load and putting it down."""

from statistics import median_low

import numpy as np
import pandas as pd

from gait_platform.estimators.rows import members, walk_numbers
from gait_platform.study.trial import TEXT, TRIAL_KEY

COLUMNS = [
    *(*TRIAL_KEY, "start_s", "end_s", "walked_s", "value", "low", "high"),
    *("label", "level", "is_level_proven", "probability"),
    *("distance_m", "mass_probabilities"),
]
_MAX_PAUSE_S = 5  # the strides of a tight turn may be missing for that long
_MIN_STRIDES = 3  # a shorter run of one class is treated as noise
MIN_LOADED_PROBABILITY = 2 / 3  # an uninformative model gives about 0.5
_Z_90 = 1.645


def half_widths(estimates: pd.DataFrame) -> pd.Series:
    """Return each interval's longer side, since the other may be clipped to the training range."""
    value = estimates["value"]
    return np.fmax(estimates["high"] - value, value - estimates.get("low", value))


def steady_stretches(frames: pd.DataFrame) -> np.ndarray:
    """Number the stretches of constant load. A stop or a change point in `value` ends one."""
    starts = np.zeros(len(frames), bool)
    values, scales = frames["value"].to_numpy(float), half_widths(frames) / _Z_90
    for walk in members(walk_numbers(frames, _MAX_PAUSE_S)):
        scale = max(float(np.median(scales.to_numpy(float)[walk])), 1e-9)
        starts[walk[change_points(values[walk] / scale)]] = True
    return np.cumsum(starts)


def change_points(values: np.ndarray) -> list[int]:
    """Return the first row of each segment of the best piecewise constant fit.

    The search is exact (optimal partitioning), with Schwarz's criterion (BIC) as the penalty per
    segment. The noise is assumed to have unit variance.
    """
    sums, penalty = np.r_[0, np.cumsum(values)], 2 * np.log(len(values) + 1)
    costs, firsts = np.zeros(len(sums)), np.zeros(len(sums), int)
    for end in range(1, len(sums)):
        candidate_costs = costs[:end] - (sums[end] - sums[:end]) ** 2 / np.arange(end, 0, -1)
        firsts[end] = candidate_costs.argmin()
        costs[end] = candidate_costs[firsts[end]] + penalty
    found = [len(values)]
    while found[-1]:
        found.append(int(firsts[found[-1]]))
    return found[:0:-1]


def of_estimates(frames: pd.DataFrame) -> pd.DataFrame:
    """Find carries in load estimates.

    `frames` come from `with_seconds`, and also have `loaded` (a probability) and `level`.
    Consecutive stretches form one carry, unless an estimate lies outside the previous interval.
    """
    is_within = frames["value"].between(frames["low"].shift(), frames["high"].shift())
    return _merge_frames(
        frames, frames["loaded"].to_numpy(float) > MIN_LOADED_PROBABILITY, ~is_within.to_numpy()
    )


def of_classes(frames: pd.DataFrame) -> pd.DataFrame:
    """Find carries in classified strides. A carry is a run of strides with one loaded `label`."""
    walks, labels = walk_numbers(frames, _MAX_PAUSE_S), frames["label"].astype(object)
    runs = np.cumsum((labels != labels.shift()).to_numpy() | (np.diff(walks, prepend=-1) != 0))
    # The vote lags by a few strides, so a very short run takes the class that follows it.
    stable = (
        frames[["label", "loaded"]]
        .astype(object)
        .where(pd.Series(np.bincount(runs)[runs] >= _MIN_STRIDES, frames.index))
    )
    stable = stable.groupby(walks).bfill().groupby(walks).ffill()
    is_new = (stable["label"] != stable["label"].shift()).to_numpy()
    frames = frames.assign(label=stable["label"], loaded=frames["probability"])
    return _merge_frames(frames, stable["loaded"].eq(True).to_numpy(), is_new)


def _merge_frames(frames: pd.DataFrame, is_loaded: np.ndarray, is_new: np.ndarray) -> pd.DataFrame:
    is_new = is_new | (np.diff(walk_numbers(frames, _MAX_PAUSE_S), prepend=-1) != 0)
    numbers = np.cumsum(is_new | ~np.roll(is_loaded, 1))[is_loaded]
    frames = frames.reindex(columns=[*COLUMNS, "loaded"])[is_loaded]
    carries = frames.groupby(numbers).agg(
        **{name: (name, "first") for name in (*TRIAL_KEY, "start_s", "label")},
        **{name: (name, median_low) for name in ("value", "low", "high")},
        end_s=("end_s", "max"),
        walked_s=("walked_s", "sum"),
        is_level_proven=("is_level_proven", "first"),
        probability=("loaded", "mean"),
        mass_probabilities=("mass_probabilities", "first"),
    )
    carries["distance_m"] = frames.groupby(numbers)["distance_m"].agg(
        lambda metres: metres.sum(skipna=False)
    )
    seconds = frames.groupby([numbers, "level"])["walked_s"].sum()
    levels = dict(seconds.sort_values(kind="stable").index)  # keeps each carry's longest level
    carries["level"] = carries.index.map(levels.get)
    kinds = {"label": TEXT, "level": TEXT, "is_level_proven": "boolean"}
    return carries[COLUMNS].astype(kinds).reset_index(drop=True)

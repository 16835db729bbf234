"""Where a load was picked up and put down."""

import numpy as np
import pandas as pd

from gait_platform.estimators.rows import members, walk_numbers
from gait_platform.study.trial import TRIAL_KEY

COLUMNS = [
    *(*TRIAL_KEY, "start_s", "end_s", "walked_s", "value", "low", "high"),
    *("label", "level", "is_level_proven", "probability"),
]
LONGEST_PAUSE_S = 5  # the strides of a tight turn may be missing for that long
_FEWEST_STRIDES = 3  # a class that lasts less is a flicker
_LIKELY = 2 / 3  # a model that cannot tell gives about a half
_Z_90 = 1.645


def steady_stretches(frames: pd.DataFrame) -> np.ndarray:
    """Numbers the stretches of one load. A stop ends one, and so does a change in the `value`."""
    starts = np.zeros(len(frames), bool)
    values, scales = frames["value"].to_numpy(float), (frames["high"] - frames["value"]) / _Z_90
    for walk in members(walk_numbers(frames, LONGEST_PAUSE_S)):
        scale = max(float(np.median(scales.to_numpy(float)[walk])), 1e-9)
        starts[walk[change_points(values[walk] / scale)]] = True
    return np.cumsum(starts)


def change_points(values: np.ndarray) -> list[int]:
    """The first row of each piece of the best piecewise constant fit, for noise of variance one.

    Each piece costs what Schwarz's criterion asks, and the search is exact (optimal partitioning).
    """
    sums, penalty = np.r_[0, np.cumsum(values)], 2 * np.log(len(values) + 1)
    costs, firsts = np.zeros(len(sums)), np.zeros(len(sums), int)
    for end in range(1, len(sums)):
        tried = costs[:end] - (sums[end] - sums[:end]) ** 2 / np.arange(end, 0, -1)
        firsts[end] = tried.argmin()
        costs[end] = tried[firsts[end]] + penalty
    found = [len(values)]
    while found[-1]:
        found.append(int(firsts[found[-1]]))
    return found[:0:-1]


def of_estimates(frames: pd.DataFrame) -> pd.DataFrame:
    """`frames` are `with_seconds`, and have the probability of being `loaded` and a `level`.

    Stretches that follow each other are one carry, unless one's estimate lies outside the interval
    of the other.
    """
    is_within = frames["value"].between(frames["low"].shift(), frames["high"].shift())
    return _joined(frames, frames["loaded"].to_numpy(float) > _LIKELY, ~is_within.to_numpy())


def of_classes(frames: pd.DataFrame) -> pd.DataFrame:
    """A carry is a run of strides with one loaded `label`."""
    walks, labels = walk_numbers(frames, LONGEST_PAUSE_S), frames["label"].astype(object)
    runs = np.cumsum((labels != labels.shift()).to_numpy() | (np.diff(walks, prepend=-1) != 0))
    # The vote needs a few strides to settle, so a flicker goes to what follows it.
    lasting = (
        frames[["label", "loaded"]]
        .astype(object)
        .where(pd.Series(np.bincount(runs)[runs] >= _FEWEST_STRIDES, frames.index))
    )
    lasting = lasting.groupby(walks).bfill().groupby(walks).ffill()
    is_new = (lasting["label"] != lasting["label"].shift()).to_numpy()
    frames = frames.assign(label=lasting["label"], loaded=frames["probability"])
    return _joined(frames, lasting["loaded"].eq(True).to_numpy(), is_new)


def _joined(frames: pd.DataFrame, is_loaded: np.ndarray, is_new: np.ndarray) -> pd.DataFrame:
    is_new = is_new | (np.diff(walk_numbers(frames, LONGEST_PAUSE_S), prepend=-1) != 0)
    numbers = np.cumsum(is_new | ~np.roll(is_loaded, 1))[is_loaded]
    frames = frames.reindex(columns=[*COLUMNS, "loaded"])[is_loaded]
    carries = frames.groupby(numbers).agg(
        **{name: (name, "first") for name in (*TRIAL_KEY, "start_s", "label")},
        **{name: (name, "median") for name in ("value", "low", "high")},
        end_s=("end_s", "max"),
        walked_s=("walked_s", "sum"),
        is_level_proven=("is_level_proven", "first"),
        probability=("loaded", "mean"),
    )
    seconds = frames.groupby([numbers, "level"])["walked_s"].sum()
    levels = dict(seconds.sort_values(kind="stable").index)  # the longest comes last, and stays
    carries["level"] = carries.index.map(levels.get)
    kinds = {"label": "str", "level": "str", "is_level_proven": "boolean"}
    return carries[COLUMNS].astype(kinds).reset_index(drop=True)

"""Fits a quick form of a model many times over: under other labels, and on fewer people."""

from collections.abc import Callable, Iterable, Sequence
from functools import partial

import numpy as np
import pandas as pd

from gait_platform.evaluation.metrics import mean_over
from gait_platform.evaluation.permutation import Statistic
from gait_platform.evaluation.splits import FoldMap, Split

# From every trial's label to each test trial's error, or NaN for one that is not scored.
Fold = Callable[[np.ndarray], np.ndarray]
Prepare = Callable[[Split], Fold]  # the masks are over trials

MOST_FOLDS = 8
_CURVE_POINTS = 4
_FEWEST_FOR_A_CURVE = 4


def subject_groups(trials: pd.DataFrame, most: int = MOST_FOLDS) -> list[Split]:
    """Each subject alone if they are few, so that the cost grows only with the data."""
    folds = np.unique(trials["subject"].to_numpy(str), return_inverse=True)[1] % most
    return [(folds != fold, folds == fold) for fold in np.unique(folds)]


def refitted(prepare: Prepare, splits: Iterable[Split]) -> Statistic:
    """The mean held-out error as a function of the labels, refitted in every fold."""
    return partial(_mean_error, [prepare(split) for split in splits if all(map(np.any, split))])


def learning_curve(
    prepare: Prepare, trials: pd.DataFrame, labels: np.ndarray, map_folds: FoldMap = map
) -> pd.DataFrame:
    """The held-out error by the number of `subjects` learned from, with its 95% interval.

    Every size is tested on all subjects. `gain_low` is the lower end of the interval of what the
    largest size gains over this one. It has no rows with fewer than four subjects.
    """
    subjects, rng = trials["subject"].to_numpy(str), np.random.default_rng(0)
    columns = ["subjects", "error", "low", "high", "gain_low"]
    if len(set(subjects)) < _FEWEST_FOR_A_CURVE:
        return pd.DataFrame(columns=columns, dtype=float)
    folds = [(rng.permutation(np.unique(subjects[a])), b) for a, b in subject_groups(trials)]
    most = min(len(others) for others, _ in folds)
    sizes = np.unique(np.linspace(max(2, most / _CURVE_POINTS), most, _CURVE_POINTS).round())
    jobs = [
        [(np.isin(subjects, others[: int(size)]), is_test) for others, is_test in folds]
        for size in sizes
    ]
    errors = [
        pd.Series(job_errors) for job_errors in map_folds(partial(_errors, prepare, labels), jobs)
    ]
    tested = pd.Series(np.concatenate([subjects[is_test] for _, is_test in folds]))
    errors, tested = [size_errors.dropna() for size_errors in errors], tested[errors[0].notna()]
    rows = []
    for size, size_errors in zip(sizes, errors, strict=True):
        error = mean_over(size_errors, tested)
        gain = mean_over(size_errors - errors[-1], tested, lowest=-np.inf)
        rows.append((size, error.value, error.low, error.high, gain.low))
    return pd.DataFrame(rows, columns=columns)


def spread_evenly(positions: np.ndarray, most: int) -> np.ndarray:
    """A trial's strides or frames are near copies, so a few stand for all."""
    places = np.linspace(0, len(positions) - 1, min(most, len(positions)))
    return positions[places.round().astype(int)]


def _mean_error(folds: Sequence[Fold], labels: np.ndarray) -> float:
    if not folds:  # then every arrangement ties, and the test fails
        return 0.0
    return float(np.nanmean(np.concatenate([fold(labels) for fold in folds])))


def _errors(prepare: Prepare, labels: np.ndarray, splits: Sequence[Split]) -> np.ndarray:
    return np.concatenate([prepare(split)(labels) for split in splits])

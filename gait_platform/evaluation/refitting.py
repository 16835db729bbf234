"""Refits a fast version of a model many times, for permutation tests and learning curves."""

from collections.abc import Callable, Iterable, Sequence
from functools import partial

import numpy as np
import pandas as pd

from gait_platform.evaluation.metrics import mean_over
from gait_platform.evaluation.permutation import Statistic
from gait_platform.evaluation.splits import FoldMap, Split

# Takes the labels of all trials, and returns each test trial's error (NaN if it is not scored).
Fold = Callable[[np.ndarray], np.ndarray]
Prepare = Callable[[Split], Fold]  # the masks are over trials

MAX_FOLDS = 8
_CURVE_POINTS = 4
_MIN_CURVE_SUBJECTS = 4


def subject_groups(trials: pd.DataFrame, max_folds: int = MAX_FOLDS) -> list[Split]:
    """Splits the subjects into at most `max_folds` folds, so that cost is linear in the data."""
    folds = np.unique(trials["subject"].to_numpy(str), return_inverse=True)[1] % max_folds
    return [(folds != fold, folds == fold) for fold in np.unique(folds)]


def refitted(
    prepare: Prepare, trials: pd.DataFrame, splits: Iterable[Split] | None = None
) -> Statistic:
    """Returns a function that refits each fold with given labels and gives the mean test error.

    By default the folds hold out groups of subjects.
    """
    splits = subject_groups(trials) if splits is None else splits
    return partial(_mean_error, [prepare(split) for split in splits if all(map(np.any, split))])


def learning_curve(
    prepare: Prepare, trials: pd.DataFrame, labels: np.ndarray, map_folds: FoldMap = map
) -> pd.DataFrame:
    """Returns the held-out error and its 95% interval by the number of training `subjects`.

    Every training size is tested on all subjects. `gain_low` is the lower confidence limit of the
    improvement from this size to the largest. With fewer than four subjects, the table is empty.
    """
    subjects, rng = trials["subject"].to_numpy(str), np.random.default_rng(0)
    columns = ["subjects", "error", "low", "high", "gain_low"]
    if len(set(subjects)) < _MIN_CURVE_SUBJECTS:
        return pd.DataFrame(columns=columns, dtype=float)
    folds = [(rng.permutation(np.unique(subjects[a])), b) for a, b in subject_groups(trials)]
    max_size = min(len(others) for others, _ in folds)
    sizes = np.unique(
        np.linspace(max(2, max_size / _CURVE_POINTS), max_size, _CURVE_POINTS).round()
    )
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
        error = mean_over(size_errors, tested, np.inf if labels.dtype.kind in "fiu" else 1)
        gain = mean_over(size_errors - errors[-1], tested, lowest=-np.inf)
        rows.append((size, error.value, error.low, error.high, gain.low))
    return pd.DataFrame(rows, columns=columns)


def spread_evenly(positions: np.ndarray, max_count: int) -> np.ndarray:
    """Picks evenly spaced positions. A trial's strides are so alike that a few represent it."""
    indices = np.linspace(0, len(positions) - 1, min(max_count, len(positions)))
    return positions[indices.round().astype(int)]


def _mean_error(folds: Sequence[Fold], labels: np.ndarray) -> float:
    if not folds:  # then every arrangement ties, and the test fails
        return 0.0
    return float(np.nanmean(np.concatenate([fold(labels) for fold in folds])))


def _errors(prepare: Prepare, labels: np.ndarray, splits: Sequence[Split]) -> np.ndarray:
    return np.concatenate([prepare(split)(labels) for split in splits])

"""Cross-validates a classifier of strides."""

from collections.abc import Sequence
from functools import partial

import numpy as np
import pandas as pd
from sklearn.base import clone

from gait_platform.estimators.rows import RowEstimator, members, trial_numbers
from gait_platform.evaluation.metrics import Figure, accuracy, commonest
from gait_platform.evaluation.refitting import Fold, spread_evenly
from gait_platform.evaluation.splits import FoldMap, Split
from gait_platform.study.trial import TRIAL_KEY

_QUICK_STRIDES_PER_TRIAL = 10


def held_out_strides(
    estimator: RowEstimator, rows: pd.DataFrame, splits: Sequence[Split], map_folds: FoldMap = map
) -> pd.DataFrame:
    """Returns each test stride's prediction, its `target` and the `commonest` training class.

    Training and test rows are passed separately, so smoothing cannot leak between them.
    """
    return pd.concat(map_folds(partial(_fold, estimator, rows), splits))


def stride_accuracy(strides: pd.DataFrame, column: str = "label") -> Figure:
    return accuracy(strides[column] == strides["target"], strides["subject"])


def trials_of(rows: pd.DataFrame) -> pd.DataFrame:
    """Returns one row per trial, with its key and labels."""
    labels = [name for name in ("target", "level") if name in rows]
    return rows[[*TRIAL_KEY, *labels]].drop_duplicates(TRIAL_KEY, ignore_index=True)


def confusion(true: pd.Series, predicted: pd.Series) -> pd.DataFrame:
    """Returns the confusion matrix in long form: `target`, `label` and `count`."""
    pairs = pd.DataFrame({"target": true.to_numpy(), "label": predicted.to_numpy()})
    return pairs.value_counts(sort=False).sort_index().reset_index()


class QuickClassifier:
    """Refits the estimator on ten strides per trial, which is fast enough for permutation tests."""

    def __init__(self, estimator: RowEstimator, rows: pd.DataFrame, trials: pd.DataFrame) -> None:
        numbered = trials[TRIAL_KEY].assign(number=np.arange(len(trials))).merge(rows)
        kept = [
            spread_evenly(positions, _QUICK_STRIDES_PER_TRIAL)
            for positions in members(trial_numbers(numbered))
        ]
        self.estimator, self.rows = estimator, numbered.iloc[np.concatenate(kept)]

    def __call__(self, split: Split) -> Fold:
        train, test = (self.rows[mask[self.rows["number"]]] for mask in split)
        return partial(_refit, self.estimator, train, test)


def _refit(
    estimator: RowEstimator, train: pd.DataFrame, test: pd.DataFrame, labels: np.ndarray
) -> np.ndarray:
    numbers = test["number"].to_numpy()
    y, true = labels[train["number"].to_numpy()].astype(str), labels[numbers].astype(str)
    predicted = y[0]
    if len(set(y)) > 1:
        predicted = clone(estimator).fit(train, y).predict_frames(test)["label"].to_numpy(str)
    _, trials = np.unique(numbers, return_inverse=True)
    return np.bincount(trials, predicted != true) / np.bincount(trials)


def _fold(estimator: RowEstimator, rows: pd.DataFrame, split: Split) -> pd.DataFrame:
    train, test = (rows[mask] for mask in split)
    predicted = clone(estimator).fit(train, train["target"]).predict_frames(test)
    known = test[[*TRIAL_KEY, "start_s", "end_s", "target"]]
    return known.join(predicted).assign(commonest=commonest(train["target"]))

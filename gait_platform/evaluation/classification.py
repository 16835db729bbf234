"""Cross-validates a classifier of strides."""

from collections.abc import Sequence
from functools import partial

import pandas as pd
from sklearn.base import clone

from gait_platform.evaluation.metrics import Figure, accuracy, commonest
from gait_platform.evaluation.splits import FoldMap, Split
from gait_platform.models.rows import RowEstimator
from gait_platform.study.model import TRIAL_KEY


def held_out_strides(
    estimator: RowEstimator, rows: pd.DataFrame, splits: Sequence[Split], map_folds: FoldMap = map
) -> pd.DataFrame:
    """Each test stride's prediction, beside its `target` and the training's `commonest` class.

    The estimator sees the two sides of a split apart, so no smoothing can cross it.
    """
    return pd.concat(map_folds(partial(_fold, estimator, rows), splits))


def stride_accuracy(strides: pd.DataFrame, column: str = "label") -> Figure:
    return accuracy(strides[column] == strides["target"], strides["subject"])


def confusion(true: pd.Series, predicted: pd.Series) -> pd.DataFrame:
    """Counts in long form: `target`, `label` and `count`."""
    pairs = pd.DataFrame({"target": true.to_numpy(), "label": predicted.to_numpy()})
    return pairs.value_counts(sort=False).sort_index().reset_index()


def _fold(estimator: RowEstimator, rows: pd.DataFrame, split: Split) -> pd.DataFrame:
    train, test = (rows[mask] for mask in split)
    predicted = clone(estimator).fit(train, train["target"]).predict_frames(test)
    known = test[[*TRIAL_KEY, "start_s", "end_s", "target"]]
    return known.join(predicted).assign(commonest=commonest(train["target"]))

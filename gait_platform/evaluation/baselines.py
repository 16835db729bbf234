"""Baseline models: the best constant, and models that use only stride time and signal amplitude."""

from collections.abc import Sequence
from typing import Self

import numpy as np
import pandas as pd
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.linear_model import Ridge

from gait_platform.estimators.rows import RowEstimator, commonest_label, trailing_sum, walk_numbers
from gait_platform.evaluation import splits
from gait_platform.evaluation.metrics import commonest
from gait_platform.study.trial import TRIAL_KEY

_SMOOTHING_STRIDES = 5  # the same as in the placement model
Sizes = Sequence[Sequence[str]]  # groups of columns, each combined into one RMS amplitude


def constant_errors(target: pd.Series) -> pd.Series:
    """Returns the errors of the best constant prediction, chosen on the held-out labels themselves.

    A constant fitted on each training fold would be too easy to beat, because it is biased away
    from the held-out subject.
    """
    if pd.api.types.is_numeric_dtype(target):
        return (target - target.median()).abs()
    return (target != commonest(target)).astype(float)


def pace_estimates(trials: pd.DataFrame, x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Predicts each held-out subject by ridge regression on `x`. A single subject gets NaN."""
    estimates = np.full(len(y), np.nan)
    for train, test in splits.across_subjects(trials):
        if train.any():
            z = (x - x[train].mean(axis=0)) / np.maximum(x[train].std(axis=0), 1e-9)
            fitted = Ridge().fit(z[train], y[train]).predict(z[test])
            estimates[test] = fitted.clip(y[train].min(), y[train].max())
    return estimates


def with_stride_times(trials: pd.DataFrame, rows: pd.DataFrame) -> pd.DataFrame:
    """Adds the median `stride_s` of each trial's walking, and its person's `baseline_stride_s`."""
    walking = rows[rows["is_walking"]]
    of_baseline = walking[walking["is_baseline"]].groupby("subject")["stride_s"].median()
    trials = trials.join(walking.groupby(TRIAL_KEY)["stride_s"].median(), on=TRIAL_KEY)
    return trials.assign(baseline_stride_s=trials["subject"].map(of_baseline))


class PaceClassifier(RowEstimator):
    """A linear discriminant on stride time and signal amplitude, averaged over five strides."""

    def __init__(self, sizes: Sizes = ()) -> None:
        self.sizes = sizes

    def fit(self, rows: pd.DataFrame, y: np.ndarray) -> Self:
        x, y = self._inputs(rows), np.asarray(y, str)
        self.centre_, self.scale_ = x.mean(axis=0), np.maximum(x.std(axis=0), 1e-9)
        self.commonest_, self.model_ = commonest(pd.Series(y)), None
        if 1 < len(set(y)) < len(y):
            self.model_ = LinearDiscriminantAnalysis(solver="lsqr", shrinkage=0.01)
            self.model_.fit((x - self.centre_) / self.scale_, y)
        return self

    def predict_frames(self, rows: pd.DataFrame) -> pd.DataFrame:
        x = (self._inputs(rows) - self.centre_) / self.scale_
        labels = self.commonest_ if self.model_ is None else self.model_.predict(x)
        return pd.DataFrame({"label": labels}, index=rows.index)

    def predict_trials(self, rows: pd.DataFrame) -> pd.DataFrame:
        return commonest_label(rows, self.predict_frames(rows))

    def _inputs(self, rows: pd.DataFrame) -> np.ndarray:
        squares = [rows[list(group)].astype(float).pow(2).mean(axis=1) for group in self.sizes]
        x = np.column_stack([rows["stride_s"], *np.sqrt(squares), np.ones(len(rows))])
        sums = trailing_sum(np.nan_to_num(x), walk_numbers(rows), _SMOOTHING_STRIDES)
        return sums[:, :-1] / sums[:, -1:]

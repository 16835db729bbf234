"""Any scikit-learn estimator, on columns of a feature table."""

from collections.abc import Sequence
from typing import Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, clone

from gait_platform.estimators.rows import RowEstimator, commonest_label, matrix
from gait_platform.study.trial import TEXT, TRIAL_KEY


class ColumnModel(RowEstimator):
    """Applies a scikit-learn estimator to columns of a feature table.

    A regressor gives 90% intervals once cross-validation has set `half_widths_`.
    """

    half_widths_: dict[str, float]

    def __init__(self, estimator: BaseEstimator, columns: Sequence[str], is_numeric: bool) -> None:
        self.estimator = estimator
        self.columns = columns
        self.is_numeric = is_numeric

    def complete_rows(self, rows: pd.DataFrame) -> pd.DataFrame:
        """Selects the rows that it can learn from or score."""
        if "is_walking" in rows:
            rows = rows[rows["is_walking"].eq(True).fillna(False)]
        rows = rows[rows[list(self.columns)].notna().all(axis=1)]
        return rows[np.isfinite(matrix(rows, self.columns)).all(axis=1)]

    def fit(self, rows: pd.DataFrame, y: np.ndarray) -> Self:
        labels = pd.Series(np.asarray(y, float if self.is_numeric else str), rows.index)
        rows = self.complete_rows(rows)
        x, y = matrix(rows, self.columns), labels[rows.index].to_numpy()
        self.estimator_ = clone(self.estimator).fit(x, y if self.is_numeric else y.astype(str))
        return self

    def predict_frames(self, rows: pd.DataFrame) -> pd.DataFrame:
        rows = self.complete_rows(rows)
        predicted = self.estimator_.predict(matrix(rows, self.columns)) if len(rows) else []
        name, kind = ("value", float) if self.is_numeric else ("label", TEXT)
        frames = pd.Series(np.ravel(predicted), rows.index, kind, name).to_frame()
        return self._with_interval(frames, "frames")

    def predict_trials(self, rows: pd.DataFrame) -> pd.DataFrame:
        return self._with_interval(self.of_trials(rows, self.predict_frames(rows)), "trials")

    def of_trials(self, rows: pd.DataFrame, frames: pd.DataFrame) -> pd.DataFrame:
        if not self.is_numeric:
            return commonest_label(rows, frames)
        values = rows.loc[frames.index, TRIAL_KEY].assign(value=frames["value"])
        return values.groupby(TRIAL_KEY, as_index=False).median()

    def _with_interval(self, estimates: pd.DataFrame, level: str) -> pd.DataFrame:
        if not hasattr(self, "half_widths_"):  # a classifier, a fold's model, or a stored older one
            return estimates
        return with_interval(estimates, self.half_widths_[level])


def with_interval(estimates: pd.DataFrame, half_width: float | np.ndarray) -> pd.DataFrame:
    values = estimates["value"]
    return estimates.assign(low=values - half_width, high=values + half_width)

"""Any scikit-learn estimator, on columns of a feature table."""

from collections.abc import Sequence
from typing import Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, clone

from gait_platform.estimators.rows import RowEstimator, commonest_label, matrix
from gait_platform.study.trial import TRIAL_KEY


class ColumnModel(RowEstimator):
    def __init__(self, estimator: BaseEstimator, columns: Sequence[str], is_numeric: bool) -> None:
        self.estimator = estimator
        self.columns = columns
        self.is_numeric = is_numeric

    def complete_rows(self, rows: pd.DataFrame) -> pd.DataFrame:
        """Those that it can learn from or score."""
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
        said = self.estimator_.predict(matrix(rows, self.columns)) if len(rows) else []
        name, kind = ("value", float) if self.is_numeric else ("label", "str")
        return pd.Series(np.ravel(said), rows.index, kind, name).to_frame()

    def predict_trials(self, rows: pd.DataFrame) -> pd.DataFrame:
        return self.of_trials(rows, self.predict_frames(rows))

    def of_trials(self, rows: pd.DataFrame, frames: pd.DataFrame) -> pd.DataFrame:
        if not self.is_numeric:
            return commonest_label(rows, frames)
        values = rows.loc[frames.index, TRIAL_KEY].assign(value=frames["value"])
        return values.groupby(TRIAL_KEY, as_index=False).median()

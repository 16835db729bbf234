"""What is registered for an analysis: its estimator, and a sense of what it was trained on."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator

from gait_platform.estimators.rows import RowEstimator, matrix
from gait_platform.study.trial import TRIAL_KEY

_USUAL_SHARE, _MARGIN = 0.99, 1.5
_MOST_ROWS = 20_000


class Familiarity(BaseEstimator):
    """Flags a row whose root-mean-square z-score is half as large again as 99% of the training
    rows', or that lacks most of what they had."""

    def __init__(self, columns: Sequence[str] = ()) -> None:
        self.columns = columns

    def fit(self, rows: pd.DataFrame) -> Self:
        rows = walking if len(walking := _walking(rows)) else rows
        x = matrix(rows.iloc[:: 1 + len(rows) // _MOST_ROWS], self.columns)
        self.kept_ = np.isfinite(x).mean(axis=0) > 0.9
        x = x[:, self.kept_]
        self.centre_, spread = np.nanmean(x, axis=0), np.nanstd(x, axis=0)
        self.scale_ = np.where(spread > 1e-9, spread, np.inf)
        self.limit_ = float(_MARGIN * np.quantile(self._distances(x), _USUAL_SHARE))
        return self

    def is_unfamiliar(self, rows: pd.DataFrame) -> np.ndarray:
        if rows.empty or not self.kept_.any():
            return np.zeros(len(rows), bool)
        x = matrix(rows, self.columns)[:, self.kept_]
        return (self._distances(x) > self.limit_) | (np.isnan(x).mean(axis=1) > 0.3)

    def _distances(self, x: np.ndarray) -> np.ndarray:
        squares = np.nan_to_num((x - self.centre_) / self.scale_) ** 2
        return np.sqrt(squares.sum(axis=1) / max(x.shape[1], 1))


class RegisteredModel(RowEstimator):
    """Adds each frame's key and times, and `is_unfamiliar`, to the estimator's predictions."""

    def __init__(self, estimator: RowEstimator, familiarity: Familiarity | None) -> None:
        self.estimator = estimator
        self.familiarity = familiarity

    def predict_frames(self, rows: pd.DataFrame) -> pd.DataFrame:
        scored = self.estimator.predict_frames(rows)
        rows = rows.loc[scored.index]
        known = rows[[*TRIAL_KEY, "start_s", "end_s"]]
        if self.familiarity:
            scored = scored.assign(is_unfamiliar=self.familiarity.is_unfamiliar(rows))
        return pd.concat([known, scored], axis=1)

    def predict_trials(self, rows: pd.DataFrame) -> pd.DataFrame:
        """A trial is unfamiliar if most of its walking is."""
        if not self.familiarity:
            return self.estimator.predict_trials(rows)
        walking = _walking(rows)
        flags = walking[TRIAL_KEY].assign(is_unfamiliar=self.familiarity.is_unfamiliar(walking))
        shares = flags.groupby(TRIAL_KEY, as_index=False).mean()
        trials = self.estimator.predict_trials(rows).merge(shares, "left", TRIAL_KEY)
        return trials.assign(is_unfamiliar=trials["is_unfamiliar"] > 0.5)

    def predict(self, rows: pd.DataFrame) -> np.ndarray:
        """What MLflow serves: each row's label or value, and null where it cannot be scored."""
        return super().predict(rows).view(_NullInJson)


class _NullInJson(np.ndarray):
    """MLflow makes JSON from `tolist`, and JSON has no NaN. In Python the NaN stay."""

    def tolist(self) -> Any:
        return np.where(pd.isna(self), np.array(None), np.asarray(self)).tolist()


def _walking(rows: pd.DataFrame) -> pd.DataFrame:
    return rows[rows["is_walking"].to_numpy(bool)] if "is_walking" in rows else rows

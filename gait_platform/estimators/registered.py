"""The model that is registered in MLflow: an estimator with an out-of-distribution check."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator

from gait_platform.estimators.rows import Features, RowEstimator, matrix
from gait_platform.study.trial import TRIAL_KEY

_TRAINING_QUANTILE, _MARGIN = 0.99, 1.5
_MAX_ROWS = 20_000


class Familiarity(BaseEstimator):
    """Flags rows that are unlike the training data.

    A row is unfamiliar if its root-mean-square z-score exceeds 1.5 times the 99th percentile of the
    training rows, or if it lacks more than 30% of the features that they had.
    """

    def __init__(self, columns: Sequence[str] = ()) -> None:
        self.columns = columns

    def fit(self, rows: pd.DataFrame) -> Self:
        rows = walking if len(walking := _walking(rows)) else rows
        x = matrix(rows.iloc[:: 1 + len(rows) // _MAX_ROWS], self.columns)
        self.kept_ = np.isfinite(x).mean(axis=0) > 0.9
        x = x[:, self.kept_]
        self.centre_, spread = np.nanmean(x, axis=0), np.nanstd(x, axis=0)
        self.scale_ = np.where(spread > 1e-9, spread, np.inf)
        self.limit_ = float(_MARGIN * np.quantile(self._distances(x), _TRAINING_QUANTILE))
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

    def predict_frames(self, rows: Features) -> pd.DataFrame:
        """Scores each frame. With several tables, their rows are numbered consecutively."""
        features, rows = self._inputs(rows)
        scored = self.estimator.predict_frames(features)
        rows = rows.loc[scored.index]
        known = rows.filter([*TRIAL_KEY, "start_s", "end_s"])
        if self.familiarity:
            scored = scored.assign(is_unfamiliar=self.familiarity.is_unfamiliar(rows))
        return pd.concat([known, scored], axis=1)

    def predict_trials(self, rows: Features) -> pd.DataFrame:
        """Scores each trial, and flags it as unfamiliar if most of its walking rows are."""
        features, rows = self._inputs(rows)
        if not self.familiarity:
            return self.estimator.predict_trials(features)
        walking = _walking(rows)
        flags = walking[TRIAL_KEY].assign(is_unfamiliar=self.familiarity.is_unfamiliar(walking))
        shares = flags.groupby(TRIAL_KEY, as_index=False).mean()
        trials = self.estimator.predict_trials(features).merge(shares, "left", TRIAL_KEY)
        return trials.assign(is_unfamiliar=trials["is_unfamiliar"] > 0.5)

    def predict(self, rows: pd.DataFrame) -> np.ndarray:
        """Returns each row's label or value for MLflow serving, or null if it cannot be scored."""
        return super().predict(rows).view(_NullInJson)

    def _inputs(self, features: Features) -> tuple[Features, pd.DataFrame]:
        """Returns the input in the form that the estimator takes, and all its rows as one table."""
        if hasattr(features, "columns"):
            return features, features
        if len(features) == 1:
            [rows] = features.values()
            return features if self.estimator.TABLES else rows, rows
        ends = np.cumsum(list(map(len, features.values())))
        tables = {
            name: rows.set_axis(range(end - len(rows), end))
            for (name, rows), end in zip(features.items(), ends, strict=True)
        }
        return tables, pd.concat(
            t.filter([*TRIAL_KEY, "start_s", "end_s"]) for t in tables.values()
        )


class _NullInJson(np.ndarray):
    """An array whose `tolist` turns NaN into None, as MLflow serialises that list to JSON."""

    def tolist(self) -> Any:
        return np.where(pd.isna(self), np.array(None), np.asarray(self)).tolist()


def _walking(rows: pd.DataFrame) -> pd.DataFrame:
    return rows[rows["is_walking"].to_numpy(bool)] if "is_walking" in rows else rows

"""What all estimators share. Their input is the rows of a feature table, in time order within
each trial, with the columns `study`, `subject`, `day` and `trial`."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator

from gait_platform.study.model import TRIAL_KEY


class RowEstimator(BaseEstimator):
    """`predict_frames` and `predict_trials` give some of the columns `value`, `low`, `high`,
    `label`, `level` and `probability`. They leave out what they cannot score."""

    def predict_frames(self, rows: pd.DataFrame) -> pd.DataFrame:
        """One row per scored frame or stride, under its index in `rows`."""
        raise NotImplementedError

    def predict_trials(self, rows: pd.DataFrame) -> pd.DataFrame:
        """One row per scored trial, with its key."""
        raise NotImplementedError

    def predict(self, rows: pd.DataFrame) -> np.ndarray:
        """Each row's label, or else its value; missing where the row cannot be scored."""
        scored = self.predict_frames(rows.reset_index(drop=True)).reindex(range(len(rows)))
        return scored["label" if "label" in scored else "value"].to_numpy()


def trial_numbers(rows: pd.DataFrame) -> np.ndarray:
    """Each row's trial, counted from 0 in order of appearance."""
    return rows.groupby(TRIAL_KEY, sort=False).ngroup().to_numpy()


def trial_keys(rows: pd.DataFrame) -> pd.DataFrame:
    """One row per trial, in the order of `trial_numbers`."""
    return rows[TRIAL_KEY].drop_duplicates(ignore_index=True)


def members(numbers: np.ndarray) -> list[np.ndarray]:
    """The positions that hold each number, in rising order of the numbers."""
    order = np.argsort(numbers, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(numbers[order])) + 1) if len(numbers) else []


def matrix(rows: pd.DataFrame, columns: Sequence[str]) -> np.ndarray:
    """The columns side by side, with each array column spread out."""
    parts = [rows[name].to_numpy() for name in columns]
    return np.column_stack([np.stack(p) if len(p) and np.ndim(p[0]) else p for p in parts]).astype(
        float
    )


def measured_columns(rows: pd.DataFrame, columns: Sequence[str]) -> list[str]:
    """Those that most rows have. The others need a sensor that was not worn."""
    return [name for name in columns if rows[name].notna().mean() > 0.5]


def trailing_sum(values: np.ndarray, trials: np.ndarray, window: int) -> np.ndarray:
    """Each row summed with those before it in its trial, `window` rows at most."""
    result = np.empty(values.shape)
    for own in members(trials):
        total = np.cumsum(values[own], axis=0, dtype=float)
        total[window:] -= total[:-window].copy()
        result[own] = total
    return result


def commonest_label(rows: pd.DataFrame, frames: pd.DataFrame) -> pd.DataFrame:
    """Each trial's commonest label, with the share of its strides that have it as probability."""
    counts = (
        rows.loc[frames.index, TRIAL_KEY]
        .assign(label=frames["label"])
        .value_counts(sort=False)
        .sort_index()
    )
    shares = (
        (counts / counts.groupby(TRIAL_KEY).transform("sum")).rename("probability").reset_index()
    )
    best = shares.sort_values("probability", ascending=False, kind="stable").drop_duplicates(
        TRIAL_KEY
    )
    return best.sort_index().reset_index(drop=True)

"""The base class of the estimators, and helpers for their input.

The input is the rows of a feature table, in time order within each trial, with the columns `study`,
`subject`, `day` and `trial`. An estimator that uses two tables takes them by name.
"""

from collections.abc import Mapping, Sequence
from typing import ClassVar, TypeAlias

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator

from gait_platform.segments.windows import STOP_S
from gait_platform.study.trial import TRIAL_KEY

Tables = dict[str, pd.DataFrame]
Features: TypeAlias = pd.DataFrame | Mapping[str, pd.DataFrame]

# The column that identifies each table's rows when two tables are stacked in one DataFrame. It is
# never null in that table, and is absent from the other.
_OWN_COLUMN = {
    "load_features": "strides",
    "balance_features": "planted_left",
    "daily_gait": "is_valid",
}


class RowEstimator(BaseEstimator):
    """The base class for estimators that score the rows of a feature table.

    `predict_frames` and `predict_trials` return some of the columns `value`, `low`, `high`,
    `label`, `level` and `probability`. They omit the frames and trials that they cannot score.

    `TABLES` names the tables of an estimator that uses two. Its frames are the rows of the
    first. Each name comes with the columns that the estimator needs even if the table is empty.
    """

    TABLES: ClassVar[dict[str, Sequence[str]]] = {}

    def tables(self, features: Features) -> tuple[pd.DataFrame, pd.DataFrame]:
        """Returns the two `TABLES`, from a mapping by name or from one stacked DataFrame."""
        given = unstacked(features, [*self.TABLES]) if hasattr(features, "columns") else features
        first, second = (
            given[name]
            if len(given.get(name, ()))
            else pd.DataFrame(columns=[*TRIAL_KEY, *columns])
            for name, columns in self.TABLES.items()
        )
        return first, second

    def predict_frames(self, rows: pd.DataFrame) -> pd.DataFrame:
        """Returns one row per scored frame or stride, under its index in `rows`."""
        raise NotImplementedError

    def predict_trials(self, rows: pd.DataFrame) -> pd.DataFrame:
        """Returns one row per scored trial, with its key."""
        raise NotImplementedError

    def predict(self, rows: pd.DataFrame) -> np.ndarray:
        """Predicts one column of `predict_frames` as an array, aligned with `rows`.

        Parameters
        ----------
        rows
            Rows of the estimator's feature table, with the key columns.

        Returns
        -------
        Each row's `label` if `predict_frames` has that column, and otherwise its `value`. A row
        that cannot be scored gets NaN.
        """
        scored = self.predict_frames(rows.reset_index(drop=True)).reindex(range(len(rows)))
        return scored["label" if "label" in scored else "value"].to_numpy()


def unstacked(rows: pd.DataFrame, names: Sequence[str]) -> Tables:
    """Splits two stacked tables apart. MLflow serving accepts only a single DataFrame."""
    [marked], [other] = ([n for n in names if (n in _OWN_COLUMN) == has] for has in (True, False))
    is_marked = rows.reindex(columns=[_OWN_COLUMN[marked]]).notna().to_numpy()[:, 0]
    return {name: rows[~is_marked if name == other else is_marked] for name in names}


def trial_numbers(rows: pd.DataFrame) -> np.ndarray:
    """Numbers each row's trial from 0, in order of appearance."""
    numbers = np.zeros(len(rows), np.int64)
    for name in TRIAL_KEY:  # several times faster than grouping, on the few rows of a fold
        codes, values = rows[name].array.factorize()
        numbers = numbers * len(values) + codes
    return pd.factorize(numbers)[0]


def walk_numbers(rows: pd.DataFrame, max_break_s: float = STOP_S) -> np.ndarray:
    """Numbers each row's walk. A stop starts a new walk, since the load may change during it."""
    trials = trial_numbers(rows)
    if not {"start_s", "end_s"} <= {*rows.columns}:
        return trials
    order, numbers = np.argsort(trials, kind="stable"), np.empty(len(rows), np.int64)
    starts_s, ends_s = (rows[name].to_numpy(float)[order] for name in ("start_s", "end_s"))
    is_first = np.diff(trials[order], prepend=-1) > 0
    numbers[order] = np.cumsum(is_first | (starts_s - np.roll(ends_s, 1) > max_break_s)) - 1
    return numbers


def trial_keys(rows: pd.DataFrame) -> pd.DataFrame:
    """Returns one key per trial, in the order of `trial_numbers`."""
    return rows[TRIAL_KEY].drop_duplicates(ignore_index=True)


def members(numbers: np.ndarray) -> list[np.ndarray]:
    """Groups row positions by their value in `numbers`, in ascending order of that value."""
    order = np.argsort(numbers, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(numbers[order])) + 1) if len(numbers) else []


def matrix(rows: pd.DataFrame, columns: Sequence[str]) -> np.ndarray:
    """Stacks the columns into a matrix, with one column for each element of an array column."""
    parts = [rows[name].to_numpy() for name in columns]
    expanded = [np.stack(part) if len(part) and np.ndim(part[0]) else part for part in parts]
    return np.column_stack(expanded).astype(float)


def measured_columns(rows: pd.DataFrame, columns: Sequence[str]) -> list[str]:
    """Returns the columns that are non-null in most rows. The rest need an absent sensor."""
    shares = rows[list(columns)].notna().to_numpy().sum(axis=0) / max(len(rows), 1)
    return [name for name, share in zip(columns, shares, strict=True) if share > 0.5]


def trailing_sum(values: np.ndarray, trials: np.ndarray, window: int) -> np.ndarray:
    """Returns the moving sum over the last `window` rows, restarting with each trial."""
    result = np.empty(values.shape)
    for positions in members(trials):
        total = np.cumsum(values[positions], axis=0, dtype=float)
        total[window:] -= total[:-window].copy()
        result[positions] = total
    return result


def commonest_label(rows: pd.DataFrame, frames: pd.DataFrame) -> pd.DataFrame:
    """Returns each trial's majority label, with its share of the strides as `probability`."""
    labels = rows.loc[frames.index, TRIAL_KEY].assign(label=frames["label"])
    counts = labels.value_counts(sort=False).sort_index()
    shares = counts / counts.groupby(TRIAL_KEY).transform("sum")
    ranked = shares.rename("probability").reset_index()
    ranked = ranked.sort_values("probability", ascending=False, kind="stable")
    return ranked.drop_duplicates(TRIAL_KEY).sort_index().reset_index(drop=True)

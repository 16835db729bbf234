"""How much one measure differs between a person's usual walks, and the t test that follows."""

from collections.abc import Sequence
from typing import Self

import numpy as np
from scipy import stats
from sklearn.base import BaseEstimator

from gait_platform.estimators.rows import members

_MOST_BORROWED, _ENOUGH_OWN = 4, 6  # degrees of freedom
_LEAST_SHARE = 0.2  # of the assumed spread; no one repeats a walk more closely


class Spread(BaseEstimator):
    """`assumed` is the standard deviation of a person of whom nothing is known."""

    def __init__(self, assumed: float) -> None:
        self.assumed = assumed

    def fit(self, values: np.ndarray, days: np.ndarray) -> Self:
        """A value for each walk. A day's walks resemble each other, so many of them count as less
        than as many days: a one-way analysis of variance, with Satterthwaite's freedom."""
        groups = [values[places] for places in members(days)]
        if not 1 < len(groups) < len(values):
            groups = list(values[:, None])
        means, sizes = np.array([(group.mean(), len(group)) for group in groups]).T
        freedoms = np.array([len(groups) - 1, len(values) - len(groups)])
        squares = np.array([len(means) * means.var(), sum(len(g) * g.var() for g in groups)])
        parts = squares / np.maximum(freedoms, 1) * [1, 1 - np.mean(1 / sizes)] + 1e-18
        self.centre_, self.own_variance_ = float(means.mean()), float(parts.sum())
        self.own_freedom_ = float(parts.sum() ** 2 / (parts**2 / np.maximum(freedoms, 1)).sum())
        self.own_freedom_ = min(self.own_freedom_, len(values) - 1)
        self.centre_share_ = max(float(parts[0] / parts.sum()) / len(groups), 1 / len(values))
        return self.borrow(0, 0)

    def borrow(self, squares: float, freedom: float) -> Self:
        """From other baselines with that sum of squares. It stands in for missing walks only."""
        lent = (squares + _MOST_BORROWED * self.assumed**2) / (freedom + _MOST_BORROWED)
        borrowed = float(np.clip(_ENOUGH_OWN - self.own_freedom_, 0, _MOST_BORROWED))
        self.freedom_ = self.own_freedom_ + borrowed
        pooled = (self.own_freedom_ * self.own_variance_ + borrowed * lent) / self.freedom_
        self.variance_ = max(pooled, (_LEAST_SHARE * self.assumed) ** 2)
        return self

    def error(self, extra_variance: np.ndarray | float = 0) -> np.ndarray:
        """The standard deviation of a new walk about `centre_`."""
        return np.sqrt(self.variance_ * (1 + self.centre_share_) + extra_variance)

    def log_tail(self, departures: np.ndarray, extra: np.ndarray | float = 0) -> np.ndarray:
        """The log of the chance that a usual walk lies further above the centre."""
        return np.asarray(stats.t.logsf(departures / self.error(extra), self.freedom_))


def pooled(spreads: Sequence[Spread]) -> np.ndarray:
    """What they have to lend: their sum of squares, and its degrees of freedom."""
    parts = [
        (spread.own_freedom_ * spread.own_variance_, spread.own_freedom_) for spread in spreads
    ]
    return np.reshape(parts, (-1, 2)).sum(axis=0)

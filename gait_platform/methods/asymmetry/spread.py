"""Estimates the variance of one measure between a person's baseline walks, for a t test."""

from collections.abc import Sequence
from typing import Self

import numpy as np
from scipy import stats
from sklearn.base import BaseEstimator

from gait_platform.estimators.rows import members

_MAX_BORROWED_DF, _SUFFICIENT_DF = 4, 6  # degrees of freedom
_DAY_FREEDOM = 20  # the assumed day-to-day SDs come from about two dozen people
_MIN_SD_FRACTION = 0.2  # of the prior SD; no one repeats a walk more closely


class Spread(BaseEstimator):
    """The between-walk variance of one measure. `assumed` is the prior standard deviation."""

    def __init__(self, assumed: float) -> None:
        self.assumed = assumed

    def fit(self, values: np.ndarray, days: np.ndarray) -> Self:
        """Fit one value per walk. Walks on the same day are correlated, so this uses a one-way
        analysis of variance by day, with Satterthwaite's degrees of freedom."""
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
        """Shrink the variance towards the prior, pooled with the other baselines' variance.

        `squares` and `freedom` are their total sum of squares and degrees of freedom. The fewer
        degrees of freedom this baseline has, the stronger the shrinkage.
        """
        prior_variance = (squares + _MAX_BORROWED_DF * self.assumed**2) / (
            freedom + _MAX_BORROWED_DF
        )
        borrowed = float(np.clip(_SUFFICIENT_DF - self.own_freedom_, 0, _MAX_BORROWED_DF))
        self.freedom_ = self.own_freedom_ + borrowed
        pooled = (
            self.own_freedom_ * self.own_variance_ + borrowed * prior_variance
        ) / self.freedom_
        self.variance_ = max(pooled, (_MIN_SD_FRACTION * self.assumed) ** 2)
        return self

    def error(self, extra_variance: np.ndarray | float = 0) -> np.ndarray:
        """Return the standard deviation of a new walk about `centre_`."""
        return np.sqrt(self.variance_ * (1 + self.centre_share_) + extra_variance)

    def freedom(self, day_variance: np.ndarray | float = 0) -> np.ndarray:
        """Return Satterthwaite's degrees of freedom, if an assumed `day_variance` is added."""
        own = self.error() ** 2
        shares = own**2 / self.freedom_ + day_variance**2 / _DAY_FREEDOM
        return np.asarray((own + day_variance) ** 2 / shares)

    def log_tail(
        self, departures: np.ndarray, extra: np.ndarray | float = 0, day: np.ndarray | float = 0
    ) -> np.ndarray:
        """Return the log probability that a normal walk exceeds the centre by `departures`.

        `extra` and `day` are the variances added for a short walk and for a different day.
        """
        return np.asarray(stats.t.logsf(departures / self.error(extra + day), self.freedom(day)))


def pooled(spreads: Sequence[Spread]) -> np.ndarray:
    """Return the total sum of squares and the total degrees of freedom."""
    parts = [
        (spread.own_freedom_ * spread.own_variance_, spread.own_freedom_) for spread in spreads
    ]
    return np.reshape(parts, (-1, 2)).sum(axis=0)

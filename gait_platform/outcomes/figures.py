"""Computes statistics of values that may be missing."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike


def of_known(
    statistic: Callable[[np.ndarray], float], values: np.ndarray, min_count: int = 1
) -> float:
    """Apply `statistic` to the values that are not NaN. Return NaN if there are too few."""
    known = values[~np.isnan(values)]
    return statistic(known) if len(known) >= min_count else np.nan


def weighted_mean(values: ArrayLike, weights: ArrayLike) -> float:
    """Average the values that are not NaN. Return NaN if there are none."""
    values, weights = np.asarray(values, float), np.asarray(weights, float)
    is_known = ~np.isnan(values)
    if not is_known.any():
        return np.nan
    return float(np.average(values[is_known], weights=weights[is_known]))


def cv_pct(values: np.ndarray) -> float:
    return 100 * values.std(ddof=1) / values.mean()

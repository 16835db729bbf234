"""Computes statistics of values that may be missing."""

from collections.abc import Callable

import numpy as np


def of_known(
    statistic: Callable[[np.ndarray], float], values: np.ndarray, min_count: int = 1
) -> float:
    """Apply `statistic` to the values that are not NaN. Return NaN if there are too few."""
    known = values[~np.isnan(values)]
    return statistic(known) if len(known) >= min_count else np.nan


def cv_pct(values: np.ndarray) -> float:
    return 100 * values.std(ddof=1) / values.mean()

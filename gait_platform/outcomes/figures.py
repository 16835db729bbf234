"""Statistics of values that the sensors may not have given."""

from collections.abc import Callable

import numpy as np


def of_known(
    statistic: Callable[[np.ndarray], float], values: np.ndarray, fewest: int = 1
) -> float:
    """Over the values that are not NaN; NaN with too few of them."""
    known = values[~np.isnan(values)]
    return statistic(known) if len(known) >= fewest else np.nan


def cv_pct(values: np.ndarray) -> float:
    return 100 * values.std(ddof=1) / values.mean()

"""Set operations on periods of time. Each argument is an array of sorted (start, end) rows."""

import numpy as np

from gait_platform.signals import filters

NONE = np.empty((0, 2))
_ROUNDING_S = 1e-6


def union(*sets: np.ndarray, max_break_s: float = 0) -> np.ndarray:
    """Return the time that any of the sets covers, merging periods up to `max_break_s` apart."""
    rows = np.concatenate([NONE, *sets])
    if len(rows) < 2:
        return rows
    return filters.join(rows[np.argsort(rows[:, 0])], max_break_s + _ROUNDING_S)


def intersection(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Return the time that both sets cover."""
    if not len(first) or not len(second):
        return NONE
    edges = np.unique(np.concatenate([first.ravel(), second.ravel()]))
    pieces = np.column_stack([edges[:-1], edges[1:]])
    is_shared = filters.is_within(first, edges[:-1]) & filters.is_within(second, edges[:-1])
    return longer_than(pieces[is_shared], _ROUNDING_S)


def difference(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Return the time that the first set covers and the second does not."""
    if not len(second):
        return first
    return intersection(first, np.r_[-np.inf, second.ravel(), np.inf].reshape(-1, 2))


def gaps(periods: np.ndarray) -> np.ndarray:
    """Return the time between each period and the next."""
    return periods.ravel()[1:-1].reshape(-1, 2)


def merged(periods: np.ndarray, is_joined: np.ndarray) -> np.ndarray:
    """Merge each pair of neighbouring periods for which `is_joined` is true."""
    joins = np.flatnonzero(is_joined)
    return np.column_stack([np.delete(periods[:, 0], joins + 1), np.delete(periods[:, 1], joins)])


def longer_than(periods: np.ndarray, duration_s: float) -> np.ndarray:
    return periods[durations_s(periods) > duration_s]


def durations_s(periods: np.ndarray) -> np.ndarray:
    return periods[:, 1] - periods[:, 0]


def total_s(periods: np.ndarray) -> float:
    return float(durations_s(periods).sum())

"""Groups strides into walks, and walks into short windows of whole strides."""

import numpy as np

WINDOW_S = 5
STOP_S = 3.0  # a shorter break may be one stride that was dropped
_MIN_WALK_STRIDES, _MIN_WINDOW_STRIDES = 3, 2


def walks(spans_s: np.ndarray) -> np.ndarray:
    """Return the [first, last) rows of each sequence of strides."""
    breaks_s = spans_s[:, 0] - np.r_[-np.inf, spans_s[:-1, 1]][: len(spans_s)]
    firsts = np.flatnonzero(breaks_s > STOP_S)
    return np.column_stack([firsts, np.r_[firsts[1:], len(spans_s)][: len(firsts)]])


class Windows:
    """Windows of whole strides, cut every 5 s of trial time so that live and batch runs agree.

    `strides` holds the indices of the strides that are used, and `spans_s` their (start, end).
    `firsts` is the position of each window's first stride among them, and `numbers` is the window
    index of each stride.
    """

    def __init__(self, spans_s: np.ndarray) -> None:
        first, last = walks(spans_s).T
        before = np.arange(len(spans_s)) - np.repeat(first, last - first)
        sizes = np.repeat(last - first, last - first)
        is_cut = np.diff(spans_s.mean(axis=1) // WINDOW_S, prepend=-1) > 0
        is_cut &= np.minimum(before, sizes - before) >= _MIN_WINDOW_STRIDES
        self.strides = np.flatnonzero(sizes >= _MIN_WALK_STRIDES)
        is_first = (is_cut | (before == 0))[self.strides]
        self.spans_s, self.firsts = spans_s[self.strides], np.flatnonzero(is_first)
        self.numbers = np.cumsum(is_first) - 1
        self.counts = np.bincount(self.numbers)
        self.bounds_s = np.column_stack(
            [self.spans_s[self.firsts, 0], self.spans_s[self.firsts + self.counts - 1, 1]]
        )

    def mean(self, stride_values: np.ndarray) -> np.ndarray:
        """Average over each window's strides that have a value; NaN if none has."""
        is_known = ~np.isnan(stride_values)
        counts = np.add.reduceat(is_known.astype(int), self.firsts)
        sums = np.add.reduceat(np.where(is_known, stride_values, 0), self.firsts)
        return np.where(counts > 0, sums * (1 / np.maximum(counts, 1)), np.nan)

"""Computes vectorised statistics over the samples of each stride."""

from collections.abc import Callable

import numpy as np

from gait_platform.segments.checked import SHORTEST_RUN_S
from gait_platform.signals import Recording
from gait_platform.signals.blocks import blocks

Columns = dict[str, np.ndarray]
_MIN_STRIDE_S, _MAX_STRIDE_S = 0.45, 3.0  # from running to the slowest walk


class Strides:
    """The (start, end) of strides in a gap-free recording. Statistics take `gather`'s result."""

    def __init__(self, run: Recording, spans_s: np.ndarray) -> None:
        self.spans_s = spans_s
        first, last = _rows(run, spans_s)
        self._counts = last - first
        self._firsts = np.cumsum(self._counts) - self._counts
        self._rows = np.arange(self._counts.sum()) + np.repeat(first - self._firsts, self._counts)

    def gather(self, values: np.ndarray) -> np.ndarray:
        """Concatenate the samples of all strides."""
        return values.T.take(self._rows, axis=-1).T

    def sum(self, gathered: np.ndarray) -> np.ndarray:
        return np.add.reduceat(gathered, self._firsts)

    def max(self, gathered: np.ndarray) -> np.ndarray:
        return np.maximum.reduceat(gathered, self._firsts)

    def mean(self, gathered: np.ndarray) -> np.ndarray:
        return (self.sum(gathered).T / self._counts).T

    def centred(self, gathered: np.ndarray) -> np.ndarray:
        """Subtract from each sample the mean of its stride."""
        return gathered - self.repeat(self.mean(gathered))

    def repeat(self, stride_values: np.ndarray) -> np.ndarray:
        """Repeat each stride's value once for each of its samples."""
        return np.repeat(stride_values.T, self._counts, axis=-1).T

    @property
    def progress(self) -> np.ndarray:
        """How far each gathered sample is through its stride, from 0 to just under 1."""
        return (np.arange(len(self._rows)) - self.repeat(self._firsts)) / self.repeat(self._counts)


def per_stride(
    recording: Recording, spans_s: np.ndarray, measure: Callable[[Recording, Strides], Columns]
) -> Columns:
    """Apply `measure` to each (start, end) span. A span with a gap in it gets NaN.

    If no stride is complete, the result has no columns.
    """
    columns: Columns = {}
    for block in blocks(recording):
        owned = np.flatnonzero(block.owns(spans_s[:, 0]))
        whole = owned[_rows(block.run, spans_s[owned])[1] <= len(block.run)]
        if len(whole):
            for name, values in measure(block.run, Strides(block.run, spans_s[whole])).items():
                if name not in columns:
                    columns[name] = np.full((len(spans_s), *values.shape[1:]), np.nan)
                columns[name][whole] = values
    return columns


def leg_strides(
    recording: Recording, find_swings: Callable[[Recording], np.ndarray]
) -> tuple[np.ndarray, np.ndarray]:
    """Return the (start, end) heel strikes of each gap-free stride, and its contact time."""
    parts = [np.empty((0, 3))]
    for block in blocks(recording, SHORTEST_RUN_S):
        toe_offs, strikes = find_swings(block.run).T
        found = np.column_stack([strikes[:-1], strikes[1:], toe_offs[1:] - strikes[:-1]])
        stride_s = np.diff(strikes)
        is_stride = (stride_s >= _MIN_STRIDE_S) & (stride_s <= _MAX_STRIDE_S) & (found[:, 2] > 0)
        parts.append(found[is_stride & block.owns(strikes[:-1])])
    strides = np.vstack(parts)
    return strides[:, :2], strides[:, 2]


def _rows(run: Recording, spans_s: np.ndarray) -> np.ndarray:
    """Convert times to the nearest rows. Ties round up, regardless of floating-point error."""
    return np.floor(spans_s.T * run.rate_hz + 0.5 + 1e-6).astype(np.int64) - run.ticks[0]

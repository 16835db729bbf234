"""Splits a recording of any length into overlapping blocks that can be filtered in memory."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from gait_platform.signals.recording import Recording

_MAX_BLOCK_S = 1200  # limits memory use for a full day
_CONTEXT_S = 30  # the edge effects of all filters and rules end within this time


@dataclass(frozen=True)
class Block:
    """A gap-free `run` that overlaps its neighbours. Keep only its results in [start_s, end_s)."""

    run: Recording
    start_s: float
    end_s: float

    def owns(self, times_s: np.ndarray) -> np.ndarray:
        return (times_s >= self.start_s - 1e-6) & (times_s < self.end_s - 1e-6)


def blocks(recording: Recording, shortest_s: float = 0, ahead_s: float = 0) -> Iterator[Block]:
    """Yield the blocks of every run that lasts at least `shortest_s`.

    `ahead_s` extends each block so that a frame which starts in it also ends in it.
    """
    for run in recording.runs():
        if run.duration_s < shortest_s:
            continue
        if run.duration_s <= _MAX_BLOCK_S:
            yield Block(run, run.start_s, run.end_s)
            continue
        count = int(np.ceil(run.duration_s / _MAX_BLOCK_S))
        # Whole seconds apart, so that neighbours are resampled at the same instants.
        starts_s = run.start_s + np.round(run.duration_s / count) * np.arange(count)
        for start_s, end_s in pairwise([*starts_s, run.end_s]):
            around = run.between(start_s - _CONTEXT_S, end_s + ahead_s + _CONTEXT_S)
            yield Block(around, start_s, end_s)

"""When a sensor lies still, judged ten seconds at a time (van Hees et al. 2013 and 2014)."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from gait_platform.signals import filters
from gait_platform.signals.recording import GRAVITY, Recording

EPOCH_S = 10
STILL_ACC = 0.013 * GRAVITY  # a standard deviation, just above the noise of research devices
ENOUGH_HZ = 20  # to judge a spread by


@dataclass(frozen=True, eq=False)
class Epochs:
    """The mean and standard deviation (`spread`) of each axis, in epochs of `length_s`.

    Only epochs that have samples are listed. `numbers` counts them from the start of the trial.
    """

    length_s: float
    numbers: np.ndarray
    seconds: np.ndarray  # of signal
    mean: np.ndarray
    spread: np.ndarray

    @classmethod
    def of(
        cls,
        recording: Recording,
        values: np.ndarray,
        epoch_s: float = EPOCH_S,
        rotation: np.ndarray | None = None,
    ) -> Self:
        """With a `rotation`, they are those of `values @ rotation`."""
        every = max(1, int(recording.rate_hz / ENOUGH_HZ))
        numbers = (recording.ticks[::every] / (recording.rate_hz * epoch_s)).astype(np.int64)
        firsts = np.flatnonzero(np.r_[True, numbers[1:] != numbers[:-1]])
        counts = np.diff(firsts, append=len(numbers))
        axes = np.ascontiguousarray(values[::every].T)
        axes = axes if rotation is None else rotation.T @ axes
        mean, square = (np.add.reduceat(v, firsts, axis=1) / counts for v in (axes, axes * axes))
        spread = np.sqrt(np.maximum(square - mean**2, 0))
        return cls(epoch_s, numbers[firsts], counts * every / recording.rate_hz, mean.T, spread.T)

    @cached_property
    def largest_spread(self) -> np.ndarray:
        return self.spread.max(axis=1)

    def periods(self, is_chosen: np.ndarray) -> np.ndarray:
        """The (start, end) in seconds of each run of chosen epochs, across any gap within it."""
        first, last = filters.spans(is_chosen).T
        bounds = np.column_stack([self.numbers[first], self.numbers[last - 1] + 1])
        return bounds * float(self.length_s)

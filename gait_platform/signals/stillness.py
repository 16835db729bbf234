"""Summarises a signal in epochs, to detect when a sensor is still (van Hees et al. 2013, 2014)."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from gait_platform.signals import filters
from gait_platform.signals.recording import GRAVITY, Recording

EPOCH_S = 10
STILL_ACC = 0.013 * GRAVITY  # a standard deviation, just above the noise of research devices
ENOUGH_HZ = 20  # a sampling rate that is enough to estimate a standard deviation


@dataclass(frozen=True, eq=False)
class Epochs:
    """The mean and standard deviation (`spread`) of each axis, in epochs of `length_s`.

    Only epochs that have samples are listed. `numbers` counts them from the start of the trial.
    """

    length_s: float
    numbers: np.ndarray
    seconds: np.ndarray  # the seconds of signal in each epoch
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
        """Summarise `values`, or `values @ rotation` if a rotation is given."""
        step = max(1, int(recording.rate_hz / ENOUGH_HZ))
        numbers = (recording.ticks[::step] / (recording.rate_hz * epoch_s)).astype(np.int64)
        firsts = np.flatnonzero(np.r_[True, numbers[1:] != numbers[:-1]])
        counts = np.diff(firsts, append=len(numbers))
        axes = values[::step].T
        axes = np.ascontiguousarray(axes) if rotation is None else rotation.T @ axes
        mean, square = (np.add.reduceat(v, firsts, axis=1) / counts for v in (axes, axes * axes))
        spread = np.sqrt(np.maximum(square - mean**2, 0))
        return cls(epoch_s, numbers[firsts], counts * step / recording.rate_hz, mean.T, spread.T)

    @cached_property
    def largest_spread(self) -> np.ndarray:
        return self.spread.max(axis=1)

    def periods(self, is_chosen: np.ndarray) -> np.ndarray:
        """Return the (start, end) in seconds of each run of chosen epochs, spanning any gaps."""
        first, last = filters.spans(is_chosen).T
        bounds = np.column_stack([self.numbers[first], self.numbers[last - 1] + 1])
        return bounds * float(self.length_s)

"""When a sensor lies still, judged ten seconds at a time (van Hees et al. 2013 and 2014)."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from gait_platform.signals.recording import GRAVITY, Recording

EPOCH_S = 10
STILL_ACC = 0.013 * GRAVITY  # a standard deviation, just above the noise of research devices
ENOUGH_HZ = 20  # to judge a spread by


@dataclass(frozen=True, eq=False)
class Epochs:
    """Those that have samples, by their number from the start of the trial."""

    numbers: np.ndarray
    seconds: np.ndarray  # of signal
    mean: np.ndarray
    spread: np.ndarray

    @classmethod
    def of(cls, recording: Recording, values: np.ndarray, epoch_s: float = EPOCH_S) -> Self:
        every = max(1, int(recording.rate_hz / ENOUGH_HZ))
        numbers = (recording.ticks[::every] / (recording.rate_hz * epoch_s)).astype(np.int64)
        firsts = np.flatnonzero(np.r_[True, numbers[1:] != numbers[:-1]])
        counts = np.diff(firsts, append=len(numbers))
        thinned = np.ascontiguousarray(values[::every])
        mean, square = (np.add.reduceat(v, firsts) / counts[:, None] for v in (thinned, thinned**2))
        spread = np.sqrt(np.maximum(square - mean**2, 0))
        return cls(numbers[firsts], counts * every / recording.rate_hz, mean, spread)

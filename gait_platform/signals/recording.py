"""One sensor's samples, in the platform's units and on a uniform clock."""

from collections.abc import Iterator
from copy import copy
from dataclasses import dataclass, field
from itertools import pairwise
from math import ceil
from typing import Self

import numpy as np

GRAVITY = 9.80665
UP, RIGHT, FORWARD = 0, 1, 2
CHANNELS = ("acc", "gyr", "force")


@dataclass(frozen=True, eq=False)
class Recording:
    """Samples at `rate_hz`, one row each. A gap is a jump in `ticks`, and takes no memory.

    `acc` (m/s²) and `gyr` (deg/s) have the columns up, right and forward; `force` (N) has one
    column per sensor of an insole. Row i was taken `ticks[i] / rate_hz` seconds into the trial;
    left out, the ticks count from zero. `mounting` turned the sensor's axes into the body's:
    its rows are up, right and forward in sensor coordinates.
    """

    rate_hz: float
    acc: np.ndarray | None = None
    gyr: np.ndarray | None = None
    force: np.ndarray | None = None
    ticks: np.ndarray = field(default_factory=lambda: np.empty(0, np.int64))
    has_gravity: bool = True
    mounting: np.ndarray = field(default_factory=lambda: np.eye(3))

    def __post_init__(self) -> None:
        if not self.rate_hz > 0:
            raise ValueError(f"rate_hz must be positive, not {self.rate_hz}")
        if not self.channels:
            raise ValueError("a recording needs acc, gyr or force")
        for name, given in self.channels.items():
            values = np.asarray(given, dtype=float)
            if values.ndim != 2 or (name != "force" and values.shape[1] != 3):
                raise ValueError(f"{name} needs a row per sample and a column per axis")
            if not np.isfinite(values.sum()):
                raise ValueError(f"{name} has missing values: leave those rows out, and give ticks")
            object.__setattr__(self, name, values)
            if not len(self.ticks):
                object.__setattr__(self, "ticks", np.arange(len(values)))
            if len(values) != len(self.ticks):
                raise ValueError(f"{name} has {len(values)} rows for {len(self.ticks)} samples")

    def __len__(self) -> int:
        return len(self.ticks)

    @property
    def channels(self) -> dict[str, np.ndarray]:
        """The channels that were measured, by name."""
        return {name: values for name in CHANNELS if (values := getattr(self, name)) is not None}

    @property
    def time_s(self) -> np.ndarray:
        return self.ticks / self.rate_hz

    @property
    def start_s(self) -> float:
        return float(self.ticks[0] / self.rate_hz)

    @property
    def end_s(self) -> float:
        return float((self.ticks[-1] + 1) / self.rate_hz)

    @property
    def duration_s(self) -> float:
        """Seconds of signal, not counting gaps."""
        return len(self) / self.rate_hz

    def rows(self, start_s: float, end_s: float) -> slice:
        """The rows taken in [start_s, end_s)."""
        # As integers, or NumPy would convert all the ticks for each search.
        bounds = [ceil(min(max(s * self.rate_hz - 1e-6, -1e15), 1e15)) for s in (start_s, end_s)]
        first, last = self.ticks.searchsorted(bounds)
        return slice(int(first), int(last))

    def between(self, start_s: float, end_s: float) -> Self:
        return self._take(self.rows(start_s, end_s))

    def runs(self) -> Iterator[Self]:
        """The stretches between gaps."""
        is_whole = len(self) and self.ticks[-1] - self.ticks[0] == len(self) - 1
        breaks = () if is_whole else np.flatnonzero(np.diff(self.ticks) > 1) + 1
        for first, last in pairwise([0, *breaks, len(self)]):
            if last > first:
                yield self._take(slice(first, last))

    def _take(self, rows: slice) -> Self:
        part = copy(self)  # and not `replace`, which would check every sample again
        vars(part).update({name: values[rows] for name, values in self.channels.items()})
        vars(part).update(ticks=self.ticks[rows])
        return part

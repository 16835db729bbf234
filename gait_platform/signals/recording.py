"""One sensor's samples, in the platform's units and on a uniform clock."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import pairwise
from math import ceil
from typing import Self
from warnings import warn

import numpy as np

from gait_platform.signals.origin import Origin
from gait_platform.signals.units import unit_doubts

GRAVITY = 9.80665  # standard gravity, in m/s²
UP, RIGHT, FORWARD = 0, 1, 2
CHANNELS = ("acc", "gyr", "force")
_BY_HAND = Origin()


@dataclass(frozen=True, eq=False)
class Recording:
    """One sensor's samples on a uniform clock, in body axes and standard units.

    `read_recording` makes one from a file. Build one directly from samples in memory, with at
    least one of `acc`, `gyr` and `force`; nothing is then converted or rotated. `len()` is the
    number of samples. Each parameter is also a read-only attribute.

    Parameters
    ----------
    rate_hz : float
        The sampling rate.
    acc : array of shape (samples, 3), optional
        Acceleration in m/s², with the columns up, right and forward. An upright sensor at rest
        reads (9.81, 0, 0).
    gyr : array of shape (samples, 3), optional
        Angular velocity in deg/s, about the same axes.
    force : array of shape (samples, force sensors), optional
        Force in N, with one column per sensor of an insole.
    ticks : integer array of shape (samples,), optional
        Rising sample numbers: row i was taken `ticks[i] / rate_hz` seconds into the trial. A jump
        is a gap, and takes no memory. By default they count from zero.
    has_gravity : bool, default True
        Whether `acc` includes gravity.
    mounting : array of shape (3, 3), default identity
        The rotation that was applied to reach body axes. Its rows are up, right and forward in
        sensor coordinates, so `acc @ mounting` is in the sensor's axes again.
    origin : optional
        The readers' notes on the file and clock that the samples came from. Leave it out.

    Raises
    ------
    ValueError
        If the rate is not positive, no channel is given, the shapes disagree, or a value is NaN
        or infinite. Leave out rows with missing values, and give `ticks`.

    Warns
    -----
    UserWarning
        If `acc` seems not to be in m/s², or `gyr` seems to be in rad/s.

    Examples
    --------
    >>> standing = Recording(50, acc=np.tile([9.81, 0, 0], (500, 1)))
    >>> standing.duration_s, len(standing.between(2, 4))
    (10.0, 100)
    """

    rate_hz: float
    acc: np.ndarray | None = None
    gyr: np.ndarray | None = None
    force: np.ndarray | None = None
    ticks: np.ndarray = field(default_factory=lambda: np.empty(0, np.int64))
    has_gravity: bool = True
    mounting: np.ndarray = field(default_factory=lambda: np.eye(3))
    origin: Origin = field(default_factory=lambda: _BY_HAND)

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
        if self.origin is _BY_HAND:  # the readers have checked their own units
            for doubt in unit_doubts(self.acc, self.gyr, self.rate_hz, self.has_gravity):
                warn(f"{doubt} `gait_platform.analyse` infers units itself.", stacklevel=3)
            object.__setattr__(self, "origin", Origin())  # so that no copy warns again

    def __len__(self) -> int:
        return len(self.ticks)

    @property
    def channels(self) -> dict[str, np.ndarray]:
        """The measured channels among 'acc', 'gyr' and 'force', by name."""
        return {name: values for name in CHANNELS if (values := getattr(self, name)) is not None}

    @property
    def shows_gravity(self) -> bool:
        """Whether the recording has acceleration that includes gravity."""
        return self.acc is not None and self.has_gravity

    @property
    def time_s(self) -> np.ndarray:
        """The time of each sample, in seconds from the start of the trial."""
        return self.ticks / self.rate_hz

    @property
    def start_s(self) -> float:
        """The time of the first sample, in seconds. An empty recording raises IndexError."""
        return float(self.ticks[0] / self.rate_hz)

    @property
    def end_s(self) -> float:
        """One sampling period after the last sample, in seconds. IndexError if there is none."""
        return float((self.ticks[-1] + 1) / self.rate_hz)

    @property
    def duration_s(self) -> float:
        """Seconds of signal, not counting gaps."""
        return len(self) / self.rate_hz

    def rows(self, start_s: float, end_s: float) -> slice:
        """Find the rows that were sampled between two times.

        Parameters
        ----------
        start_s, end_s : float
            Seconds from the start of the trial; the end is excluded. Either may be infinite.

        Returns
        -------
        slice
            An index into `ticks` and each channel.
        """
        # As integers, or NumPy would convert all the ticks for each search.
        bounds = [ceil(min(max(s * self.rate_hz - 1e-6, -1e15), 1e15)) for s in (start_s, end_s)]
        first, last = self.ticks.searchsorted(bounds)
        return slice(int(first), int(last))

    def between(self, start_s: float, end_s: float) -> Self:
        """Cut out the samples between two times.

        Parameters
        ----------
        start_s, end_s : float
            Seconds from the start of the trial; the end is excluded. Either may be infinite.

        Returns
        -------
        Recording
            A view of the same arrays, which keeps the trial's times. It may be empty.
        """
        return self._take(self.rows(start_s, end_s))

    def runs(self) -> Iterator[Self]:
        """Split the recording at its gaps.

        Yields
        ------
        Recording
            Each gap-free stretch in order, as a view that keeps the trial's times.
        """
        is_whole = len(self) and self.ticks[-1] - self.ticks[0] == len(self) - 1
        breaks = () if is_whole else np.flatnonzero(np.diff(self.ticks) > 1) + 1
        for first, last in pairwise([0, *breaks, len(self)]):
            if last > first:
                yield self._take(slice(first, last))

    def _take(self, rows: slice | np.ndarray) -> Self:
        part = object.__new__(type(self))  # `replace` would check every sample again
        cut = {name: values[rows] for name, values in self.channels.items()}
        vars(part).update(vars(self), ticks=self.ticks[rows], **cut)
        return part


def recorded_periods(recording: Recording) -> np.ndarray:
    """Return the (start, end) of each gap-free stretch, in seconds."""
    if not len(ticks := recording.ticks):
        return np.empty((0, 2))
    is_whole = ticks[-1] - ticks[0] == len(ticks) - 1
    breaks = np.empty(0, int) if is_whole else np.flatnonzero(np.diff(ticks) > 1)
    firsts, lasts = np.append(ticks[0], ticks[breaks + 1]), np.append(ticks[breaks], ticks[-1])
    return np.column_stack([firsts, lasts + 1]) / recording.rate_hz


def excluding(recording: Recording, periods: np.ndarray) -> Recording:
    """Remove the periods, and mark them so that the gaps count neither as faults nor as wear."""
    marked = replace(recording, origin=recording.origin.with_marks("excluded", periods))
    return without_periods(marked, periods)


def without_periods(recording: Recording, periods: np.ndarray) -> Recording:
    """Replace each (start, end) period with a gap. The result may be empty."""
    if not len(periods):
        return recording
    is_kept = np.ones(len(recording), bool)
    for start_s, end_s in periods.tolist():
        is_kept[recording.rows(start_s, end_s)] = False
    return recording if is_kept.all() else recording._take(is_kept)

"""Metadata that a reader attaches to a recording: its file, its clock and marked periods."""

from dataclasses import dataclass, replace
from typing import Literal, Self

import numpy as np

from gait_platform.signals import periods

# idle: the device slept. frozen: it repeated one sample although it was moving just before.
# reduced_rate, low_rate: it sampled at under half its rate, or at under 10 Hz.
# unworn: non-wear, detected with the help of samples outside the recording's time span.
# excluded: the study left the period out.
Mark = Literal["idle", "frozen", "reduced_rate", "low_rate", "unworn", "excluded"]


@dataclass(frozen=True)
class Origin:
    """The file and clock that a recording came from, and the periods that the reader marked.

    Attributes
    ----------
    file : str
        Sensors with the same non-empty `file` were logged together, so they are synchronised.
    clock : str
        Sensors with the same `clock` report a shared clock. Alignment checks this.
    zero_s : float
        The time on the file's own clock at the start of the trial.
    shift_s : float or None
        The offset that alignment with the other sensors added to the times. None before alignment.
    marks : tuple of (kind, start_s, end_s)
        In seconds from the start of the trial.
    """

    file: str = ""
    clock: str = ""
    zero_s: float = 0.0
    shift_s: float | None = None
    marks: tuple[tuple[Mark, float, float], ...] = ()

    def marked(self, *kinds: Mark) -> np.ndarray:
        """Return the periods that have a mark of one of these kinds."""
        rows = [mark[1:] for mark in self.marks if mark[0] in kinds]
        return periods.union(np.array(rows, float)) if rows else periods.NONE

    def with_marks(self, kind: Mark, marked: np.ndarray) -> Self:
        added = ((kind, start_s, end_s) for start_s, end_s in marked.tolist())
        return replace(self, marks=(*self.marks, *added))

    def shifted(self, shift_s: float) -> Self:
        marks = tuple((kind, start + shift_s, end + shift_s) for kind, start, end in self.marks)
        return replace(self, zero_s=self.zero_s - shift_s, shift_s=shift_s, marks=marks)

"""Scores detected events and walking against a reference. Counts add up over trials."""

from dataclasses import dataclass
from typing import Self

import numpy as np

TOLERANCE_S = 0.15


@dataclass(frozen=True)
class Tally:
    """Hits, false detections and misses: events, or seconds of walking."""

    hits: float = 0
    false: float = 0
    misses: float = 0
    error_s: float = 0  # summed over the hits

    def __add__(self, other: Self) -> "Tally":
        return Tally(
            self.hits + other.hits,
            self.false + other.false,
            self.misses + other.misses,
            self.error_s + other.error_s,
        )

    @property
    def f1(self) -> float:
        return 2 * self.hits / (2 * self.hits + self.false + self.misses) if self.hits else 0.0

    @property
    def mean_error_ms(self) -> float:
        return 1000 * self.error_s / self.hits if self.hits else float("nan")


def score_events(detected_s: np.ndarray, reference_s: np.ndarray) -> Tally:
    """Match one to one, nearest first, within 0.15 s.

    References skip turns and pauses, so an unmatched detection is false only between two
    consecutive reference events that are less than 1.5 median intervals apart.
    """
    detected, reference = np.sort(detected_s), np.sort(reference_s)
    distance = np.abs(detected[:, None] - reference)
    near = np.argwhere(distance <= TOLERANCE_S + 1e-9)
    is_free, is_missed = np.ones(len(detected), bool), np.ones(len(reference), bool)
    error_s = 0.0
    for found, true in sorted(near, key=lambda pair: distance[tuple(pair)]):
        if is_free[found] and is_missed[true]:
            is_free[found] = is_missed[true] = False
            error_s += distance[found, true]
    false = 0
    if len(reference) > 1:
        intervals = np.diff(reference)
        is_covered = np.r_[False, intervals < 1.5 * np.median(intervals), False]
        false = int(is_covered[np.searchsorted(reference, detected[is_free])].sum())
    return Tally(int((~is_missed).sum()), false, int(is_missed.sum()), error_s)


def score_walking(bouts_s: np.ndarray, start_s: float, end_s: float, is_walking: bool) -> Tally:
    """Seconds of one labelled span that the bouts, rows of (start, end), got right and wrong."""
    found = float(np.diff(np.clip(bouts_s, start_s, end_s), axis=1).sum())
    return Tally(hits=found, misses=end_s - start_s - found) if is_walking else Tally(false=found)

"""Finds a person's baseline: the median of their baseline days."""

import bisect
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

import numpy as np

ROBUST_DAYS = 3  # the median of three days is robust to one outlier


@dataclass(frozen=True, eq=False)
class Baseline:
    """The baseline that each day is compared with, which comes from earlier days only.

    `level` is NaN until there is a baseline day. `days` counts the baseline days, and `variance`
    is the level's variance as a multiple of one day's variance.
    """

    level: np.ndarray
    days: np.ndarray
    variance: np.ndarray

    @classmethod
    def of(cls, values: np.ndarray, is_baseline: np.ndarray) -> Self:
        medians, ordered = [np.nan], list[float]()
        for value in values[is_baseline].tolist():
            bisect.insort(ordered, value)
            medians.append((ordered[(len(ordered) - 1) // 2] + ordered[len(ordered) // 2]) / 2)
        days = np.cumsum(is_baseline) - is_baseline
        return cls(np.array(medians)[days], days, variance_of_median(days))

    @classmethod
    def at_zero(cls, length: int, days: int) -> Self:
        """Returns a zero baseline, for values already centred on the mean of `days` days."""
        return cls(np.zeros(length), np.full(length, days), np.full(length, 1 / days))


def day_numbers(dates: Iterable[str]) -> np.ndarray:
    return np.array(list(dates), "datetime64[D]").astype(int)


def variance_of_median(days: np.ndarray) -> np.ndarray:
    """Returns the variance of the median of `days` normal values, relative to that of one."""
    return np.where(days <= 2, 1 / np.maximum(days, 1), np.pi / 2 / (days + 0.6))


def renewals(baseline_days: np.ndarray, after_days: int | None) -> np.ndarray:
    """Returns the days that start a new baseline, after a gap of more than `after_days`."""
    days = np.unique(baseline_days)
    return days[1:][np.diff(days) > (after_days or np.inf)]

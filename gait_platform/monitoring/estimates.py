"""Estimates each day's change: a single day or moving mean against the baseline, or a trend."""

from dataclasses import astuple, dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gait_platform.monitoring.baseline import ROBUST_DAYS, Baseline
from gait_platform.monitoring.scatter import MAX_GAP_DAYS

_OUTLIER_SDS, _CLIP_SDS = 3, 2  # from the median of three neighbouring days
_TREND_DAYS, _MIN_TREND_SPAN_DAYS, _MIN_TREND_POINTS = 182, 28, 8


class Estimate(NamedTuple):
    """A change on each day, its standard error, and the number of measured days that it uses.

    The change is NaN on the days when it cannot be estimated.
    """

    change: np.ndarray
    error: np.ndarray
    days: np.ndarray


@dataclass(frozen=True, eq=False)
class Series:
    """One person's measured days.

    `reference` is a mask of the baseline days, or a known `Baseline`. `sd` is the day-to-day
    standard deviation, estimated from earlier days only. `extra_variance` is each day's known
    measurement variance.
    """

    days: np.ndarray
    values: np.ndarray
    reference: np.ndarray | Baseline
    sd: np.ndarray
    extra_variance: np.ndarray

    @cached_property
    def is_frequent(self) -> np.ndarray:
        """Marks the days that closely follow two others, so that outliers can be detected."""
        is_close = np.diff(self.days, prepend=-np.inf) <= MAX_GAP_DAYS
        return is_close & np.roll(is_close, 1) & (np.arange(len(is_close)) >= 2)

    @cached_property
    def baseline(self) -> Baseline:
        """The median of the baseline days so far, without those that have proved to be outliers."""
        if isinstance(self.reference, Baseline):
            return self.reference
        kept = Baseline.of(self.values, self.reference & (self.outliers == 0))
        every = Baseline.of(self.values, self.reference)  # used if all so far are outliers
        return Baseline(*np.where(kept.days > 0, astuple(kept), astuple(every)))

    @cached_property
    def recent(self) -> np.ndarray:
        """The median of each day and the two before it. The first two days keep their values."""
        if len(self.values) < 3:
            return self.values
        first, second, third = self.values[:-2], self.values[1:-1], self.values[2:]
        medians = np.clip(third, np.minimum(first, second), np.maximum(first, second))
        return np.r_[self.values[:2], medians]

    @cached_property
    def outliers(self) -> np.ndarray:
        """Each outlying day's distance from its neighbours, and 0 for the other days."""
        distances = np.abs(self.values - self.recent[self._known_on])
        is_outlier = distances > _OUTLIER_SDS * np.sqrt(self.sd**2 + self.extra_variance)
        return np.where(is_outlier & self.is_frequent[self._known_on], distances, 0)

    @cached_property
    def cleaned(self) -> np.ndarray:
        """The values after a Hampel filter. Each is final once the next day is known."""
        medians = self.recent[self._known_on]
        return np.where(self.outliers, medians, self._towards(medians))

    def single_day(self) -> Estimate:
        variance = self.sd**2 * (1 + self.baseline.variance) + self.extra_variance
        return Estimate(
            self.values - self.baseline.level, np.sqrt(variance), np.ones(len(variance))
        )

    def moving_mean(self, starts: np.ndarray) -> Estimate:
        """Compares each window's mean with the baseline as it was at the window's start.

        `starts` gives the first position of the window that ends on each day.
        """
        sizes, baseline = np.arange(len(starts)) + 1 - starts, self.baseline
        is_possible = (starts >= 0) & (sizes > 1)
        starts = starts.clip(0)
        is_possible &= baseline.days[starts] >= np.minimum(baseline.days, ROBUST_DAYS)
        change = _sums(starts, self.cleaned, self._newest) / sizes - baseline.level[starts]
        variance = self.sd**2 * (1 / sizes + baseline.variance[starts])
        variance += _sums(starts, self.extra_variance, self.extra_variance) / sizes**2
        return Estimate(np.where(is_possible, change, np.nan), np.sqrt(variance), sizes)

    def trend(self) -> Estimate:
        """Fits a line to the past half year, so the baseline's error does not affect it."""
        starts, x = self.days.searchsorted(self.days - _TREND_DAYS), self.days - self.days[0]
        sizes, span = np.arange(len(x)) + 1 - starts, x - x[starts]
        mean_x = _sums(starts, x, x) / sizes
        squares = np.maximum(_sums(starts, x**2, x**2) - sizes * mean_x**2, 1e-9)
        products = _sums(starts, x * self.cleaned, x * self._newest)
        slope = (products - mean_x * _sums(starts, self.cleaned, self._newest)) / squares
        is_possible = (sizes >= _MIN_TREND_POINTS) & (span >= _MIN_TREND_SPAN_DAYS)
        variance = self.sd**2 + _sums(starts, self.extra_variance, self.extra_variance) / sizes
        change = np.where(is_possible, slope * span, np.nan)
        return Estimate(change, np.sqrt(variance / squares) * np.maximum(span, 1), sizes)

    @cached_property
    def _known_on(self) -> np.ndarray:
        """For each day, the position in `recent` of its centred median: normally the next day."""
        return np.arange(1, len(self.values) + 1).clip(2).clip(max=len(self.values) - 1)

    @cached_property
    def _newest(self) -> np.ndarray:
        """The provisional cleaned values, which use only the day itself and the two before."""
        return self._towards(self.recent)

    def _towards(self, medians: np.ndarray) -> np.ndarray:
        margin = _CLIP_SDS * np.sqrt(self.sd**2 + self.extra_variance)
        return np.asarray(np.clip(self.values, medians - margin, medians + margin))


def _sums(starts: np.ndarray, earlier: np.ndarray, newest: np.ndarray) -> np.ndarray:
    """Returns each window's sum, using `newest` for its last day and `earlier` for the rest."""
    totals = np.r_[0, np.cumsum(earlier)]
    return totals[:-1] - totals[starts] + newest

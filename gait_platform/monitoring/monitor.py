"""Tests each day of a person's series for a sudden change, a lasting change and a slow trend."""

from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from scipy import ndimage, special

from gait_platform.monitoring.baseline import ROBUST_DAYS, Baseline
from gait_platform.monitoring.episodes import Episodes, find_episodes
from gait_platform.monitoring.estimates import Estimate, Series
from gait_platform.monitoring.scatter import (
    Scatter,
    running_scatter,
    successive_differences,
)

POWER = 0.8  # the statistical power at which a change counts as detectable
# Real days have heavy tails, which Student's t with few degrees of freedom allows for (Lange,
# Little and Taylor 1989). A mean of several days is closer to normal.
_TAIL_FREEDOM_PER_DAY = 5
_OUTLIER_MARGIN_SDS, _OUTLIER_MEMORY_DAYS = 2, 61  # the memory counts measured days


@dataclass(frozen=True, eq=False)
class Course:
    """The results for each measured day. They are NaN for a day with no baseline before it.

    Attributes
    ----------
    baseline
        The level that the day is compared with.
    sd, freedom
        The day-to-day standard deviation, estimated from earlier days, and its degrees of freedom.
    day_error
        The standard error of the day's departure from baseline.
    day_limit
        The threshold of the single-day test, in the direction with the larger false-alarm share.
    change, error, limit, window
        The estimate, standard error, limit and number of days of the test that came closest to its
        limit, or went furthest beyond it.
    episodes
        The start, size and recovery of each change.
    """

    baseline: np.ndarray
    sd: np.ndarray
    freedom: np.ndarray
    day_error: np.ndarray
    day_limit: np.ndarray
    change: np.ndarray
    error: np.ndarray
    limit: np.ndarray
    window: np.ndarray
    episodes: Episodes

    @property
    def is_changed(self) -> np.ndarray:
        return np.asarray(self.episodes.state == "changed")

    @property
    def detectable_change(self) -> np.ndarray:
        """The smallest one-day change detected with 80% power, in the direction of `day_limit`."""
        return np.asarray(self.day_limit + special.stdtrit(self.freedom, POWER) * self.day_error)

    def margin(self, error: np.ndarray) -> np.ndarray:
        """Returns the half-width of a 95% interval."""
        return np.asarray(critical_t(0.05, self.freedom) * error)


@dataclass(frozen=True)
class Monitor:
    """The change tests for a daily series. All are two-sided, and share one false-alarm rate.

    Attributes
    ----------
    windows
        The lengths of the moving means that test for a lasting change, in measured days.
    is_by_calendar
        Whether the windows count calendar days instead.
    tests_single_days, tests_trend
        Whether each day is tested alone, and whether a line through the past half year is tested.
    min_change
        A smaller change never counts, however certain it is.
    rate_days
        The number of calendar days that one false-alarm rate covers.
    lower_share
        The share of the false-alarm rate that is allocated to decreases. The rest is for increases.
    """

    windows: tuple[int, ...] = (3, 7, 21)
    is_by_calendar: bool = False
    tests_single_days: bool = True
    tests_trend: bool = True
    min_change: float = 0
    rate_days: int = 1
    lower_share: float = 0.5

    def follow(
        self,
        days: np.ndarray,
        values: np.ndarray,
        baseline: np.ndarray | Baseline,
        prior: Scatter,
        rate: float | np.ndarray,
        extra_variance: float | np.ndarray = 0,
    ) -> Course:
        """Tests one or more measured days.

        `baseline` marks the baseline days, unless it is already known. `prior` is the initial
        estimate of the day-to-day scatter, and `rate` the chance of a false alarm in `rate_days`.
        `extra_variance` is a day's known measurement variance, such as that of a short walk.
        """
        extra = np.broadcast_to(extra_variance, len(days)).astype(float)
        sd, freedom = running_scatter(successive_differences(days, values), prior, extra)
        series, freedom = Series(days, values, baseline, sd[:-1], extra), freedom[:-1]
        single, means = series.single_day(), list(map(series.moving_mean, self.starts(days)))
        tests = [single] * self.tests_single_days + means
        tests += [series.trend()] if self.tests_trend else []
        change, error, sizes = map(np.array, zip(*tests, strict=True))
        # Correct for repeated testing: count the non-overlapping windows in `rate_days`.
        is_tested = np.isfinite(change).any(axis=0)
        counts = np.r_[0, np.cumsum(is_tested)]
        tests_per_period = (
            counts[1:] - counts[days.searchsorted(days - self.rate_days, "right")]
        ) / sizes
        weights = np.isfinite(change).astype(float)
        if self.tests_single_days:  # this test gets half of the rate, as the others overlap
            weights[0] *= weights[1:].sum(axis=0).clip(1)
        rates = rate * weights.clip(1) / weights.sum(axis=0).clip(1) / tests_per_period.clip(1)
        # Widen the limits for heavy tails only if days are frequent enough for a later day to
        # confirm a change soon. Widen them most if the estimate or the baseline uses few days.
        effective_days = np.minimum(sizes, series.baseline.days.clip(1))
        effective_days[-1] = sizes[-1] if self.tests_trend else effective_days[-1]
        effective_days = np.where(series.is_frequent, effective_days, np.inf)
        shares = np.where(change < 0, self.lower_share, 1 - self.lower_share)
        limit = self.limits(error, effective_days, 2 * shares * rates, freedom)
        day_limit = np.full(len(days), np.nan)
        if self.tests_single_days:
            floor = _beyond_past_outliers(series, single)
            rate_of_side = 2 * self.sensitive_share * rates[0]
            day_limit = np.maximum(
                self.limits(single.error, effective_days[0], rate_of_side, freedom), floor
            )
            limit[0] = np.maximum(limit[0], floor)

        ratios = np.nan_to_num(np.abs(change) / limit, nan=-1)
        is_current = _is_current(series, change, sizes, self.tests_trend)
        ratios = np.where(is_current, ratios, ratios.clip(max=0))
        if self.tests_trend:  # report the trend only if no other test detects the change
            ratios[-1] = ratios[-1].clip(max=1 + 1e-9)
        best = ratios.argmax(axis=0), np.arange(len(days))
        changes = np.where(ratios[best] > 1, change[best], 0)
        return Course(
            *(series.baseline.level, series.sd, freedom, single.error, day_limit),
            *(change[best], error[best], limit[best], sizes[best]),
            find_episodes(series, changes, sizes[best]),
        )

    def follow_from_start(
        self, days: np.ndarray, values: np.ndarray, baseline_days: int, *settings: Any
    ) -> Course:
        """As `follow`, with the days up to `baseline_days` after the first as the baseline.

        If a lasting change starts within that period, after at least three measured days, the
        baseline ends there, so that it does not absorb the change.
        """
        is_baseline = days <= days[0] + baseline_days
        course = self.follow(days, values, is_baseline, *settings)
        starts = course.episodes.start
        is_lasting = course.is_changed & (np.arange(len(days)) - starts + 1 >= ROBUST_DAYS)
        found = np.flatnonzero(is_lasting & (starts >= ROBUST_DAYS) & is_baseline[starts])
        if not len(found):
            return course
        is_baseline[starts[found[0]] :] = False
        later = self.follow(days, values, is_baseline, *settings)
        return _spliced(course, later, found[0])

    @property
    def sensitive_share(self) -> float:
        return max(self.lower_share, 1 - self.lower_share)

    @property
    def window_share(self) -> float:
        """The share of the rate that each moving mean gets, once every test is possible."""
        return 1 / (len(self.windows) + self.tests_trend) / (1 + self.tests_single_days)

    def limits(
        self,
        errors: np.ndarray,
        sizes: np.ndarray,
        rate: float | np.ndarray,
        freedom: float | np.ndarray,
    ) -> np.ndarray:
        """Returns the limits of estimates from `sizes` days, each tested at this `rate`."""
        tails = np.minimum(freedom, _TAIL_FREEDOM_PER_DAY * sizes)
        return np.asarray(np.maximum(critical_t(rate, tails) * errors, self.min_change))

    def starts(self, days: np.ndarray) -> list[np.ndarray]:
        """Returns the position at which each window starts, for each day that it ends on."""
        if self.is_by_calendar:
            return [days.searchsorted(days - length, "right") for length in self.windows]
        return [np.arange(len(days)) + 1 - length for length in self.windows]


def critical_t(rate: float | np.ndarray, freedom: float | np.ndarray) -> np.ndarray:
    """Returns the two-sided limit of Student's t."""
    return np.asarray(-special.stdtrit(freedom, rate / 2))


def _is_current(
    series: Series, change: np.ndarray, sizes: np.ndarray, has_trend: bool
) -> np.ndarray:
    """Marks the estimates that the latest days still support, so that a past change stops alerting.

    The median of the last three days, and every shorter moving mean, must show at least half of the
    change. A trend needs only a third, since a line fitted to a step can rise by 1.5 times the
    step's size.
    """
    needed = change**2 / 2
    needed[-1] /= 1.5 if has_trend else 1
    is_current = (series.recent - series.baseline.level) * change >= needed
    for shorter, size in zip(change, sizes, strict=True):
        is_current &= ~((size > 1) & (size < sizes) & (shorter * change < needed))
    return np.asarray(is_current | (sizes == 1))


def _beyond_past_outliers(series: Series, single: Estimate) -> np.ndarray:
    """Returns a limit above the person's recent outliers, since such days are likely to recur."""
    known = np.r_[0, series.outliers[:-1]]  # an outlier is recognised one day later
    origin = _OUTLIER_MEMORY_DAYS // 2
    largest = ndimage.maximum_filter1d(known, _OUTLIER_MEMORY_DAYS, mode="constant", origin=origin)
    is_raised = series.is_frequent & (largest > 0)
    return np.where(is_raised, largest + _OUTLIER_MARGIN_SDS * single.error, 0)


def _spliced(first: Any, second: Any, position: int) -> Any:
    """Joins two results of the same days, changing from the first to the second at `position`."""
    if isinstance(first, np.ndarray):
        return np.r_[first[:position], second[position:]]
    names = [field.name for field in fields(first)]
    return type(first)(*(_spliced(getattr(first, n), getattr(second, n), position) for n in names))

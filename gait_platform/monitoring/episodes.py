"""Follows each change from its start to its recovery, and decides on which days it alerts."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from statistics import median

import numpy as np

from gait_platform.monitoring.baseline import ROBUST_DAYS, variance_of_median
from gait_platform.monitoring.estimates import Series
from gait_platform.monitoring.scatter import MAX_GAP_DAYS

QUIET_DAYS = 3
REPEAT_AFTER_DAYS = 7
_RECENT_DAYS = 7


@dataclass(frozen=True, eq=False)
class Episodes:
    """Each day's place in an episode of change. Outside an episode, the numbers are NaN.

    Attributes
    ----------
    state
        "usual", "changed", "recovering" or "recovered". A person has recovered after three days
        within the limits, if their mean departure is under half of the episode's peak change.
    start
        The position of the day on which the change most likely began, or -1.
    size, error
        On a changed day: the median departure from baseline over the episode's latest seven days
        within a fortnight, and its standard error.
    recovery
        The fraction of the episode's peak change that has reversed.
    """

    state: np.ndarray
    start: np.ndarray
    size: np.ndarray
    error: np.ndarray
    recovery: np.ndarray


def find_episodes(series: Series, changes: np.ndarray, spans: np.ndarray) -> Episodes:
    """Groups the days with a significant change into episodes.

    `changes` holds each day's significant change, or 0, and `spans` the number of days in the
    window that detected it. A change is ignored if its window overlaps an earlier episode that
    lasted at least three days and has ended.
    """
    length, baseline = len(changes), series.baseline
    state, starts = np.full(length, "usual", object), np.full(length, -1)
    size, recovery, sizes = np.full(length, np.nan), np.full(length, np.nan), np.ones(length)
    values, levels = series.values.tolist(), baseline.level.tolist()
    fortnights = series.days.searchsorted(series.days - MAX_GAP_DAYS)
    peak, quiet, start, earliest = 0.0, 0, -1, int(np.argmax(baseline.days > 0))
    last_changed = last_of_past_episode = -1
    for now, (change, span) in enumerate(zip(changes.tolist(), spans.tolist(), strict=True)):
        change *= now - span >= last_of_past_episode
        if change and change * peak <= 0:
            earliest = now if peak else earliest  # the direction has reversed
            peak, start = change, _likeliest_start(series, earliest, now, np.sign(change))
        if not peak:
            continue
        if change:
            state[now], quiet, peak = "changed", 0, max(peak, change, key=abs)
            last_changed = now
            latest = values[max(start, now + 1 - _RECENT_DAYS, fortnights[now]) : now + 1]
            size[now], sizes[now] = median(latest) - levels[now], len(latest)
        else:
            quiet, latest = quiet + 1, values[max(0, now + 1 - QUIET_DAYS) : now + 1]
            is_back = quiet >= QUIET_DAYS and (sum(latest) / QUIET_DAYS - levels[now]) / peak < 0.5
            state[now] = "recovered" if is_back else "recovering"
        starts[now], recovery[now] = start, 1 - (values[now] - levels[now]) / peak
        if state[now] == "recovered":
            peak, earliest = 0.0, now + 1
            if last_changed + 1 - start >= ROBUST_DAYS:
                last_of_past_episode = last_changed
    error = series.sd * np.sqrt(variance_of_median(sizes) + baseline.variance)
    return Episodes(
        state, starts, size, np.where(np.isnan(size), np.nan, error), recovery.clip(0, 1)
    )


def alert_days(
    days: np.ndarray, is_changed: np.ndarray, kinds: Sequence[Hashable] | None = None
) -> np.ndarray:
    """Marks the days that alert: when a change starts, and then at most weekly while it lasts.

    A change also alerts at once if its kind is not None and differs from the last alert's.
    """
    is_alert, last_day, last_kind = np.zeros(len(days), bool), -np.inf, None
    for now in np.flatnonzero(is_changed).tolist():
        kind = None if kinds is None else kinds[now]
        if days[now] - last_day >= REPEAT_AFTER_DAYS or kind not in (None, last_kind):
            is_alert[now], last_day, last_kind = True, days[now], kind
    return is_alert


def _likeliest_start(series: Series, earliest: int, now: int, sign: float) -> int:
    """Returns the maximum-likelihood start of a shift that lasts until `now`."""
    values = np.r_[series.cleaned[earliest:now], series.values[now]]
    sums = np.cumsum(sign * (values[::-1] - series.baseline.level[now]))
    return now - int(np.argmax(sums / np.sqrt(np.arange(1, len(sums) + 1))))

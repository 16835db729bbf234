"""From one person's daily changes to a weekly trend."""

import numpy as np
import pandas as pd
from scipy import stats

from gait_platform.methods.insole_weight.steps import WEEK, Course

SHORTEST_SPAN_DAYS = 14
_FEWEST_DAYS = 2
_COLUMNS = ["day", "baseline_day", "is_outlier", "change_pct", "step_pct"]
_WEEKLY = ["weekly_change_pct", "uncertainty_pct", "noise_limit_pct"]


def follow(
    daily: pd.Series, false_alarm_rate: float, finds_steps: bool = True
) -> tuple[pd.DataFrame, Course]:
    """`daily` is the change from calibration in percent, by ISO day.

    A week's change is its mean against that of the first week; it is known from the 14th day on.
    Each row uses no later day, so an alert stays as it was.
    """
    all_days = np.array(daily.index, "datetime64[D]").astype(int)
    course, rows = Course(all_days, 1 + daily.to_numpy(float) / 100, finds_steps), []
    for now, day in enumerate(all_days):
        step_pct = course.add(now)
        days, levels = course.counted()
        is_outlier, (is_start, is_week) = days[-1] != day, weeks(days, day)
        start = levels[is_start].mean()
        change_pct = np.nan if is_outlier else 100 * (levels[-1] / start - 1)
        weekly = [np.nan] * len(_WEEKLY)
        if is_week.any():
            share = 1 / is_start.sum() + 1 / is_week.sum() + course.seam_variance
            error_pct = course.spread_pct() * np.sqrt(share)
            noise_pct = reach(course, false_alarm_rate) * error_pct
            weekly = [100 * (levels[is_week].mean() / start - 1), error_pct, noise_pct]
        rows.append([daily.index[now], daily.index[0], is_outlier, change_pct, step_pct, *weekly])
    return pd.DataFrame(rows, columns=[*_COLUMNS, *_WEEKLY]), course


def weeks(days: np.ndarray, today: int) -> tuple[np.ndarray, np.ndarray]:
    """Which days make the first week, and which the past one: none until they can be compared."""
    # With few walks, the first week stretches to the first two of them.
    is_start = (days < days[0] + WEEK) | (np.arange(len(days)) < _FEWEST_DAYS)
    is_week = (days > today - WEEK) & (days <= today) & ~is_start
    is_ready = today - days[0] + 1 >= SHORTEST_SPAN_DAYS and is_week.sum() >= _FEWEST_DAYS
    return is_start, is_week & is_ready


def reach(course: Course, false_alarm_rate: float) -> float:
    """In standard errors. The rate is per week, and a week is tested on each of its days."""
    return float(stats.t.isf(false_alarm_rate / WEEK, course.freedom))

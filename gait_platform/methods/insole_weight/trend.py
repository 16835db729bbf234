"""Computes a weekly weight trend from one person's daily changes in force."""

import numpy as np
import pandas as pd
from scipy import stats

from gait_platform.methods.insole_weight.steps import WEEK, DailySeries

MIN_SPAN_DAYS = 14
_MIN_DAYS = 2
_COLUMNS = ["day", "baseline_day", "is_outlier", "change_pct", "step_pct"]
_WEEKLY = ["weekly_change_pct", "uncertainty_pct", "noise_limit_pct"]


def follow(
    daily: pd.Series, false_alarm_rate: float, finds_steps: bool = True
) -> tuple[pd.DataFrame, DailySeries]:
    """Compute the trend from `daily`, the change from calibration in percent by ISO date.

    The weekly change compares the past week's mean with the first week's, from the 14th day on. No
    row depends on a later day, so new data never change a past alert.
    """
    all_days = np.array(daily.index, "datetime64[D]").astype(int)
    series, rows = DailySeries(all_days, 1 + daily.to_numpy(float) / 100, finds_steps), []
    for now, day in enumerate(all_days):
        step_pct = series.add(now)
        days, levels = series.counted()
        is_outlier, (is_start, is_week) = days[-1] != day, weeks(days, day)
        start = levels[is_start].mean()
        change_pct = np.nan if is_outlier else 100 * (levels[-1] / start - 1)
        weekly = [np.nan] * len(_WEEKLY)
        if is_week.any():
            share = 1 / is_start.sum() + 1 / is_week.sum() + series.level_shift_variance
            error_pct = series.spread_pct() * np.sqrt(share)
            noise_pct = critical_t(series, false_alarm_rate) * error_pct
            weekly = [100 * (levels[is_week].mean() / start - 1), error_pct, noise_pct]
        rows.append([daily.index[now], daily.index[0], is_outlier, change_pct, step_pct, *weekly])
    return pd.DataFrame(rows, columns=[*_COLUMNS, *_WEEKLY]), series


def weeks(days: np.ndarray, today: int) -> tuple[np.ndarray, np.ndarray]:
    """Return masks of the first week and the past week (empty until the two are comparable)."""
    # With few walks, extend the first week to include the first two days with a walk.
    is_start = (days < days[0] + WEEK) | (np.arange(len(days)) < _MIN_DAYS)
    is_week = (days > today - WEEK) & (days <= today) & ~is_start
    is_ready = today - days[0] + 1 >= MIN_SPAN_DAYS and is_week.sum() >= _MIN_DAYS
    return is_start, is_week & is_ready


def critical_t(series: DailySeries, false_alarm_rate: float) -> float:
    """Return the limit in standard errors. The rate is per week, and each day is one test."""
    return float(stats.t.isf(false_alarm_rate / WEEK, series.freedom))

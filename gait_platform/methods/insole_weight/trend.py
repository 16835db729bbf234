"""From one person's daily changes to a weekly trend, and to what in it deserves an alert."""

import numpy as np
import pandas as pd
from scipy import stats

from gait_platform.methods.insole_weight.estimator import REPEATABILITY_PCT

STEP_PCT = 4.0  # no body changes this much overnight
SHORTEST_SPAN_DAYS = 14
_WEEK, _FEWEST_DAYS = 7, 2
_FASTEST_PCT_A_DAY = 0.2  # what a real change may add for each day without a walk


def follow(
    daily: pd.Series, false_alarm_rate: float, restart_at_steps: bool = True
) -> pd.DataFrame:
    """`daily` is the change from calibration in percent, by ISO day.

    A step starts a new baseline. A week's change is its mean against that of the baseline's first
    week; it is known from the 14th day on. Each row uses no later day, so an alert stays as it was.
    """
    days = np.array(daily.index, "datetime64[D]").astype(int)
    level = 1 + daily.to_numpy(float) / 100
    rows, first = [], 0
    for now, day in enumerate(days):
        step_pct = 100 * (level[now] / level[now - 1] - 1) if now else 0.0
        allowed_pct = STEP_PCT + _FASTEST_PCT_A_DAY * (day - days[now - 1] - 1)
        is_step = restart_at_steps and now > 0 and abs(step_pct) > allowed_pct
        first = now if is_step else first
        span_days, span_levels = days[first : now + 1], level[first : now + 1]
        # With few walks, the first week stretches to the first two of them.
        is_start = (span_days < span_days[0] + _WEEK) | (np.arange(len(span_levels)) < _FEWEST_DAYS)
        start, week = span_levels[is_start], span_levels[(span_days > day - _WEEK) & ~is_start]
        row = {
            "day": daily.index[now],
            "baseline_day": daily.index[first],
            "change_pct": 100 * (span_levels[-1] / start.mean() - 1),
            "step_pct": step_pct if is_step else np.nan,
        }
        if day - span_days[0] + 1 >= SHORTEST_SPAN_DAYS and len(week) >= _FEWEST_DAYS:
            error_pct = _daily_spread_pct(span_levels) * np.sqrt(1 / len(start) + 1 / len(week))
            row |= {
                "weekly_change_pct": 100 * (week.mean() / start.mean() - 1),
                "uncertainty_pct": error_pct,
                "noise_limit_pct": stats.t.isf(false_alarm_rate, len(span_levels) + 1) * error_pct,
            }
        rows.append(row)
    columns = [
        "day",
        "baseline_day",
        "change_pct",
        "step_pct",
        "weekly_change_pct",
        "uncertainty_pct",
        "noise_limit_pct",
    ]
    return pd.DataFrame(rows, columns=columns)


def _daily_spread_pct(level: np.ndarray) -> float:
    """From each day's difference to the one before, which a slow trend hardly touches. The usual
    repeatability counts as two more days, to steady a short series."""
    halves = (100 * np.diff(level) / level[:-1]) ** 2 / 2
    return float(np.sqrt((halves.sum() + 2 * REPEATABILITY_PCT**2) / (len(halves) + 2)))

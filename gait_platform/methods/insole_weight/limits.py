"""Estimates each person's smallest detectable weight loss by Monte Carlo simulation."""

import numpy as np
from scipy import stats

from gait_platform.methods.insole_weight.estimator import REPEATABILITY_PCT
from gait_platform.methods.insole_weight.steps import WEEK, DailySeries
from gait_platform.methods.insole_weight.trend import weeks

LOSS_DAYS = 28
_MONITORED_DAYS, _MONTH_DAYS = 56, 30
_TARGET_POWER, _SIMULATIONS = 0.8, 500


def alert_limits(series: DailySeries, loss_pct: float, critical_t: float) -> dict[str, float]:
    """Simulate losses that begin after the first week, using the person's own day-to-day variation
    and gaps between walks. Force is proportional to weight, so a loss scales the force.

    An alert requires a fall of both `loss_pct` and `critical_t` standard errors. The result is
    empty for a person with only one day, or with too few walks for a weekly mean.
    """
    if not len(own_pct := series.scatter_pct()):
        return {}
    days = np.cumsum([0, *np.resize(np.diff(series.days), WEEK + _MONITORED_DAYS)])
    days = days[days < WEEK + _MONITORED_DAYS]
    tested = {day: masks for day in days if (masks := weeks(days, day))[1].any()}
    weights = np.array([week / week.sum() - start / start.sum() for start, week in tested.values()])
    if not tested:
        return {}
    errors_pct = series.spread_pct() * np.sqrt(
        (weights**2).sum(axis=1) + series.level_shift_variance
    )
    limits_pct = np.maximum(loss_pct, critical_t * errors_pct)

    rng = np.random.default_rng(0)
    # Resample with both signs, and include the two prior days of `DailySeries.spread_pct`.
    scatter_pct = np.outer([1, -1], [*own_pct, REPEATABILITY_PCT, REPEATABILITY_PCT]).ravel()
    noise_pct = rng.choice(scatter_pct, (_SIMULATIONS, len(days))) @ weights.T
    noise_pct += rng.normal(
        0, series.spread_pct() * np.sqrt(series.level_shift_variance), (_SIMULATIONS, 1)
    )
    loss_fraction = weights @ np.clip((days - WEEK + 1) / LOSS_DAYS, 0, 1)  # seen by each test
    needed_pct = (limits_pct + noise_pct) / np.maximum(loss_fraction, 1e-9)
    smallest_pct = np.quantile(needed_pct.min(axis=1), _TARGET_POWER)
    is_alert = needed_pct <= smallest_pct
    alert_days = np.array(list(tested))[is_alert.argmax(axis=1)][is_alert.any(axis=1)]
    daily_rate = stats.t.sf(limits_pct / errors_pct, series.freedom).mean()
    return {
        "threshold": -float(np.median(limits_pct)),
        "smallest_change_pct": float(smallest_pct),
        "delay_days": float(np.median(alert_days) - WEEK + 1),
        "false_alarms_per_month": float(_MONTH_DAYS * min(daily_rate, 1 / WEEK)),
    }

"""The smallest loss that a person's alert catches, from losses planted in their own scatter."""

import numpy as np
from scipy import stats

from gait_platform.methods.insole_weight.estimator import REPEATABILITY_PCT
from gait_platform.methods.insole_weight.steps import WEEK, Course
from gait_platform.methods.insole_weight.trend import weeks

LOSS_DAYS = 28
_WATCHED_DAYS, _MONTH_DAYS = 56, 30
_CAUGHT, _COURSES = 0.8, 500


def alert_limits(course: Course, loss_pct: float, reach: float) -> dict[str, float]:
    """Force is proportional to weight, so a loss is planted by scaling. It begins after the first
    week, in courses that draw on the person's own scatter and their gaps between walks.

    An alert takes a fall of `loss_pct`, and of `reach` standard errors. Nothing is known of a
    person with one day, or who walks too seldom for a weekly mean.
    """
    if not len(own_pct := course.scatter_pct()):
        return {}
    days = np.cumsum([0, *np.resize(np.diff(course.days), WEEK + _WATCHED_DAYS)])
    days = days[days < WEEK + _WATCHED_DAYS]
    tested = {day: masks for day in days if (masks := weeks(days, day))[1].any()}
    weights = np.array([week / week.sum() - start / start.sum() for start, week in tested.values()])
    if not tested:
        return {}
    errors_pct = course.spread_pct() * np.sqrt((weights**2).sum(axis=1) + course.seam_variance)
    limits_pct = np.maximum(loss_pct, reach * errors_pct)

    rng = np.random.default_rng(0)
    # On either side, and with the two assumed days of `Course.spread_pct`.
    scatter_pct = np.outer([1, -1], [*own_pct, REPEATABILITY_PCT, REPEATABILITY_PCT]).ravel()
    noise_pct = rng.choice(scatter_pct, (_COURSES, len(days))) @ weights.T
    noise_pct += rng.normal(0, course.spread_pct() * np.sqrt(course.seam_variance), (_COURSES, 1))
    seen = weights @ np.clip((days - WEEK + 1) / LOSS_DAYS, 0, 1)  # of the whole loss
    needed_pct = (limits_pct + noise_pct) / np.maximum(seen, 1e-9)
    smallest_pct = np.quantile(needed_pct.min(axis=1), _CAUGHT)
    is_alert = needed_pct <= smallest_pct
    alert_days = np.array(list(tested))[is_alert.argmax(axis=1)][is_alert.any(axis=1)]
    daily_rate = stats.t.sf(limits_pct / errors_pct, course.freedom).mean()
    return {
        "threshold": -float(np.median(limits_pct)),
        "smallest_change_pct": float(smallest_pct),
        "delay_days": float(np.median(alert_days) - WEEK + 1),
        "false_alarms_per_month": float(_MONTH_DAYS * min(daily_rate, 1 / WEEK)),
    }

"""Estimates the smallest lasting change that a monitor detects, by Monte Carlo simulation."""

from typing import NamedTuple

import numpy as np
from scipy import special

from gait_platform.monitoring.monitor import POWER, Monitor
from gait_platform.monitoring.scatter import Scatter

MONTH_DAYS = 30
_SIMULATIONS = 400


class Detectable(NamedTuple):
    """The smallest change that is detected with 80% power, and the median days until then.

    `limit` is the longest window's typical limit, and `daily_rate` its chance of a false alarm.
    """

    change: float = np.nan
    delay_days: float = np.nan
    limit: float = np.nan
    daily_rate: float = np.nan


def smallest_lasting_change(
    monitor: Monitor,
    gaps: np.ndarray,
    scatter: Scatter,
    baseline_variance: float,
    rate: float,
    within_days: int,
    ramp_days: int = 1,
) -> Detectable:
    """Simulates a person who goes on being measured with these `gaps` between their days.

    The change grows linearly over `ramp_days`, and a moving mean must detect it at most
    `within_days` after its start. The result is NaN if too few days would be measured for that.
    `baseline_variance` is as `Baseline.variance`.
    """
    history = max(monitor.windows)
    days = np.cumsum(np.resize(gaps, history + within_days))
    days = days - days[history] + 1
    days = days[days <= within_days]
    shares = np.clip(days / ramp_days, 0, 1)  # of the whole change
    rate *= 2 * monitor.sensitive_share * monitor.window_share
    rng, repeats = np.random.default_rng(0), monitor.rate_days / np.mean(gaps)
    noise = rng.normal(0, scatter.sd, (_SIMULATIONS, len(days)))
    noise += rng.normal(0, scatter.sd * np.sqrt(baseline_variance), (_SIMULATIONS, 1))
    needed = np.full(noise.shape, np.inf)
    for starts in monitor.starts(days):
        ends, starts = np.arange(1, len(days) + 1), starts.clip(0)
        sizes = ends - starts
        share, mean = (
            (totals[..., ends] - totals[..., starts]) / sizes
            for totals in (np.insert(np.cumsum(x, -1), 0, 0, -1) for x in (shares, noise))
        )
        errors = scatter.sd * np.sqrt(1 / sizes + baseline_variance)
        rates = rate / (repeats / sizes).clip(1)
        limits = monitor.limits(errors, sizes, rates, scatter.freedom)
        is_tested = (sizes > 1) & (share > 0)
        needed = np.minimum(needed, np.where(is_tested, (limits - mean) / share.clip(1e-9), np.inf))
    smallest = np.quantile(needed.min(axis=1), POWER, method="higher")
    if np.isinf(smallest):
        return Detectable()
    is_alert = needed <= smallest
    delay_days = np.median(days[is_alert.argmax(axis=1)][is_alert.any(axis=1)])
    daily_rate = 2 * special.stdtr(scatter.freedom, -limits / errors)[is_tested].mean()
    return Detectable(*map(float, (smallest, delay_days, np.median(limits[is_tested]), daily_rate)))

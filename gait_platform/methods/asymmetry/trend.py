"""Tracks a person's symmetry index with moving means, to detect lasting change and recovery."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import stats

WINDOWS = np.array([1, 3, 7, 21])  # window lengths, in days with a walk
QUIET_DAYS = 3
_DF_PER_DIFFERENCE = 2 / 3  # since neighbouring differences share a day
_MAX_DIFFERENCE = 3  # in standard deviations; a larger difference is a change, not noise


@dataclass(frozen=True)
class Scatter:
    """The day-to-day variance of the index, about a mean estimated from `baseline_days` days."""

    variance: float
    freedom: float
    baseline_days: int

    def errors(self, extra_variance: np.ndarray | float = 0) -> np.ndarray:
        """Return the standard error of the mean for each of the `WINDOWS`."""
        return np.sqrt(self.variance * (1 / WINDOWS + 1 / self.baseline_days) + extra_variance)

    def limits(self, rate: float, extra_variance: np.ndarray | float = 0) -> np.ndarray:
        """Return two-sided limits. The windows share the false-alarm rate equally."""
        critical_t = stats.t.isf(rate / 2 / len(WINDOWS), self.freedom)
        return np.asarray(critical_t * self.errors(extra_variance))

    def after(self, difference: float, extra_variance: float) -> "Scatter":
        """Update with a difference between successive days, which lasting change barely affects."""
        noise = 2 * self.variance + extra_variance
        square = self.variance * min(difference**2 / noise, _MAX_DIFFERENCE**2)
        freedom = self.freedom + _DF_PER_DIFFERENCE
        squares = self.freedom * self.variance + _DF_PER_DIFFERENCE * square
        return Scatter(squares / freedom, freedom, self.baseline_days)


def daily_means(walks: pd.DataFrame, baseline_error: float) -> pd.DataFrame:
    """Average the walks by day. A day's walks are correlated, so together they count as one walk of
    baseline length, with `extra_variance` if they are short."""
    weights = 1 / walks["si_std_error"] ** 2
    shares = weights / weights.groupby(walks["day"]).transform("sum")
    parts = {
        "walks": 1,
        "si_std_change": shares * walks["si_std_change"],
        "extra_variance": shares**2 * (1 / weights - baseline_error**2).clip(lower=0),
    }
    return pd.DataFrame(parts).groupby(walks["day"]).sum()


def follow(daily: pd.DataFrame, scatter: Scatter, rate: float) -> tuple[pd.DataFrame, Scatter]:
    """Return the `daily_means` with the columns of `asymmetry_trend`, and the final `Scatter`.

    No row depends on a later day, so new data never change a past alert.
    """
    changes, extra = (daily[name].to_numpy(float) for name in ("si_std_change", "extra_variance"))
    rows, first, quiet, peak = [], 0, 0, 0.0
    for now in range(len(daily)):
        windows = [slice(now + 1 - size, now + 1) for size in WINDOWS if size <= now + 1 - first]
        means = np.array([changes[window].mean() for window in windows])
        variances = [extra[window].mean() / len(extra[window]) for window in windows]
        limits = scatter.limits(rate, np.resize(variances, len(WINDOWS)))[: len(windows)]
        latest = changes[max(first, now + 1 - QUIET_DAYS) : now + 1]
        # Use a mean only if the latest days agree with it, so that a past change stops alerting.
        is_current = np.r_[True, np.median(latest) * means[1:] > means[1:] ** 2 / 2]
        best = int(np.argmax(np.abs(means) / limits * is_current))
        if abs(means[best]) > limits[best]:
            state, quiet, peak = "changed", 0, max(peak, means[best], key=abs)
        elif peak:
            quiet += 1
            is_back = quiet >= QUIET_DAYS and latest.mean() / peak < 0.5
            state = "recovered" if is_back else "recovering"
        else:
            state = "usual"
        recovery_pct = np.clip(100 * (1 - changes[now] / peak), 0, 100) if peak else np.nan
        rows.append((WINDOWS[best], means[best], limits[best], state, recovery_pct))
        if state == "recovered":
            first, peak = now + 1, 0.0
        if now:
            scatter = scatter.after(changes[now] - changes[now - 1], extra[now] + extra[now - 1])
    columns = ["lasting_days", "lasting_change", "lasting_limit", "state", "recovery_pct"]
    found = pd.DataFrame(rows, daily.index, columns)
    return daily.drop(columns="extra_variance").join(found).reset_index(), scatter

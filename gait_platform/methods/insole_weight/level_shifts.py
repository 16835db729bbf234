"""Separates outlier days and lasting level shifts ("steps") of the insoles from weight change."""

from itertools import pairwise

import numpy as np
import pandas as pd

from gait_platform.methods.insole_weight.estimator import STEP_PCT

WEEK = 7
_MAX_CHANGE_PCT_PER_DAY = 0.2  # real weight change allowed for each day without a walk
_STEP_DAYS, STEP_WINDOW_DAYS = 2, 3
_RETURN_DAYS = 14


def without_level_shifts(
    days: np.ndarray, levels: np.ndarray, limits_pct: np.ndarray
) -> pd.DataFrame:
    """Corrects each day's force for the level shifts that are known by that day.

    `limits_pct` is the largest jump that weight or noise can explain on each day.

    Returns
    -------
    One row per day, with:

    level
        The corrected force, or NaN for an outlier.
    step_pct
        The level shift that the day confirms, or NaN.
    is_counted
        Whether the day counts towards the weight trend. Outliers do not, nor do the first seven
        days after a shift, as they are used to measure its size.
    shift_variance
        The variance that the corrections add, as a multiple of one day's variance.
    """
    shifts, rows = _LevelShifts(days, levels), []
    for now in range(len(days)):
        step_pct, runs = shifts.add(now, limits_pct[now]), shifts.runs
        around = [(a[-WEEK:], b[:WEEK]) for a, b in pairwise(runs)]
        scale = np.prod([levels[before].mean() / levels[after].mean() for before, after in around])
        is_accepted = runs[-1][-1] == now
        rows.append(
            (
                levels[now] * scale if is_accepted else np.nan,
                step_pct,
                is_accepted and (len(runs) == 1 or len(runs[-1]) > WEEK),
                sum(1 / len(before) + 1 / len(after) for before, after in around),
            )
        )
    return pd.DataFrame(rows, columns=["level", "step_pct", "is_counted", "shift_variance"])


class _LevelShifts:
    """Takes the days in order. `runs` lists the accepted days of each period between shifts."""

    def __init__(self, days: np.ndarray, levels: np.ndarray) -> None:
        self.days, self.levels, self.limit_pct = days, levels, STEP_PCT
        self.runs: list[list[int]] = [[]]

    def add(self, now: int, limit_pct: float) -> float:
        """Add a day, and return the level shift that it confirms, in percent, or NaN."""
        run, self.limit_pct = self.runs[-1], limit_pct
        if not (run and (step_pct := self._departure_pct(run, now))):
            run.append(now)
            return np.nan
        if self._has_returned(now):  # the shift was temporary, such as a load carried for some days
            self.runs.pop()
            self.runs[-1].append(now)
            return np.nan
        latest = range(max(now + 1 - STEP_WINDOW_DAYS, run[0]), now + 1)
        outliers = [
            p for p in latest if p not in run and self._departure_pct(run, p) * step_pct > 0
        ]
        agreeing = [place for place in outliers if not self._departure_pct([now], place)]
        if len(agreeing) < _STEP_DAYS:
            return np.nan
        self.runs.append(agreeing)
        return float(100 * (self.levels[agreeing].mean() / self._recent(run) - 1))

    def _recent(self, run: list[int]) -> float:
        latest = np.array(run[-WEEK:])
        return float(np.median(self.levels[latest[self.days[latest] > self.days[run[-1]] - WEEK]]))

    def _departure_pct(self, run: list[int], place: int) -> float:
        """Return the change from the run's last week, or 0 if weight or noise can explain it."""
        change_pct = 100 * (self.levels[place] / self._recent(run) - 1)
        missed_days = max(abs(self.days[place] - self.days[run[-1]]) - 1, 0)
        allowed_pct = self.limit_pct + _MAX_CHANGE_PCT_PER_DAY * missed_days
        return float(change_pct * (abs(change_pct) > allowed_pct))

    def _has_returned(self, now: int) -> bool:
        is_recent = self.days[now] - self.days[self.runs[-1][0]] <= _RETURN_DAYS
        return len(self.runs) > 1 and is_recent and not self._departure_pct(self.runs[-2], now)

"""Separates outlier days and lasting level shifts ("steps") of the insoles from weight change."""

import numpy as np

from gait_platform.methods.insole_weight.estimator import REPEATABILITY_PCT, STEP_PCT

WEEK = 7
_MAX_CHANGE_PCT_PER_DAY = 0.2  # real weight change allowed for each day without a walk
_OUTLIER_SDS = 3
_STEP_DAYS, _STEP_WINDOW_DAYS = 2, 3
_RETURN_DAYS = 14
_PRIOR_DAYS = 2


class DailySeries:
    """A person's daily force, processed in order. `levels` is the force relative to calibration.

    `runs` holds the indices of the accepted days, in one list for each period between level shifts.
    """

    def __init__(self, days: np.ndarray, levels: np.ndarray, finds_steps: bool) -> None:
        self.days, self.levels, self.finds_steps = days, levels, finds_steps
        self.runs: list[list[int]] = [[]]

    def add(self, now: int) -> float:
        """Add a day, and return the level shift that it confirms, in percent, or NaN."""
        run = self.runs[-1]
        if not (run and self.finds_steps and (step_pct := self._departure_pct(run, now))):
            run.append(now)
            return np.nan
        if self._has_returned(now):  # the shift was temporary, such as a load carried for some days
            self.runs.pop()
            self.runs[-1].append(now)
            return np.nan
        latest = range(max(now + 1 - _STEP_WINDOW_DAYS, run[0]), now + 1)
        outliers = [
            p for p in latest if p not in run and self._departure_pct(run, p) * step_pct > 0
        ]
        agreeing = [place for place in outliers if not self._departure_pct([now], place)]
        if len(agreeing) < _STEP_DAYS:
            return np.nan
        self.runs.append(agreeing)
        return float(100 * (self.levels[agreeing].mean() / self._recent(run) - 1))

    def counted(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the accepted days, and their levels corrected for the level shifts."""
        scales = [1.0]
        for before, after in self._days_around_shifts():
            scales.append(scales[-1] * self.levels[before].mean() / self.levels[after].mean())
        levels = [self.levels[run] * scale for run, scale in zip(self.runs, scales, strict=True)]
        return self.days[np.concatenate(self.runs)], np.concatenate(levels)

    @property
    def level_shift_variance(self) -> float:
        """The variance added by estimating the level shifts, in units of one day's variance."""
        return sum(1 / len(before) + 1 / len(after) for before, after in self._days_around_shifts())

    def scatter_pct(self) -> np.ndarray:
        """Estimate daily noise from successive differences, which a slow trend barely affects."""
        differences = [100 * np.diff(np.log(self.levels[run])) for run in self.runs]
        return np.concatenate(differences) / np.sqrt(2)

    def spread_pct(self) -> float:
        """Return the daily SD. A prior worth two days stabilises it in a short series."""
        own = self.scatter_pct()
        squares = own @ own + _PRIOR_DAYS * REPEATABILITY_PCT**2
        return float(np.sqrt(squares / (len(own) + _PRIOR_DAYS)))

    @property
    def freedom(self) -> float:
        """The degrees of freedom of `spread_pct`. Differences overlap, so each counts as 2/3."""
        return 2 / 3 * (sum(map(len, self.runs)) - len(self.runs)) + _PRIOR_DAYS

    def _days_around_shifts(self) -> list[tuple[list[int], list[int]]]:
        """Return up to seven measured days on each side of each level shift."""
        return [(a[-WEEK:], b[:WEEK]) for a, b in zip(self.runs, self.runs[1:], strict=False)]

    def _recent(self, run: list[int]) -> float:
        latest = np.array(run[-WEEK:])
        return float(np.median(self.levels[latest[self.days[latest] > self.days[run[-1]] - WEEK]]))

    def _departure_pct(self, run: list[int], place: int) -> float:
        """Return the change from the run's last week, or 0 if weight or noise can explain it."""
        change_pct = 100 * (self.levels[place] / self._recent(run) - 1)
        if abs(change_pct) <= STEP_PCT:
            return 0.0
        missed_days = max(abs(self.days[place] - self.days[run[-1]]) - 1, 0)
        allowed_pct = max(STEP_PCT, _OUTLIER_SDS * self.spread_pct())
        return float(
            change_pct * (abs(change_pct) > allowed_pct + _MAX_CHANGE_PCT_PER_DAY * missed_days)
        )

    def _has_returned(self, now: int) -> bool:
        is_recent = self.days[now] - self.days[self.runs[-1][0]] <= _RETURN_DAYS
        return len(self.runs) > 1 and is_recent and not self._departure_pct(self.runs[-2], now)

"""Tells a person's odd days, and the lasting steps of their insoles, from a change of weight."""

import numpy as np

from gait_platform.methods.insole_weight.estimator import REPEATABILITY_PCT, STEP_PCT

WEEK = 7
_FASTEST_PCT_A_DAY = 0.2  # what a real change may add for each day without a walk
_ODD_SPREADS = 3
_STEP_DAYS, _AMONG_DAYS = 2, 3
_RETURN_DAYS = 14
_ASSUMED_DAYS = 2


class Course:
    """Takes the days in order. `levels` are the force over that of calibration.

    `runs` holds the places of the days that count, in one list for each stretch between steps.
    """

    def __init__(self, days: np.ndarray, levels: np.ndarray, finds_steps: bool) -> None:
        self.days, self.levels, self.finds_steps = days, levels, finds_steps
        self.runs: list[list[int]] = [[]]

    def add(self, now: int) -> float:
        """Returns the step that this day confirms, in percent, or NaN."""
        run = self.runs[-1]
        if not (run and self.finds_steps and (step_pct := self._departure_pct(run, now))):
            run.append(now)
            return np.nan
        if self._has_returned(now):  # so it was a load that was carried for some days
            self.runs.pop()
            self.runs[-1].append(now)
            return np.nan
        latest = range(max(now + 1 - _AMONG_DAYS, run[0]), now + 1)
        odd = [p for p in latest if p not in run and self._departure_pct(run, p) * step_pct > 0]
        alike = [place for place in odd if not self._departure_pct([now], place)]
        if len(alike) < _STEP_DAYS:
            return np.nan
        self.runs.append(alike)
        return float(100 * (self.levels[alike].mean() / self._recent(run) - 1))

    def counted(self) -> tuple[np.ndarray, np.ndarray]:
        """The days that count, and their levels with the steps taken out."""
        scales = [1.0]
        for before, after in self._seams():
            scales.append(scales[-1] * self.levels[before].mean() / self.levels[after].mean())
        levels = [self.levels[run] * scale for run, scale in zip(self.runs, scales, strict=True)]
        return self.days[np.concatenate(self.runs)], np.concatenate(levels)

    @property
    def seam_variance(self) -> float:
        """What the steps' estimated sizes add to a change across them, in days' variances."""
        return sum(1 / len(before) + 1 / len(after) for before, after in self._seams())

    def scatter_pct(self) -> np.ndarray:
        """From each day's difference to the one before, which a slow trend hardly touches."""
        differences = [100 * np.diff(np.log(self.levels[run])) for run in self.runs]
        return np.concatenate(differences) / np.sqrt(2)

    def spread_pct(self) -> float:
        """The usual repeatability counts as two more days, to steady a short series."""
        own = self.scatter_pct()
        squares = own @ own + _ASSUMED_DAYS * REPEATABILITY_PCT**2
        return float(np.sqrt(squares / (len(own) + _ASSUMED_DAYS)))

    @property
    def freedom(self) -> float:
        """Of `spread_pct`. Neighbouring differences share a day, so each counts as two thirds."""
        return 2 / 3 * (sum(map(len, self.runs)) - len(self.runs)) + _ASSUMED_DAYS

    def _seams(self) -> list[tuple[list[int], list[int]]]:
        """Up to a week's days on each side of each step."""
        return [(a[-WEEK:], b[:WEEK]) for a, b in zip(self.runs, self.runs[1:], strict=False)]

    def _recent(self, run: list[int]) -> float:
        latest = np.array(run[-WEEK:])
        return float(np.median(self.levels[latest[self.days[latest] > self.days[run[-1]] - WEEK]]))

    def _departure_pct(self, run: list[int], place: int) -> float:
        """From the run's last week; 0 if a body and the person's scatter can explain it."""
        change_pct = 100 * (self.levels[place] / self._recent(run) - 1)
        if abs(change_pct) <= STEP_PCT:
            return 0.0
        missed_days = max(abs(self.days[place] - self.days[run[-1]]) - 1, 0)
        allowed_pct = max(STEP_PCT, _ODD_SPREADS * self.spread_pct())
        return float(
            change_pct * (abs(change_pct) > allowed_pct + _FASTEST_PCT_A_DAY * missed_days)
        )

    def _has_returned(self, now: int) -> bool:
        is_recent = self.days[now] - self.days[self.runs[-1][0]] <= _RETURN_DAYS
        return len(self.runs) > 1 and is_recent and not self._departure_pct(self.runs[-2], now)

"""Every person's asymmetry baseline in one model, each with a threshold of its own."""

from typing import Self

import numpy as np
import pandas as pd
from scipy import stats

from gait_platform.estimators.rows import RowEstimator, members, trial_numbers
from gait_platform.features.table import Preset
from gait_platform.methods.asymmetry.background import (
    BEST_SET,
    FEATURE_SETS,
    Background,
    is_valid,
    weighted,
)
from gait_platform.study.model import TRIAL_KEY

FEWEST_FRAMES = 8
FEWEST_TRIALS = 3  # for a threshold
_LEAST_LOG_SPREAD = 0.2  # three trials can agree closely by chance
_COLUMNS = ["value", "threshold", "label", "si_std_change"]


class AsymmetryDetector(RowEstimator):
    """Fit it on baseline trials. A trial's `value` is its mean negative log-likelihood, `threshold`
    the limit for that person, and `label` the side whose acceleration has come to vary more.

    A new usual trial passes the threshold with probability `false_alarm_rate`, if the logs of the
    trials' distances are normal: it is their prediction limit, each left out of its own baseline.
    """

    def __init__(
        self,
        preset: Preset = "default",
        feature_set: int = BEST_SET,
        false_alarm_rate: float = 0.01,
    ) -> None:
        self.preset = preset
        self.feature_set = feature_set
        self.false_alarm_rate = false_alarm_rate

    def fit(self, rows: pd.DataFrame, y: None = None) -> Self:
        self.backgrounds_: dict[str, Background] = {}
        self.limits_: dict[str, float] = {}
        self.usual_si_: dict[str, float] = {}
        valid = self.usable(rows, is_valid(rows, self.preset))
        for subject, subject_rows in valid.groupby("subject"):
            if len(subject_rows) >= FEWEST_FRAMES:
                x = weighted(subject_rows, FEATURE_SETS[self.feature_set])
                self.backgrounds_[subject] = Background(self.feature_set, self.preset).fit(x)
                trials, days = trial_numbers(subject_rows), subject_rows["day"].to_numpy()
                self.limits_[subject] = self._limit(x, trials, days)
                self.usual_si_[subject] = float(subject_rows["si_std"].mean())
        return self

    def usable(self, rows: pd.DataFrame, is_wanted: np.ndarray) -> pd.DataFrame:
        """Stride features are missing wherever the steps could not be timed."""
        rows = rows[is_wanted]
        return rows[np.isfinite(weighted(rows, FEATURE_SETS[self.feature_set])).all(axis=1)]

    def predict_frames(self, rows: pd.DataFrame) -> pd.DataFrame:
        walking = self.usable(rows, rows["is_walking"].to_numpy(bool))
        return self._score(walking).drop(columns="threshold")

    def predict_trials(self, rows: pd.DataFrame) -> pd.DataFrame:
        frames = self._score(self.usable(rows, is_valid(rows, self.preset)))
        numbers = frames.drop(columns="label").astype(float).join(rows[TRIAL_KEY])
        means = numbers.groupby(TRIAL_KEY, as_index=False).mean()
        return means.assign(label=_sides(means["si_std_change"]))

    def _score(self, rows: pd.DataFrame) -> pd.DataFrame:
        parts = []
        for subject, subject_rows in rows.groupby("subject"):
            if background := self.backgrounds_.get(subject):
                x = weighted(subject_rows, FEATURE_SETS[self.feature_set])
                distances = background.distances(x)
                change = subject_rows["si_std"].to_numpy() - self.usual_si_[subject]
                scores = {
                    "value": background.surprise(distances),
                    "threshold": background.surprise(self.limits_[subject]),
                    "label": _sides(change),
                    "si_std_change": change,
                }
                parts.append(pd.DataFrame(scores, index=subject_rows.index))
        return pd.concat(parts) if parts else pd.DataFrame(columns=_COLUMNS)

    def _limit(self, x: np.ndarray, trials: np.ndarray, days: np.ndarray) -> float:
        """A new walk comes on a new day, so a trial is left out with its day where enough stays."""
        logs = []
        for held_out in members(trials):
            training = x[days != days[held_out[0]]]
            if len(training) < FEWEST_FRAMES:
                training = np.delete(x, held_out, axis=0)
            if len(training) >= FEWEST_FRAMES:
                background = Background(self.feature_set, self.preset).fit(training)
                logs.append(np.log(background.distances(x[held_out]).mean() + 1e-12))
        if len(logs) < FEWEST_TRIALS:
            return float("nan")
        reach = stats.t.isf(self.false_alarm_rate, len(logs) - 1) * np.sqrt(1 + 1 / len(logs))
        return float(np.exp(np.mean(logs) + reach * max(np.std(logs, ddof=1), _LEAST_LOG_SPREAD)))


def _sides(change: np.ndarray) -> np.ndarray:
    """A walk that is its own whole baseline has changed towards neither."""
    sides = np.where(change > 0, "left", "right").astype(object)
    return np.where(np.abs(change) > 1e-9, sides, np.array(None))

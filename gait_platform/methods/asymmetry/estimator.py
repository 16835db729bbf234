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
    """Scores how far the balance between a person's feet has departed from their own baseline.

    It takes the rows of `asymmetry_features`, one per 20 s frame, and needs no labels: fit it on
    usual walks. One model holds the baselines of all subjects. The rows need the key columns
    `study`, `subject`, `day` and `trial`, a unique index, and time order within each trial.

    Parameters
    ----------
    preset
        "default", or "paper" for the published method. Compute the features with the same preset.
    feature_set
        The features, numbered as in the paper. An index is (left - right) / mean(left, right), and
        the pattern is the difference between the feet's autocorrelations.

        1. the index of the acceleration's RMS
        2. the indices of its standard deviation, mean and coefficient of variation
        3. ten principal components of the pattern
        4. the index of the standard deviation, and four components of the pattern
        5. the index of integrated acceleration
        6. the index of the duty factor
        7. six components of the stride indices
    false_alarm_rate
        The share of a person's usual trials that are expected above their threshold.

    Attributes
    ----------
    backgrounds_
        By subject, the Gaussian of the baseline. A subject who is not in it is not scored.
    limits_
        By subject, the threshold as a mean squared Mahalanobis distance, or NaN.
    usual_si_
        By subject, the baseline's mean `si_std`, the index of the standard deviation.

    Notes
    -----
    1. Outlying frames are dropped, and the features are multiplied by the stride time squared.
    2. A Gaussian is fitted to each subject's frames. A score is the negative log-likelihood.
    3. Each baseline trial is scored against the other days, or the other trials where those are
       too short. From the logs d of these n trials' mean squared distances, and Student's t::

           limit = exp(mean(d) + t(1 - false_alarm_rate, n - 1) * max(sd(d), 0.2) * sqrt(1 + 1/n))

    The false-alarm rate holds if d is normal. Expect more from a baseline of a single day.

    `default` departs from the paper by using only walking frames, shrinking the correlations, and
    putting a floor under the spread of `si_std` and `si_cv`.

    References
    ----------
    J. R. Williamson et al., "Detecting gait asymmetry with wearable accelerometers", MIT Lincoln
    Laboratory, Project Report PSM-3, 2015.

    Examples
    --------
    After `gait demo`:

    >>> from gait_platform.store import open_warehouse
    >>> with open_warehouse() as warehouse:
    ...     rows = warehouse.sql("FROM sim_limp.asymmetry_features ORDER BY start_s").df()
    >>> model = AsymmetryDetector().fit(rows[rows["baseline"]])
    >>> trials = model.predict_trials(rows[~rows["baseline"]])
    >>> uneven = trials[trials["value"] > trials["threshold"]]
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
        """Learns each subject's baseline and threshold, and returns the estimator.

        Parameters
        ----------
        rows
            Rows of `asymmetry_features` from usual walks, with the key columns. A subject needs 8
            valid frames to be scored, and at least 3 trials for a threshold.
        y
            Ignored.
        """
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
        """Scores the walking frames of the subjects who have a baseline.

        Parameters
        ----------
        rows
            Rows of `asymmetry_features`, with the key columns.

        Returns
        -------
        One row per scored frame, under its index in `rows`, with:

        value
            The negative log-likelihood under the baseline. Higher is more unusual.
        label
            "left" or "right": the foot whose acceleration has come to vary more, however slightly.
            None if there is no change. This is what `predict` returns.
        si_std_change
            `si_std` minus its baseline mean. Positive is towards the left.
        """
        walking = self.usable(rows, rows["is_walking"].to_numpy(bool))
        return self._score(walking).drop(columns="threshold")

    def predict_trials(self, rows: pd.DataFrame) -> pd.DataFrame:
        """Scores the trials of the subjects who have a baseline, without their outlying frames.

        Parameters
        ----------
        rows
            Rows of `asymmetry_features`, with the key columns.

        Returns
        -------
        One row per scored trial, with `study`, `subject`, `day`, `trial` and:

        value, si_std_change
            The means over its frames; see `predict_frames`.
        threshold
            The subject's limit for `value`, or NaN if the baseline had too few trials.
        label
            The side of `si_std_change`, whether or not `value` is above the threshold.
        """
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

"""Detects gait asymmetry by comparing each person with their own baseline and threshold."""

from collections.abc import Mapping
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
from scipy import stats

from gait_platform.estimators.rows import Features, RowEstimator, Tables, members, trial_numbers
from gait_platform.features.table import Preset
from gait_platform.methods.asymmetry.background import (
    BEST_SET,
    FEATURE_SETS,
    Background,
    is_valid,
    weighted,
)
from gait_platform.methods.asymmetry.usual import MIN_TRIALS, UsualWalk, Walks
from gait_platform.monitoring.baseline import renewals
from gait_platform.study.trial import TRIAL_KEY

MIN_FRAMES = 8
_MIN_LOG_SD = 0.2  # three trials can agree closely by chance
_ROW_COLUMNS = ["start_s", "end_s", "stride_s", "is_walking", "si_std"]
_COLUMNS = ["value", "threshold", "label", "si_std_change"]
_TRIAL_COLUMNS = [*_COLUMNS, "si_std_error", "is_unfamiliar", "measure", "measure_change"]


class AsymmetryDetector(RowEstimator):
    """Scores how far the balance between a person's feet has departed from their own baseline.

    It takes the rows of `asymmetry_features`, one per 20 s frame, and needs no labels: fit it on
    baseline walks. For `default`, give `balance_features` as well, to use short bouts and the legs'
    timing. Pass the two tables as a dict by name, or stacked in one DataFrame. One model holds the
    baselines of all subjects. The rows need the key columns `study`, `subject`, `day` and `trial`,
    a unique index, and time order within each trial.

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
        4. the index of the standard deviation, and four components of the pattern. `default` adds
           the indices of integrated acceleration, step time and stance time
        5. the index of integrated acceleration
        6. the index of the duty factor
        7. six components of the stride indices
    false_alarm_rate
        The fraction of a person's normal trials that are expected to exceed their threshold.
    renew_after_days
        A gap of more than this many days between baseline walks starts a new baseline, which
        applies to all later walks. By default a person has one baseline.
    day_sds
        Replaces the built-in day-to-day standard deviation of these indices, such as `si_std`. It
        is used by `default`, for a baseline from a single day.

    Attributes
    ----------
    backgrounds_
        By subject, the Gaussian of the baseline's frames.
    limits_
        By subject, the threshold of step 3 as a mean squared Mahalanobis distance, or NaN.
    usual_si_
        By subject, the baseline's mean `si_std`, the index of the standard deviation.

    Notes
    -----
    `paper`:

    1. Outlying frames are dropped, and the features are multiplied by the stride time squared.
    2. A Gaussian is fitted to each subject's frames. A score is the negative log-likelihood.
    3. Each baseline trial is scored against the other days, or the other trials where those are
       too short. From the logs d of these n trials' mean squared distances, and Student's t::

           limit = exp(mean(d) + t(1 - false_alarm_rate, n - 1) * max(sd(d), 0.2) * sqrt(1 + 1/n))

    `default` scores frames likewise, but only in walking bouts, with no weighting and with shrunk
    correlations. It tests a trial as a whole, against the scatter between the baseline's trials:

    1. Each index's mean gets a two-sided t test, which allows for a short walk.
    2. The log distance of the mean pattern from the baseline's gets a one-sided t test.
    3. The score is -ln p, where p is the smallest p-value after a Bonferroni correction. The
       pattern gets half of the false-alarm rate, and the indices share the rest.

    With fewer than seven baseline trials, the standard deviation is shrunk towards that of the
    other subjects and a built-in value. A baseline from a single day also gets a built-in variance
    between days.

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

    TABLES: ClassVar = {"asymmetry_features": _ROW_COLUMNS, "balance_features": _ROW_COLUMNS}

    def __init__(
        self,
        preset: Preset = "default",
        feature_set: int = BEST_SET,
        false_alarm_rate: float = 0.01,
        renew_after_days: int | None = None,
        day_sds: Mapping[str, float] | None = None,
    ) -> None:
        self.preset = preset
        self.feature_set = feature_set
        self.false_alarm_rate = false_alarm_rate
        self.renew_after_days = renew_after_days
        self.day_sds = day_sds

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Load an earlier release's model. A format 1 model still uses the paper's scoring."""
        earlier: dict[str, Any] = {"renew_after_days": None, "renewals_": {}, "usual_": None}
        super().__setstate__(
            {"day_sds": None} | (earlier if "backgrounds_" in state else {}) | state
        )

    def fit(self, rows: Features, y: None = None) -> Self:
        """Learns each subject's baseline and threshold, and returns the estimator.

        Parameters
        ----------
        rows
            Rows of `asymmetry_features` from baseline walks, with the key columns. A subject needs
            8 valid frames for frames to be scored, and 3 trials for a threshold. `default` needs
            only one trial if other subjects have more.
        y
            Ignored.
        """
        days = pd.concat(table[["subject", "day"]] for table in self.tables(rows))
        self.renewals_ = _renewals(days, self.renew_after_days)
        self.backgrounds_: dict[str, Background] = {}
        self.limits_: dict[str, float] = {}
        self.usual_si_: dict[str, float] = {}
        self.usual_: dict[str, UsualWalk] | None = None
        if self.preset == "default":
            self.usual_ = {name: self.usual_walk(walks) for name, walks in self.walks(rows)}
            for name, lent in self.lent().items():
                self.usual_[name].borrow(lent)
        for name, frames in self.by_baseline(self.valid_frames(rows)):
            if len(frames) >= MIN_FRAMES:
                x = self.inputs(frames, self.feature_set)
                self.backgrounds_[name] = Background(self.feature_set, self.preset).fit(x)
                self.limits_[name] = self._limit(x, trial_numbers(frames), frames["day"].to_numpy())
                self.usual_si_[name] = float(frames["si_std"].mean())
        return self

    @property
    def baselines(self) -> list[str]:
        """The names of the fitted baselines, as in `by_baseline`."""
        return list(self.backgrounds_ if self.usual_ is None else self.usual_)

    def threshold(self, name: str) -> float:
        """Return a baseline's threshold for a trial's `value`, or NaN if it cannot alert."""
        if self.usual_ is None:
            return float(self.backgrounds_[name].surprise(self.limits_[name]))
        return float(-np.log(self.false_alarm_rate) if self.usual_[name].can_alert else np.nan)

    def by_baseline(self, rows: pd.DataFrame) -> list[tuple[str, pd.DataFrame]]:
        """Group rows by baseline name: the subject, plus the first day for a renewed baseline.

        An undated walk belongs to the latest baseline.
        """
        names = rows["subject"].to_numpy(object, copy=True)
        for subject, first_days in self.renewals_.items():
            is_subject = names == subject
            days = pd.to_datetime(rows["day"][is_subject], errors="coerce")
            begun = np.searchsorted(np.array(first_days, "datetime64[D]"), days, "right")
            names[is_subject] = np.array([subject, *(f"{subject}\n{d}" for d in first_days)])[begun]
        return list(rows.groupby(names))

    def tables_by_baseline(self, rows: Features) -> dict[str, Tables]:
        """Split both tables by baseline."""
        found: dict[str, Tables] = {}
        for table, table_rows in zip(self.TABLES, self.tables(rows), strict=True):
            for name, own in self.by_baseline(table_rows):
                found.setdefault(name, {})[table] = own
        return dict(sorted(found.items()))

    def walks(self, rows: Features) -> list[tuple[str, Walks]]:
        """Summarise each trial, and group the summaries by baseline."""
        frames, pieces = (table[table["si_std"].notna()] for table in self.tables(rows))
        valid = zip(self.TABLES, (frames[is_valid(frames, self.preset)], pieces), strict=True)
        groups = self.tables_by_baseline(dict(valid)).items()
        return [(name, Walks.of(*self.tables(own), self.feature_set)) for name, own in groups]

    def usual_walk(self, walks: Walks) -> UsualWalk:
        return UsualWalk(self.feature_set, self.day_sds).fit(walks)

    def lent(self) -> dict[str, dict[str, np.ndarray]]:
        """For each baseline and measure, total the `UsualWalk.sums` of all other baselines.

        A baseline with few walks shrinks its variances towards these pooled values.
        """
        own = {name: usual.sums() for name, usual in (self.usual_ or {}).items()}
        totals: dict[str, np.ndarray] = {}
        for sums in own.values():
            totals |= {measure: totals.get(measure, 0) + part for measure, part in sums.items()}
        return {n: {m: totals[m] - part for m, part in sums.items()} for n, sums in own.items()}

    def inputs(self, frames: pd.DataFrame, feature_set: int) -> np.ndarray:
        """Return the feature matrix of these frames for a `Background`."""
        return weighted(frames, FEATURE_SETS[feature_set], 2 if self.usual_ is None else 0)

    def valid_frames(self, rows: Features) -> pd.DataFrame:
        frames = self.tables(rows)[0]
        return self._complete(frames[is_valid(frames, self.preset)])

    def predict_frames(self, rows: Features) -> pd.DataFrame:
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
        is_unfamiliar
            For `default`, whether the stride time differs from the baseline's by over 10%.
        """
        frames = self.tables(rows)[0]
        walking = self._complete(frames[frames["is_walking"].to_numpy(bool)])
        scored = self._score(walking).drop(columns="threshold")
        if self.usual_ is None:
            return scored
        scored["is_unfamiliar"] = False
        for name, frames in self.by_baseline(walking.loc[scored.index]):
            strides_s = frames["stride_s"].to_numpy(float)
            scored.loc[frames.index, "is_unfamiliar"] = self.usual_[name].is_other_pace(strides_s)
        return scored

    def predict_trials(self, rows: Features) -> pd.DataFrame:
        """Scores the trials of the subjects who have a baseline, without their outlying frames.

        Parameters
        ----------
        rows
            Rows of `asymmetry_features`, with the key columns.

        Returns
        -------
        One row per scored trial, with `study`, `subject`, `day`, `trial` and:

        value
            For `default`, -ln p. For `paper`, the mean over its frames. Higher is more unusual.
        si_std_change
            The trial's mean `si_std` minus the baseline's.
        threshold
            The subject's limit for `value`, or NaN if the baseline had too few trials.
        label
            The side on which the measure became larger: that of `measure_change` above the
            threshold, and otherwise that of `si_std_change`.
        measure, measure_change
            For `default`, the measure with the smallest p-value, and its change if it is an index.
        si_std_error
            For `default`, the standard deviation of `si_std_change` in normal walks this long.
        is_unfamiliar
            For `default`, whether the pace, or the rhythm of both legs, is unlike the baseline's.
        """
        if self.usual_ is not None:
            known = [(self.usual_[n], walks) for n, walks in self.walks(rows) if n in self.usual_]
            parts = [self.tested(*pair) for pair in known]
            trials = (
                pd.concat(parts) if parts else pd.DataFrame(columns=[*TRIAL_KEY, *_TRIAL_COLUMNS])
            )
            return trials.dropna(subset="value").sort_values(TRIAL_KEY, ignore_index=True)
        scored = self._score(frames := self.valid_frames(rows))
        numbers = scored.drop(columns="label").astype(float).join(frames[TRIAL_KEY])
        means = numbers.groupby(TRIAL_KEY, as_index=False).mean()
        return means.assign(label=_sides(means["si_std_change"]))

    def tested(self, usual: UsualWalk, walks: Walks) -> pd.DataFrame:
        """Score walks against the given baseline, with the columns of `predict_trials`."""
        trials = usual.score(walks)
        threshold = -np.log(self.false_alarm_rate) if usual.can_alert else np.nan
        change = trials["measure_change"].where(trials["value"] > threshold)
        sides = _sides(change.fillna(trials["si_std_change"]))
        trials = trials.assign(threshold=threshold, label=sides)
        return trials[[*TRIAL_KEY, *_TRIAL_COLUMNS]]

    def _complete(self, frames: pd.DataFrame) -> pd.DataFrame:
        """Select the frames that have every feature. Stride features need timed steps."""
        return frames[np.isfinite(weighted(frames, FEATURE_SETS[self.feature_set])).all(axis=1)]

    def _score(self, rows: pd.DataFrame) -> pd.DataFrame:
        parts = []
        for subject, subject_rows in self.by_baseline(rows):
            if background := self.backgrounds_.get(subject):
                x = self.inputs(subject_rows, self.feature_set)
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
        """Cross-validate the threshold. New walks come on new days, so whole days are held out if
        enough frames remain."""
        logs = []
        for held_out in members(trials):
            training = x[days != days[held_out[0]]]
            if len(training) < MIN_FRAMES:
                training = np.delete(x, held_out, axis=0)
            if len(training) >= MIN_FRAMES:
                background = Background(self.feature_set, self.preset).fit(training)
                logs.append(np.log(background.distances(x[held_out]).mean() + 1e-12))
        if len(logs) < MIN_TRIALS:
            return float("nan")
        factor = stats.t.isf(self.false_alarm_rate, len(logs) - 1) * np.sqrt(1 + 1 / len(logs))
        return float(np.exp(np.mean(logs) + factor * max(np.std(logs, ddof=1), _MIN_LOG_SD)))


def _renewals(rows: pd.DataFrame, after_days: int | None) -> dict[str, list[str]]:
    """Return the first day of each renewed baseline, by subject."""
    found = {}
    for subject, days in rows.groupby("subject")["day"] if after_days else ():
        dates = pd.to_datetime(days, errors="coerce").dropna().to_numpy("datetime64[D]")
        if len(first_days := renewals(dates.astype(int), after_days)):
            found[subject] = list(map(str, first_days.astype("datetime64[D]")))
    return found


def _sides(change: np.ndarray) -> np.ndarray:
    """Name the side of each change, or None for no change (a walk that is its own baseline)."""
    sides = np.where(change > 0, "left", "right").astype(object)
    return np.where(np.abs(change) > 1e-9, sides, np.array(None))

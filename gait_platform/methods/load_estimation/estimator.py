"""Estimates load from trunk acceleration by fusing Gaussian staircases and PLS regression."""

from typing import Self

import numpy as np
import pandas as pd

from gait_platform.estimators.rows import RowEstimator, members, trial_keys, trial_numbers
from gait_platform.features.table import Preset
from gait_platform.methods.load_estimation import scores as scoring
from gait_platform.methods.load_estimation.fusion import COMBINATIONS, REGRESSORS, Fusion
from gait_platform.methods.load_estimation.moments import Moments
from gait_platform.methods.load_estimation.scores import FrameScorer, Person, Scores
from gait_platform.methods.load_estimation.walks import wearers
from gait_platform.study.trial import TRIAL_KEY

COVERAGE = 0.9
_ALL_SETS = "1,2,3"
_INNER_FOLDS, _MAX_LEAVE_ONE_OUT = 5, 8  # with few subjects, each is a fold
_SLACK = 0.5  # before bias removal, estimates may exceed the training range by this fraction
_MIN_PAIRS = 6
_END_SHARE = 0.25  # fraction of the training range


class LoadEstimator(RowEstimator):
    """Estimates carried load, with a 90% interval, from one accelerometer on the trunk.

    It takes the rows of `torso_features`, one per 60 s frame, and a numeric label for each. The
    rows need the key columns `study`, `subject`, `day` and `trial`, a unique index, and time order
    within each trial. An optional boolean column `is_baseline` identifies walks of known load, from
    which `fit` learns each wearer's personal bias.

    Parameters
    ----------
    preset
        "default", or "paper" for the published method. Compute the features with the same preset.
    step
        The spacing of the staircases' thresholds, in the target's unit. With None they lie between
        the target's values, in either preset. The paper's step is 5 lb.
    factors
        The maximum number of factors for partial least squares (PLS).

    Attributes
    ----------
    range_
        The minimum and maximum target in training.
    half_widths_
        Half the interval's width for a "trial", a "frame", and a "personal" trial (bias removed).
    anchors_
        By "study/subject": the mean estimate and the mean true load of the baseline walks.
    removes_bias_, gain_
        Whether personal bias is removed, and the factor on a change from the baseline estimate.

    Notes
    -----
    1. Two-means clustering and outlier removal keep each trial's stable frames.
    2. A `GaussianStaircase` on each of three feature sets (autocorrelation, correlation structure,
       phase map) gives a log-likelihood ratio. The ratios are weighted by 1 / (1 - r²), and their
       sum is mapped to a load.
    3. `PartialLeastSquares` on the first two sets gives a second estimate, the median over frames.
    4. The two estimates are averaged with the weights r² / (1 - r²).

    Each r is a correlation with the target under cross-validation over the training subjects; the
    paper takes it from its test results. The interval is the conformal quantile of the
    cross-validated errors, so it holds for people and conditions like those in training.

    `default` departs from the paper in these ways:

    - A stable frame must be walking, and a trial is split only if its two clusters differ.
    - The staircases' covariances are shrunk, and their ratios are compressed by arcsinh.
    - Scores map to load by a rising line fitted on held-out scores, not by a quadratic fitted on
      training scores. Estimates never leave `range_`.
    - Cross-validation chooses the number of PLS factors.
    - Personal bias is kept if removing it makes the training subjects' estimates worse, and a
      change from baseline is scaled by `gain_`.

    References
    ----------
    J. R. Williamson, A. Dumas, G. Ciccarelli, A. R. Hess and M. J. Buller, "Using gait dynamics to
    estimate load from a body-worn accelerometer".

    Examples
    --------
    After `gait demo`:

    >>> from gait_platform.store import open_warehouse
    >>> with open_warehouse() as warehouse:
    ...     rows = warehouse.sql("FROM sim_load.torso_features ORDER BY start_s").df()
    >>> train = rows[(rows["subject"] != "s01") & rows["load_kg"].notna()]
    >>> model = LoadEstimator().fit(train, train["load_kg"])
    >>> trials = model.predict_trials(rows[rows["subject"] == "s01"])
    """

    def __init__(
        self, preset: Preset = "default", step: float | None = None, factors: int = 50
    ) -> None:
        self.preset = preset
        self.step = step
        self.factors = factors

    def fit(self, rows: pd.DataFrame, y: np.ndarray) -> Self:
        """Learns from the stable frames of at least two subjects, and returns the estimator.

        Parameters
        ----------
        rows
            Rows of `torso_features`, with the key columns and optionally `is_baseline`.
        y
            Each row's load, in any unit, with none missing. Estimates have the same unit.

        Raises
        ------
        ValueError
            If fewer than two subjects have stable walking.
        """
        return self.fit_people(self.people(rows, y))

    def people(self, rows: pd.DataFrame, y: np.ndarray) -> list[Person]:
        """Group the training data by subject, once for all folds."""
        rows = rows.assign(target=np.asarray(y, float), is_baseline=rows.get("is_baseline", False))
        people: list[Person] = []
        for _, frames in rows[scoring.is_stable(rows, self.preset)].groupby("subject"):
            x, target = scoring.feature_matrix(frames), frames["target"].to_numpy()
            trials = frames[[*TRIAL_KEY, "target", "is_baseline"]].drop_duplicates(
                TRIAL_KEY, ignore_index=True
            )
            moments = Moments.of(x, target, people[0].moments.origin if people else None)
            people.append(Person(x, target, members(trial_numbers(frames)), trials, moments))
        return people

    def fit_people(self, people: list[Person]) -> Self:
        if len(people) < 2:
            raise ValueError("a load model needs stable walking from at least two subjects")
        count = inner_folds(len(people))
        folds = [Person.joined(people[first::count]) for first in range(count)]
        self.scorer_ = self._scorer().fit(folds)
        frames = [
            self._scorer().fit([other for other in folds if other is not fold]).score(fold.x)
            for fold in folds
        ]
        held_out = scoring.stack(
            [scoring.pool(s, fold.trials) for s, fold in zip(frames, folds, strict=True)]
        )
        trials = pd.concat([fold.rows for fold in folds], ignore_index=True)
        y = trials["target"].to_numpy()
        in_sample = None
        if self.preset == "paper":
            in_sample = scoring.stack(
                [scoring.pool(self.scorer_.score(fold.x), fold.trials) for fold in folds]
            )
        self.fusions_ = {
            s: Fusion(s, self.preset).fit(held_out, y, in_sample) for s in COMBINATIONS
        }
        self.range_ = (float(y.min()), float(y.max()))

        # Nested cross-validation: the errors that set the intervals are held out from fusion too.
        each, frame_errors = np.empty((len(y), len(REGRESSORS))), []
        trial_folds = np.repeat(range(count), [len(fold.rows) for fold in folds])
        for number, fold in enumerate(folds):
            is_train = trial_folds != number
            fusion = Fusion(_ALL_SETS, self.preset).fit(
                scoring.take(held_out, is_train),
                y[is_train],
                in_sample and scoring.take(in_sample, is_train),
            )
            each[~is_train] = fusion.predict_each(scoring.take(held_out, ~is_train), _SLACK)
            frame_errors.append(fusion.predict(frames[number]) - fold.y)
        unclipped = each[:, -1]
        self.half_widths_ = {
            "trial": _half_width(self._bounded(unclipped) - y),
            "frame": _half_width(np.concatenate(frame_errors)),
        }
        self._fit_personal(trials, unclipped)
        self.anchors_: dict[str, list[float]] = {}
        if trials["is_baseline"].any():
            for person in people:
                self.calibrate(person)
        return self

    def variants(self, scores: Scores, slack: float = 0) -> dict[str, np.ndarray]:
        """Return the estimates of every regressor on every feature set, as in Table IV."""
        return {
            f"{regressor} {sets}": column
            for sets, fusion in self.fusions_.items()
            for regressor, column in zip(
                REGRESSORS, fusion.predict_each(scores, slack).T, strict=True
            )
        }

    def calibrate(self, person: Person) -> Self:
        """Learns a wearer's bias from their baseline walks, if they have any (section III-E)."""
        known = person.rows[person.rows["is_baseline"]]
        if len(known):
            scores = scoring.pool(
                self.scorer_.score(person.x), [person.trials[n] for n in known.index]
            )
            self.anchors_ |= _anchors(known, self.fusions_[_ALL_SETS].predict(scores, _SLACK))
        return self

    def predict_frames(self, rows: pd.DataFrame) -> pd.DataFrame:
        """Estimates the load in every walking frame, stable or not, to track changes of load.

        Parameters
        ----------
        rows
            Rows of `torso_features`, with the key columns.

        Returns
        -------
        One row per walking frame, under its index in `rows`, with:

        value, low, high
            The estimate and its 90% interval.
        bound
            "at least" or "at most" near an end of `range_`, where a load beyond that end would give
            the same estimate; otherwise None.
        is_personal
            Whether the wearer's bias was removed. Always false for rows that are `is_baseline`.
        """
        rows = rows[rows["is_walking"].to_numpy(bool)]
        return self.estimates(rows, self.scorer_.score(scoring.feature_matrix(rows)), "frame")

    def predict_trials(self, rows: pd.DataFrame) -> pd.DataFrame:
        """Estimates each trial's load from its stable frames. A trial with none is left out.

        Parameters
        ----------
        rows
            Rows of `torso_features`, with the key columns.

        Returns
        -------
        One row per scored trial, with `study`, `subject`, `day`, `trial` and:

        value, low, high
            The estimate and its 90% interval.
        bound, is_personal
            As in `predict_frames`.
        """
        rows = rows[scoring.is_stable(rows, self.preset)]
        trials = members(trial_numbers(rows))
        scores = scoring.pool(self.scorer_.score(scoring.feature_matrix(rows)), trials)
        firsts = rows.iloc[[positions[0] for positions in trials]].reset_index(drop=True)
        return trial_keys(rows).join(self.estimates(firsts, scores, "trial"))

    def estimates(self, rows: pd.DataFrame, scores: Scores, unit: str) -> pd.DataFrame:
        """Convert scores to estimates. Any personal bias is removed, except in baseline walks."""
        fusion = self.fusions_[_ALL_SETS]
        anchors = _anchors_of(rows, self.anchors_)
        is_personal = ~np.isnan(anchors[:, 0]) & self.removes_bias_
        personal = anchors[:, 1] + self.gain_ * (fusion.predict(scores, _SLACK) - anchors[:, 0])
        value = np.where(is_personal, self._bounded(personal), fusion.predict(scores))
        widths = self.half_widths_
        # Bias removal does not reduce the variance of frames within a trial.
        extra = 0 if unit == "trial" else max(widths["frame"] ** 2 - widths["trial"] ** 2, 0)
        half_width = np.where(is_personal, np.sqrt(widths["personal"] ** 2 + extra), widths[unit])
        columns = answers(value, half_width, self.range_) | {"is_personal": is_personal}
        return pd.DataFrame(columns).set_axis(rows.index)

    def _scorer(self) -> FrameScorer:
        return FrameScorer(self.preset, self.step, self.factors)

    def _fit_personal(self, trials: pd.DataFrame, estimates: np.ndarray) -> None:
        """Fit the personal calibration.

        Estimates shrink towards the mean, so `default` rescales the change from baseline. It skips
        bias removal if that made the training subjects' estimates worse.
        """
        self.gain_, self.removes_bias_ = 1.0, True
        self.half_widths_["personal"] = self.half_widths_["trial"]
        is_baseline = trials["is_baseline"].to_numpy(bool)
        if not is_baseline.any():
            return
        anchors = _anchors_of(trials, _anchors(trials[is_baseline], estimates[is_baseline]))
        has_anchor = ~np.isnan(anchors[:, 0])
        if has_anchor.sum() >= _MIN_PAIRS:
            y, known = trials["target"].to_numpy()[has_anchor], anchors[has_anchor, 1]
            change = estimates[has_anchor] - anchors[has_anchor, 0]
            if self.preset == "default":
                self.gain_ = float(
                    np.clip(change @ (y - known) / max(change @ change, 1e-12), 0.5, 2)
                )
            errors, plain = (
                self._bounded(known + self.gain_ * change) - y,
                self._bounded(estimates[has_anchor]) - y,
            )
            self.half_widths_["personal"] = _half_width(errors)
            self.removes_bias_ = self.preset == "paper" or bool(
                np.abs(errors).sum() <= np.abs(plain).sum()
            )

    def _bounded(self, values: np.ndarray) -> np.ndarray:
        return values if self.preset == "paper" else np.clip(values, *self.range_)


def inner_folds(subjects: int) -> int:
    return subjects if subjects <= _MAX_LEAVE_ONE_OUT else _INNER_FOLDS


def answers(
    value: np.ndarray, half_width: np.ndarray, trained: tuple[float, float]
) -> dict[str, np.ndarray | pd.Series]:
    """Build the estimate columns. An interval stops at zero unless the target can be negative."""
    low = np.maximum(value - half_width, np.minimum(value, 0) if trained[0] >= 0 else -np.inf)
    bound = pd.Series(bounds(value, half_width, trained), dtype=object)
    return {"value": value, "low": low, "high": value + half_width, "bound": bound}


def bounds(value: np.ndarray, half_width: np.ndarray, trained: tuple[float, float]) -> np.ndarray:
    """Label estimates at an end of the training range as 'at least' or 'at most'.

    A load beyond that end would give the same estimate. Estimates shrink towards the middle, so one
    is labelled if it is in the outer quarter of the range and its interval reaches the limit. If
    the range starts at zero, only zero is labelled 'at most'.
    """
    margin = np.minimum(half_width, _END_SHARE * (trained[1] - trained[0])) + 1e-9
    ends = [value >= trained[1] - margin, value <= (trained[0] + margin if trained[0] else 1e-9)]
    return np.select(ends, ["at least", "at most"], np.array(None))


def _anchors(baseline: pd.DataFrame, estimates: np.ndarray) -> dict[str, list[float]]:
    """Return each wearer's mean estimate and mean true load over their baseline walks."""
    pairs, names = np.column_stack([estimates, baseline["target"]]), np.array(wearers(baseline))
    return {str(name): pairs[names == name].mean(axis=0).tolist() for name in np.unique(names)}


def _anchors_of(rows: pd.DataFrame, anchors: dict[str, list[float]]) -> np.ndarray:
    found = np.array([anchors.get(wearer, [np.nan] * 2) for wearer in wearers(rows)]).reshape(-1, 2)
    if "is_baseline" in rows:
        found[rows["is_baseline"].to_numpy(bool)] = np.nan
    return found


def _half_width(errors: np.ndarray) -> float:
    """Return the conformal quantile of the absolute errors (the largest, if fewer than nine)."""
    rank = min(len(errors), int(np.ceil((len(errors) + 1) * COVERAGE)))
    return float(np.sort(np.abs(errors))[rank - 1])

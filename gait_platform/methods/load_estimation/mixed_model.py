"""A linear mixed model of the regressions' scores, which is inverted to estimate the load.

For a walk with the load y, each score is

    intercept + slope × y + the person's offset + the person's slope × y + the day's offset + noise.

The last four terms are Gaussian, and are correlated between the scores. A person's walks of known
load are used to estimate their own terms. Bayes' rule then gives each candidate load's probability.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import optimize, special

from gait_platform.estimators.rows import members
from gait_platform.evaluation.refitting import spread_evenly

PERSON, SLOPE, DAY, TRIAL = range(4)  # the variance components
_MIN_T = 2.5  # a score is used only if it rises with the load by this many standard errors
_MIN_TRIAL_SHARE = 0.1  # of a score's variance, so that one known walk is never taken as exact
_CORRELATION_SHRINKAGE, _VARIANCE_SHRINKAGE = 0.1, 0.15  # a dozen people give noisy estimates
_MAX_WALKS = 30  # per person, since the number of pairs grows quadratically
TAIL_FREEDOM = 8  # the errors of real people have heavier tails than a Gaussian


@dataclass(frozen=True, eq=False)
class Scores:
    """Each row is a walk or a window. `values` has a column per regression, NaN where it has none.

    `people` numbers the rows' wearers. `days` and `loads` are NaN if unknown.
    """

    values: np.ndarray
    loads: np.ndarray
    people: np.ndarray
    days: np.ndarray

    @classmethod
    def stacked(cls, by_person: Mapping[int, Self]) -> Self:
        """Joins the rows of several people, who are given these numbers."""
        people = np.repeat(list(by_person), [len(own.loads) for own in by_person.values()])
        values, loads, days = (
            np.concatenate([getattr(own, name) for own in by_person.values()] or [empty])
            for name, empty in (("values", np.empty((0, 1))), ("loads", []), ("days", []))
        )
        return cls(values, loads, people, days)

    def only(self, rows: np.ndarray) -> "Scores":
        return Scores(self.values[rows], self.loads[rows], self.people[rows], self.days[rows])


@dataclass(frozen=True, eq=False)
class MixedModel:
    """`covariances` holds a matrix for each variance component. An unused score has a slope of 0.

    Loads are measured from `origin`, the lightest in training, at which people's slopes pivot.
    """

    origin: float
    intercepts: np.ndarray
    slopes: np.ndarray
    covariances: np.ndarray

    @classmethod
    def fit(cls, scores: Scores, daily: Sequence[int] = ()) -> Self:
        """Fits by the method of moments, to scores from regressions that did not see the person.

        If everyone walked on only one day, the person and day variances cannot be separated. Their
        sum is then split evenly, except that for the `daily` scores it is all assigned to the day.
        """
        loads, count = scores.loads - scores.loads.min(), scores.values.shape[1]
        intercepts, slopes, variances = np.zeros(count), np.zeros(count), np.zeros((4, count))
        residuals = np.zeros(scores.values.shape)
        first, second = pairs_within(scores.people)
        shared = [np.ones(len(first)), loads[first] * loads[second]]
        is_same_day = (scores.days[first] == scores.days[second]) | (first == second)
        shared += [is_same_day, first == second]
        for column, values in enumerate(scores.values.T):
            is_known = np.isfinite(values)
            if line := _line(loads[is_known], values[is_known], scores.people[is_known]):
                intercepts[column], slopes[column] = line
                residuals[is_known, column] = own = (
                    values[is_known] - line[0] - line[1] * loads[is_known]
                )
                products = residuals[first, column] * residuals[second, column]
                is_pair = is_known[first] & is_known[second]
                variances[:, column] = _components(np.transpose(shared)[is_pair], products[is_pair])
                floor = _MIN_TRIAL_SHARE * own.var() + (line[1] * np.ptp(loads) / 100) ** 2
                variances[TRIAL, column] = max(variances[TRIAL, column], floor)
        if is_same_day.all():
            lasting = np.where(np.isin(np.arange(count), daily), 0, 0.5)
            variances[[PERSON, DAY]] = variances[[PERSON, DAY]].sum(axis=0) * [lasting, 1 - lasting]
        sizes = np.bincount(scores.people).clip(1)[:, None]
        means = np.column_stack([np.bincount(scores.people, r) for r in residuals.T]) / sizes
        between, within = map(_correlations, (means, residuals - means[scores.people]))
        sds = np.sqrt(variances)
        covariances = sds[:, :, None] * sds[:, None] * np.array([between, between, within, within])
        return cls(float(scores.loads.min()), intercepts, slopes, covariances)

    def log_likelihoods(
        self, walks: Scores, candidates: np.ndarray, known: Scores, extra: np.ndarray
    ) -> np.ndarray:
        """Returns a row for each walk, with the log-likelihood of each candidate load.

        The walks are of one person and day, and lack the same scores. `known` are that person's
        walks of known load. `extra` is the covariance that is added because the walks are short.
        """
        is_used, y = np.isfinite(walks.values[0]) & (self.slopes > 0), candidates - self.origin
        mean = self.intercepts + np.outer(y, self.slopes)
        covariance = self._covariance(y, y, np.array(True), np.array(True)) + extra
        rows, columns = np.nonzero(np.isfinite(known.values) & (self.slopes > 0))
        if len(rows):  # condition the Gaussian on the known walks
            loads, days = known.loads[rows] - self.origin, known.days[rows]
            errors = (
                known.values[rows, columns]
                - self.intercepts[columns]
                - self.slopes[columns] * loads
            )
            is_same = rows[:, None] == rows
            among = self._covariance(
                loads[:, None], loads, (days[:, None] == days) | is_same, is_same
            )
            places = np.arange(len(rows))
            among = among[places[:, None], places, columns[:, None], columns]
            across = self._covariance(y[:, None], loads, days == walks.days[0], np.array(False))
            across = across[:, places, :, columns].transpose(1, 2, 0)  # by load, score and known
            gains = across @ np.linalg.inv(among)
            mean, covariance = mean + gains @ errors, covariance - gains @ across.transpose(0, 2, 1)
        covariance = covariance[:, is_used][:, :, is_used]
        errors = walks.values[:, None, is_used] - mean[:, is_used]
        distances = np.einsum("wci,cij,wcj->wc", errors, np.linalg.inv(covariance), errors)
        power = (TAIL_FREEDOM + is_used.sum()) / 2  # of a multivariate t distribution
        spreads = np.linalg.slogdet(covariance)[1] / 2
        return np.asarray(-spreads - power * special.log1p(distances / TAIL_FREEDOM))

    def _covariance(
        self, load: np.ndarray, other_load: np.ndarray, is_same_day: np.ndarray, is_same: np.ndarray
    ) -> np.ndarray:
        """Returns the covariance matrix of the scores of two walks by one person."""
        shared = np.broadcast_arrays(1.0, load * other_load, is_same_day, is_same)
        return np.tensordot(np.stack(shared, axis=-1), self.covariances, 1)


def pairs_within(people: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Returns every pair of walks by the same person, including each walk with itself."""
    groups = [spread_evenly(walks, _MAX_WALKS) for walks in members(people)]
    first, second = (
        np.concatenate([spread(g, len(g)) for g in groups]) for spread in (np.repeat, np.tile)
    )
    return first[first <= second], second[first <= second]


def _line(loads: np.ndarray, scores: np.ndarray, people: np.ndarray) -> tuple[float, float] | None:
    """Returns the intercept and slope, or None unless the score clearly rises with the load."""
    if len(set(people)) < 2 or np.ptp(loads) == 0:
        return None
    x = loads - loads.mean()
    slope = x @ scores / (x @ x)
    influences = np.bincount(people, x * (scores - scores.mean() - slope * x))
    error = np.sqrt(influences @ influences) / (x @ x)  # clustered by person
    return (scores.mean() - slope * loads.mean(), slope) if slope > _MIN_T * error + 1e-9 else None


def _components(shared: np.ndarray, products: np.ndarray) -> np.ndarray:
    """Regresses the products of two walks' residuals on the components that the walks share."""
    variances, in_one_walk = (
        optimize.nnls(shared, products)[0],
        shared[shared[:, TRIAL] > 0].mean(axis=0),
    )
    equal_shares = variances @ in_one_walk / len(variances) / np.maximum(in_one_walk, 1e-12)
    return np.asarray((1 - _VARIANCE_SHRINKAGE) * variances + _VARIANCE_SHRINKAGE * equal_shares)


def _correlations(residuals: np.ndarray) -> np.ndarray:
    unit = residuals / np.maximum(np.linalg.norm(residuals, axis=0), 1e-12)
    correlations = (1 - _CORRELATION_SHRINKAGE) * unit.T @ unit
    np.fill_diagonal(correlations, 1)
    return correlations

"""Turns the mixed model's likelihoods into estimates and intervals, by Bayes' rule."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import special

from gait_platform.methods.load_estimation.estimator import COVERAGE
from gait_platform.methods.load_estimation.mixed_model import (
    TAIL_FREEDOM,
    MixedModel,
    Scores,
    pairs_within,
)

_CANDIDATES = 121
_MAX_CORRELATION = 0.99


@dataclass(frozen=True, eq=False)
class Prior:
    """The candidate loads, and how likely each is before a walk is seen.

    `correlation` is the intraclass correlation of the training loads. It is above zero if each
    person kept to similar loads, and a wearer's known loads then make similar ones more likely.
    """

    candidates: np.ndarray
    weights: np.ndarray
    correlation: float = 0

    @classmethod
    def of(cls, loads: np.ndarray, people: np.ndarray, masses: Sequence[float] | None) -> Self:
        """Smooths the training loads with a Gaussian kernel, unless the `masses` are known."""
        if masses:
            return cls(np.unique(np.array(masses, float)), np.ones(len(set(masses))))
        candidates = np.linspace(loads.min(), loads.max(), _CANDIDATES)
        bandwidth = 0.9 * loads.std() * len(loads) ** -0.2 + 1e-12  # Silverman's rule
        # Probability mass outside the training range is assigned to its ends.
        edges = np.r_[-np.inf, (candidates[1:] + candidates[:-1]) / 2, np.inf]
        weights = np.diff(special.ndtr((edges[:, None] - loads) / bandwidth).mean(axis=1))
        first, second = pairs_within(people)
        squares = (loads[first] - loads[second])[first != second] ** 2
        correlation = 1 - squares.mean() / 2 / loads.var() if len(squares) and loads.var() else 0
        return cls(candidates, weights + 1e-9, float(np.clip(correlation, 0, _MAX_CORRELATION)))

    def log_weights(self, known_loads: np.ndarray) -> np.ndarray:
        if not (self.correlation and (count := len(known_loads))):
            return np.log(self.weights)
        mean = np.average(self.candidates, weights=self.weights)
        variance = np.average((self.candidates - mean) ** 2, weights=self.weights)
        share = count * self.correlation / (1 + (count - 1) * self.correlation)
        own_mean = mean + share * (known_loads.mean() - mean)
        own, anyone = (
            np.log1p((self.candidates - centre) ** 2 / (TAIL_FREEDOM * spread))
            for centre, spread in (
                (own_mean, variance * (1 - self.correlation * share)),
                (mean, variance),
            )
        )
        return np.asarray(np.log(self.weights) - (TAIL_FREEDOM + 1) / 2 * (own - anyone))


def probabilities(
    model: MixedModel,
    prior: Prior,
    walks: Scores,
    known: Scores,
    window_variances: np.ndarray | None = None,
) -> np.ndarray:
    """Returns a row for each walk, with the probability of each candidate load.

    `known` are walks of known load, which calibrate the walks with the same number in `people`.
    `window_variances` is each walk's extra covariance from having few windows.
    """
    extras = np.zeros((len(walks.people), 1, 1)) if window_variances is None else window_variances
    groups: dict[tuple[object, ...], list[int]] = {}
    is_calibrated = np.isin(walks.people, known.people)
    owners = np.where(is_calibrated, np.array([walks.people, walks.days]), -1).T
    # Group the walks by wearer, day, missing scores and extra variance, to condition once for each.
    keys = np.column_stack([np.nan_to_num(owners), np.isnan(walks.values), extras.sum(axis=(1, 2))])
    for row, key in enumerate(map(tuple, keys.tolist())):
        groups.setdefault(key, []).append(row)
    logs = np.empty((len(walks.people), len(prior.candidates)))
    for rows in map(np.array, groups.values()):
        own = known.only(known.people == walks.people[rows[0]])
        logs[rows] = model.log_likelihoods(walks.only(rows), prior.candidates, own, extras[rows[0]])
        logs[rows] += prior.log_weights(own.loads)
    return np.asarray(special.softmax(logs, axis=1)) if len(logs) else logs


def summary(candidates: np.ndarray, probabilities: np.ndarray) -> dict[str, np.ndarray]:
    """Returns each row's median as its `value`, and the ends of its central 90% interval."""
    totals, tail = probabilities.cumsum(axis=1), (1 - COVERAGE) / 2
    shares = {"value": 0.5, "low": tail, "high": 1 - tail}
    return {name: candidates[(totals < share).sum(axis=1)] for name, share in shares.items()}

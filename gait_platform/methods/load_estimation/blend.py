"""Calibrates each part's score to a load with a line, and takes a weighted mean of the parts."""

import numpy as np
from scipy import special

from gait_platform.methods.load_estimation.fusion import ScoreMapping

_GAINS = np.array([1, 1.25, 1.5, 2, 3])
_WEIGHT_EXPONENT = 8  # a part with 10% more error gets half the weight
_T_QUANTILE = 0.975


class Line:
    """A linear map from score to load. It extrapolates by at most the training range's width."""

    def __init__(self, score: np.ndarray, y: np.ndarray) -> None:
        mapping, (low, high) = ScoreMapping().fit(score, y), (float(y.min()), float(y.max()))
        slope, middle = mapping.polynomial_[0] / mapping.spread_, (low + high) / 2
        offset = mapping.polynomial_[1] - slope * mapping.centre_ - middle
        gain = _best_gain(offset + slope * score, y, (low, high)) if slope else 1
        self.slope, self.intercept = float(gain * slope), float(middle + gain * offset)
        self.limits = 2 * low - high, 2 * high - low

    def predict(self, score: np.ndarray) -> np.ndarray:
        return (self.intercept + self.slope * score).clip(*self.limits)


class Blend:
    """A weighted mean of the `offered` parts that are not significantly worse than the best.

    With few people, which part is best is largely chance, so averaging beats selecting one part.
    """

    def __init__(
        self,
        loads: np.ndarray,
        y: np.ndarray,
        people: np.ndarray,
        offered: np.ndarray,
        ends: tuple[float, float],
    ) -> None:
        errors = np.abs(loads[:, offered].clip(*ends) - y[:, None])
        # Add one worst-case error, because a small error on few trials is partly chance.
        totals = errors.sum(axis=0) + (ends[1] - ends[0]) + 1e-12
        is_kept = ~_is_clearly_positive(errors - errors[:, [totals.argmin()]], people)
        self.weights = np.zeros(len(offered))
        self.weights[offered] = is_kept * (totals.min() / totals) ** _WEIGHT_EXPONENT
        self.weights /= self.weights.sum()
        self.middle = (ends[0] + ends[1]) / 2
        self.gain = _best_gain(loads @ self.weights - self.middle, y, ends)

    def predict(self, loads: np.ndarray) -> np.ndarray:
        """Return the blended load, which may lie outside the training range."""
        return self.middle + self.gain * (loads @ self.weights - self.middle)


def fit_lines(scores: np.ndarray, y: np.ndarray) -> dict[int, Line]:
    """Fit a `Line` to each column that has any scores."""
    is_known = ~np.isnan(scores)
    return {
        int(column): Line(scores[is_known[:, column], column], y[is_known[:, column]])
        for column in np.flatnonzero(is_known.any(axis=0))
    }


def as_loads(scores: np.ndarray, lines: dict[int, Line]) -> np.ndarray:
    loads = np.full(scores.shape, np.nan)
    for column, line in lines.items():
        loads[:, column] = line.predict(scores[:, column])
    return loads


def _best_gain(from_middle: np.ndarray, y: np.ndarray, ends: tuple[float, float]) -> float:
    """Return the smallest gain whose absolute error is within 5% of the best gain's.

    Least squares and averaging shrink estimates towards the middle more than suits that error.
    """
    tried = (ends[0] + ends[1]) / 2 + np.outer(_GAINS, from_middle)
    errors = np.abs(tried.clip(*ends) - y).mean(axis=1)
    return float(_GAINS[np.argmax(errors <= 1.05 * errors.min())])


def _is_clearly_positive(differences: np.ndarray, people: np.ndarray) -> np.ndarray:
    """Test if each column's 95% interval over people is above zero. One person's has no width."""
    membership = people == np.unique(people)[:, None]
    sums, freedom = (
        membership @ (differences - differences.mean(axis=0)),
        max(len(membership) - 1, 1),
    )
    error = np.sqrt(np.sum(sums**2, axis=0) * len(membership) / freedom)
    return np.asarray(
        differences.sum(axis=0) > special.stdtrit(freedom, _T_QUANTILE) * error + 1e-9
    )

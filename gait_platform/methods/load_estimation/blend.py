"""From the parts' scores to one load: a line for each part, and a weighted mean of them."""

import numpy as np
from scipy import special

from gait_platform.methods.load_estimation.fusion import ScoreMapping

_GAINS = np.array([1, 1.25, 1.5, 2, 3])
_POWER = 8  # a part with a tenth more error counts half as much
_CLEARLY = 0.975


class Line:
    """From a part's score to a load, up to a whole trained range beyond either end of it."""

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
    """Averages those of the `offered` parts that are not clearly worse than the best one.

    With few people the best part is largely luck, and choosing it alone does worse than this.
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
        # As if one more trial had gone wholly wrong: a clean record on few trials is partly luck.
        totals = errors.sum(axis=0) + (ends[1] - ends[0]) + 1e-12
        is_kept = ~_is_clearly_positive(errors - errors[:, [totals.argmin()]], people)
        self.weights = np.zeros(len(offered))
        self.weights[offered] = is_kept * (totals.min() / totals) ** _POWER
        self.weights /= self.weights.sum()
        self.middle = (ends[0] + ends[1]) / 2
        self.gain = _best_gain(loads @ self.weights - self.middle, y, ends)

    def predict(self, loads: np.ndarray) -> np.ndarray:
        """It may lie outside the trained range."""
        return self.middle + self.gain * (loads @ self.weights - self.middle)


def fit_lines(scores: np.ndarray, y: np.ndarray) -> dict[int, Line]:
    """By column, for each that has any score."""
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
    """Least squares and averaging draw estimates to the middle further than suits the absolute
    error. This is the least steepening that comes within 5% of the best."""
    tried = (ends[0] + ends[1]) / 2 + np.outer(_GAINS, from_middle)
    errors = np.abs(tried.clip(*ends) - y).mean(axis=1)
    return float(_GAINS[np.argmax(errors <= 1.05 * errors.min())])


def _is_clearly_positive(differences: np.ndarray, people: np.ndarray) -> np.ndarray:
    """Whether each column's 95% interval over people lies above zero. One person's always does."""
    is_of = people == np.unique(people)[:, None]
    sums, freedom = is_of @ (differences - differences.mean(axis=0)), max(len(is_of) - 1, 1)
    error = np.sqrt(np.sum(sums**2, axis=0) * len(is_of) / freedom)
    return np.asarray(differences.sum(axis=0) > special.stdtrit(freedom, _CLEARLY) * error + 1e-9)

"""Fuses raw scores into load estimates, by the paper's equations 3 and 4."""

from typing import Self

import numpy as np
from sklearn.base import BaseEstimator

from gait_platform.features.table import Preset
from gait_platform.methods.load_estimation.scores import Scores
from gait_platform.methods.load_estimation.staircase import log_mean_exp

# The rows of Table IV: the staircases' feature sets, and those of PLS, which never adds set 3.
COMBINATIONS = {"1": "1", "2": "2", "3": "3", "1,2": "1,2", "1,2,3": "1,2"}
REGRESSORS = ("staircase", "pls", "fused")
_MAX_R = 0.99  # keeps the weights finite


class ScoreMapping(BaseEstimator):
    """Maps a score to a load: by a quadratic for `paper`, and for `default` by a non-decreasing
    line that is clipped to the training range."""

    def __init__(self, preset: Preset = "default") -> None:
        self.preset = preset

    def fit(self, score: np.ndarray, y: np.ndarray) -> Self:
        self.range_ = (float(y.min()), float(y.max()))
        self.centre_, self.spread_ = float(score.mean()), float(score.std()) or 1.0
        z = (score - self.centre_) / self.spread_
        if self.preset == "paper":
            self.polynomial_ = np.linalg.lstsq(np.vander(z, 3), y)[0]
            return self
        self.polynomial_ = np.array([0, np.median(y)])
        is_used = np.ones(len(y), bool)
        for _ in range(10):
            z_mean, y_mean = z[is_used].mean(), y[is_used].mean()
            slope = (
                (z[is_used] - z_mean) @ y[is_used] / max(np.sum((z[is_used] - z_mean) ** 2), 1e-12)
            )
            if slope <= 0:
                break
            self.polynomial_ = np.array([slope, y_mean - slope * z_mean])
            # Skip trials at an end of the range that are estimated beyond it: clipping fixes them.
            line, before = np.polyval(self.polynomial_, z), is_used
            is_used = ~((line < y) & (y == self.range_[0]) | (line > y) & (y == self.range_[1]))
            if (is_used == before).all() or is_used.sum() < 3:
                break
        return self

    def predict(self, score: np.ndarray, slack: float = 0) -> np.ndarray:
        """Map scores to loads. `slack` widens the clipping limits by a fraction of the range."""
        estimate = np.polyval(self.polynomial_, (score - self.centre_) / self.spread_)
        low, high = self.range_
        margin = slack * (high - low)
        return (
            estimate if self.preset == "paper" else np.clip(estimate, low - margin, high + margin)
        )


class Fusion(BaseEstimator):
    def __init__(self, sets: str = "1,2,3", preset: Preset = "default") -> None:
        self.sets = sets
        self.preset = preset

    def fit(self, held_out: Scores, y: np.ndarray, in_sample: Scores | None = None) -> Self:
        """Fit the weights and mappings. Each r comes from held-out subjects. So do the mappings,
        unless `in_sample` gives the training trials' own scores, as in the paper."""
        basis = in_sample or held_out

        def mapped(fitting: np.ndarray, testing: np.ndarray) -> tuple[ScoreMapping, float]:
            mapping = ScoreMapping(self.preset).fit(fitting, y)
            return mapping, _correlation(mapping.predict(testing), y)

        ratios = zip(self._ratios(basis).T, self._ratios(held_out).T, strict=True)
        weights = np.array([1 / (1 - mapped(*pair)[1] ** 2) for pair in ratios])  # equation 3
        self.set_weights_ = weights / weights.sum()
        estimates = held_out[f"pls {COMBINATIONS[self.sets]}"]
        errors = np.abs(np.clip(estimates, y.min(), y.max()) - y[:, None]).mean(axis=0)
        self.factors_ = len(errors) if self.preset == "paper" else int(errors.argmin()) + 1
        fitted = [mapped(*pair) for pair in zip(self._raw(basis), self._raw(held_out), strict=True)]
        self.mappings_ = [mapping for mapping, _ in fitted]
        weights = np.array([r**2 / (1 - r**2) + 1e-12 for _, r in fitted])  # equation 4
        self.weights_ = weights / weights.sum()
        return self

    def predict_each(self, scores: Scores, slack: float = 0) -> np.ndarray:
        """Return one column of estimates for each of `REGRESSORS`."""
        pairs = zip(self.mappings_, self._raw(scores), strict=True)
        each = np.column_stack([mapping.predict(raw, slack) for mapping, raw in pairs])
        return np.column_stack([each, each @ self.weights_])

    def predict(self, scores: Scores, slack: float = 0) -> np.ndarray:
        return self.predict_each(scores, slack)[:, -1]

    def predict_stretches(self, frames: Scores, stretches: np.ndarray) -> np.ndarray:
        """Apply `predict_each` to runs of frames. Each row of `stretches` indexes one run."""
        pooled = {
            f"gs {name}": log_mean_exp(frames[f"gs {name}"][stretches], 1)
            for name in self.sets.split(",")
        }
        name = f"pls {COMBINATIONS[self.sets]}"
        medians = np.median(frames[name][:, self.factors_ - 1][stretches], axis=1)
        return self.predict_each(
            pooled | {name: np.broadcast_to(medians[:, None], (len(medians), self.factors_))}
        )

    def _ratios(self, scores: Scores) -> np.ndarray:
        ratios = np.hstack([np.diff(scores[f"gs {name}"]) for name in self.sets.split(",")])
        # Far from the training data a ratio grows without bound, and would dominate the others.
        return ratios if self.preset == "paper" else np.arcsinh(ratios)

    def _raw(self, scores: Scores) -> tuple[np.ndarray, np.ndarray]:
        estimates = scores[f"pls {COMBINATIONS[self.sets]}"]
        return self._ratios(scores) @ self.set_weights_, estimates[:, self.factors_ - 1]


def _correlation(estimate: np.ndarray, y: np.ndarray) -> float:
    """Return Pearson's r for use as a weight, so a negative correlation becomes zero."""
    estimate, y = estimate - estimate.mean(), y - y.mean()
    return float(
        np.clip(estimate @ y / max(np.sqrt((estimate @ estimate) * (y @ y)), 1e-12), 0, _MAX_R)
    )

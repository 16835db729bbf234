"""Partial least squares for one target, by the kernel algorithm of Dayal and MacGregor (1997)."""

from typing import Self

import numpy as np
from sklearn.base import BaseEstimator, RegressorMixin

from gait_platform.methods.load_estimation.moments import Moments, inverse_spread


class PartialLeastSquares(RegressorMixin, BaseEstimator):
    """On z-scored features. One fit gives the model for every number of factors up to `factors`."""

    def __init__(self, factors: int = 50) -> None:
        self.factors = factors

    def fit(self, x: np.ndarray, y: np.ndarray) -> Self:
        return self.fit_moments(Moments.of(x, y))

    def fit_moments(self, moments: Moments) -> Self:
        covariance, mean = moments.covariance, moments.mean
        scale = inverse_spread(covariance)[:-1]
        xx, xy = covariance[:-1, :-1] * scale * scale[:, None], covariance[:-1, -1] * scale
        rotations, loadings = np.zeros((2, self.factors, len(xy)))
        steps = np.zeros(self.factors)
        negligible = 1e-9 * np.linalg.norm(xy)
        for factor in range(min(self.factors, len(xy), moments.count - 1)):
            size = np.sqrt(xy @ xy)
            weight = xy / max(size, 1e-300)
            rotation = weight - (loadings[:factor] @ weight) @ rotations[:factor]
            along = xx @ rotation
            variance = rotation @ along
            if size <= negligible or variance < 1e-12:  # all is explained; more factors add nothing
                break
            rotations[factor], loadings[factor] = rotation, along / variance
            steps[factor] = rotation @ xy / variance
            xy = xy - along * steps[factor]
        self.coefficients_ = (np.cumsum(rotations * steps[:, None], axis=0) * scale).T
        self.intercepts_ = mean[-1] - mean[:-1] @ self.coefficients_
        return self

    def predict_by_factors(self, x: np.ndarray) -> np.ndarray:
        """Column k holds the estimates with k + 1 factors."""
        return x @ self.coefficients_ + self.intercepts_

    def predict(self, x: np.ndarray) -> np.ndarray:
        return self.predict_by_factors(x)[:, -1]

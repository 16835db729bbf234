"""Partial least squares for one target, by the kernel algorithm of Dayal and MacGregor (1997)."""

from typing import Self

import numpy as np
from sklearn.base import BaseEstimator, RegressorMixin

from gait_platform.methods.load_estimation.moments import Moments, inverse_spread


class PartialLeastSquares(RegressorMixin, BaseEstimator):
    """Partial least squares regression of one target on many correlated features.

    It takes plain arrays, and z-scores the features itself. One fit gives the model for every
    number of factors up to `factors`, so that choosing the number needs no refitting.

    Parameters
    ----------
    factors
        The maximum number of latent factors. Factors beyond what the data support leave the model
        unchanged.

    Attributes
    ----------
    coefficients_
        Of shape (features, factors), for the unscaled features. Column k uses k + 1 factors.
    intercepts_
        Of shape (factors,).

    Notes
    -----
    Each factor is the direction that covaries most with the target's residual after the earlier
    factors. The kernel algorithm finds it from the covariance matrix alone. With k + 1 factors::

        estimate = x @ coefficients_[:, k] + intercepts_[k]

    References
    ----------
    Dayal and MacGregor (1997), for the kernel algorithm. See `LoadEstimator` for its use on gait.

    Examples
    --------
    >>> import numpy as np
    >>> x = np.random.default_rng(0).normal(size=(100, 8))
    >>> model = PartialLeastSquares(factors=3).fit(x, x[:, 0] - x[:, 1])
    >>> model.predict_by_factors(x).shape
    (100, 3)
    """

    def __init__(self, factors: int = 50) -> None:
        self.factors = factors

    def fit(self, x: np.ndarray, y: np.ndarray) -> Self:
        """Fits every number of factors up to `factors`, and returns the estimator.

        Parameters
        ----------
        x
            An array of shape (samples, features), with no missing values.
        y
            The numeric target, of shape (samples,).
        """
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
        """Estimates the target with each number of factors.

        Parameters
        ----------
        x
            An array of shape (samples, features).

        Returns
        -------
        An array of shape (samples, factors). Column k holds the estimates with k + 1 factors.
        """
        return x @ self.coefficients_ + self.intercepts_

    def predict(self, x: np.ndarray) -> np.ndarray:
        """Estimates the target with all the factors.

        Parameters
        ----------
        x
            An array of shape (samples, features).

        Returns
        -------
        An array of shape (samples,).
        """
        return self.predict_by_factors(x)[:, -1]

"""The Gaussian staircase of the load paper's section II-D."""

from typing import Self

import numpy as np
from sklearn.base import BaseEstimator

from gait_platform.methods.load_estimation.moments import Moments, inverse_spread

_MAX_THRESHOLDS = 17  # as in the paper's widest study
_MIN_FRAMES = 2


class GaussianStaircase(BaseEstimator):
    """Scores how high a numeric target is, by the likelihood ratio of two Gaussian mixtures.

    It takes plain arrays with one sample per frame. The score tends to rise with the target but is
    not in its unit, so there is no `predict`; `LoadEstimator` maps it to a load.

    Parameters
    ----------
    components
        The maximum number of principal components.
    standardise
        Whether to z-score the features before finding the components.
    step
        The thresholds are multiples of this. With None they lie midway between the target's values,
        17 at most. A threshold with fewer than two samples on a side is dropped.
    shrinkage
        From 0 to 1: the minimum shrinkage of each covariance towards that of all samples. A side
        with few samples is shrunk more, and fully if it has no more samples than components. The
        paper has no shrinkage, which is 0.

    Attributes
    ----------
    thresholds_
        The thresholds in use. With none, every score is 0.
    projection_, offset_
        `x @ projection_ - offset_` gives the components, each with a variance of one.
    means_
        The Gaussians' means, of shape (2, thresholds, components): the low side, then the high.

    Notes
    -----
    Each threshold t splits the samples into low (y < t) and high (y >= t), and a Gaussian is
    fitted to the components of each side. The Gaussians of a side are mixed equally::

        score(x) = log mean_t N(x | high, t) - log mean_t N(x | low, t)

    References
    ----------
    J. R. Williamson, A. Dumas, G. Ciccarelli, A. R. Hess and M. J. Buller, "Using gait dynamics to
    estimate load from a body-worn accelerometer", section II-D.

    Examples
    --------
    >>> import numpy as np
    >>> load = np.repeat([0.0, 10.0, 20.0], 50)
    >>> x = np.random.default_rng(0).normal(load[:, None] / 10, size=(150, 4))
    >>> model = GaussianStaircase(components=2).fit(x, load)
    >>> model.thresholds_.tolist()
    [5.0, 15.0]
    >>> scores = model.decision_function(x)
    """

    def __init__(
        self,
        components: int = 10,
        standardise: bool = False,
        step: float | None = None,
        shrinkage: float = 0.5,
    ) -> None:
        self.components = components
        self.standardise = standardise
        self.step = step
        self.shrinkage = shrinkage

    def fit(self, x: np.ndarray, y: np.ndarray) -> Self:
        """Fits the components and both mixtures, and returns the estimator.

        Parameters
        ----------
        x
            An array of shape (samples, features), with no missing values.
        y
            The numeric target, of shape (samples,).
        """
        return self.fit_parts([x], y, Moments.of(x, y))

    def fit_parts(self, parts: list[np.ndarray], y: np.ndarray, moments: Moments) -> Self:
        """Fit frames that are split over several arrays, and whose moments are already known."""
        self.fit_components(moments)
        return self.fit_sides(parts, y)

    def fit_sides(self, parts: list[np.ndarray], y: np.ndarray) -> Self:
        """Fit the Gaussians on both sides of each threshold. Call `fit_components` first."""
        order = np.argsort(y, kind="stable")
        scores, y = np.vstack([x @ self.projection_ for x in parts]).take(order, axis=0), y[order]
        scores -= self.offset_
        self.thresholds_ = self._thresholds(y)
        size = scores.shape[1]
        # Sum the frames between adjacent thresholds once. Cumulative sums then give both sides.
        cuts = np.searchsorted(y, self.thresholds_)
        bands = np.split(scores, cuts)
        sums = [
            np.array([len(b) for b in bands]),
            np.array([np.ones(len(b)) @ b for b in bands]),
            np.array([b.T @ b for b in bands]),
        ]
        below = [np.cumsum(part, axis=0)[:-1] for part in sums]
        counts, totals, products = (
            np.stack([low, part.sum(axis=0) - low]) for low, part in zip(below, sums, strict=True)
        )
        self.means_ = totals / counts[..., None]
        scatter = products - totals[..., None] * self.means_[..., None, :]
        counts = counts[..., None, None]
        spread = scatter / (counts - 1)
        share = np.clip(size / counts, self.shrinkage, 1) * bool(self.shrinkage)
        # The components are scaled to a variance of one. The ridge keeps a small side invertible.
        spread = (1 - share) * spread + (share + 1e-9) * np.eye(size)
        self.whiteners_ = np.linalg.inv(np.linalg.cholesky(spread))
        return self

    def log_likelihoods(self, x: np.ndarray) -> np.ndarray:
        """Gives each sample's log-likelihood under both mixtures, up to a shared constant.

        Parameters
        ----------
        x
            An array of shape (samples, features).

        Returns
        -------
        An array of shape (samples, 2): under the low mixture, then under the high one.
        """
        if not len(self.thresholds_):
            return np.zeros((len(x), 2))
        # Put frames on the last axis, and append a row of ones to subtract the means.
        scores = np.vstack([(x @ self.projection_ - self.offset_).T, np.ones(len(x))])
        maps = np.concatenate([self.whiteners_, -self.whiteners_ @ self.means_[..., None]], axis=3)
        white = (maps.reshape(-1, len(scores)) @ scores).reshape(*self.means_.shape, len(x))
        volume = np.log(np.diagonal(self.whiteners_, axis1=2, axis2=3)).sum(axis=2, keepdims=True)
        return log_mean_exp(volume - np.einsum("stin,stin->stn", white, white) / 2, axis=1).T

    def decision_function(self, x: np.ndarray) -> np.ndarray:
        """Gives each sample's log-likelihood ratio of high to low.

        Parameters
        ----------
        x
            An array of shape (samples, features).

        Returns
        -------
        An array of shape (samples,), positive where the high mixture is the likelier.
        """
        return np.diff(self.log_likelihoods(x))[:, 0]

    def fit_components(self, moments: Moments) -> None:
        covariance = moments.covariance[:-1, :-1]
        scale = inverse_spread(covariance) if self.standardise else np.ones(len(covariance))
        variances, axes = np.linalg.eigh(covariance * scale * scale[:, None])
        kept = np.arange(len(variances))[::-1][: self.components]
        kept = kept[: max(1, int(np.sum(variances[kept] > 1e-10 * variances[-1])))]
        self.projection_ = (
            scale[:, None] * axes[:, kept] / np.sqrt(np.maximum(variances[kept], 1e-300))
        )
        self.offset_ = moments.mean[:-1] @ self.projection_

    def _thresholds(self, y: np.ndarray) -> np.ndarray:
        """Choose thresholds with data on both sides. `y` is sorted, and ties count as high."""
        if self.step:
            thresholds = self.step * np.arange(np.floor(y[0] / self.step), y[-1] / self.step + 1)
        else:
            values = y[np.diff(y, prepend=-np.inf) > 0]
            between = (values[1:] + values[:-1]) / 2
            places = np.linspace(0, len(between), _MAX_THRESHOLDS + 2)[1:-1].astype(int)
            thresholds = between if len(between) <= _MAX_THRESHOLDS else between[places]
        below = np.searchsorted(y, thresholds)
        return thresholds[(below >= _MIN_FRAMES) & (len(y) - below >= _MIN_FRAMES)]


def log_mean_exp(values: np.ndarray, axis: int) -> np.ndarray:
    largest = values.max(axis=axis, keepdims=True)
    return np.log(np.exp(values - largest).mean(axis=axis)) + largest.squeeze(axis)

"""Models a person's baseline asymmetry as a Gaussian (the paper's sections 2.3 to 2.5)."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator

from gait_platform.estimators import stable
from gait_platform.estimators.rows import matrix, members, trial_numbers
from gait_platform.features.asymmetry import STRIDE_INDICES
from gait_platform.features.table import Preset


@dataclass(frozen=True)
class FeatureSet:
    """The `plain` columns are used unchanged, and the `reduced` columns are reduced by PCA."""

    title: str
    plain: tuple[str, ...] = ()
    reduced: tuple[str, ...] = ()
    components: int = 0


FEATURE_SETS = {  # numbered as in section 3.3
    1: FeatureSet("RMS", ("si_rms",)),
    2: FeatureSet("three magnitudes", ("si_std", "si_mean", "si_cv")),
    3: FeatureSet("pattern", (), ("pattern",), 10),
    4: FeatureSet("magnitude and pattern", ("si_std",), ("pattern",), 4),
    5: FeatureSet("integrated acceleration", ("si_ia",)),
    6: FeatureSet("duty factor", ("si_df",)),
    7: FeatureSet("all stride features", (), tuple(STRIDE_INDICES), 6),
}
BEST_SET = 4
_MIN_SD = 0.01  # of a symmetry index; no one repeats a walk more closely


def is_valid(rows: pd.DataFrame, preset: Preset) -> np.ndarray:
    """Flag the frames that section 2.4 keeps. `default` also requires a walking bout."""
    is_kept = rows["is_walking"].to_numpy(bool) | (preset == "paper")
    for positions in members(trial_numbers(rows)):
        if len(positions := positions[is_kept[positions]]):
            both = matrix(rows.iloc[positions], ["left_autocorrelation", "right_autocorrelation"])
            is_kept[positions] = stable.without_outliers(
                both.reshape(len(positions), 2, -1)[:, :, 1:].reshape(len(positions), -1)
            )
    return is_kept


def weighted(rows: pd.DataFrame, features: FeatureSet, power: int = 2) -> np.ndarray:
    """Weight features by stride time squared, as slow strides show less asymmetry (section 2.3)."""
    if rows.empty:
        return np.empty((0, 1))
    weights = rows["stride_s"].to_numpy(float)[:, None] ** power
    return matrix(rows, [*features.plain, *features.reduced]) * weights


class Background(BaseEstimator):
    """A Gaussian model of the `weighted` features.

    `default` shrinks the correlations, because a baseline may have barely more frames than
    dimensions, and sets a minimum for each index's standard deviation.
    """

    def __init__(self, feature_set: int = BEST_SET, preset: Preset = "default") -> None:
        self.feature_set = feature_set
        self.preset = preset

    def fit(self, x: np.ndarray) -> Self:
        features = FEATURE_SETS[self.feature_set]
        plain = len(features.plain)
        self.centre_, spread = x.mean(axis=0), x.std(axis=0, ddof=1)
        reduced = spread[plain:]
        scale = np.where(reduced > 1e-9, 1 / np.maximum(reduced, 1e-9), 0)  # equation 8
        axes = np.linalg.svd((x - self.centre_)[:, plain:] * scale, full_matrices=False)[2]
        axes = axes[: min(features.components, len(x) - 1 - plain)]
        self.projection_ = np.zeros((x.shape[1], plain + len(axes)))
        self.projection_[:plain, :plain] = np.eye(plain)
        self.projection_[plain:, plain:] = scale[:, None] * axes.T
        scores = (x - self.centre_) @ self.projection_
        covariance = scores.T @ scores / (len(x) - 1)
        ridge = 1e-9 * np.diag(covariance) + 1e-18
        if self.preset == "default":
            share = min(1, 2 * len(covariance) / len(x))
            covariance = (1 - share) * covariance + share * np.diag(np.diag(covariance))
            ridge[:plain] += _MIN_SD**2 * np.array(
                [name in ("si_std", "si_cv") for name in features.plain]
            )
        factor = np.linalg.cholesky(covariance + np.diag(ridge))
        self.projection_ = self.projection_ @ np.linalg.inv(factor).T
        self.constant_ = float(np.log(np.diag(factor)).sum() + len(factor) * np.log(2 * np.pi) / 2)
        return self

    def distances(self, x: np.ndarray) -> np.ndarray:
        """Return each frame's squared Mahalanobis distance."""
        return (((x - self.centre_) @ self.projection_) ** 2).sum(axis=1)

    def surprise(self, distances: np.ndarray | float) -> np.ndarray:
        """Return the negative log-likelihood at these squared distances."""
        return np.asarray(distances) / 2 + self.constant_

"""Estimates day-to-day scatter from the differences between successive days.

A slow trend hardly affects these differences, and a lasting change affects only one of them. Large
differences are winsorised, so that a few outlying days have little influence.
"""

from dataclasses import dataclass

import numpy as np

MAX_GAP_DAYS = 14  # over a longer gap, a difference may be real change
_WINSOR_SDS = 2.5
_WINSORISED_VARIANCE = 0.978  # of a standard normal variable
_FREEDOM_PER_DIFFERENCE = 2 / 3  # since neighbouring differences share a day
_MAX_PRIOR_WEIGHT = 4  # degrees of freedom; low, so that a person's own days soon dominate


@dataclass(frozen=True)
class Scatter:
    """The standard deviation of one day, and the degrees of freedom of that estimate."""

    sd: float
    freedom: float


def successive_differences(days: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Returns each day's difference from the day before, divided by √2. NaN after a long gap."""
    differences = np.diff(values, prepend=np.nan) / np.sqrt(2)
    return np.where(np.diff(days, prepend=days[:1]) <= MAX_GAP_DAYS, differences, np.nan)


def running_scatter(
    differences: np.ndarray, prior: Scatter, extra_variance: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Returns the SD and its degrees of freedom before each day, and after the last.

    `extra_variance` is each day's known measurement variance, which is not part of the scatter.
    """
    extras = (extra_variance + np.roll(extra_variance, 1)) / 2
    variances, weight = [variance := prior.sd**2], min(prior.freedom, _MAX_PRIOR_WEIGHT)
    for square, extra in zip((differences**2).tolist(), extras.tolist(), strict=True):
        if square >= 0:  # false for NaN
            ratio = min(square / (variance + extra), _WINSOR_SDS**2) / _WINSORISED_VARIANCE
            weight += _FREEDOM_PER_DIFFERENCE
            variance += variance * (ratio - 1) * _FREEDOM_PER_DIFFERENCE / weight
        variances.append(variance)
    counts = np.r_[0, np.cumsum(np.isfinite(differences))]
    return np.sqrt(variances), prior.freedom + _FREEDOM_PER_DIFFERENCE * counts


def robust_sd(differences: np.ndarray) -> float:
    """Returns the winsorised SD about the median, which ignores a shift common to all values."""
    deviations = np.abs(differences - np.median(differences))
    sd = np.median(deviations) / 0.6745
    for _ in range(5):
        sd = np.sqrt(np.mean(np.minimum(deviations, _WINSOR_SDS * sd) ** 2) / _WINSORISED_VARIANCE)
    return float(sd)


def with_other_people(assumed: Scatter, differences: np.ndarray, owners: np.ndarray) -> Scatter:
    """Updates an assumed scatter with other people's `successive_differences`.

    `owners` numbers the person that each difference comes from. Each person's weight relative to
    the assumed value is capped, however many days they have.
    """
    weights = (_FREEDOM_PER_DIFFERENCE * np.bincount(owners)).clip(max=_MAX_PRIOR_WEIGHT)
    if (weight := weights.sum() - 1) < 1:  # one degree of freedom goes to their median
        return assumed
    squares = _MAX_PRIOR_WEIGHT * assumed.sd**2 + weight * robust_sd(differences) ** 2
    return Scatter(float(np.sqrt(squares / (_MAX_PRIOR_WEIGHT + weight))), assumed.freedom)

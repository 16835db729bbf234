"""Performance metrics, with 95% confidence intervals that are clustered by subject."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import stats

from gait_platform.study.trial import TRIAL_KEY


@dataclass(frozen=True)
class Figure:
    """An estimate with its 95% interval. The interval is NaN if there is only one subject."""

    value: float
    low: float = np.nan
    high: float = np.nan


def mean_over(
    values: pd.Series, groups: pd.Series, highest: float = np.inf, lowest: float = 0
) -> Figure:
    """Returns the mean with a cluster-robust t interval, clipped to `lowest` and `highest`."""
    values = values.astype(float)
    mean, sums = values.mean(), (values - values.mean()).groupby(groups.to_numpy()).sum()
    if len(sums) < 2:
        return Figure(float(mean))
    standard_error = np.sqrt((sums**2).sum() * len(sums) / (len(sums) - 1)) / len(values)
    margin = stats.t.ppf(0.975, len(sums) - 1) * standard_error
    return Figure(
        float(mean), float(max(lowest, mean - margin)), float(min(highest, mean + margin))
    )


def accuracy(is_right: pd.Series, subjects: pd.Series) -> Figure:
    """Returns the share of correct predictions, with its interval.

    If all are correct, the variance is zero, so the interval is the exact binomial
    (Clopper-Pearson) one, with each subject as one observation.
    """
    figure = mean_over(is_right, subjects, highest=1)
    if figure.value == figure.low == 1:
        return Figure(1.0, 0.025 ** (1 / subjects.nunique()), 1.0)
    return figure


def conformal_quantile(errors: np.ndarray, trials: int, coverage: float) -> float:
    """Return the half-width of a conformal interval, from held-out absolute errors.

    The finite-sample correction counts trials, because the rows of one trial are nearly duplicates.
    """
    level = min(1, np.ceil((trials + 1) * coverage) / trials)
    return float(np.quantile(errors, level, method="inverted_cdf"))


def correlation(first: pd.Series, second: pd.Series) -> float:
    """Returns Pearson's r, or NaN if either series is constant."""
    if min(np.ptp(first), np.ptp(second)) < 1e-9:
        return float("nan")
    return float(np.corrcoef(first, second)[0, 1])


def auc(positives: np.ndarray, negatives: np.ndarray) -> float:
    """Returns the area under the ROC curve, counting ties as half."""
    if not len(positives) or not len(negatives):
        return float("nan")
    ordered = np.sort(negatives)
    below = np.searchsorted(ordered, positives, "left") + np.searchsorted(
        ordered, positives, "right"
    )
    return float(below.mean() / (2 * len(negatives)))


def commonest(labels: pd.Series) -> str:
    """Returns the most frequent label. A tie goes to the first in alphabetical order."""
    return str(labels.mode().iloc[0])


class Metrics:
    """Collects the rows of the `metrics` table."""

    def __init__(self) -> None:
        self._rows: list[tuple[object, ...]] = []

    def add(
        self,
        protocol: str,
        variant: str,
        metric: str,
        figure: Figure | float,
        is_headline: bool = False,
    ) -> None:
        figure = figure if isinstance(figure, Figure) else Figure(float(figure))
        self._rows.append(
            (protocol, variant, metric, figure.value, figure.low, figure.high, is_headline)
        )

    def add_counts(self, protocol: str, tested: pd.DataFrame) -> None:
        """Records the numbers of subjects and trials that a protocol tested."""
        self.add(protocol, "model", "subjects", tested["subject"].nunique())
        self.add(protocol, "model", "trials", len(tested.drop_duplicates(TRIAL_KEY)))

    def table(self) -> pd.DataFrame:
        columns = ["protocol", "variant", "metric", "value", "low", "high", "is_headline"]
        return pd.DataFrame(self._rows, columns=columns)

"""Classifies carrying mode and load level with random forests and Bayesian updating over cycles."""

from typing import Self

import numpy as np
import pandas as pd
from scipy.special import softmax

from gait_platform.estimators.rows import (
    RowEstimator,
    matrix,
    measured_columns,
    members,
    trailing_sum,
    trial_keys,
    trial_numbers,
    walk_numbers,
)
from gait_platform.features.coordination import PHASES, PREDICTORS
from gait_platform.features.table import Preset
from gait_platform.methods.carry_mode.forest import Forest

_MIN_PROBABILITY = 1e-3  # no later cycle could undo a probability of exactly zero
RECENT_CYCLES = 10
_SHARE_PER_TREE = {"default": 0.2, "paper": 1.0}

# Each cycle's class probabilities: from the forest of modes, and from each mode's forest of levels.
Shares = tuple[np.ndarray, dict[str, np.ndarray]]


class CarryClassifier(RowEstimator):
    """Classifies how a load is carried by hand (the mode), and then how heavy it is (the level).

    It takes the rows of `coordination_features`, one per gait cycle, with a mode and optionally a
    level for each. The rows need the key columns `study`, `subject`, `day` and `trial`, a unique
    index, and time order within each trial.

    Parameters
    ----------
    preset
        "default", or "paper" for the published method. Compute the features with the same preset.
    trees
        The number of trees in each random forest.
    predictors
        The number of predictors tried at each split.

    Attributes
    ----------
    columns_
        The predictors in use: those of the paper's 12 that most training rows have. A missing
        value is replaced by the training median.
    mode_
        The forest of modes. `mode_.classes_` lists them.
    levels_
        By mode, the forest of its levels. A mode without levels has none.

    Notes
    -----
    A forest gives each cycle's class shares, from gait timing, the sway of chest and pelvis, and
    their relative phase. Bayes' rule combines the cycles of a trial::

        posterior(class) ∝ product over cycles of max(share(class), 0.001)

    The chosen mode's forest of levels then gives the level in the same way. Cycles are not
    independent, so the posterior overstates certainty.

    `default` departs from the paper in these ways:

    - A phase enters as its cosine and sine, since 179° and -179° are neighbours.
    - Classes are drawn equally often, so that a prior is not counted again with every cycle.
    - Each bootstrap sample is a fifth of the data's size, since a trial's cycles are very similar.

    References
    ----------
    S. Lim and C. D'Souza, "Statistical prediction of load carriage mode and magnitude from
    inertial sensor derived gait kinematics", Applied Ergonomics 76, 1-11, 2019.

    Examples
    --------
    After `gait demo`:

    >>> from gait_platform.store import open_warehouse
    >>> with open_warehouse() as warehouse:
    ...     rows = warehouse.sql("FROM sim_carrying.coordination_features ORDER BY start_s").df()
    >>> train = rows[rows["subject"] != "s01"]
    >>> model = CarryClassifier().fit(train, train[["mode", "load_level"]].fillna(""))
    >>> trials = model.predict_trials(rows[rows["subject"] == "s01"])
    """

    def __init__(self, preset: Preset = "default", trees: int = 500, predictors: int = 4) -> None:
        self.preset = preset
        self.trees = trees
        self.predictors = predictors

    def fit(self, rows: pd.DataFrame, y: np.ndarray) -> Self:
        """Grows the forest of modes and the forests of levels, and returns the estimator.

        Parameters
        ----------
        rows
            Rows of `coordination_features`.
        y
            Each row's mode, or two columns: mode and level. Both are read as text, so give "" for
            no level, not None or NaN.
        """
        y = np.asarray(y, str).reshape(len(rows), -1)
        self.columns_ = measured_columns(rows, PREDICTORS)
        self.fill_ = np.nanmedian(self._encoded(rows), axis=0)
        x, modes = self.inputs(rows), y[:, 0]
        self.mode_ = self.forest().fit(x, modes)
        has_level = y[:, -1] != "" if y.shape[1] > 1 else np.zeros(len(y), bool)
        self.levels_ = {}
        for mode in np.unique(modes[has_level]):
            is_training = has_level & (modes == mode)
            self.levels_[str(mode)] = self.forest().fit(x[is_training], y[is_training, 1])
        return self

    def forest(self) -> Forest:
        share = _SHARE_PER_TREE[self.preset]
        return Forest(self.trees, self.predictors, share, balanced=self.preset == "default")

    def inputs(self, rows: pd.DataFrame) -> np.ndarray:
        x = self._encoded(rows)
        return np.where(np.isnan(x), self.fill_, x)

    def importances(self, forest: Forest) -> pd.Series:
        """Returns each predictor's Gini importance, scaled so that the greatest is 100."""
        names = [*self.columns_, *self._circular()]
        summed = pd.Series(forest.importances_, names).groupby(level=0, sort=False).sum()
        return 100 * summed / max(summed.max(), 1e-12)

    def predict_frames(self, rows: pd.DataFrame) -> pd.DataFrame:
        """Classifies each gait cycle from the last ten since a stop, so that changes are tracked.

        Parameters
        ----------
        rows
            Rows of `coordination_features`, with the key columns.

        Returns
        -------
        One row per cycle, under its index in `rows`, with:

        label
            The likeliest mode.
        level
            That mode's likeliest level; missing if the mode has no levels.
        probability
            The posterior of the mode.
        """
        return self._classify(rows, RECENT_CYCLES)

    def predict_trials(self, rows: pd.DataFrame) -> pd.DataFrame:
        """Classifies each trial from all its gait cycles.

        Parameters
        ----------
        rows
            Rows of `coordination_features`, with the key columns.

        Returns
        -------
        One row per trial, with `study`, `subject`, `day`, `trial` and:

        label, level, probability
            The mode, its level and the mode's posterior, as in `predict_frames`.
        """
        return at_trial_ends(rows, self._classify(rows, None))

    def shares(self, rows: pd.DataFrame) -> Shares:
        x = self.inputs(rows)
        levels = {mode: forest.predict_proba(x) for mode, forest in self.levels_.items()}
        return self.mode_.predict_proba(x), levels

    def posteriors(
        self, shares: Shares, rows: pd.DataFrame, cycles: int | None, bayesian: bool = True
    ) -> pd.DataFrame:
        """Returns the likeliest mode and level, and the mode's posterior, after each cycle.

        Each result combines the last `cycles` cycles since a stop, or the whole trial so far if
        `cycles` is None.
        """
        if rows.empty:
            return pd.DataFrame(columns=["label", "level", "probability"])
        trials, cycles = _spans(rows, cycles)
        posterior = update(shares[0], trials, cycles, bayesian)
        modes, levels = self.mode_.classes_[posterior.argmax(axis=1)], np.full(len(rows), None)
        for mode, level_shares in shares[1].items():
            best = update(level_shares, trials, cycles, bayesian).argmax(axis=1)
            levels[modes == mode] = self.levels_[mode].classes_[best[modes == mode]]
        columns = {"label": modes, "level": levels, "probability": posterior.max(axis=1)}
        return pd.DataFrame(columns, index=rows.index)

    def _classify(self, rows: pd.DataFrame, cycles: int | None) -> pd.DataFrame:
        """Computes `posteriors`, skipping the level forests of modes that are never predicted."""
        x = self.inputs(rows)
        shares = self.mode_.predict_proba(x)
        found = self.mode_.classes_[update(shares, *_spans(rows, cycles)).argmax(axis=1)]
        levels = {
            mode: forest.predict_proba(x) for mode, forest in self.levels_.items() if mode in found
        }
        return self.posteriors((shares, levels), rows, cycles)

    def _circular(self) -> list[str]:
        return [name for name in self.columns_ if name in PHASES and self.preset == "default"]

    def _encoded(self, rows: pd.DataFrame) -> np.ndarray:
        x = matrix(rows, self.columns_)
        is_angle = np.isin(self.columns_, self._circular())
        angles = np.radians(x[:, is_angle])
        x[:, is_angle] = np.cos(angles)
        return np.hstack([x, np.sin(angles)])


def _spans(rows: pd.DataFrame, cycles: int | None) -> tuple[np.ndarray, int]:
    return (walk_numbers(rows), cycles) if cycles else (trial_numbers(rows), len(rows))


def at_trial_ends(rows: pd.DataFrame, cycles: pd.DataFrame) -> pd.DataFrame:
    """Returns each trial's key with its last row of `cycles`."""
    lasts = [positions[-1] for positions in members(trial_numbers(rows))]
    return trial_keys(rows).join(cycles.iloc[lasts].reset_index(drop=True))


def update(
    shares: np.ndarray, trials: np.ndarray, cycles: int, bayesian: bool = True
) -> np.ndarray:
    """Combines the class shares of the last `cycles` cycles by Bayes' rule, or by averaging."""
    if bayesian:
        return softmax(
            trailing_sum(np.log(np.maximum(shares, _MIN_PROBABILITY)), trials, cycles), axis=1
        )
    sums = trailing_sum(shares, trials, cycles)
    return sums / sums.sum(axis=1, keepdims=True)

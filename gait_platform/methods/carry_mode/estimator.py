"""Carrying mode, then its level, from each gait cycle, updated by Bayes' rule over a trial."""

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
)
from gait_platform.features.coordination import PHASES, PREDICTORS
from gait_platform.features.table import Preset
from gait_platform.methods.carry_mode.forest import Forest

_FLOOR = 1e-3  # a forest can say exactly zero, which no later cycle could undo
RECENT_CYCLES = 10
_SHARE_PER_TREE = {"default": 0.2, "paper": 1.0}

# Each cycle's class shares: from the mode's forest, and from each mode's forest of levels.
Shares = tuple[np.ndarray, dict[str, np.ndarray]]


class CarryClassifier(RowEstimator):
    """`y` has the mode, and may have the level as a second column, empty where there is none.

    `default` gives the forests each phase as a point on the circle, and weighs classes equally so
    that updating does not count a common class's prior again with every cycle. A trial's cycles are
    near copies, so it also grows each tree on a fifth as many.
    """

    def __init__(self, preset: Preset = "default", trees: int = 500, predictors: int = 4) -> None:
        self.preset = preset
        self.trees = trees
        self.predictors = predictors

    def fit(self, rows: pd.DataFrame, y: np.ndarray) -> Self:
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
        """Gini importance by predictor, with the greatest as 100."""
        names = [*self.columns_, *self._circular()]
        summed = pd.Series(forest.importances_, names).groupby(level=0, sort=False).sum()
        return 100 * summed / max(summed.max(), 1e-12)

    def predict_frames(self, rows: pd.DataFrame) -> pd.DataFrame:
        """From the last ten cycles, so that a change within a recording shows."""
        return self._beliefs(rows, RECENT_CYCLES)

    def predict_trials(self, rows: pd.DataFrame) -> pd.DataFrame:
        return at_trial_ends(rows, self._beliefs(rows, len(rows)))

    def shares(self, rows: pd.DataFrame) -> Shares:
        x = self.inputs(rows)
        levels = {mode: forest.predict_proba(x) for mode, forest in self.levels_.items()}
        return self.mode_.predict_proba(x), levels

    def posteriors(
        self, shares: Shares, rows: pd.DataFrame, cycles: int, bayesian: bool = True
    ) -> pd.DataFrame:
        """The belief after each cycle, from it and up to `cycles` - 1 before it."""
        if rows.empty:
            return pd.DataFrame(columns=["label", "level", "probability"])
        trials = trial_numbers(rows)
        belief = update(shares[0], trials, cycles, bayesian)
        modes, levels = self.mode_.classes_[belief.argmax(axis=1)], np.full(len(rows), None)
        for mode, level_shares in shares[1].items():
            best = update(level_shares, trials, cycles, bayesian).argmax(axis=1)
            levels[modes == mode] = self.levels_[mode].classes_[best[modes == mode]]
        columns = {"label": modes, "level": levels, "probability": belief.max(axis=1)}
        return pd.DataFrame(columns, index=rows.index)

    def _beliefs(self, rows: pd.DataFrame, cycles: int) -> pd.DataFrame:
        """Asks no forest of levels whose mode is not among the answers."""
        x = self.inputs(rows)
        shares = self.mode_.predict_proba(x)
        found = self.mode_.classes_[update(shares, trial_numbers(rows), cycles).argmax(axis=1)]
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


def at_trial_ends(rows: pd.DataFrame, cycles: pd.DataFrame) -> pd.DataFrame:
    """Each trial's key, beside what `cycles` says at the trial's last row."""
    lasts = [positions[-1] for positions in members(trial_numbers(rows))]
    return trial_keys(rows).join(cycles.iloc[lasts].reset_index(drop=True))


def update(
    shares: np.ndarray, trials: np.ndarray, cycles: int, bayesian: bool = True
) -> np.ndarray:
    """Each cycle's class shares multiplied with those before it, in log space; or else averaged."""
    if bayesian:
        return softmax(trailing_sum(np.log(np.maximum(shares, _FLOOR)), trials, cycles), axis=1)
    sums = trailing_sum(shares, trials, cycles)
    return sums / sums.sum(axis=1, keepdims=True)

"""A fast approximation of the paper's model, for the permutation test and the learning curve.

It has the same staircases and PLS, but no inner cross-validation, so nothing is tuned. The PLS
estimate is the mean over three to five factors, and has the same weight as all staircases together.
"""

from functools import partial

import numpy as np
import pandas as pd

from gait_platform.evaluation.refitting import Fold, spread_evenly
from gait_platform.evaluation.splits import Split
from gait_platform.methods.load_estimation.moments import Moments
from gait_platform.methods.load_estimation.scores import SETS, FrameScorer, Person
from gait_platform.methods.load_estimation.staircase import GaussianStaircase, log_mean_exp

_FRAMES = 6  # per trial; a short trial's frames are repeated
_FACTORS = slice(2, 5)
_PLS_SET = "1,2"


class QuickLoadModel:
    """The fast model. `trials` lists the people's trials in order. Trials marked `is_fixed` are
    baseline walks, which are used to remove their wearer's bias and are not scored."""

    def __init__(self, people: list[Person], trials: pd.DataFrame) -> None:
        self.x = np.array(
            [
                person.x[np.resize(spread_evenly(positions, _FRAMES), _FRAMES)]
                for person in people
                for positions in person.trials
            ]
        )
        self.wearers = trials.groupby(["study", "subject"]).ngroup().to_numpy()
        self.is_fixed = trials["is_fixed"].to_numpy(bool)

    def __call__(self, split: Split) -> Fold:
        """Precompute the moments and principal components, which do not depend on the labels."""
        x = self.x[split[0]].reshape(-1, self.x.shape[-1])
        sums, scorer = Moments.of(x, np.zeros(len(x))), FrameScorer("default", None, _FACTORS.stop)
        for name, staircase in scorer.staircases.items():
            staircase.fit_components(sums.select(SETS[name]))
        return partial(self._errors, scorer, sums.select(SETS[_PLS_SET]), split)

    def _errors(
        self, scorer: FrameScorer, sums: Moments, split: Split, labels: np.ndarray
    ) -> np.ndarray:
        (train, test), x = split, self.x.reshape(-1, self.x.shape[-1])
        known, y = x[train.repeat(_FRAMES)], labels[train].repeat(_FRAMES)
        ratios = np.sum(
            [
                _ratios(staircase.fit_sides([known[:, SETS[name]]], y), x[:, SETS[name]])
                for name, staircase in scorer.staircases.items()
            ],
            axis=0,
        )
        ratios -= ratios[train].mean()
        slope = ratios[train] @ labels[train] / max(ratios[train] @ ratios[train], 1e-12)
        columns = SETS[_PLS_SET]
        pls = scorer.regressions[_PLS_SET].fit_moments(sums.with_target(known[:, columns], y))
        frames = pls.predict_by_factors(x[:, columns])[:, _FACTORS].mean(axis=1)
        errors = (
            y.mean() + slope * ratios + np.median(frames.reshape(-1, _FRAMES), axis=1)
        ) / 2 - labels
        if self.is_fixed.any():
            walks = np.maximum(np.bincount(self.wearers, self.is_fixed), 1)
            errors -= (np.bincount(self.wearers, errors * self.is_fixed) / walks)[self.wearers]
        errors = np.clip(errors + labels, y.min(), y.max()) - labels
        return np.where(self.is_fixed, np.nan, np.abs(errors))[test]


def _ratios(staircase: GaussianStaircase, x: np.ndarray) -> np.ndarray:
    """Return each trial's log-likelihood ratio, compressed by arcsinh as in the full model."""
    low, high = log_mean_exp(staircase.log_likelihoods(x).reshape(-1, _FRAMES, 2), axis=1).T
    return np.arcsinh(high - low)

"""A quick form of the load model, for the permutation test and the learning curve.

It has the same staircases and PLS, fused in the same way, but no inner cross-validation: PLS has
five factors, and the mappings come from the training trials' own scores.
"""

from functools import partial

import numpy as np
import pandas as pd

from gait_platform.evaluation.refitting import Fold, spread_evenly
from gait_platform.evaluation.splits import Split
from gait_platform.models.load import SLACK
from gait_platform.models.load_fusion import Fusion
from gait_platform.models.load_scores import SETS, FrameScorer, Person, Scores
from gait_platform.models.moments import Moments
from gait_platform.models.staircase import GaussianStaircase, log_mean_exp

_FRAMES, _FACTORS = 6, 5  # the frames of each trial; a short one repeats its own
_PLS_SET = "1,2"


class QuickLoadModel:
    """`trials` lists the people's trials in order. Those that are `is_fixed` are baseline walks,
    which remove their wearer's bias and are not scored."""

    def __init__(self, people: list[Person], trials: pd.DataFrame) -> None:
        self.x = np.array(
            [
                person.x[np.resize(spread_evenly(own, _FRAMES), _FRAMES)]
                for person in people
                for own in person.trials
            ]
        )
        self.wearers = trials.groupby(["study", "subject"]).ngroup().to_numpy()
        self.is_fixed = trials["is_fixed"].to_numpy(bool)

    def __call__(self, split: Split) -> Fold:
        """The sums of products and the principal components serve every set of labels."""
        x = self.x[split[0]].reshape(-1, self.x.shape[-1])
        sums, scorer = Moments.of(x, np.zeros(len(x))), FrameScorer("default", None, _FACTORS)
        for name, staircase in scorer.staircases.items():
            staircase.fit_components(sums.select(SETS[name]))
        return partial(self._errors, scorer, sums.select(SETS[_PLS_SET]), split)

    def _errors(
        self, scorer: FrameScorer, sums: Moments, split: Split, labels: np.ndarray
    ) -> np.ndarray:
        (train, test), x = split, self.x.reshape(-1, self.x.shape[-1])
        known, y = x[train.repeat(_FRAMES)], labels[train].repeat(_FRAMES)
        scores: Scores = {
            f"gs {name}": _pooled(own.fit_sides([known[:, SETS[name]]], y), x[:, SETS[name]])
            for name, own in scorer.staircases.items()
        }
        columns = SETS[_PLS_SET]
        pls = scorer.regressions[_PLS_SET].fit_moments(sums.with_target(known[:, columns], y))
        estimates = pls.predict(x[:, columns]).reshape(-1, _FRAMES)
        scores[f"pls {_PLS_SET}"] = np.median(estimates, axis=1, keepdims=True)
        fusion = Fusion().fit({name: own[train] for name, own in scores.items()}, labels[train])
        errors = fusion.predict(scores, SLACK) - labels
        if self.is_fixed.any():
            walks = np.maximum(np.bincount(self.wearers, self.is_fixed), 1)
            errors -= (np.bincount(self.wearers, errors * self.is_fixed) / walks)[self.wearers]
        errors = np.clip(errors + labels, y.min(), y.max()) - labels
        return np.where(self.is_fixed, np.nan, np.abs(errors))[test]


def _pooled(staircase: GaussianStaircase, x: np.ndarray) -> np.ndarray:
    return log_mean_exp(staircase.log_likelihoods(x).reshape(-1, _FRAMES, 2), axis=1)

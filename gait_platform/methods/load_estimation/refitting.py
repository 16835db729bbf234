"""A fast approximation of the default model, for the permutation test and the learning curve.

Each part is a ridge regression on the trials' medians, and the paper's features form one more part.
The estimates are linear in the labels, so one solution serves every permutation. The best part
represents the model, and is chosen again for each set of labels.
"""

from collections.abc import Sequence
from functools import partial

import numpy as np
import pandas as pd

from gait_platform.evaluation.permutation import Statistic
from gait_platform.evaluation.refitting import Fold, refitted
from gait_platform.evaluation.splits import Split
from gait_platform.methods.load_estimation.parts import PARTS, WINDOW_PARTS, Ridge, inputs_of
from gait_platform.methods.load_estimation.stacked import Training
from gait_platform.methods.load_estimation.walks import medians
from gait_platform.study.trial import TRIAL_KEY


class QuickPart:
    """One ridge regression. Trials marked `is_fixed` are baseline walks, which are not scored."""

    def __init__(self, x: np.ndarray, starts: np.ndarray, trials: pd.DataFrame) -> None:
        self.x, self.starts = x, np.nan_to_num(starts)
        self.people = trials["subject"].factorize()[0]
        self.is_fixed = trials["is_fixed"].to_numpy(bool)

    def __call__(self, split: Split) -> Fold:
        train, test = split[0] & ~np.isnan(self.x).all(axis=1), split[1]
        if not train.any():
            return partial(
                self._errors, np.zeros((test.sum(), 0)), np.zeros((0, split[0].sum())), split
            )
        ridge, people = Ridge(), len(set(self.people[train]))
        z, solver = ridge.prepare(self.x[train], np.ones(train.sum()), people)
        solved = np.linalg.solve(solver, z.T)
        return partial(self._errors, ridge.z_scores(self.x[test]), solved, (train, test))

    def _errors(
        self, z: np.ndarray, solved: np.ndarray, split: Split, labels: np.ndarray
    ) -> np.ndarray:
        train, test = split
        y = (labels - self.starts)[train]
        estimates = self.starts[test] + y.mean() + z @ (solved @ (y - y.mean()))
        errors = np.abs(estimates.clip(labels[train].min(), labels[train].max()) - labels[test])
        return np.where(self.is_fixed[test], np.nan, errors)


class QuickModel:
    def __init__(self, training: Training, trials: pd.DataFrame) -> None:
        """`trials` are the labelled ones, in the order of the walks."""
        walks = training.walks.only(training.walks.is_labelled)
        # Personal parts use the baseline's label, so omit them if that label is permuted too.
        names = [n for n in WINDOW_PARTS if trials["is_fixed"].any() or not PARTS[n].is_personal]
        if not walks.trials["is_baseline"].any():
            names = list(WINDOW_PARTS)
        firsts = [group[0] for group in walks.groups]
        self.parts = [
            QuickPart(medians(x, walks.groups), starts[firsts], trials)
            for x, starts in inputs_of(walks, training.walks.baselines(), names).values()
        ]
        if people := training.people:
            keys = pd.concat([person.rows[TRIAL_KEY] for person in people])
            x = pd.DataFrame(np.vstack([medians(person.x, person.trials) for person in people]))
            x = trials[TRIAL_KEY].join(x.set_axis(pd.MultiIndex.from_frame(keys)), TRIAL_KEY)
            frames = x.drop(columns=TRIAL_KEY).to_numpy()
            self.parts.append(QuickPart(frames, np.zeros(len(trials)), trials))
        self._errors = [refitted(part, trials) for part in self.parts]

    @property
    def statistic(self) -> Statistic:
        return partial(_min_error, self._errors)

    def best_part(self, labels: np.ndarray) -> QuickPart:
        return self.parts[int(np.argmin([error(labels) for error in self._errors]))]


def _min_error(errors: Sequence[Statistic], labels: np.ndarray) -> float:
    return min(error(labels) for error in errors)

"""Fits the default model. Whatever does not depend on the labels is prepared only once."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from gait_platform.evaluation.refitting import Fold
from gait_platform.evaluation.splits import Split
from gait_platform.methods.load_estimation.estimator import inner_folds
from gait_platform.methods.load_estimation.mixed_model import MixedModel, Scores
from gait_platform.methods.load_estimation.posterior import Prior, probabilities, summary
from gait_platform.methods.load_estimation.regressions import (
    LEAN,
    REGRESSIONS,
    TILT,
    Regressions,
    inputs_of,
    scores_of,
)
from gait_platform.methods.load_estimation.walks import Walks


class Training:
    """Prepares the regressions on all labelled trials, and with each fold of people held out."""

    def __init__(self, inputs: list[np.ndarray], people: np.ndarray, days: np.ndarray) -> None:
        self.people, self.days = np.unique(people, return_inverse=True)[1], days
        self.regressions, self._folds = Regressions(inputs, self.people), []
        folds = self.people % inner_folds(self.people.max() + 1)
        for is_out in (folds == fold for fold in np.unique(folds)):
            others = Regressions([x[~is_out] for x in inputs], self.people[~is_out])
            self._folds.append((is_out, others, others.standardised([x[is_out] for x in inputs])))

    def fit(self, y: np.ndarray) -> tuple[list[np.ndarray], MixedModel]:
        """Returns the regression coefficients and the mixed model for the labels `y`.

        The mixed model is fitted to held-out scores, so that it describes a new person's errors.
        """
        held_out = np.empty((len(y), len(REGRESSIONS)))
        for is_out, others, standardised in self._folds:
            held_out[is_out] = scores_of(standardised, others.coefficients(y[~is_out]))
        scores = Scores(held_out, y, self.people, self.days)
        return self.regressions.coefficients(y), MixedModel.fit(scores, daily=[TILT])


def without_needless_tilt(scores: np.ndarray, model: MixedModel) -> np.ndarray:
    """Sets the tilt score to NaN wherever the lean score is used.

    The tilt is the lean plus the sensor's mounting angle, so it adds no information.
    """
    is_needless = np.isfinite(scores[:, LEAN]) & (model.slopes[LEAN] > 0)
    return np.where(np.outer(is_needless, np.arange(scores.shape[1]) == TILT), np.nan, scores)


class Refitting:
    """Refits the whole model with other labels, for the permutation test and the learning curve.

    The `walks` are labelled. Those that are `is_fixed` calibrate their wearer, and are not scored.
    """

    def __init__(self, walks: Walks, is_fixed: np.ndarray, masses: Sequence[float] | None) -> None:
        self.inputs, self.days = inputs_of(walks.trial_blocks), walks.days
        self.people = walks.trials["subject"].factorize(sort=True)[0]
        self.wearers = walks.trials.groupby(["study", "subject"]).ngroup().to_numpy()
        self.is_fixed, self.masses = is_fixed, masses

    def __call__(self, split: Split) -> Fold:
        train, test = split
        training = Training([x[train] for x in self.inputs], self.people[train], self.days[train])
        tested = training.regressions.standardised([x[test] for x in self.inputs])
        return partial(self._errors, training, tested, split)

    def _errors(
        self, training: Training, tested: list[np.ndarray], split: Split, labels: np.ndarray
    ) -> np.ndarray:
        train, test = split
        coefficients, model = training.fit(labels[train])
        values = without_needless_tilt(scores_of(tested, coefficients), model)
        walks, is_known = (
            Scores(values, labels[test], self.wearers[test], self.days[test]),
            self.is_fixed[test],
        )
        # The permutation test may mirror the labels, so use their values as the candidate masses.
        masses = list(np.unique(labels)) if self.masses else None
        prior, errors = (
            Prior.of(labels[train], training.people, masses),
            np.full(len(values), np.nan),
        )
        found = probabilities(model, prior, later := walks.only(~is_known), walks.only(is_known))
        errors[~is_known] = np.abs(summary(prior.candidates, found)["value"] - later.loads)
        return errors

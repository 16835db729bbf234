"""Runs the paper's staircases and PLS on long walks, as parts of the default model."""

import numpy as np
import pandas as pd

from gait_platform.methods.load_estimation import scores as scoring
from gait_platform.methods.load_estimation.estimator import LoadEstimator
from gait_platform.methods.load_estimation.parts import FRAME_VARIANTS, LONG_PARTS, PARTS
from gait_platform.methods.load_estimation.scores import Person
from gait_platform.methods.load_estimation.walks import wearers
from gait_platform.study.trial import TRIAL_KEY

Baselines = dict[str, np.ndarray]  # by wearer: each part's mean error on their baseline walks
_SLACK = 0.5


def no_scores() -> pd.DataFrame:
    return pd.DataFrame(columns=[*TRIAL_KEY, "target", "is_baseline", *FRAME_VARIANTS])


def scores(model: LoadEstimator, people: list[Person], slack: float = _SLACK) -> pd.DataFrame:
    """Return these people's trials, with the estimate of every regressor on every feature set."""
    pooled = [scoring.pool(model.scorer_.score(person.x), person.trials) for person in people]
    trials = pd.concat([person.rows for person in people], ignore_index=True)
    return trials.assign(**model.variants(scoring.stack(pooled), slack))


def baselines(model: LoadEstimator, people: list[Person]) -> Baselines:
    people = [person for person in people if person.rows["is_baseline"].any()]
    return baselines_in(scores(model, people)) if people else {}


def baselines_in(scored: pd.DataFrame) -> Baselines:
    known = scored[scored["is_baseline"].to_numpy(bool)]
    errors = known[list(FRAME_VARIANTS)].to_numpy(float) - known[["target"]].to_numpy(float)
    names = np.array(wearers(known))
    return {str(name): errors[names == name].mean(axis=0) for name in np.unique(names)}


def as_parts(scored: pd.DataFrame, trials: pd.DataFrame, biases: Baselines) -> np.ndarray:
    """Return scores of shape (trials, `PARTS`), with NaN for all but the paper's parts."""
    found = np.full((len(trials), len(PARTS)), np.nan)
    if len(scored):
        plain = trials[TRIAL_KEY].merge(scored, "left")[list(FRAME_VARIANTS)].to_numpy(float)
        bias = np.full(plain.shape, np.nan)
        for row, (name, is_known) in enumerate(
            zip(wearers(trials), trials["is_baseline"], strict=True)
        ):
            bias[row] = np.nan if is_known else biases.get(name, np.nan)
        found[:, -len(LONG_PARTS) :] = np.hstack([plain, plain - bias])
    return found

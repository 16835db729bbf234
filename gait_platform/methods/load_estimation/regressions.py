"""The default model's ridge regressions. Each turns one kind of input into a score."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from gait_platform.estimators.rows import members
from gait_platform.methods.load_estimation.walks import SHAPE, Blocks, known_mean

_INPUTS_PER_PERSON = 10  # with more than that, the prior outweighs the data


class Regression(NamedTuple):
    """`inputs` name the `Blocks` that it reads. `is_within` gives each person a fixed effect."""

    inputs: tuple[str, ...]
    reason: str
    is_within: bool = False


REGRESSIONS = {
    "lean": Regression(("lean",), "The trunk leans to keep the load over the feet."),
    "tilt": Regression(("tilt",), "It stands in for the lean where there is no reference stance."),
    "force": Regression(("force",), "The insoles weigh the load."),
    "shape": Regression(SHAPE, "A load damps and stiffens the trunk's motion."),
    "shape within people": Regression(
        SHAPE, "People's own shapes differ by more than a load changes them.", is_within=True
    ),
    "pace": Regression(("pace",), "A load changes the stride time and the size of the steps."),
}
LEAN, TILT, PACE = (list(REGRESSIONS).index(name) for name in ("lean", "tilt", "pace"))


@dataclass(eq=False)
class Ridge:
    """A ridge regression on standardised inputs. A missing input counts as its training mean.

    The penalty is set by the numbers of inputs and of people, so nothing is tuned. The coefficients
    are then linear in the labels, and `solution` gives them for any labels.
    """

    kept: np.ndarray
    centre: np.ndarray
    scale: np.ndarray
    solution: np.ndarray

    @classmethod
    def of(cls, x: np.ndarray, people: np.ndarray, is_within: bool = False) -> Self:
        """Prepares the regression. `x` has a row per training trial; all-NaN rows are ignored."""
        centre = known_mean(x)
        deviations = x - centre
        for own in members(people) if is_within else []:
            deviations[own] -= known_mean(deviations[own])
        scale = np.sqrt(known_mean(deviations**2))
        kept = np.flatnonzero(scale > 1e-9)
        is_known = ~np.isnan(x[:, kept]).all(axis=1)
        z = np.nan_to_num(deviations[:, kept] / scale[kept])
        count = max(len(set(people[is_known])), 1)
        penalty = is_known.sum() * len(kept) / _INPUTS_PER_PERSON / count
        solution = np.linalg.solve(z.T @ z + penalty * np.eye(len(kept)), z.T)
        return cls(kept, centre[kept], scale[kept], solution)

    def forget_training_trials(self) -> None:
        """Keeps a stored model small. It can then score, but not be solved for other labels."""
        self.solution = self.solution[:, :0]

    def standardised(self, x: np.ndarray) -> np.ndarray:
        z = (x[:, self.kept] - self.centre) / self.scale
        is_missing = np.isnan(z)
        z[is_missing & ~is_missing.all(axis=1, keepdims=True)] = 0
        return z


def inputs_of(blocks: Blocks) -> list[np.ndarray]:
    kinds = [regression.inputs for regression in REGRESSIONS.values()]
    joined = {names: np.hstack([blocks[name] for name in names]) for names in set(kinds)}
    return [joined[names] for names in kinds]


class Regressions:
    """All the regressions, prepared on some training trials for any labels of those trials."""

    def __init__(self, inputs: list[np.ndarray], people: np.ndarray) -> None:
        self.ridges = [
            Ridge.of(x, people, regression.is_within)
            for x, regression in zip(inputs, REGRESSIONS.values(), strict=True)
        ]

    def coefficients(self, y: np.ndarray) -> list[np.ndarray]:
        return [ridge.solution @ y for ridge in self.ridges]

    def standardised(self, inputs: list[np.ndarray]) -> list[np.ndarray]:
        return [ridge.standardised(x) for ridge, x in zip(self.ridges, inputs, strict=True)]


def scores_of(standardised: list[np.ndarray], coefficients: list[np.ndarray]) -> np.ndarray:
    """Returns a column for each regression: its estimate minus the training mean, or NaN."""
    pairs = zip(standardised, coefficients, strict=True)
    return np.column_stack([z @ b if len(b) else np.full(len(z), np.nan) for z, b in pairs])

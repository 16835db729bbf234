"""Defines the base models ("parts") that the default model stacks. Each gives a raw score."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from gait_platform.evaluation.refitting import spread_evenly
from gait_platform.methods.load_estimation.walks import SHAPE, Baselines, Walks, known_mean

CONSTANT = "constant"
_WINDOWS = 30  # training windows per trial; more would be nearly duplicates
_INPUTS_PER_PERSON = 10  # with more than that, the prior outweighs the data


@dataclass(frozen=True)
class Part:
    """A base model. It uses its `inputs` directly or, if personal, as a change from baseline.

    `family` names its confounder: "lean" (a slipping sensor), "pace", "paper" (both) or "robust"
    (neither).
    """

    inputs: tuple[str, ...]
    family: str
    is_personal: bool = False

    @property
    def needs(self) -> set[str]:
        """The inputs that a walk must have for this part to score it."""
        rare = {"force", "lean", "tilt", "frames"}.intersection(self.inputs)
        return {f"{name} change" if self.is_personal else name for name in rare} | (
            {"baseline"} if self.is_personal else set()
        )


_UNCALIBRATED_PARTS = {
    "shape": Part(SHAPE, "robust"),
    "acceleration": Part(("acc",), "robust"),
    "timing": Part(("timing",), "robust"),
    "force": Part(("force",), "robust"),
    "lean": Part(("lean",), "lean"),
    "pace": Part(("pace",), "pace"),
    "shape and pace": Part((*SHAPE, "pace", "vigour"), "pace"),
}
WINDOW_PARTS = {
    **_UNCALIBRATED_PARTS,
    **{f"personal {n}": Part(p.inputs, p.family, True) for n, p in _UNCALIBRATED_PARTS.items()},
    "personal tilt": Part(("tilt",), "lean", True),
}
FRAME_VARIANTS = ("staircase 1", "staircase 2", "staircase 3", "pls 1,2", "fused 1,2,3")
LONG_PARTS = {
    f"{'personal ' * is_personal}{name}": Part(("frames",), "paper", is_personal)
    for is_personal in (False, True)
    for name in FRAME_VARIANTS
}
PARTS = {CONSTANT: Part((), "robust"), **WINDOW_PARTS, **LONG_PARTS}

Inputs = dict[str, tuple[np.ndarray, np.ndarray]]  # by part: features, and the baseline load


def inputs_of(walks: Walks, baselines: Baselines, names: list[str]) -> Inputs:
    """Return the inputs of each named part, omitting parts whose inputs are all missing."""
    kinds = {kind for name in names if PARTS[name].is_personal for kind in PARTS[name].inputs}
    changes, found = walks.changes(baselines, kinds), {}
    for name in names:
        part = PARTS[name]
        x = np.hstack([(changes if part.is_personal else walks.blocks)[k] for k in part.inputs])
        start = changes["daily load" if "tilt" in part.inputs else "load"][:, 0]
        if not np.isnan(x).all():
            found[name] = (x, start if part.is_personal else np.zeros(len(x)))
    return found


class Ridge:
    """A ridge regression with equal weight per trial and mean imputation of missing values.

    The penalty is set by the numbers of inputs and of people, so nothing is tuned.
    """

    def fit(self, x: np.ndarray, y: np.ndarray, weights: np.ndarray, people: int) -> Self:
        z, solver = self.prepare(x, weights, people)
        self.intercept_ = float(np.average(y, weights=weights))
        self.coefficients_ = np.linalg.solve(solver, z.T @ (weights * (y - self.intercept_)))
        return self

    def prepare(self, x: np.ndarray, weights: np.ndarray, people: int) -> tuple[np.ndarray, ...]:
        """Return the z-scores and the penalised Gram matrix, which do not depend on the labels."""
        kept = np.flatnonzero(~np.isnan(x).all(axis=0))
        centre = known_mean(x[:, kept])
        spread = np.sqrt(known_mean((x[:, kept] - centre) ** 2))
        self.kept_, self.centre_, self.scale_ = (v[spread > 1e-9] for v in (kept, centre, spread))
        z = self.z_scores(x)
        penalty = weights.sum() * len(self.kept_) / (_INPUTS_PER_PERSON * people)
        return z, (z.T * weights) @ z + penalty * np.eye(len(self.kept_))

    def z_scores(self, x: np.ndarray) -> np.ndarray:
        return np.nan_to_num((x[:, self.kept_] - self.centre_) / self.scale_)

    def predict(self, x: np.ndarray) -> np.ndarray:
        """Return the scores, with NaN for a row that has none of the inputs."""
        scores = self.intercept_ + self.z_scores(x) @ self.coefficients_
        return np.where(np.isnan(x[:, self.kept_]).all(axis=1), np.nan, scores)


class WindowParts:
    """Fits the parts on any subset of some labelled walks."""

    def __init__(self, walks: Walks, inputs: Inputs) -> None:
        picked = [spread_evenly(group, _WINDOWS) for group in walks.groups]
        rows = np.concatenate(picked)
        self._trials = walks.numbers[rows]
        self._weights = 1 / np.bincount(self._trials)[self._trials]
        self._people = walks.trials["subject"].factorize()[0][self._trials]
        y = walks.trials["target"].to_numpy()[self._trials]
        self._data = {name: (x[rows], y - start[rows]) for name, (x, start) in inputs.items()}

    def fit(self, is_training: np.ndarray) -> dict[str, Ridge]:
        models = {}
        for name, (x, y) in self._data.items():
            if (rows := is_training[self._trials] & ~np.isnan(x).all(axis=1)).any():
                people = len(np.unique(self._people[rows]))
                models[name] = Ridge().fit(x[rows], y[rows], self._weights[rows], people)
        return models


def window_scores(models: dict[str, Ridge], inputs: Inputs, rows: np.ndarray) -> np.ndarray:
    """Return scores of shape (rows, `PARTS`), with NaN where a part cannot score a window."""
    scores = np.full((len(rows), len(PARTS)), np.nan)
    scores[:, 0] = 0
    for column, name in enumerate(PARTS):
        if name in models and name in inputs:
            x, start = inputs[name]
            scores[:, column] = start[rows] + models[name].predict(x[rows])
    return scores

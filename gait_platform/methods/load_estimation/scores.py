"""Computes each frame's raw scores from the Gaussian staircases and the PLS regressions."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from gait_platform.estimators import stable
from gait_platform.estimators.rows import matrix, members, trial_numbers
from gait_platform.features.table import Preset
from gait_platform.features.torso import POINTS
from gait_platform.methods.load_estimation.moments import Moments
from gait_platform.methods.load_estimation.pls import PartialLeastSquares
from gait_platform.methods.load_estimation.staircase import GaussianStaircase, log_mean_exp

FEATURES = ["autocorrelation", "eigenvalues", "log_trace", "log_determinant", "phase_map"]
# The paper's feature sets, as column ranges of `feature_matrix`.
SETS = {"1": slice(0, 147), "2": slice(147, 249), "3": slice(249, 274), "1,2": slice(0, 249)}
_STAIRCASES = {"1": (13, False), "2": (6, True), "3": (10, False)}  # Table III: components, z-score
_SAME_GAIT = 0.15  # root-mean-square difference of correlations

Scores = dict[str, np.ndarray]


def is_stable(rows: pd.DataFrame, preset: Preset) -> np.ndarray:
    """Flag each trial's stable frames (section II-C).

    K-means with k = 2 finds a dominant cluster even in sitting, and splits even a steady walk. So
    `default` also requires a walking bout, and splits only if the clusters differ.
    """
    is_kept = rows["is_walking"].to_numpy(bool, copy=True) | (preset == "paper")
    for positions in members(trial_numbers(rows)):
        positions = positions[is_kept[positions]]
        if len(positions) >= stable.MIN_FRAMES:
            axes = matrix(rows.iloc[positions], ["autocorrelation"]).reshape(-1, 3, POINTS)
            # Vertical and forward, without lag 0.
            patterns = axes[:, :2, 1:].reshape(len(positions), -1)
            is_dominant = stable.in_dominant_cluster(patterns, _SAME_GAIT * (preset == "default"))
            is_dominant[is_dominant] = stable.without_outliers(patterns[is_dominant])
            is_kept[positions] = is_dominant
    return is_kept


def feature_matrix(rows: pd.DataFrame) -> np.ndarray:
    return matrix(rows, FEATURES) if len(rows) else np.empty((0, SETS["3"].stop))


@dataclass(frozen=True, eq=False)
class Person:
    """One subject's stable training frames, by trial, and their moments."""

    x: np.ndarray
    y: np.ndarray
    trials: list[np.ndarray]
    rows: pd.DataFrame  # one per trial: its key, `target` and `is_baseline`
    moments: Moments

    @property
    def subject(self) -> str:
        return str(self.rows["subject"].iloc[0])

    @classmethod
    def joined(cls, people: list[Self]) -> Self:
        """Merge people, because a few large matrix products are faster than many small ones."""
        firsts = np.cumsum([0, *(len(person.x) for person in people[:-1])])
        return cls(
            np.vstack([person.x for person in people]),
            np.concatenate([person.y for person in people]),
            [first + trial for first, p in zip(firsts, people, strict=True) for trial in p.trials],
            pd.concat([person.rows for person in people], ignore_index=True),
            Moments.pooled([person.moments for person in people]),
        )


class FrameScorer:
    """Scores frames with a Gaussian staircase and a PLS regression for each feature set.

    A score such as 'gs 1' holds a staircase's two log-likelihoods. One such as 'pls 1,2' holds the
    PLS estimates by number of factors.
    """

    def __init__(self, preset: Preset, step: float | None, factors: int) -> None:
        shrinkage = 0 if preset == "paper" else 0.5
        self.staircases = {
            s: GaussianStaircase(*size, step, shrinkage) for s, size in _STAIRCASES.items()
        }
        self.regressions = {name: PartialLeastSquares(factors) for name in SETS}

    def fit(self, people: list[Person]) -> Self:
        moments = Moments.pooled([person.moments for person in people])
        y = np.concatenate([person.y for person in people])
        for name, columns in SETS.items():
            set_moments = moments.select(columns)
            self.regressions[name].fit_moments(set_moments)
            if name in self.staircases:
                self.staircases[name].fit_parts([p.x[:, columns] for p in people], y, set_moments)
        return self

    def score(self, x: np.ndarray) -> Scores:
        scores = {
            f"gs {s}": model.log_likelihoods(x[:, SETS[s]]) for s, model in self.staircases.items()
        }
        return scores | {
            f"pls {s}": m.predict_by_factors(x[:, SETS[s]]) for s, m in self.regressions.items()
        }


def pool(scores: Scores, groups: list[np.ndarray]) -> Scores:
    """Pool each group of frames by the log of its mean likelihoods and its median estimates."""
    return {
        name: np.array(
            [
                log_mean_exp(values[g], 0) if name.startswith("gs") else _median(values[g])
                for g in groups
            ]
        ).reshape(len(groups), values.shape[1])
        for name, values in scores.items()
    }


def stack(parts: list[Scores]) -> Scores:
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


def take(scores: Scores, rows: np.ndarray) -> Scores:
    return {name: values[rows] for name, values in scores.items()}


def _median(values: np.ndarray) -> np.ndarray:
    """Return column medians, several times faster than NumPy does for a trial's few rows."""
    ordered = np.sort(values, axis=0)
    return (ordered[(len(values) - 1) // 2] + ordered[len(values) // 2]) / 2

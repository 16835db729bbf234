"""Detects walks that lie outside the default model's training data."""

import numpy as np

from gait_platform.methods.load_estimation.walks import Baselines, Walks, known_mean, medians

_DISTANCE_QUANTILE, _MARGIN = 0.99, 1.5
_TAIL = 0.005
# The confounders that can change each family of parts while the load stays the same.
_CAUSES = {"pace": ("pace",), "paper": ("pace", "tilt")}


class Guards:
    """Flags a stride shape that is unfamiliar (as in `Familiarity`), and a pace, tilt or change of
    pace from the wearer's baseline that is outside the range of the training walks."""

    def __init__(self, walks: Walks, baselines: Baselines) -> None:
        shape = walks.shape
        self.kept = np.flatnonzero(np.isfinite(shape).mean(axis=0) > 0.2)
        self.is_usual = np.isfinite(shape[:, self.kept]).mean(axis=0) > 0.9
        self.centre = known_mean(shape[:, self.kept])
        spread = np.sqrt(known_mean((shape[:, self.kept] - self.centre) ** 2))
        self.scale = np.where(spread > 1e-9, spread, np.inf)
        self.limit = float(_MARGIN * np.quantile(self._distances(shape), _DISTANCE_QUANTILE))
        people = walks.trials["subject"].nunique()
        self.ranges = {
            f"{name} {by_trial}": _range(x, 0 if by_trial else _TAIL, people)
            for by_trial in (False, True)
            for name, x in _causes(walks, baselines, by_trial).items()
        }

    def is_odd(self, walks: Walks, by_trial: bool = False) -> np.ndarray:
        """Flag windows or trials whose shape is unlike those in training, or largely missing."""
        lacking = np.isnan(walks.shape[:, self.kept[self.is_usual]]).sum(axis=1)
        flags = (self._distances(walks.shape) > self.limit) | (lacking > 0.3 * self.is_usual.sum())
        return np.array([flags[g].mean() > 0.5 for g in walks.groups], bool) if by_trial else flags

    def doubts(self, walks: Walks, baselines: Baselines, by_trial: bool) -> dict[str, np.ndarray]:
        """For each family of parts, flag the windows or trials with a confounder out of range."""
        is_outside = {}
        for name, x in _causes(walks, baselines, by_trial).items():
            low, high = self.ranges[f"{name} {by_trial}"]
            is_outside[name] = ((x < low) | (x > high)).any(axis=1)
        return {f: np.any([is_outside[n] for n in names], axis=0) for f, names in _CAUSES.items()}

    def _distances(self, shape: np.ndarray) -> np.ndarray:
        z = (shape[:, self.kept] - self.centre) / self.scale
        return np.sqrt(np.nan_to_num(known_mean(z.T**2)))


def _causes(walks: Walks, baselines: Baselines, by_trial: bool) -> dict[str, np.ndarray]:
    pace = np.hstack([walks.blocks["pace"], walks.changes(baselines, ["pace"])["pace"]])
    causes = {"pace": pace, "tilt": walks.blocks["tilt"]}
    return {name: medians(x, walks.groups) for name, x in causes.items()} if by_trial else causes


def _range(x: np.ndarray, tail: float, people: int) -> np.ndarray:
    """Return each column's range, or an unbounded one if it has no values. A small sample
    underestimates the range, so each end is extended by about the gap between two people."""
    ends = np.outer([-1, 1], np.full(x.shape[1], np.inf))
    for column in np.flatnonzero(~np.isnan(x).all(axis=0)):
        found = np.nanquantile(x[:, column], [tail, 1 - tail])
        ends[:, column] = found + np.ptp(found) * np.array([-1, 1]) / (people - 1)
    return ends

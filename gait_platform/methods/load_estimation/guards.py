"""Detects walks that lie outside the default model's training data."""

import numpy as np

from gait_platform.methods.load_estimation.walks import Walks, known_mean

_DISTANCE_QUANTILE, _MARGIN = 0.99, 1.5
_TAIL = 0.005


class Guards:
    """Flags a stride shape that is unfamiliar (as in `Familiarity`), and a pace or tilt that is
    outside the range of the training walks."""

    def __init__(self, walks: Walks) -> None:
        shape = walks.shape
        self.kept = np.flatnonzero(np.isfinite(shape).mean(axis=0) > 0.2)
        measured = shape[:, self.kept]
        self.is_usual = np.isfinite(measured).mean(axis=0) > 0.9
        self.centre = known_mean(measured)
        spread = np.sqrt(known_mean((measured - self.centre) ** 2))
        self.scale = np.where(spread > 1e-9, spread, np.inf)
        self.limit = float(_MARGIN * np.quantile(self._distances(shape), _DISTANCE_QUANTILE))
        people = walks.trials["subject"].nunique()
        self.ranges = {
            f"{name} {by_trial}": _range(blocks[name], 0 if by_trial else _TAIL, people)
            for by_trial, blocks in ((False, walks.blocks), (True, walks.trial_blocks))
            for name in ("pace", "tilt")
        }

    def is_odd(self, walks: Walks, by_trial: bool = False) -> np.ndarray:
        """Flag windows or trials whose shape is unlike those in training, or largely missing."""
        lacking = np.isnan(walks.shape[:, self.kept[self.is_usual]]).sum(axis=1)
        flags = (self._distances(walks.shape) > self.limit) | (lacking > 0.3 * self.is_usual.sum())
        return np.array([flags[g].mean() > 0.5 for g in walks.groups], bool) if by_trial else flags

    def is_outside(self, name: str, x: np.ndarray, by_trial: bool) -> np.ndarray:
        """Flag the windows or trials whose "pace" or "tilt" is out of range."""
        low, high = self.ranges[f"{name} {by_trial}"]
        return np.asarray(((x < low) | (x > high)).any(axis=1))

    def _distances(self, shape: np.ndarray) -> np.ndarray:
        z = (shape[:, self.kept] - self.centre) / self.scale
        return np.sqrt(np.nan_to_num(known_mean(z.T**2)))


def _range(x: np.ndarray, tail: float, people: int) -> np.ndarray:
    """Return each column's range, or an unbounded one if it has no values. A small sample
    underestimates the range, so each end is extended by about the gap between two people."""
    ends = np.outer([-1, 1], np.full(x.shape[1], np.inf))
    for column in np.flatnonzero(~np.isnan(x).all(axis=0)):
        found = np.nanquantile(x[:, column], [tail, 1 - tail])
        ends[:, column] = found + np.ptp(found) * np.array([-1, 1]) / (people - 1)
    return ends

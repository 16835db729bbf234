"""Finds rows that are not new measurements: duplicated records, and samples that a sleeping
device repeats."""

import numpy as np

from gait_platform.signals import GRAVITY, filters
from gait_platform.signals.clock import Channels

_MIN_HOLD_S = 10  # the time after which an ActiGraph goes to sleep
_BACKWARD_S = 0.2
_MAX_JUMPS = 5000
_COARSE_M_S2 = 0.01 * GRAVITY  # at this resolution, a still sensor can give constant values


def duplicate_rows(time_s: np.ndarray, channels: Channels) -> np.ndarray:
    """Mark rows after a backward clock jump that repeat earlier, non-constant rows exactly."""
    is_duplicate = np.zeros(len(time_s), bool)
    jumps = np.flatnonzero(np.diff(time_s) < -_BACKWARD_S)[:_MAX_JUMPS] + 1
    if not len(jumps):
        return is_duplicate
    rows = np.column_stack([time_s, *channels.values()])
    _, firsts, inverse = np.unique(time_s, return_index=True, return_inverse=True)
    for jump, end in zip(jumps, [*jumps[1:], len(rows)], strict=True):
        first = firsts[inverse[jump]]
        size = min(jump - first, end - jump)
        is_same = (rows[jump : jump + size] == rows[first : first + size]).all(axis=1)
        repeated = slice(jump, jump + int(np.argmin(np.r_[is_same, False])))
        is_duplicate[repeated] = (
            repeated.stop > jump + 1 and np.ptp(rows[repeated, 1:], axis=0).any()
        )
    return is_duplicate


class HeldSampleFinder:
    """Finds where a sensor's last sample is repeated while it sleeps, a chunk at a time."""

    def __init__(self) -> None:
        self._last: np.ndarray | None = None
        self._since_s, self._resolution = np.nan, np.inf

    def find(self, time_s: np.ndarray, channels: Channels) -> np.ndarray:
        is_held = np.zeros(len(time_s), bool)
        if "acc" not in channels or "force" in channels or not len(time_s):
            return is_held
        acc, last = channels["acc"], self._last
        self._last = acc[-1].copy()
        is_same = np.r_[last is not None and (acc[0] == last).all(), acc[1:, 0] == acc[:-1, 0]]
        if not np.isfinite(self._resolution):
            steps = np.abs(np.diff(acc[:20_000], axis=0))
            size = np.median(np.abs(acc[:20_000]).max(axis=1)) / GRAVITY  # file units per m/s²
            self._resolution = steps[steps > 0].min(initial=np.inf) / max(size, 1e-9)
        repeats = np.flatnonzero(is_same[1:]) + 1
        for values in channels.values():
            is_same[repeats] &= (values[repeats] == values[repeats - 1]).all(axis=1)
        first, end = filters.spans(is_same).T
        began_s = np.where(first > 0, time_s[first - 1], self._since_s)
        if last is None:  # a signal that is constant from the first row is not a held sample
            began_s[first == 1] = np.nan
        if is_same[-1]:
            self._since_s = began_s[-1]
        elif last is not None or len(acc) > 1:
            self._since_s = time_s[-1]
        is_long = (time_s[end - 1] - began_s >= _MIN_HOLD_S) & (self._resolution < _COARSE_M_S2)
        for rows in map(slice, first[is_long], end[is_long]):
            is_held[rows] = True
        return is_held

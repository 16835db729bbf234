"""Lists the time of each step, from the sensors that the strides came from."""

import numpy as np

from gait_platform.segments.leg_walking import MAX_SLOW_STRIDE_S
from gait_platform.segments.sources import Source
from gait_platform.signals import filters, periods

_MAX_OVERHANG_S = 1.0  # a walk's closing step may land just after the bout's end
_MIN_STEP_S = 0.2


def step_times_s(sources: dict[Source, bool]) -> np.ndarray:
    """Return both feet's heel strikes. `sources` maps each to whether its legs are synchronised.

    Where only one foot's are known, the other foot's are placed midway between them.
    """
    walking = periods.union(*(source.periods for source in sources))
    found = [np.empty(0)]
    for source, is_synchronised in sources.items():
        overhang = periods.union(source.periods + np.array([0, _MAX_OVERHANG_S]))
        own = periods.union(source.periods, periods.difference(overhang, walking))
        times_s = source.primary.strikes_s
        if source.primary.side:
            other_s = source.other.strikes_s if source.other and is_synchronised else np.empty(0)
            # Drop the other foot's strikes within 0.2 s of this foot's: they are duplicates.
            other_s = other_s[~filters.is_within(_around(times_s), other_s)]
            if not len(other_s):
                times_s = np.concatenate([times_s, source.primary.missed_strikes_s])
            times_s = _both_feet(times_s, other_s, own)
        found.append(times_s[filters.is_within(own, times_s + 1e-9)])
    times_s = np.sort(np.concatenate(found))
    return times_s[np.diff(times_s, prepend=-np.inf) > _MIN_STEP_S]  # duplicates where sources meet


def _around(times_s: np.ndarray) -> np.ndarray:
    return periods.union(times_s[:, None] + [-_MIN_STEP_S, _MIN_STEP_S])


def _both_feet(primary_s: np.ndarray, other_s: np.ndarray, walking: np.ndarray) -> np.ndarray:
    """Merge both feet's heel strikes, and add one midway between any two of the same foot."""
    times_s = np.concatenate([primary_s, other_s])
    order = np.argsort(times_s)
    times_s, is_primary = times_s[order], order < len(primary_s)
    before_s, after_s = times_s[:-1], times_s[1:]
    is_stride = (is_primary[:-1] == is_primary[1:]) & (after_s - before_s <= MAX_SLOW_STRIDE_S)
    is_stride &= filters.covered_s(walking, before_s, after_s) > (after_s - before_s) / 2
    return np.concatenate([times_s, ((before_s + after_s) / 2)[is_stride]])

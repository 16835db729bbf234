"""Detects swings in which the foot stays level, as in a turn or the last step of a walk."""

import numpy as np

from gait_platform.signals import Recording, filters
from gait_platform.signals.strapdown import Strapdown
from gait_platform.signals.trunk import across

_RESTING_DEG_S, _MIN_REST_S = 20, 0.12
_MIN_SWING_S, _MAX_SWING_S = 0.25, 1.5
_MIN_TRAVEL_M = 0.1  # a foot that only rocks or pivots travels less
_MAX_SEPARATION_S = 10  # from an ordinary swing; further away it is not part of a walk
_MIN_SPEED_FRACTION = 0.1  # of the foot's highest speed


def with_flat_swings(run: Recording, swings: np.ndarray) -> np.ndarray:
    """Add to `swings` any other movement that displaces the foot between two rests."""
    if run.gyr is None or not run.shows_gravity:
        return swings
    turning = filters.moving_mean(filters.norm(run.gyr), run.rate_hz, 0.05)
    moves = filters.join(filters.spans(turning > _RESTING_DEG_S), _MIN_REST_S * run.rate_hz)
    start_s, end_s = run.start_s + moves.T / run.rate_hz
    is_candidate = (end_s - start_s > _MIN_SWING_S) & (end_s - start_s < _MAX_SWING_S)
    is_candidate &= (filters.covered_s(swings, start_s, end_s) == 0) & (moves[:, 0] > 0)
    is_candidate &= moves[:, 1] < len(run)
    is_candidate &= (
        filters.covered_s(swings, start_s - _MAX_SEPARATION_S, end_s + _MAX_SEPARATION_S) > 0
    )
    rest_s = _MIN_REST_S / 2
    found = [
        swing
        for first_s, last_s in zip(start_s[is_candidate], end_s[is_candidate], strict=True)
        if (swing := _swing(run.between(first_s - rest_s, last_s + rest_s)))
    ]
    together = np.vstack([swings, *found])
    return together[np.argsort(together[:, 0])]


def _swing(move: Recording) -> tuple[float, float] | None:
    integrated = Strapdown(move).speed
    velocity = across(
        integrated - np.outer(np.linspace(0, 1, len(move)), integrated[-1]), integrated[-1]
    )
    if np.linalg.norm(velocity.sum(axis=0)) / move.rate_hz < _MIN_TRAVEL_M:
        return None
    speed = filters.norm(velocity)
    toe_off_s, strike_s = move.time_s[speed > _MIN_SPEED_FRACTION * speed.max()][[0, -1]]
    return toe_off_s, strike_s

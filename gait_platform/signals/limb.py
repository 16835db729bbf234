"""The axis about which a foot or shank swings, found from its gyroscope."""

import numpy as np

from gait_platform.signals import filters
from gait_platform.signals.recording import Recording
from gait_platform.signals.trunk import unit

_RATE_HZ = 25  # at least; the swing is slow
_MOVING_DEG_S, _MOVING_SHARE = 20, 0.12  # the share is of the fastest rotation nearby
_MIN_REST_S, _MIN_MOVE_S, _MAX_MOVE_S = 0.12, 0.3, 2.5
_WINDOW_S, _MIN_WINDOWS, _SWINGING_DEG_S = 4, 3, 30
_MIN_SHARE_ON_AXIS, _MAX_CONTRARY = 0.2, -0.15


def swing_axis(recording: Recording, is_foot: bool) -> np.ndarray:
    """The body's right in the recording's axes: about it, the forward swing is positive."""
    return _Rotation(recording, is_foot).axis


def swing_rate(recording: Recording, is_foot: bool) -> np.ndarray:
    """The rate of rotation about the swing axis, in deg/s.

    Where the sensor was put on again another way round, that stretch gets an axis of its own.
    """
    assert recording.gyr is not None
    rotation = _Rotation(recording, is_foot)
    rate = recording.gyr @ rotation.axis
    for start_s, end_s in rotation.remounted().tolist():
        rows = recording.rows(start_s, end_s)
        rate[rows] = recording.gyr[rows] @ swing_axis(recording.between(start_s, end_s), is_foot)
    return rate


class _Rotation:
    """A gap-free recording's slow rotation, and the axis that most of it is about."""

    def __init__(self, recording: Recording, is_foot: bool) -> None:
        assert recording.gyr is not None
        every = max(1, min(int(recording.rate_hz / _RATE_HZ), len(recording)))
        self.start_s, self.rate_hz = recording.start_s, recording.rate_hz / every
        self.gyr = filters.low_pass(_thinned(recording.gyr, every), self.rate_hz, 4)
        across = np.eye(3)
        if recording.acc is not None and recording.has_gravity:
            # Twisting about the vertical, as soft tissue does a lot, is no swing.
            up = unit(np.ones(len(recording)) @ recording.acc)
            across -= np.outer(up, up)
        axis = np.linalg.eigh(across @ self.gyr.T @ self.gyr @ across)[1][:, -1]
        rate = self.gyr @ axis
        # By sample, positive where the axis points to the right. A shank swings forward quickly,
        # and turns back slowly during stance.
        votes = self._foot_votes(rate) if is_foot else rate**3
        self.axis, self.votes = (axis, votes) if votes.sum() >= 0 else (-axis, -votes)

    def remounted(self) -> np.ndarray:
        """The periods in which the leg keeps swinging about another axis, or the other way."""
        firsts = np.arange(0, len(self.gyr), round(_WINDOW_S * self.rate_hz))
        power, on_axis, votes, cast = (
            np.add.reduceat(values, firsts)
            for values in (
                filters.norm(self.gyr) ** 2,
                (self.gyr @ self.axis) ** 2,
                self.votes,
                np.abs(self.votes),
            )
        )
        swinging = np.flatnonzero(power > _SWINGING_DEG_S**2 * _WINDOW_S * self.rate_hz)
        is_other = (on_axis < _MIN_SHARE_ON_AXIS * power) | (votes < _MAX_CONTRARY * cast)
        runs = filters.spans(is_other[swinging])
        runs = runs[np.diff(runs)[:, 0] >= _MIN_WINDOWS]
        # Each reaches halfway to the swinging before and after it.
        middles = (firsts[swinging[1:]] + firsts[swinging[:-1] + 1]) / 2
        return self.start_s + np.r_[0, middles, np.inf][runs] / self.rate_hz

    def _foot_votes(self, rate: np.ndarray) -> np.ndarray:
        """A foot leaves its rest by lifting the heel, which turns it against the swing. A foot that
        never rests, as in running, undoes in one swing what two smaller turns did."""
        speed, angle, votes = filters.norm(self.gyr), np.r_[0, np.cumsum(rate)], np.zeros(len(rate))
        limit = np.maximum(
            _MOVING_DEG_S, _MOVING_SHARE * filters.moving_max(speed, self.rate_hz, 2)
        )
        moves = filters.join(filters.spans(speed > limit), _MIN_REST_S * self.rate_hz)
        duration_s = np.diff(moves)[:, 0] / self.rate_hz
        first, last = moves[(duration_s > _MIN_MOVE_S) & (duration_s < _MAX_MOVE_S)].T
        lifts = angle[first] - angle[first + (last - first) // 3]
        has_rests = 2 * np.sum(last - first) > np.diff(moves).sum()
        if has_rests and abs(lifts.sum()) > np.abs(lifts).sum() / 2:
            votes[first] = lifts
            return votes
        for sign in (1, -1):
            first, last = filters.spans(sign * rate > _MOVING_DEG_S).T
            votes[first] = sign * (angle[last] - angle[first]) ** 2
        return votes


def _thinned(values: np.ndarray, every: int) -> np.ndarray:
    """The mean of each `every` rows."""
    side_by_side = values[: len(values) // every * every].reshape(-1, 3 * every)
    return side_by_side @ np.tile(np.eye(3) / every, (every, 1))

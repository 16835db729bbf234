"""Finds the swing axis of a foot or shank, by principal component analysis of its gyroscope."""

import numpy as np

from gait_platform.signals import filters
from gait_platform.signals.recording import Recording
from gait_platform.signals.trunk import unit

_MIN_RATE_HZ = 25  # the swing is slow, so this is enough
_MOVING_DEG_S, _MOVING_SHARE = 20, 0.12  # the share is of the peak angular speed nearby
_MIN_REST_S, _MIN_MOVE_S, _MAX_MOVE_S = 0.12, 0.3, 2.5
_WINDOW_S, _MIN_WINDOWS, _SWINGING_DEG_S = 4, 3, 30
_MIN_SHARE_ON_AXIS, _MIN_VOTE_BALANCE = 0.2, -0.15


def swing_axis(recording: Recording, is_foot: bool) -> np.ndarray:
    """Return the mediolateral axis in the recording's axes, so that forward swing is positive.

    The axis points to the wearer's right.
    """
    return _Rotation(recording, is_foot).axis


def swing_rate(recording: Recording, is_foot: bool) -> np.ndarray:
    """Return the angular velocity about the swing axis, in deg/s.

    If the sensor was reattached in another orientation, that stretch gets its own axis.
    """
    assert recording.gyr is not None
    rotation = _Rotation(recording, is_foot)
    rate = recording.gyr @ rotation.axis
    for start_s, end_s in rotation.remounted().tolist():
        rows = recording.rows(start_s, end_s)
        rate[rows] = recording.gyr[rows] @ swing_axis(recording.between(start_s, end_s), is_foot)
    return rate


class _Rotation:
    """The low-pass filtered angular velocity of a gap-free recording, and its principal axis."""

    def __init__(self, recording: Recording, is_foot: bool) -> None:
        assert recording.gyr is not None
        factor = max(1, min(int(recording.rate_hz / _MIN_RATE_HZ), len(recording)))
        self.start_s, self.rate_hz = recording.start_s, recording.rate_hz / factor
        self.gyr = filters.low_pass(_downsample(recording.gyr, factor), self.rate_hz, 4)
        to_horizontal = np.eye(3)
        if recording.acc is not None and recording.has_gravity:
            # Ignore rotation about the vertical, which is often soft tissue and never swing.
            up = unit(np.ones(len(recording)) @ recording.acc)
            to_horizontal -= np.outer(up, up)
        axis = np.linalg.eigh(to_horizontal @ self.gyr.T @ self.gyr @ to_horizontal)[1][:, -1]
        rate = self.gyr @ axis
        # Each sample votes on the sign of the axis: positive if it points to the right. A shank
        # swings forward quickly, and rotates back slowly during stance.
        votes = self._foot_votes(rate) if is_foot else rate**3
        self.axis, self.votes = (axis, votes) if votes.sum() >= 0 else (-axis, -votes)

    def remounted(self) -> np.ndarray:
        """Return the periods in which the leg swings about another axis, or with the other sign."""
        firsts = np.arange(0, len(self.gyr), round(_WINDOW_S * self.rate_hz))
        power, on_axis, votes, total_votes = (
            np.add.reduceat(values, firsts)
            for values in (
                filters.norm(self.gyr) ** 2,
                (self.gyr @ self.axis) ** 2,
                self.votes,
                np.abs(self.votes),
            )
        )
        swinging = np.flatnonzero(power > _SWINGING_DEG_S**2 * _WINDOW_S * self.rate_hz)
        is_other = (on_axis < _MIN_SHARE_ON_AXIS * power) | (
            votes < _MIN_VOTE_BALANCE * total_votes
        )
        runs = filters.spans(is_other[swinging])
        runs = runs[np.diff(runs)[:, 0] >= _MIN_WINDOWS]
        # Extend each period halfway to the swinging windows before and after it.
        middles = (firsts[swinging[1:]] + firsts[swinging[:-1] + 1]) / 2
        return self.start_s + np.r_[0, middles, np.inf][runs] / self.rate_hz

    def _foot_votes(self, rate: np.ndarray) -> np.ndarray:
        """Vote on the sign of a foot's axis.

        After foot flat, heel rise rotates the foot opposite to the swing. If the foot never rests,
        as in running, the swing is the one large rotation that reverses two smaller ones.
        """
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


def _downsample(values: np.ndarray, factor: int) -> np.ndarray:
    """Average each group of `factor` rows."""
    side_by_side = values[: len(values) // factor * factor].reshape(-1, 3 * factor)
    return side_by_side @ np.tile(np.eye(3) / factor, (factor, 1))

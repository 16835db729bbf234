"""Toe-off and heel strike from one leg's sensor, in any orientation.

Each detector takes a gap-free recording and returns its swings, as rows of (toe-off, heel strike)
in seconds.
"""

from typing import Literal

import numpy as np
from scipy import signal

from gait_platform.signals import GRAVITY, Recording, filters
from gait_platform.signals.limb import swing_axis
from gait_platform.signals.sensors import place_of

AccelerometerMethod = Literal["jerk", "peaks"]

_RATE_HZ = 200  # one working rate, so that every device's events are timed alike
_SHORTEST_SWING_S, _LONGEST_SWING_S = 0.15, 1.2


def method_for(recording: Recording, sensor: str) -> str | None:
    """The best way to time this sensor's events. A shank's accelerometer alone offers none."""
    if recording.force is not None:
        return "force"
    if recording.gyr is not None:
        return "gyroscope"
    return "accelerometer" if place_of(sensor) == "foot" else None


def find_swings(run: Recording, sensor: str, method: AccelerometerMethod = "jerk") -> np.ndarray:
    match method_for(run, sensor):
        case "force":
            return force_swings(run)
        case "gyroscope":
            return gyroscope_swings(run, place_of(sensor) == "foot")
        case "accelerometer":
            return accelerometer_swings(run, method)
    return np.empty((0, 2))


def gyroscope_swings(run: Recording, is_foot: bool) -> np.ndarray:
    """A swing is one large forward turn, after Aminian et al. (2002) for the shank."""
    assert run.gyr is not None
    rate = _working(run.gyr @ swing_axis(run, is_foot), run, 18)
    first, last = filters.spans(filters.smooth(rate, _RATE_HZ, 0.012) > 10).T
    angle = np.r_[0, np.cumsum(rate)] / _RATE_HZ
    turned = np.zeros(len(rate))
    turned[first] = angle[last] - angle[first]
    rivals = filters.moving_max(turned, _RATE_HZ, 1.2)
    is_swing = (turned[first] > 10) & (turned[first] == rivals[first]) & (last < len(rate))
    is_swing &= first > _samples(0.1)
    first, last = first[is_swing], last[is_swing]
    impact = None if run.acc is None else _impact(run)
    is_thigh = not is_foot and _lacks_push_off(rate, first, last)

    swings = []
    for start, end in zip(first, last, strict=True):
        if is_thigh:  # the hip flexes while the toe is still down
            toe_off = start + int((rate[start:end] > 0.6 * rate[start:end].max()).argmax())
        else:  # push-off turns the leg backward fastest just before the toe leaves the ground
            toe_off = _recovered(rate, _lowest(rate, start - _samples(0.25), start), start, 0.85)
        swings.append((toe_off, end if impact is None else max(end, _landing(impact, end))))
    return _in_seconds(swings, run)


def accelerometer_swings(run: Recording, method: AccelerometerMethod = "jerk") -> np.ndarray:
    """Both methods look between two rests of the foot.

    'jerk' (Williamson et al. 2015) takes the sharpest change of acceleration next to each rest.
    'peaks' (Benocci et al. 2009) takes peaks of the magnitude below 10 Hz: the heel strike is the
    one nearest to the hardest braking.
    """
    assert run.acc is not None
    acc = _working(run.acc, run, 10)
    magnitude = filters.norm(acc)
    impact = _impact(run)
    swings = []
    for start, end in _movements(acc, GRAVITY * run.has_gravity):
        middle = start + round(0.55 * (end - start))
        if method == "jerk":
            toe_off = start + impact[start:middle].argmax()
            heel_strike = middle + impact[middle:end].argmax()
        else:
            peaks = start + signal.find_peaks(magnitude[start:end], prominence=0.5)[0]
            early, late = peaks[peaks < middle], peaks[peaks >= middle]
            if not len(early) or not len(late):
                continue
            toe_off = early[magnitude[early].argmax()]
            braking = middle + _hardest_braking(acc[start:end], middle - start)
            heel_strike = late[np.abs(late - braking).argmin()]
        swings.append((toe_off, heel_strike))
    return _in_seconds(swings, run)


def force_swings(run: Recording) -> np.ndarray:
    """A swing is the time an insole bears almost nothing. Its zero may drift."""
    assert run.force is not None
    total = _working(run.force.sum(axis=1), run, 20)
    lowest = -filters.moving_max(-total, _RATE_HZ, 4)
    span = filters.moving_max(total, _RATE_HZ, 4) - lowest
    share = (total - lowest) / np.maximum(span, 1e-9)
    # Swaying on the spot never unloads a foot, and noise does so only for an instant.
    is_lifted = (share < 0.07) & (span > 2 * lowest) & (span > 0.2 * np.percentile(total, 99))
    swings = [
        (start, end)
        for start, end in filters.join(filters.spans(is_lifted), _samples(0.15))
        if start > 0 and end < len(total) and is_lifted[start:end].mean() > 0.6
    ]
    return _in_seconds(swings, run)


def _samples(seconds: float) -> int:
    return round(seconds * _RATE_HZ)


def _working(values: np.ndarray, run: Recording, bandwidth_hz: float) -> np.ndarray:
    return filters.resample(
        filters.low_pass(values, run.rate_hz, bandwidth_hz), run.rate_hz, _RATE_HZ
    )


def _in_seconds(swings: list[tuple[int, int]], run: Recording) -> np.ndarray:
    times = run.start_s + np.array(swings, float).reshape(-1, 2) / _RATE_HZ
    duration = times[:, 1] - times[:, 0]
    return times[(duration >= _SHORTEST_SWING_S) & (duration <= _LONGEST_SWING_S)]


def _lowest(values: np.ndarray, first: int, last: int) -> int:
    return max(first, 0) + int(values[max(first, 0) : last + 1].argmin())


def _lacks_push_off(rate: np.ndarray, starts: np.ndarray, ends: np.ndarray) -> bool:
    """A sensor strapped at the knee may move with the thigh. Just before its swing a shank turns
    back at twice its mean rate in stance, and a thigh at no more than that mean."""
    if len(starts) < 3:
        return False
    before_swing = filters.smooth(rate, _RATE_HZ, 0.04)[starts - _samples(0.08)]
    in_stance = [rate[end:start].mean() for end, start in zip(ends[:-1], starts[1:], strict=True)]
    return bool(np.median(before_swing) > 1.4 * np.median(in_stance))


def _recovered(rate: np.ndarray, lowest: int, end: int, share: float) -> int:
    """Where the rate has come back to a share of its lowest value."""
    is_back = rate[lowest : end + 1] > share * rate[lowest]
    return lowest + int(is_back.argmax()) if is_back.any() else end


def _impact(run: Recording) -> np.ndarray:
    """The size of the jerk, in m/s³."""
    assert run.acc is not None
    jerk = np.gradient(_working(run.acc, run, 20), axis=0) * _RATE_HZ
    return filters.smooth(filters.norm(jerk), _RATE_HZ, 0.01)


def _landing(impact: np.ndarray, swing_end: int) -> int:
    """The onset of the first hard impact: a foot that is set down flat stops turning before it."""
    first = max(0, swing_end - _samples(0.05))
    window = impact[first : swing_end + _samples(0.25)]
    return first + int((window >= 0.5 * window.max()).argmax()) - _samples(0.015)


def _movements(acc: np.ndarray, resting_norm: float) -> np.ndarray:
    """The [start, end) of each movement between two rests."""
    change = filters.norm(acc - filters.moving_mean(acc, _RATE_HZ, 0.25))
    unrest = filters.smooth(change + np.abs(filters.norm(acc) - resting_norm), _RATE_HZ, 0.04)
    calmest = -filters.moving_max(-unrest, _RATE_HZ, 2.6)
    span = filters.moving_max(unrest, _RATE_HZ, 2.6) - calmest
    moves = filters.join(filters.spans(unrest > calmest + 0.15 * span + 0.2), _samples(0.1))
    is_whole = (moves[:, 0] > 0) & (moves[:, 1] < len(acc))
    return moves[is_whole & (moves[:, 1] - moves[:, 0] > _samples(0.3))]


def _hardest_braking(acc: np.ndarray, middle: int) -> int:
    """Rows after `middle`. A swing speeds up and then brakes, which shows where forward is."""
    forward = acc[:middle].mean(axis=0) - acc[middle:].mean(axis=0)
    return int((acc[middle:] @ forward).argmin())

"""Detects toe-off and heel strike from one leg's sensor, in any orientation.

Each detector takes a gap-free recording and returns its swings, as rows of (toe-off, heel strike)
in seconds.
"""

from typing import Literal

import numpy as np
from scipy import signal

from gait_platform.segments.parameters import DEFAULT_PARAMETERS, GaitParameters
from gait_platform.signals import GRAVITY, Recording, filters, periods
from gait_platform.signals.limb import swing_rate
from gait_platform.signals.sensors import place_of

AccelerometerMethod = Literal["jerk", "peaks"]

_RATE_HZ = 200  # one working rate, so that every device's events are timed alike
_REST_RATE_HZ = 50  # enough to detect a foot at rest
_MIN_SWING_S, _MAX_SWING_S = 0.15, 1.2


def method_for(recording: Recording, sensor: str) -> str | None:
    """Choose the best event detection method. There is none for a shank's accelerometer alone."""
    if recording.force is not None:
        return "force"
    if recording.gyr is not None:
        return "gyroscope"
    return "accelerometer" if place_of(sensor) == "foot" else None


def find_swings(
    run: Recording,
    sensor: str,
    method: AccelerometerMethod = "jerk",
    parameters: GaitParameters = DEFAULT_PARAMETERS,
) -> np.ndarray:
    match method_for(run, sensor):
        case "force":
            return force_swings(run, parameters)
        case "gyroscope":
            return gyroscope_swings(run, place_of(sensor) == "foot")
        case "accelerometer":
            return accelerometer_swings(run, method)
    return np.empty((0, 2))


def gyroscope_swings(run: Recording, is_foot: bool) -> np.ndarray:
    """Detect each swing as one large forward rotation (Aminian et al. 2002, for the shank)."""
    assert run.gyr is not None
    rate = _filtered(swing_rate(run, is_foot), run, 18)
    first, last = filters.spans(filters.smooth(rate, _RATE_HZ, 0.012) > 10).T
    angle = np.r_[0, np.cumsum(rate)] / _RATE_HZ
    turned = np.zeros(len(rate))
    turned[first] = angle[last] - angle[first]
    largest_nearby = filters.moving_max(turned, _RATE_HZ, 1.2)
    is_swing = (turned[first] > 10) & (turned[first] == largest_nearby[first]) & (last < len(rate))
    is_swing &= first > _samples(0.1)
    first, last = first[is_swing], last[is_swing]
    if not is_foot and _lacks_push_off(rate, first, last):
        # The hip flexes while the toe is still down.
        swings = (rate[start:end] for start, end in zip(first, last, strict=True))
        toe_offs = first + np.array([(swing > 0.6 * swing.max()).argmax() for swing in swings])
    else:
        toe_offs = _push_offs(rate, first)
    strikes = last if run.acc is None else np.maximum(last, _landings(_impact(run), last))
    return _in_seconds(np.column_stack([toe_offs, strikes]), run)


def accelerometer_swings(run: Recording, method: AccelerometerMethod = "jerk") -> np.ndarray:
    """Detect a swing between each two rests of the foot, by one of two methods.

    'jerk' (Williamson et al. 2015) takes the sharpest change of acceleration next to each rest.
    'peaks' (Benocci et al. 2009) takes peaks of the magnitude below 10 Hz: the heel strike is the
    one nearest to the hardest braking.
    """
    assert run.acc is not None
    acc = filters.low_pass(run.acc, run.rate_hz, 10)
    moves = _movements(filters.resample(acc, run.rate_hz, _REST_RATE_HZ), GRAVITY * run.has_gravity)
    starts, ends = moves.T * (_RATE_HZ // _REST_RATE_HZ)
    middles = starts + np.round(0.55 * (ends - starts)).astype(int)
    halves = np.column_stack([starts, middles, ends]).tolist()
    if method == "peaks":
        return _in_seconds(_by_peaks(filters.resample(acc, run.rate_hz, _RATE_HZ), halves), run)
    impact = _impact(run)
    swings = [
        (start + impact[start:middle].argmax(), middle + impact[middle:end].argmax())
        for start, middle, end in halves
    ]
    return _in_seconds(swings, run)


def force_swings(run: Recording, parameters: GaitParameters = DEFAULT_PARAMETERS) -> np.ndarray:
    """Detect swings as the times when an insole is almost unloaded, allowing for zero drift."""
    assert run.force is not None
    total = _filtered(run.force.sum(axis=1), run, 20)
    lowest = -filters.moving_max(-total, _RATE_HZ, 4)
    span = filters.moving_max(total, _RATE_HZ, 4) - lowest
    share = (total - lowest) / np.maximum(span, 1e-9)
    # Swaying on the spot never unloads a foot, and noise does so only for an instant.
    is_lifted = share < parameters.insole_force_fraction
    is_lifted &= (span > 2 * lowest) & (span > 0.2 * np.percentile(total, 99))
    swings = [
        (start, end)
        for start, end in filters.join(filters.spans(is_lifted), _samples(0.15))
        if start > 0 and end < len(total) and is_lifted[start:end].mean() > 0.6
    ]
    return _in_seconds(swings, run)


def _samples(seconds: float) -> int:
    return round(seconds * _RATE_HZ)


def _filtered(values: np.ndarray, run: Recording, bandwidth_hz: float) -> np.ndarray:
    return _at_working_rate(filters.low_pass(values, run.rate_hz, bandwidth_hz), run.rate_hz)


def _at_working_rate(smooth: np.ndarray, rate_hz: float) -> np.ndarray:
    """Resample to the working rate. From a higher rate, linear interpolation is accurate enough."""
    if rate_hz <= _RATE_HZ:
        return filters.resample(smooth, rate_hz, _RATE_HZ)
    rows = np.arange(len(smooth), dtype=float)
    return np.interp(np.arange(0, rows[-1], rate_hz / _RATE_HZ), rows, smooth)


def _in_seconds(swings: np.ndarray | list[tuple[int, int]], run: Recording) -> np.ndarray:
    times = run.start_s + np.array(swings, float).reshape(-1, 2) / _RATE_HZ
    duration = times[:, 1] - times[:, 0]
    return times[(duration >= _MIN_SWING_S) & (duration <= _MAX_SWING_S)]


def _lacks_push_off(rate: np.ndarray, starts: np.ndarray, ends: np.ndarray) -> bool:
    """Whether a shank sensor shows no push-off, because it sits at the knee and follows the thigh.

    Just before swing, a shank rotates backward at twice its mean rate in stance. A thigh does not
    exceed that mean.
    """
    if len(starts) < 3:
        return False
    before_swing = filters.smooth(rate, _RATE_HZ, 0.04)[starts - _samples(0.08)]
    total = np.cumsum(rate)
    in_stance = (total[starts[1:] - 1] - total[ends[:-1] - 1]) / (starts[1:] - ends[:-1])
    return bool(np.median(before_swing) > 1.4 * np.median(in_stance))


def _push_offs(rate: np.ndarray, starts: np.ndarray) -> np.ndarray:
    """Return the toe-off rows: just after the peak backward rotation that precedes each swing."""
    rows = np.maximum(starts[:, None] + np.arange(-_samples(0.25), 1), 0)
    before = rate[rows]
    is_past = np.arange(rows.shape[1]) >= before.argmin(axis=1, keepdims=True)
    is_easing = is_past & (before > 0.85 * before.min(axis=1, keepdims=True))
    return np.where(is_easing, rows, starts[:, None]).min(axis=1)


def _impact(run: Recording) -> np.ndarray:
    """Return the magnitude of the jerk, in m/s³."""
    assert run.acc is not None
    fine_hz = max(run.rate_hz, _RATE_HZ)
    acc = filters.resample(filters.low_pass(run.acc, run.rate_hz, 20), run.rate_hz, fine_hz)
    jerk = np.zeros(len(acc))
    jerk[1:-1] = filters.norm(acc[2:] - acc[:-2]) * (fine_hz / 2)
    return filters.smooth(_at_working_rate(jerk, fine_hz), _RATE_HZ, 0.01)


def _landings(impact: np.ndarray, ends: np.ndarray) -> np.ndarray:
    """Find the onset of the first hard impact. A foot that lands flat stops rotating before it."""
    offsets = np.arange(-_samples(0.05), _samples(0.25))
    around = impact.take(ends[:, None] + offsets, mode="clip")
    is_hard = around >= 0.5 * around.max(axis=1, keepdims=True)
    return ends + offsets[is_hard.argmax(axis=1)] - _samples(0.015)


def _movements(acc: np.ndarray, resting_norm: float) -> np.ndarray:
    """Return the [start, end) rows of each movement between two rests."""
    rate_hz = _REST_RATE_HZ
    change = filters.norm(acc - filters.moving_mean(acc, rate_hz, 0.25))
    activity = filters.smooth(change + np.abs(filters.norm(acc) - resting_norm), rate_hz, 0.04)
    baseline = -filters.moving_max(-activity, rate_hz, 2.6)
    span = filters.moving_max(activity, rate_hz, 2.6) - baseline
    moves = filters.join(filters.spans(activity > baseline + 0.15 * span + 0.2), 0.1 * rate_hz)
    # Mid-swing can look like a rest in slow walking, but is much briefer than the rests around it.
    rests = np.r_[0, moves[1:, 0] - moves[:-1, 1], 0]
    is_coasting = rests[1:-1] < 0.4 * np.minimum(np.minimum(rests[:-2], rests[2:]), rate_hz)
    moves = periods.merged(moves, is_coasting)
    is_complete = (moves[:, 0] > 0) & (moves[:, 1] < len(acc))
    return moves[is_complete & (moves[:, 1] - moves[:, 0] > 0.3 * rate_hz)]


def _by_peaks(acc: np.ndarray, halves: list[list[int]]) -> list[tuple[int, int]]:
    magnitude, swings = filters.norm(acc), []
    for start, middle, end in halves:
        peaks = start + signal.find_peaks(magnitude[start:end], prominence=0.5)[0]
        early, late = peaks[peaks < middle], peaks[peaks >= middle]
        if len(early) and len(late):
            braking = middle + _hardest_braking(acc[start:end], middle - start)
            swings.append((early[magnitude[early].argmax()], late[np.abs(late - braking).argmin()]))
    return swings


def _hardest_braking(acc: np.ndarray, middle: int) -> int:
    """Find the peak deceleration, in rows after `middle`. A swing speeds up and then brakes, which
    gives the forward direction."""
    forward = acc[:middle].mean(axis=0) - acc[middle:].mean(axis=0)
    return int((acc[middle:] @ forward).argmin())

"""Walking from a trunk accelerometer: a chain of steps that lift and drop an upright body."""

import numpy as np
from scipy import ndimage, signal

from gait_platform.segments.slow_walking import slow_walking
from gait_platform.signals import Recording, filters
from gait_platform.signals.periodicity import likeness, repeats_at, shapes_around
from gait_platform.signals.trunk import TrunkMotion

_RATE_HZ = 25
_LONGEST_STEP_S = 1.6  # the slow side of a limp at 2.5 s a stride
_FAINT_STEP = 0.08  # m/s², the prominence of a shuffle
_FIRM_BOUNCE_M = 0.0035  # root mean square; a seated cyclist stays below it
_PEDAL_STROKES, _MAX_PEDAL_STROKE_S, _MAX_PEDAL_RISE_M = 41, 0.55, 0.002
_FIRM_STEPS_IN_A_ROW = 4
_FAINT_REACH_S = 8.0
_POSTURE_CHANGE_DEG_S = 12
_RUNNING_RMS = 6.0  # m/s²; only a body that leaves the ground swings this far about 1 g
_SMOOTH = 0.37  # correlation of neighbouring samples; white noise has 0.25 after resampling
_MAX_SKIPPED_S = 0.2
_EDGE_S = 0.7
_FIRST_STEP, _LAST_STEP = 0.35, 0.45  # their least size, as a share of the firm steps nearby
_EVIDENCE_S, _EVIDENCE_STEPS = 10, 15
_LEAST_SWING = 0.2  # of the bounce; the walkers at hand have 0.3 and more
_TIMEKEEPING = 0.04  # the spread of stride times
_LEAST_EVIDENCE = 0.8  # a random bounce has 0.2, give or take 0.3


def trunk_bouts(run: Recording) -> list[tuple[float, float]]:
    """The (start, end) of each bout in a gap-free recording, which they may overhang.

    Firm steps prove walking. Faint ones, as in a turn or on stopping, only extend it.
    """
    motion = TrunkMotion.of(_from_a_grid_point(run), _RATE_HZ)
    bounce = filters.smooth(motion.vertical, _RATE_HZ, 0.08)
    steps = signal.find_peaks(bounce, prominence=_FAINT_STEP, distance=7, wlen=2 * _RATE_HZ)[0]
    if len(steps) < _FIRM_STEPS_IN_A_ROW:
        return []
    is_possible, is_firm = _judge(motion, bounce, steps)
    is_firm &= _is_on_foot(motion, steps)
    times = motion.start_s + steps / _RATE_HZ
    slow = slow_walking(motion, times[is_possible & ~is_firm])
    is_firm |= is_possible & filters.is_within(slow, times)

    is_linked = np.diff(times, prepend=-np.inf) <= _LONGEST_STEP_S
    is_near_proof = np.zeros(len(steps), bool)
    for first, last in _chains(is_firm, is_linked):
        if last - first >= _FIRM_STEPS_IN_A_ROW and not _is_vibration(motion, steps[first:last]):
            reach = [times[first] - _FAINT_REACH_S, times[last - 1] + _FAINT_REACH_S]
            is_near_proof[slice(*np.searchsorted(times, reach))] = True
    bouts = []
    for first, last in _chains(is_possible & is_near_proof, is_linked):
        if is_firm[first:last].sum() >= _FIRM_STEPS_IN_A_ROW:
            chain = slice(first, last)
            sizes = _relative_sizes(bounce[steps[chain]], is_firm[chain])
            start_s = times[chain][sizes >= min(_FIRST_STEP, sizes.max())][0]
            end_s = times[chain][sizes >= min(_LAST_STEP, sizes.max())][-1]
            bouts.append((start_s - _EDGE_S, end_s + _EDGE_S))
    return bouts


def _from_a_grid_point(run: Recording) -> Recording:
    """Less its first few samples, so that it is resampled at the same instants of the trial
    wherever it begins. Otherwise one excluded span would change borderline steps everywhere."""
    ticks = run.ticks[: 1 + int(run.rate_hz * _MAX_SKIPPED_S)]
    errors = np.abs((ticks * (_RATE_HZ / run.rate_hz) + 0.5) % 1 - 0.5).round(6)
    return run.between(ticks[errors.argmin()] / run.rate_hz, np.inf)


def _judge(
    motion: TrunkMotion, bounce: np.ndarray, steps: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Which peaks could be steps of a walk, and which clearly are."""

    def level(values: np.ndarray, window_s: float) -> np.ndarray:
        return np.sqrt(np.abs(filters.moving_mean(values * values, _RATE_HZ, window_s)[steps]))

    sway = level(filters.norm(filters.smooth(motion.horizontal, _RATE_HZ, 0.12)), 3)
    bounce_rms = level(bounce, 1.5)
    turning = level(motion.turning_deg_s, 1)
    is_possible = (level(motion.vertical, 1.5) < _RUNNING_RMS) & (
        turning < 2 * _POSTURE_CHANGE_DEG_S
    )
    is_firm = (
        is_possible
        & (turning < _POSTURE_CHANGE_DEG_S)
        & (level(motion.height_m, 1.5) > _FIRM_BOUNCE_M)
        & ~_is_pedalling(bounce_rms, steps)
        & (bounce_rms > 0.45 * level(filters.smooth(motion.vertical, _RATE_HZ, 0.04), 1.5))
        & (sway < 0.6 + 2 * level(bounce, 3))  # a rower moves mostly to and fro
    )
    return is_possible, is_firm


def _is_pedalling(bounce_rms: np.ndarray, steps: np.ndarray) -> np.ndarray:
    """A long, quick, unbroken rhythm that hardly lifts the body. A cyclist who shifts in the saddle
    rises as much as a walker does, but not at the frequency of that rhythm."""
    interval_s = filters.moving_mean(filters.gradient(steps) / _RATE_HZ, 1, _PEDAL_STROKES)
    is_faint = bounce_rms * (interval_s / (2 * np.pi)) ** 2 < _MAX_PEDAL_RISE_M
    is_mostly_faint = filters.moving_mean(is_faint.astype(float), 1, _PEDAL_STROKES) > 0.8
    return (interval_s < _MAX_PEDAL_STROKE_S) & is_mostly_faint & (len(steps) > _PEDAL_STROKES)


def _is_on_foot(motion: TrunkMotion, steps: np.ndarray) -> np.ndarray:
    """A seat in a vehicle bounces at a walking pace too, but at random, and as hard down as up.

    Legs swing the body across the vertical. They also push it up harder than it falls, or if they
    tread softly, swing it alike in each stride or keep time. The size of the motion plays no part.
    """

    def around(values: np.ndarray) -> np.ndarray:
        return filters.moving_mean(values, _RATE_HZ, _EVIDENCE_S)

    vertical = motion.vertical
    squared = vertical * vertical
    power = np.maximum(around(squared), 1e-12)
    # A seat that pitches turns some of its bounce into swing.
    swings = motion.swings - around(motion.swings * vertical[:, None]) * (vertical / power)[:, None]
    skewness = around(squared * vertical)[steps] / power[steps] ** 1.5
    shapes, repeats = shapes_around(swings, _RATE_HZ, steps), []
    for apart in range(2, min(5, len(steps))):  # a slow step can have two humps
        padded = np.pad(likeness(shapes, apart), (apart // 2, apart - apart // 2), "edge")
        repeats.append(filters.moving_mean(padded, 1, _EVIDENCE_STEPS))
    is_swung = around(filters.norm(swings) ** 2)[steps] > _LEAST_SWING**2 * power[steps]
    evidence = np.maximum(skewness, 0) + 2 * np.max(repeats, axis=0)
    return is_swung & ((evidence > _LEAST_EVIDENCE) | _keeps_time(steps))


def _keeps_time(steps: np.ndarray) -> np.ndarray:
    strides = np.pad(steps[2:] - steps[:-2], 1, "edge").astype(float)
    mean, square = (filters.moving_mean(s, 1, _EVIDENCE_STEPS) for s in (strides, strides**2))
    return (square - mean**2 < (_TIMEKEEPING * mean) ** 2) & (len(steps) > _EVIDENCE_STEPS)


def _relative_sizes(sizes: np.ndarray, is_firm: np.ndarray) -> np.ndarray:
    """Each peak over the firm ones nearby. A body that settles gives much smaller peaks."""
    usual = ndimage.median_filter(sizes[is_firm], _EVIDENCE_STEPS, mode="mirror")
    usual = np.interp(np.arange(len(sizes)), np.flatnonzero(is_firm), usual)
    return sizes / np.maximum(usual, 1e-9)


def _is_vibration(motion: TrunkMotion, steps: np.ndarray) -> bool:
    """Shaking bounces too. But steps are smooth, or if they jar, then each stride jars alike."""
    around = slice(max(steps[0] - 2 * _RATE_HZ, 0), steps[-1] + 2 * _RATE_HZ)
    acc = np.vstack([motion.vertical[around], motion.horizontal[around].T])
    is_smooth = np.sum(acc[:, 1:] * acc[:, :-1]) > _SMOOTH * np.sum(acc**2)
    return not (is_smooth or repeats_at(motion.acc, _RATE_HZ, steps, apart=2))


def _chains(is_member: np.ndarray, is_linked: np.ndarray) -> np.ndarray:
    """The [first, last) of each chain of two or more members that follow closely."""
    links = filters.spans(is_member[1:] & is_member[:-1] & is_linked[1:])
    return links + np.array([0, 1])

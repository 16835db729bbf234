"""Detects walking at the trunk, as a sequence of peaks in the vertical acceleration."""

import numpy as np
from scipy import ndimage, signal

from gait_platform.segments.parameters import GaitParameters
from gait_platform.segments.slow_walking import slow_walking
from gait_platform.signals import Recording, filters
from gait_platform.signals.periodicity import likeness, repeats_at, shapes_around
from gait_platform.signals.trunk import TrunkMotion

_RATE_HZ = 25
_MIN_PROMINENCE = 0.08  # m/s², the prominence of a shuffle
_PEDAL_STROKES, _MAX_PEDAL_STROKE_S, _MAX_PEDAL_RISE_M = 41, 0.55, 0.002
_MAX_EXTENSION_S = 8.0
_POSTURE_CHANGE_DEG_S = 12
_MIN_SMOOTHNESS = 0.37  # correlation of neighbouring samples; white noise has 0.25 after resampling
_MAX_SKIPPED_S = 0.2
_EDGE_S = 0.7
_MIN_FIRST_STEP, _MIN_LAST_STEP = 0.35, 0.45  # peak size, as a fraction of the firm steps nearby
_EVIDENCE_S, _EVIDENCE_STEPS = 10, 15
_MIN_SWING = 0.2  # horizontal RMS over vertical RMS; recorded walks have 0.3 or more
_MAX_STRIDE_CV = 0.04  # coefficient of variation of stride time
_MIN_EVIDENCE = 0.8  # see `_is_on_foot`; random vertical motion scores 0.2 ± 0.3


def trunk_bouts(run: Recording, parameters: GaitParameters) -> list[tuple[float, float]]:
    """Find the (start, end) of each bout in a gap-free recording. They may extend past its ends.

    A bout needs firm steps, which clearly lift the body while its posture is steady. Faint steps,
    as in a turn or on stopping, only extend a bout.
    """
    motion = TrunkMotion.of(_from_a_grid_point(run), _RATE_HZ)
    bounce = filters.smooth(motion.vertical, _RATE_HZ, 0.08)
    steps = signal.find_peaks(bounce, prominence=_MIN_PROMINENCE, distance=7, wlen=2 * _RATE_HZ)[0]
    if len(steps) < parameters.min_firm_steps:
        return []
    is_possible, is_firm = _classify_peaks(motion, bounce, steps, parameters)
    is_firm &= _is_on_foot(motion, steps)
    times = motion.start_s + steps / _RATE_HZ
    slow = slow_walking(motion, times[is_possible & ~is_firm])
    is_firm |= is_possible & filters.is_within(slow, times)

    is_linked = np.diff(times, prepend=-np.inf) <= parameters.max_step_s
    is_near_firm = np.zeros(len(steps), bool)
    for first, last in _chains(is_firm, is_linked):
        if last - first >= parameters.min_firm_steps and not _is_vibration(
            motion, steps[first:last]
        ):
            reach = [times[first] - _MAX_EXTENSION_S, times[last - 1] + _MAX_EXTENSION_S]
            is_near_firm[slice(*np.searchsorted(times, reach))] = True
    bouts = []
    for first, last in _chains(is_possible & is_near_firm, is_linked):
        if is_firm[first:last].sum() >= parameters.min_firm_steps:
            chain = slice(first, last)
            sizes = _relative_sizes(bounce[steps[chain]], is_firm[chain])
            start_s = times[chain][sizes >= min(_MIN_FIRST_STEP, sizes.max())][0]
            end_s = times[chain][sizes >= min(_MIN_LAST_STEP, sizes.max())][-1]
            bouts.append((start_s - _EDGE_S, end_s + _EDGE_S))
    return bouts


def _from_a_grid_point(run: Recording) -> Recording:
    """Skip the first few samples, so that resampling uses the same instants of the trial wherever
    the run begins. Otherwise one excluded span would shift borderline steps everywhere."""
    ticks = run.ticks[: 1 + int(run.rate_hz * _MAX_SKIPPED_S)]
    errors = np.abs((ticks * (_RATE_HZ / run.rate_hz) + 0.5) % 1 - 0.5).round(6)
    return run.between(ticks[errors.argmin()] / run.rate_hz, np.inf)


def _classify_peaks(
    motion: TrunkMotion, bounce: np.ndarray, steps: np.ndarray, parameters: GaitParameters
) -> tuple[np.ndarray, np.ndarray]:
    """Return which peaks could be walking steps, and which clearly are (firm steps)."""

    def rms(values: np.ndarray, window_s: float) -> np.ndarray:
        return np.sqrt(np.abs(filters.moving_mean(values * values, _RATE_HZ, window_s)[steps]))

    sway = rms(filters.norm(filters.smooth(motion.horizontal, _RATE_HZ, 0.12)), 3)
    bounce_rms = rms(bounce, 1.5)
    turning = rms(motion.turning_deg_s, 1)
    is_possible = (rms(motion.vertical, 1.5) < parameters.max_vertical_rms_m_s2) & (
        turning < 2 * _POSTURE_CHANGE_DEG_S
    )
    is_firm = (
        is_possible
        & (turning < _POSTURE_CHANGE_DEG_S)
        & (rms(motion.height_m, 1.5) > parameters.min_bounce_m)
        & ~_is_pedalling(bounce_rms, steps)
        & (bounce_rms > 0.45 * rms(filters.smooth(motion.vertical, _RATE_HZ, 0.04), 1.5))
        & (sway < 0.6 + 2 * rms(bounce, 3))  # a rower moves mostly to and fro
    )
    return is_possible, is_firm


def _is_pedalling(bounce_rms: np.ndarray, steps: np.ndarray) -> np.ndarray:
    """Detect cycling: a sustained, fast rhythm with almost no vertical displacement.

    The displacement is estimated at the rhythm's own frequency, because a cyclist who shifts in the
    saddle rises as much as a walker does, but more slowly.
    """
    interval_s = filters.moving_mean(filters.gradient(steps) / _RATE_HZ, 1, _PEDAL_STROKES)
    is_faint = bounce_rms * (interval_s / (2 * np.pi)) ** 2 < _MAX_PEDAL_RISE_M
    is_mostly_faint = filters.moving_mean(is_faint.astype(float), 1, _PEDAL_STROKES) > 0.8
    return (interval_s < _MAX_PEDAL_STROKE_S) & is_mostly_faint & (len(steps) > _PEDAL_STROKES)


def _is_on_foot(motion: TrunkMotion, steps: np.ndarray) -> np.ndarray:
    """Separate walking from a ride in a vehicle, whose bounce is random and symmetric.

    Walking needs horizontal acceleration. It also needs positively skewed vertical acceleration
    or, for soft steps, strides of similar shape or regular timing. Amplitude plays no part.
    """

    def around(values: np.ndarray) -> np.ndarray:
        return filters.moving_mean(values, _RATE_HZ, _EVIDENCE_S)

    vertical = motion.vertical
    squared = vertical * vertical
    power = np.maximum(around(squared), 1e-12)
    # A pitching seat couples vertical into horizontal acceleration, so regress that part out.
    swings = motion.swings - around(motion.swings * vertical[:, None]) * (vertical / power)[:, None]
    skewness = around(squared * vertical)[steps] / power[steps] ** 1.5
    shapes, repeats = shapes_around(swings, _RATE_HZ, steps), []
    for apart in range(2, min(5, len(steps))):  # a slow step can have two peaks
        padded = np.pad(likeness(shapes, apart), (apart // 2, apart - apart // 2), "edge")
        repeats.append(filters.moving_mean(padded, 1, _EVIDENCE_STEPS))
    is_swung = around(filters.norm(swings) ** 2)[steps] > _MIN_SWING**2 * power[steps]
    evidence = np.maximum(skewness, 0) + 2 * np.max(repeats, axis=0)
    return is_swung & ((evidence > _MIN_EVIDENCE) | _has_regular_timing(steps))


def _has_regular_timing(steps: np.ndarray) -> np.ndarray:
    strides = np.pad(steps[2:] - steps[:-2], 1, "edge").astype(float)
    mean, square = (filters.moving_mean(s, 1, _EVIDENCE_STEPS) for s in (strides, strides**2))
    return (square - mean**2 < (_MAX_STRIDE_CV * mean) ** 2) & (len(steps) > _EVIDENCE_STEPS)


def _relative_sizes(sizes: np.ndarray, is_firm: np.ndarray) -> np.ndarray:
    """Divide each peak by the median firm peak nearby. Settling after a stop gives small peaks."""
    typical = ndimage.median_filter(sizes[is_firm], _EVIDENCE_STEPS, mode="mirror")
    typical = np.interp(np.arange(len(sizes)), np.flatnonzero(is_firm), typical)
    return sizes / np.maximum(typical, 1e-9)


def _is_vibration(motion: TrunkMotion, steps: np.ndarray) -> bool:
    """Detect vibration, which unlike walking is neither smooth nor similar in each stride."""
    around = slice(max(steps[0] - 2 * _RATE_HZ, 0), steps[-1] + 2 * _RATE_HZ)
    acc = np.vstack([motion.vertical[around], motion.horizontal[around].T])
    is_smooth = np.sum(acc[:, 1:] * acc[:, :-1]) > _MIN_SMOOTHNESS * np.sum(acc**2)
    return not (is_smooth or repeats_at(motion.acc, _RATE_HZ, steps, apart=2))


def _chains(is_member: np.ndarray, is_linked: np.ndarray) -> np.ndarray:
    """Return the [first, last) of each sequence of two or more linked members."""
    links = filters.spans(is_member[1:] & is_member[:-1] & is_linked[1:])
    return links + np.array([0, 1])

"""Detects heel strikes at the trunk, as the steepest rise of upward plus braking acceleration."""

import numpy as np
from scipy import signal

from gait_platform.segments.slow_walking import slow_strides
from gait_platform.signals import Recording, filters
from gait_platform.signals.periodicity import rhythm_of, trunk_strides_s, windows
from gait_platform.signals.recording import UP
from gait_platform.signals.trunk import TrunkMotion, cross, unit

_RATE_HZ, _MIN_IMPACT_RATE_HZ = 50, 24
_HEADING_WINDOW_S = 4  # some strides, so that sway to either side cancels
_DEFAULT_STEP_S = 0.55
_PACE_WINDOW_S, _PACE_HOP_S, _MIN_CORRELATION = 10, 3, 0.5
_LOW_RATE_CORRELATION = (0.2, 0.35)  # minimum correlation, and minimum fraction of the highest
_PACE_VALID_S = 10
_WIDTHS_S = np.array([0.04, 0.06, 0.09, 0.13, 0.2])
_SIDES = np.array([None, "left", "right"])  # indexed by the sign of the lateral change
_MAX_FAINT_RMS = 0.5  # m/s²; below this, the stride period is estimated from sway instead
_MIN_RISE = 0.04  # m/s²
_JERK_WIDTH_S, _JERK_SEARCH_S = 0.05, 0.1


def trunk_heel_strikes(run: Recording) -> tuple[np.ndarray, np.ndarray]:
    """Find heel strike times in gap-free walking, with 'left', 'right' or None for each."""
    motion = TrunkMotion.of(run, _RATE_HZ)
    forward = unit(motion.forward_evidence.mean(axis=0))
    right = unit(cross(forward, motion.up.mean(axis=0)))
    body = np.array([motion.vertical, motion.swings @ right, motion.swings @ forward]).T
    loading = motion.vertical + _braking(motion)
    is_low_rate = run.rate_hz < _MIN_IMPACT_RATE_HZ
    steps = _find_steps(loading, _step_time_s(motion, body.astype(np.float32), is_low_rate))

    jerk = filters.smooth(loading, _RATE_HZ, _JERK_WIDTH_S, slope=True)
    reach = round(_JERK_SEARCH_S * _RATE_HZ)
    nearby = (steps[:, None] + np.arange(-reach, reach + 1)).clip(0, len(jerk) - 1)
    strikes = np.unique(nearby[np.arange(len(steps)), jerk[nearby].argmax(axis=1)])
    strikes = strikes[(strikes > reach) & (strikes < len(jerk) - reach)]
    times = run.start_s + filters.refine_peaks(jerk, strikes) / _RATE_HZ
    return times, _sides(motion.horizontal @ right, strikes)


def _braking(motion: TrunkMotion) -> np.ndarray:
    """Return the backward acceleration, weighted by how consistent the direction of travel is.

    A soft or limping step has little vertical impact, but still decelerates the trunk. In a turn
    on the spot there is no direction of travel, so the result is near zero.
    """
    evidence = filters.moving_mean(motion.forward_evidence, _RATE_HZ, _HEADING_WINDOW_S)
    swing, rise = (
        filters.moving_rms(values, _RATE_HZ, _HEADING_WINDOW_S)
        for values in (filters.norm(motion.swings), motion.vertical_speed)
    )
    return -np.einsum("ij,ij->i", motion.swings, evidence) / np.maximum(swing * rise, 1e-9)


def _step_time_s(motion: TrunkMotion, body: np.ndarray, is_low_rate: bool) -> np.ndarray:
    """Estimate the step time at each sample. Where there is no rhythm, a nearby value is used.

    At a low rate the samples catch some impacts and miss others, so that several strides may
    repeat better than one does. A lower correlation is then accepted.
    """
    size = min(_PACE_WINDOW_S * _RATE_HZ, len(body))
    firsts = np.r_[0 : len(body) - size : _PACE_HOP_S * _RATE_HZ, len(body) - size]
    rhythm = windows(rhythm_of(body, _RATE_HZ)[::2], firsts // 2, size // 2)  # at half the rate
    limits = _LOW_RATE_CORRELATION if is_low_rate else (_MIN_CORRELATION,)
    steps_s = trunk_strides_s(rhythm, _RATE_HZ / 2, *limits) / 2
    middles_s = motion.start_s + (firsts + size / 2) / _RATE_HZ
    is_faint = np.isnan(steps_s) & (np.square(rhythm[..., UP]).mean(axis=0) < _MAX_FAINT_RMS**2)
    slow_s, strides_s = slow_strides(motion, np.ravel(middles_s[is_faint, None] + [-1, 1]))
    if len(slow_s):
        nearest = np.abs(middles_s[:, None] - slow_s).argmin(axis=1)
        is_slow = np.isnan(steps_s) & (np.abs(middles_s - slow_s[nearest]) < _PACE_HOP_S / 2)
        steps_s[is_slow] = strides_s[nearest[is_slow]] / 2
    is_clear = ~np.isnan(steps_s)
    if not is_clear.any():
        return np.full(len(body), _DEFAULT_STEP_S)
    is_near = filters.moving_max(is_clear, 1 / _PACE_HOP_S, 2 * _PACE_VALID_S)
    steps_s = np.where(
        is_near, np.interp(firsts, firsts[is_clear], steps_s[is_clear]), _DEFAULT_STEP_S
    )
    return np.interp(np.arange(len(body)), firsts + size / 2, steps_s)


def _find_steps(loading: np.ndarray, step_s: np.ndarray) -> np.ndarray:
    """Find one rise in loading per step. Slow steps are smoothed more, to merge their two peaks."""
    rise = np.zeros(len(loading))
    place = np.interp(0.15 * step_s, _WIDTHS_S, np.arange(len(_WIDTHS_S)))
    for number in range(int(place.min()), int(np.ceil(place.max())) + 1):
        share, width_s = np.maximum(1 - np.abs(place - number), 0), _WIDTHS_S[number]
        rise += share * width_s * filters.smooth(loading, _RATE_HZ, width_s, slope=True)
    peaks = signal.find_peaks(rise, height=_MIN_RISE)[0]
    spacing = 0.6 * step_s[peaks] * _RATE_HZ
    first, last = (np.searchsorted(peaks, peaks + sign * spacing) for sign in (-1, 1))
    is_kept = np.ones(len(peaks), bool)
    too_close = np.flatnonzero(last - first > 1)
    for peak in too_close[np.argsort(-rise[peaks[too_close]])]:
        if is_kept[peak]:
            is_kept[first[peak] : last[peak]] = False
            is_kept[peak] = True
    return peaks[is_kept]


def _sides(rightward: np.ndarray, strikes: np.ndarray) -> np.ndarray:
    """Assign a side to each heel strike, from the change in lateral acceleration across it.

    The stance foot pushes the body towards the other side, so the sign alternates with each step.
    """
    push = filters.smooth(rightward, _RATE_HZ, 0.12)
    reach = round(0.24 * _RATE_HZ)
    turn = push.take(strikes + reach, mode="clip") - push.take(strikes - reach, mode="clip")
    return _SIDES[np.sign(turn).astype(int) * (np.abs(turn) >= 0.1)]

"""Heel strikes from the trunk alone: each one jolts it upward and backward."""

import numpy as np
from scipy import signal

from gait_platform.signals import Recording, filters
from gait_platform.signals.periodicity import trunk_stride_s
from gait_platform.signals.recording import FORWARD, RIGHT, UP
from gait_platform.signals.trunk import TrunkMotion, unit

_RATE_HZ = 50
_USUAL_STEP_S = 0.55
_PACE_WINDOW_S, _PACE_EVERY_S, _CLEAR_RHYTHM = 10, 3, 0.5
_WIDTHS_S = np.array([0.04, 0.06, 0.09, 0.13, 0.2])
_FAINTEST_RISE = 0.04  # m/s²


def trunk_heel_strikes(bout: Recording) -> tuple[np.ndarray, np.ndarray]:
    """Their times in a gap-free stretch of walking, and 'left', 'right' or None for each."""
    motion = TrunkMotion.of(bout, _RATE_HZ)
    forward = unit(motion.forward_evidence.mean(axis=0))
    right = unit(np.cross(forward, motion.up.mean(axis=0)))
    body = np.column_stack(
        [motion.vertical, motion.horizontal @ right, motion.horizontal @ forward]
    )
    loading = body[:, UP] - 0.25 * filters.high_pass(body[:, FORWARD], _RATE_HZ, 0.8)
    steps = _find_steps(loading, _step_time_s(body))

    jolt = filters.smooth(loading, _RATE_HZ, 0.04, slope=True)
    reach = round(0.1 * _RATE_HZ)
    nearby = np.clip(steps[:, None] + np.arange(-reach, reach + 1), 0, len(jolt) - 1)
    strikes = np.unique(nearby[np.arange(len(steps)), jolt[nearby].argmax(axis=1)])
    strikes = strikes[(strikes > reach) & (strikes < len(jolt) - reach)]
    times = bout.start_s + filters.refine_peaks(jolt, strikes) / _RATE_HZ
    return times, _sides(body[:, RIGHT], strikes)


def _step_time_s(body: np.ndarray) -> np.ndarray:
    """The pace at each sample where the seconds around it have a rhythm, else the usual one."""
    centres = np.arange(0, len(body), _PACE_EVERY_S * _RATE_HZ)
    half = _PACE_WINDOW_S * _RATE_HZ // 2
    strides_s = [
        trunk_stride_s(body[max(0, c - half) : c + half], _RATE_HZ, _CLEAR_RHYTHM) for c in centres
    ]
    steps_s = np.nan_to_num(np.array(strides_s) / 2, nan=_USUAL_STEP_S)
    return np.interp(np.arange(len(body)), centres, steps_s)


def _find_steps(loading: np.ndarray, step_s: np.ndarray) -> np.ndarray:
    """One rise of the load per step. Slow steps are smoothed more, to merge their two humps."""
    rise = np.zeros(len(loading))
    for width_s, unit_vector in zip(_WIDTHS_S, np.eye(len(_WIDTHS_S)), strict=True):
        share = np.interp(0.15 * step_s, _WIDTHS_S, unit_vector)
        if share.any():
            rise += share * width_s * filters.smooth(loading, _RATE_HZ, width_s, slope=True)
    peaks = signal.find_peaks(rise, height=_FAINTEST_RISE)[0]
    spacing = 0.6 * step_s[peaks] * _RATE_HZ
    first, last = (np.searchsorted(peaks, peaks + sign * spacing) for sign in (-1, 1))
    is_kept = np.ones(len(peaks), bool)
    for peak in np.argsort(-rise[peaks]):
        if is_kept[peak]:
            is_kept[first[peak] : last[peak]] = False
            is_kept[peak] = True
    return peaks[is_kept]


def _sides(rightward: np.ndarray, strikes: np.ndarray) -> np.ndarray:
    """The stance foot pushes the body towards the other side, so the push turns at each strike."""
    push = filters.smooth(rightward, _RATE_HZ, 0.12)
    reach = round(0.24 * _RATE_HZ)
    turn = push.take(strikes + reach, mode="clip") - push.take(strikes - reach, mode="clip")
    return np.where(np.abs(turn) < 0.1, None, np.where(turn > 0, "left", "right"))  # type: ignore[call-overload]

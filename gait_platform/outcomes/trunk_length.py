"""Stride length from how far the trunk rises and falls, as an inverted pendulum on a rocker."""

import numpy as np

from gait_platform.segments.strides import Columns, Strides, per_stride
from gait_platform.signals import GRAVITY, Recording
from gait_platform.signals.recording import UP
from gait_platform.signals.trunk import unit

LOWER_BACK = 0.6  # of body height
# In leg lengths. A foot rolls on a radius of about 17% of body height (Hansen and Meier 2010).
_ROCKER = 0.3
_USUAL_RISE = 0.035  # at a comfortable speed
_STEP_WIDTH = 0.13
# By inverse variance: the estimate from braking errs twice as much, in each of three studies.
_BRAKING_WEIGHT = 0.2

_MOTIONLESS_M = 0.0002  # it is not on the walker


def trunk_lengths_m(
    recording: Recording, spans_s: np.ndarray, leg_m: float, is_lower_back: bool = False
) -> np.ndarray:
    """Zijlstra and Hof's (2003) step is the chord under the trunk's arc, times a fitted 1.25.

    Here the factor follows from the foot: rolling on it flattens the arc. We assume that it rolls
    fully only in a full step, and is set down ever flatter in shorter ones. The chord runs from one
    foot to the other, so the step's width is taken off.

    The same pendulum brakes and then speeds up by g x / l, at a distance x from its foot. That
    sawtooth's amplitude gives a second estimate, whose errors are largely its own. The chest
    pitches too much for it.
    """
    if not (found := per_stride(recording, spans_s, _step_harmonic)):
        return np.full(len(spans_s), np.nan)
    rise_m = found["rise_m"]
    rise_m = np.where(rise_m > _MOTIONLESS_M, np.minimum(rise_m, leg_m), np.nan)
    rocker = _ROCKER * np.minimum(rise_m / (_USUAL_RISE * leg_m), 1)
    chord_squared = 4 * (2 * leg_m * rise_m - rise_m**2) / (1 - rocker)
    from_rise_m = 2 * np.sqrt(np.maximum(chord_squared - (_STEP_WIDTH * leg_m) ** 2, 0))
    from_braking_m = 2 * np.pi * leg_m * found["braking_m_s2"] / GRAVITY
    return from_rise_m + _BRAKING_WEIGHT * is_lower_back * (from_braking_m - from_rise_m)


def _step_harmonic(run: Recording, strides: Strides) -> Columns:
    """The rise and the horizontal amplitude at the step frequency alone. A limp, a stoop or a kerb
    adds mostly to other frequencies."""
    assert run.acc is not None
    acc = strides.gather(run.acc)
    up = unit(strides.mean(acc)) if run.has_gravity else np.eye(3)[[UP] * len(strides.spans_s)]
    phase = 4 * np.pi * strides.progress
    harmonic = 2 * np.array([strides.mean(acc * wave(phase)[:, None]) for wave in (np.cos, np.sin)])
    vertical_squared = np.sum(np.sum(harmonic * up, axis=2) ** 2, axis=0)
    horizontal_squared = np.maximum(np.sum(harmonic**2, axis=(0, 2)) - vertical_squared, 0)
    return {
        "rise_m": 2 * np.sqrt(vertical_squared) / (4 * np.pi / np.diff(strides.spans_s)[:, 0]) ** 2,
        "braking_m_s2": np.sqrt(horizontal_squared),
    }

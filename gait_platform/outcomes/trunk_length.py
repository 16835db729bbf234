"""Estimates stride length from the trunk's rise, with an inverted pendulum on a rocker foot."""

import numpy as np

from gait_platform.segments.parameters import DEFAULT_PARAMETERS, GaitParameters
from gait_platform.segments.strides import Columns, Strides, per_stride
from gait_platform.signals import GRAVITY, Recording
from gait_platform.signals.recording import UP
from gait_platform.signals.trunk import unit

_MOTIONLESS_M = 0.0002  # with a smaller rise, the sensor is not being worn


def trunk_lengths_m(
    recording: Recording,
    spans_s: np.ndarray,
    leg_m: float,
    is_lower_back: bool = False,
    parameters: GaitParameters = DEFAULT_PARAMETERS,
) -> np.ndarray:
    """Return stride lengths from an inverted pendulum model with a rocker foot.

    Zijlstra and Hof (2003) take step length as the chord of the trunk's arc, times a fitted 1.25.
    Here a rocker foot, which flattens the arc, replaces that factor. Its radius is reduced for
    short steps, in which the foot lands flatter. The chord runs diagonally from one foot to the
    other, so step width is removed from it.

    The pendulum's horizontal acceleration is g x / l at a distance x from the stance foot. The
    amplitude of this sawtooth wave gives a second estimate, with largely independent errors. It is
    used only at the lower back, because the chest pitches too much.
    """
    if not (found := per_stride(recording, spans_s, _step_harmonic)):
        return np.full(len(spans_s), np.nan)
    rise_m = found["rise_m"]
    rise_m = np.where(rise_m > _MOTIONLESS_M, np.minimum(rise_m, leg_m), np.nan)
    relative_rise = rise_m / (parameters.comfortable_rise * leg_m)
    rocker = parameters.foot_rocker_radius * np.minimum(relative_rise, 1)
    chord_squared = 4 * (2 * leg_m * rise_m - rise_m**2) / (1 - rocker)
    from_rise_m = 2 * np.sqrt(np.maximum(chord_squared - (parameters.step_width * leg_m) ** 2, 0))
    from_braking_m = 2 * np.pi * leg_m * found["braking_m_s2"] / GRAVITY
    return from_rise_m + parameters.braking_weight * is_lower_back * (from_braking_m - from_rise_m)


def _step_harmonic(run: Recording, strides: Strides) -> Columns:
    """Return the rise and horizontal amplitude of the step-frequency harmonic. A limp, a stoop or a
    kerb adds mostly to other frequencies."""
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

"""Stride length from how far the trunk rises and falls, as an inverted pendulum on a rocker."""

import numpy as np

from gait_platform.segments.strides import Columns, Strides, per_stride
from gait_platform.signals import Recording
from gait_platform.signals.recording import UP
from gait_platform.signals.trunk import unit

LOWER_BACK = 0.6  # of body height
# In leg lengths. A foot rolls on a radius of about 17% of body height (Hansen and Meier 2010).
_ROCKER = 0.3
_USUAL_RISE = 0.035  # at a comfortable speed
_STEP_WIDTH = 0.13

_MOTIONLESS_M = 0.0002  # it is not on the walker


def trunk_lengths_m(recording: Recording, spans_s: np.ndarray, leg_m: float) -> np.ndarray:
    """Zijlstra and Hof's (2003) step is the chord under the trunk's arc, times a fitted 1.25.

    Here the factor follows from the foot: rolling on it flattens the arc. We assume that it rolls
    fully only in a full step, and is set down ever flatter in shorter ones. The chord runs from one
    foot to the other, so the step's width is taken off.
    """
    rise_m = per_stride(recording, spans_s, _rise).get("rise_m", np.full(len(spans_s), np.nan))
    rise_m = np.where(rise_m > _MOTIONLESS_M, np.minimum(rise_m, leg_m), np.nan)
    rocker = _ROCKER * np.minimum(rise_m / (_USUAL_RISE * leg_m), 1)
    chord_squared = 4 * (2 * leg_m * rise_m - rise_m**2) / (1 - rocker)
    return 2 * np.sqrt(np.maximum(chord_squared - (_STEP_WIDTH * leg_m) ** 2, 0))


def _rise(run: Recording, strides: Strides) -> Columns:
    """Only what comes twice a stride is the vault. A limp, a stoop or a kerb adds to the rest."""
    assert run.acc is not None
    acc = strides.gather(run.acc)
    up = unit(strides.mean(acc)) if run.has_gravity else np.eye(3)[[UP] * len(strides.spans_s)]
    vertical = np.einsum("ij,ij->i", acc, strides.repeat(up))
    amplitude = 2 * np.abs(strides.mean(vertical * np.exp(-4j * np.pi * strides.progress)))
    return {"rise_m": 2 * amplitude / (4 * np.pi / np.diff(strides.spans_s)[:, 0]) ** 2}

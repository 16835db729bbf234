"""Computes harmonic ratios, and step and stride regularity, from trunk acceleration."""

import numpy as np

from gait_platform.segments.strides import Columns, Strides
from gait_platform.signals import Recording, filters
from gait_platform.signals.recording import FORWARD, RIGHT, UP
from gait_platform.signals.trunk import across, unit

AXES = ("up", "right", "forward")
_HARMONICS, _BANDWIDTH_HZ = 20, 10  # the same band for every device
_RATE_HZ, _POINTS = 50, 64


def stride_smoothness(run: Recording, strides: Strides) -> Columns:
    """Return each stride's harmonic ratios, and its correlation with a step and a stride later."""
    assert run.acc is not None
    acc = filters.to_rate(run.acc, run.rate_hz, _RATE_HZ)
    stride_s = np.diff(strides.spans_s)
    times_s = strides.spans_s[:, :1] - run.start_s + stride_s * np.arange(2 * _POINTS) / _POINTS
    shapes = filters.interpolate(acc, times_s.ravel() * _RATE_HZ).reshape(len(stride_s), -1, 3)
    up = (
        unit(shapes[:, :_POINTS].mean(axis=1)) if run.has_gravity else np.eye(3)[[UP] * len(shapes)]
    )
    forward = unit(across(np.eye(3)[FORWARD], up))
    shapes = shapes @ np.stack([up, np.cross(forward, up), forward], axis=2)

    orders = np.arange(1, _HARMONICS + 1)
    amplitudes = np.abs(np.fft.rfft(shapes[:, :_POINTS], axis=1))[:, orders]
    amplitudes *= (2 * ((orders + 1) // 2) <= _BANDWIDTH_HZ * stride_s)[..., None]  # odd-even pairs
    ratios = amplitudes[:, 1::2].sum(axis=1) / np.maximum(amplitudes[:, ::2].sum(axis=1), 1e-9)
    ratios[:, RIGHT] = 1 / np.maximum(ratios[:, RIGHT], 1e-9)  # sway comes once a stride

    vertical = shapes[..., UP]
    this, *later = (
        unit((part := vertical[:, lag : lag + _POINTS]) - part.mean(axis=1, keepdims=True))
        for lag in (0, _POINTS // 2, _POINTS)
    )
    is_followed = times_s[:, -1] * _RATE_HZ < len(acc)
    step, stride = (np.where(is_followed, np.sum(this * part, axis=1), np.nan) for part in later)
    harmonic = {f"harmonic_ratio_{axis}": ratios[:, n] for n, axis in enumerate(AXES)}
    return harmonic | {"step_regularity": step, "stride_regularity": stride}

"""Detects walking at one leg, as consecutive strides in which stance is longer than swing."""

import numpy as np
from scipy import ndimage

from gait_platform.segments import leg_events
from gait_platform.segments.parameters import GaitParameters
from gait_platform.signals import GRAVITY, Recording, filters
from gait_platform.signals.periodicity import limb_stride_s, repeats_at

MAX_SLOW_STRIDE_S = 5.0  # too slow for a gait cycle, but still steps to be counted
_MIN_RHYTHM_STRIDE_S = 0.82  # without events, only stride time separates walking from running
# Nobody runs this slowly, and a weak leg has a long swing, so a higher swing fraction is allowed.
_SLOW_STRIDE_S, _MAX_SLOW_SWING = 1.2, 0.65
_MIN_IMPACT = 0.25  # m/s², root mean square above 5 Hz; pedalling and rowing are smooth
_CHANNELS = {"force": "force", "gyroscope": "gyr", "accelerometer": "acc"}
_RATE_HZ, _WINDOW_S = 25, 8


def leg_bouts(
    run: Recording, sensor: str, swings: np.ndarray, parameters: GaitParameters
) -> list[tuple[float, float]]:
    """Find the (start, end) of each bout in a gap-free recording. They may extend past its ends."""
    method = leg_events.method_for(run, sensor)
    if method is None:
        return _rhythmic_bouts(run)
    toe_offs, strikes = swings.T
    stride_s, swing_s = np.diff(strikes), (strikes - toe_offs)[1:]
    is_stride = (stride_s > parameters.min_stride_s) & (stride_s < MAX_SLOW_STRIDE_S)
    max_swing = np.where(
        _local_median(stride_s) > _SLOW_STRIDE_S, _MAX_SLOW_SWING, parameters.max_swing_fraction
    )
    is_stride &= _local_median(swing_s / stride_s) < max_swing
    if method != "force" and run.acc is not None:
        is_stride &= _local_median(_impact(run, strikes[1:])) > _MIN_IMPACT
    if method == "accelerometer":  # shaking alone has rests and bursts too, but no rhythm
        is_stride &= np.abs(stride_s / _local_median(stride_s) - 1) < 0.25
    values = run.channels[_CHANNELS[method]]
    rows = np.round((strikes - run.start_s) * run.rate_hz).astype(int)
    bouts = []
    for first, last in filters.spans(is_stride):
        strike_rows = rows[first : last + 1]
        if last - first >= parameters.min_leg_strides and repeats_at(
            values, run.rate_hz, strike_rows
        ):
            # The other foot steps half a stride before the first swing, and after the last.
            start_s = toe_offs[first] - stride_s[first] / 2
            bouts.append((start_s, strikes[last] + stride_s[last - 1] / 2))
    return bouts


def _local_median(values: np.ndarray) -> np.ndarray:
    """Apply a median filter of three values, so that one unusual stride does not split a bout."""
    return ndimage.median_filter(values, 3, mode="mirror") if len(values) > 2 else values


def _impact(run: Recording, times_s: np.ndarray) -> np.ndarray:
    assert run.acc is not None
    shake = filters.norm(run.acc - filters.low_pass(run.acc, run.rate_hz, min(5, run.rate_hz / 3)))
    rows = np.round((times_s - run.start_s) * run.rate_hz).astype(int)
    return filters.moving_rms(shake, run.rate_hz, 0.4).take(rows, mode="clip")


def _rhythmic_bouts(run: Recording) -> list[tuple[float, float]]:
    """Detect walking from the periodicity of a shank's acceleration, in 8 s windows.

    A shank is never at rest during stance, so gait events cannot be found without a gyroscope.
    """
    assert run.acc is not None
    acc = filters.to_rate(run.acc, run.rate_hz, _RATE_HZ)
    size, hop = min(_WINDOW_S * _RATE_HZ, len(acc)), 2 * _RATE_HZ
    firsts = np.unique(np.r_[np.arange(0, len(acc) - size, hop), len(acc) - size])
    starts_s = run.start_s + firsts / _RATE_HZ
    impact = _impact(run, starts_s[:, None] + np.linspace(0, size / _RATE_HZ, 40))
    bouts = []
    for first, start_s, shake in zip(
        firsts, starts_s, np.percentile(impact, 80, axis=1), strict=True
    ):
        window = acc[first : first + size]
        is_active = shake > _MIN_IMPACT and 1 < np.linalg.norm(window.std(axis=0)) < 1.3 * GRAVITY
        if is_active and limb_stride_s(window, _RATE_HZ, 0.5) > _MIN_RHYTHM_STRIDE_S:
            bouts.append((start_s, start_s + size / _RATE_HZ))
    return bouts

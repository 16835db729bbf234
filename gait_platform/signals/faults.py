"""Finds the periods in which one sensor's signal is faulty, from that signal alone."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy import ndimage

from gait_platform.signals import filters, periods
from gait_platform.signals.recording import CHANNELS, GRAVITY, Recording
from gait_platform.signals.stillness import ENOUGH_HZ, Epochs

INSTRUMENTS = {"acc": "accelerometer", "gyr": "gyroscope", "force": "force sensor"}
_MIN_CHANGE = 1e-4  # in any unit: below sensor resolution, above rounding noise
# The standard deviation in a second above which a channel shows movement.
MOVING = {"acc": 0.25, "gyr": 5.0, "force": 20.0}
_VIGOROUS = {"acc": 1.0, "gyr": 20.0}
_SWINGING_M_S2 = 3.0  # above this a foot is stepping, so its force must change
_MIN_FAULT_S = 5
_MAX_VALUE = {"acc": 100 * GRAVITY, "gyr": 5000.0}
_MIN_GRAVITY, _MAX_SUSTAINED = 0.3 * GRAVITY, 8 * GRAVITY
# Walking gives 5 to 30 deg/s of rotation for each m/s² of acceleration, wherever the sensor is.
_MIN_GYR_ACC_RATIO, _MAX_GYR_ACC_RATIO = 0.7, 150
_MAX_NOISE_CORRELATION, _NOISE_SAMPLES, _NOISE_LAGS = 0.25, 16, (1, 2, 4, 8)
_MIN_RANGE = {"acc": 1.45 * GRAVITY, "gyr": 100.0}  # the smallest range of any commercial sensor
_CLIPPING_BAND, _MIN_CLIPPED_SAMPLES, _CLIPPING_PILE_UP = 0.02, 10, 8
# Shares of clipped samples in a window. Below heavy clipping, stride length from a foot sensor is
# accurate to 3%.
_NOTABLE_CLIPPING, _HEAVY_CLIPPING = 0.01, 0.08
_MIN_BIAS_DEG_S = 10.0  # turn detection removes a smaller bias itself
_MIN_REST_S, _MIN_MOTION_S, _MOTION_ERROR = 3, 30, 0.07
_WINDOW_S = 11


@dataclass(frozen=True, eq=False)
class Fault:
    """One kind of fault in one sensor, with all the `periods` in which it occurs.

    The `unusable` channels give no result in those periods. The `distorted` channels still give
    step times, but no stride length.
    """

    kind: str
    periods: np.ndarray
    message: str
    unusable: tuple[str, ...] = ()
    distorted: tuple[str, ...] = ()


def summarise_seconds(recording: Recording) -> dict[str, Epochs]:
    """Compute each channel's mean and SD per second, in sensor axes, since faults affect those."""
    return {
        name: Epochs.of(recording, values, 1, None if name == "force" else recording.mounting)
        for name, values in recording.channels.items()
    }


def find_faults(
    recording: Recording, seconds: dict[str, Epochs], with_clipping: bool = True
) -> list[Fault]:
    """List a sensor's faults, leaving out any that an earlier fault explains.

    `seconds` is the result of `summarise_seconds`.
    """
    found: list[Fault] = []
    detectors = (_marked, _impossible, _stuck, _noise, _gyroscope_scale)
    for detect in (*detectors, _clipped) if with_clipping else detectors:
        for fault in detect(recording, seconds):
            if len(fault.periods) and not _is_explained(fault, found):
                found.append(fault)
    return found


def gyroscope_bias(recording: Recording, seconds: dict[str, Epochs]) -> np.ndarray | None:
    """Return the gyroscope's bias in body axes, if it is large enough to be mistaken for turning.

    The bias is measured at rest. If the recording has no rest, the median angular velocity is used
    instead, since people mostly walk straight.
    """
    if "gyr" not in seconds or "acc" not in seconds:
        return None
    gyr, is_still = seconds["gyr"], ~is_moving(seconds["acc"], "acc")
    is_still &= ~is_moving(gyr, "gyr") & (gyr.seconds > 0.5)
    if is_still.sum() >= _MIN_REST_S:
        bias, limit = np.median(gyr.mean[is_still], axis=0), _MIN_BIAS_DEG_S
    elif len(is_still) >= _MIN_MOTION_S:
        bias = np.median(filters.moving_mean(gyr.mean, 1, 2), axis=0)
        # A limb's rotations about changing axes do not quite cancel.
        limit = _MIN_BIAS_DEG_S + _MOTION_ERROR * np.median(filters.norm(gyr.spread))
    else:
        return None
    return recording.mounting @ bias if np.linalg.norm(bias) > limit else None


def is_moving(epochs: Epochs, channel: str) -> np.ndarray:
    return epochs.largest_spread > MOVING[channel]


def _is_explained(fault: Fault, earlier: list[Fault]) -> bool:
    """Check whether the channels that show this fault were already unusable at the time."""
    channels = {*fault.unusable, *["acc"] * (fault.kind == "gyroscope_scale")} or {*CHANNELS}
    causes = [other.periods for other in earlier if not channels.isdisjoint(other.unusable)]
    if not causes:
        return False
    unexplained = periods.difference(fault.periods, periods.union(*causes))
    return not len(periods.longer_than(unexplained, _MIN_FAULT_S))


def _marked(recording: Recording, seconds: dict[str, Epochs]) -> Iterator[Fault]:
    marked = recording.origin.marked
    cause = "The device repeated one sample, or wrote zeros, while it was moving."
    yield Fault("frozen", marked("frozen"), cause, CHANNELS)
    cause = "The sampling rate fell below 10 Hz, which cannot show steps."
    yield Fault("low_rate", marked("low_rate"), f"{cause} Check its power saving.", CHANNELS)
    cause = "The sampling rate fell to half or less, so events are timed less precisely."
    reduced = periods.difference(marked("reduced_rate"), marked("low_rate"))
    yield Fault("low_rate", reduced, f"{cause} Check its power saving.")


def _impossible(recording: Recording, seconds: dict[str, Epochs]) -> Iterator[Fault]:
    for name in sorted(seconds.keys() & _MAX_VALUE):
        values, found = recording.channels[name], periods.NONE
        if max(values.max(), -values.min()) > _MAX_VALUE[name]:
            times_s = recording.time_s[(np.abs(values) > _MAX_VALUE[name]).any(axis=1)]
            margin_s = 2 / recording.rate_hz  # resampling spreads a spike
            found = times_s[:, None] + [-margin_s, margin_s]
        if name == "acc":
            rms = np.hypot(filters.norm(seconds[name].mean), filters.norm(seconds[name].spread))
            is_wrong = (rms > _MAX_SUSTAINED) | (rms < _MIN_GRAVITY * recording.has_gravity)
            found = np.vstack([found, periods.longer_than(seconds[name].periods(is_wrong), 2)])
        if len(found):
            cause = f"The {INSTRUMENTS[name]} gave physically impossible values."
            found = periods.union(found, max_break_s=2)
            yield Fault("impossible_values", found, f"{cause} Check the device.", (name,))


def _stuck(recording: Recording, seconds: dict[str, Epochs]) -> Iterator[Fault]:
    """Detect an axis that holds one value while other axes or instruments show movement."""
    for name, epochs in seconds.items():
        is_constant = (epochs.spread < _MIN_CHANGE) & (epochs.seconds > 0.2)[:, None]
        if not is_constant.any():
            continue
        is_constant[1:] &= (np.abs(np.diff(epochs.mean, axis=0)) < _MIN_CHANGE) | ~is_constant[:-1]
        if name == "force":  # one pressure cell may be unloaded for a long time
            is_constant = np.min(is_constant, axis=1, keepdims=True)
            moving = [e.largest_spread > _SWINGING_M_S2 for n, e in seconds.items() if n == "acc"]
        else:
            moving = [is_moving(e, n) for n, e in seconds.items() if n != "force"]
        moved = np.append(0, np.cumsum(np.any([np.zeros(len(is_constant), bool), *moving], axis=0)))
        is_stuck = np.zeros_like(is_constant)
        for axis, column in enumerate(is_constant.T):
            runs = filters.spans(column)
            for first, last in runs[moved[runs[:, 1]] - moved[runs[:, 0]] >= _MIN_FAULT_S]:
                is_stuck[first:last, axis] = True
        yield from _stuck_faults(name, epochs, is_stuck) if is_stuck.any() else ()


def _stuck_faults(channel: str, epochs: Epochs, is_stuck: np.ndarray) -> Iterator[Fault]:
    is_dead, instrument = np.min(is_stuck, axis=1), INSTRUMENTS[channel]
    cause = f"The {instrument} did not change while the sensor moved. Check the device."
    kind = f"dead_{instrument.replace(' ', '_')}"
    yield Fault(kind, _widened(epochs, is_dead), cause, unusable=(channel,))
    is_stuck = is_stuck & ~is_dead[:, None]
    axes = " and ".join("xyz"[axis] for axis in np.flatnonzero(is_stuck.any(axis=0)))
    cause = f"The {instrument} held one value in {axes} while the sensor moved. Check the device."
    # Steps can still be detected if only a horizontal accelerometer axis is stuck.
    is_unusable = np.max(
        is_stuck & ((np.abs(epochs.mean) > _MIN_GRAVITY) | (channel != "acc")), axis=1
    )
    yield Fault("stuck_axis", _widened(epochs, is_unusable), cause, unusable=(channel,))
    others = _widened(epochs, np.max(is_stuck, axis=1) & ~is_unusable)
    yield Fault("stuck_axis", others, cause, distorted=(channel,))


def _widened(epochs: Epochs, is_faulty: np.ndarray) -> np.ndarray:
    """Return the faulty periods plus one second on each side, in which the fault began or ended."""
    return epochs.periods(ndimage.maximum_filter1d(is_faulty, 3))


def _noise(recording: Recording, seconds: dict[str, Epochs]) -> Iterator[Fault]:
    """Detect noise: large values with almost no autocorrelation of their sign, on every axis."""
    for name in sorted(seconds.keys() & _VIGOROUS):
        epochs, values = seconds[name], recording.channels[name]
        large = np.flatnonzero((epochs.spread > _VIGOROUS[name]).all(axis=1))
        if len(large) < _WINDOW_S or recording.rate_hz < ENOUGH_HZ:  # walking would look random
            continue
        ticks = np.ceil(epochs.numbers[large] * recording.rate_hz).astype(np.int64)
        within = np.linspace(0, recording.rate_hz - 1, _NOISE_SAMPLES).astype(int)
        rows = recording.ticks.searchsorted(ticks)[:, None] + within
        mean = epochs.mean[large] @ recording.mounting.T
        is_noise = np.zeros(len(epochs.numbers), bool)
        is_noise[large] = True
        for axis, lag in product(range(3), _NOISE_LAGS):
            now, then = (values[:, axis][np.minimum(rows + n, len(values) - 1)] for n in (0, lag))
            is_same = (now > mean[:, axis, None]) == (then > mean[:, axis, None])
            correlation = filters.moving_mean(2 * is_same.mean(axis=1) - 1, 1, _WINDOW_S)
            is_noise[large] &= np.abs(correlation) < _MAX_NOISE_CORRELATION
            if not is_noise.any():  # the first test rules out nearly all real movement
                break
        found = periods.union(epochs.periods(is_noise), max_break_s=_MIN_FAULT_S)
        cause = f"The {INSTRUMENTS[name]} shows only strong noise or vibration."
        # At a low rate, a runner's rotation looks random for a few seconds now and then.
        min_s = _WINDOW_S * (3 if name == "gyr" and recording.rate_hz < 2 * ENOUGH_HZ else 1)
        yield Fault("noise", periods.longer_than(found, min_s), cause, (name,))


def _gyroscope_scale(recording: Recording, seconds: dict[str, Epochs]) -> Iterator[Fault]:
    """Detect a wrong gyroscope scale from the ratio of rotation to acceleration.

    That ratio is fairly constant in human movement.
    """
    if "gyr" not in seconds or "acc" not in seconds:
        return
    acc, gyr = seconds["acc"], seconds["gyr"]
    motion = filters.norm(acc.spread)
    vigorous = np.flatnonzero(motion > _VIGOROUS["acc"])
    if len(vigorous) < _MIN_FAULT_S:
        return
    ratio = filters.norm(gyr.spread[vigorous]) / motion[vigorous]
    ratio = ndimage.median_filter(ratio, _WINDOW_S, mode="mirror")
    is_wrong = (ratio < _MIN_GYR_ACC_RATIO) | (ratio > _MAX_GYR_ACC_RATIO)
    if is_wrong.any():
        nearest = np.interp(np.arange(len(motion)), vigorous, is_wrong) > 0.5
        cause = "The gyroscope shows far too little or too much rotation for this movement."
        fix = "Check the device, and `unit` of `gyr` in study.yaml."
        yield Fault("gyroscope_scale", acc.periods(nearest), f"{cause} {fix}", ("gyr",))


def _clipped(recording: Recording, seconds: dict[str, Epochs]) -> Iterator[Fault]:
    """Detect clipping: samples pile up at a range limit, but thin out near a natural peak."""
    for name in sorted(seconds.keys() & _MIN_RANGE):
        epochs, values = seconds[name], recording.channels[name]
        # Search a subset of the samples for speed. Clipping that matters shows there too.
        step = max(1, int(recording.rate_hz / ENOUGH_HZ))
        decimated = recording.mounting.T @ values[::step].T
        limits = [
            (direction, limit)
            for direction, axis in zip(recording.mounting.T, decimated, strict=True)
            for limit in (axis.min(), axis.max())
            if abs(limit) > _MIN_RANGE[name] and _piles_up(axis, limit)
        ]
        if not limits:
            continue
        is_clipped = np.any(
            [values @ d / limit > 1 - _CLIPPING_BAND for d, limit in limits], axis=0
        )
        numbers = (recording.ticks[is_clipped] / recording.rate_hz).astype(np.int64)
        counts = np.bincount(epochs.numbers.searchsorted(numbers), minlength=len(epochs.numbers))
        share = filters.moving_mean(counts[: len(epochs.numbers)] / recording.rate_hz, 1, _WINDOW_S)
        heavy, notable = (
            periods.union(epochs.periods(share > min_share), max_break_s=3 * _WINDOW_S)
            for min_share in (_HEAVY_CLIPPING, _NOTABLE_CLIPPING)
        )
        heavy = notable[filters.covered_s(heavy, *notable.T) > 0]
        kind, instrument = f"clipped_{INSTRUMENTS[name]}", INSTRUMENTS[name]
        cause, fix = f"The {instrument} reached the end of its range", "Record with a wider range."
        message = f"{cause} so often that it gives no stride length. {fix}"
        yield Fault(kind, heavy, message, distorted=(name,))
        message = f"{cause} briefly, which may change stride length by a few percent. {fix}"
        yield Fault(kind, periods.difference(notable, heavy), message)


def _piles_up(axis: np.ndarray, limit: float) -> bool:
    """Check whether there are many more samples at the limit than just inside it."""
    near = axis[axis > 0.9 * limit] if limit > 0 else axis[axis < 0.9 * limit]
    at_limit = np.count_nonzero(near / limit > 1 - _CLIPPING_BAND)
    per_band = (len(near) - at_limit) * _CLIPPING_BAND / (0.1 - _CLIPPING_BAND)
    return bool(at_limit >= max(_MIN_CLIPPED_SAMPLES, _CLIPPING_PILE_UP * per_band))

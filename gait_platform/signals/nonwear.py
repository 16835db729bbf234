"""Non-wear detection for one sensor, after van Hees et al. (2013) and GGIR."""

import numpy as np
from scipy import ndimage

from gait_platform.signals import periods
from gait_platform.signals.recording import GRAVITY, Recording, recorded_periods
from gait_platform.signals.stillness import ENOUGH_HZ, EPOCH_S, STILL_ACC, Epochs

MIN_NONWEAR_S = 3600  # a sleeping person moves more often than this
# A channel is still below this standard deviation within an epoch, and this change between two.
_STILL = {"acc": (STILL_ACC, 0.05 * GRAVITY), "force": (5.0, 20.0), "gyr": (1.0, 2.0)}
_MAX_SENSOR_NOISE = 0.05 * GRAVITY
_MAX_KNOCK_S, _MIN_QUIET_S, _MAX_KNOCK_SHIFT = 60, 120, 0.03 * GRAVITY
_BREATHING_M_S2, _BREATHING_EPOCHS = 0.001 * GRAVITY, 31
# GGIR's second step: wear counts as non-wear if it is shorter than both this many hours and this
# share of the non-wear around it.
_IMPLAUSIBLE_WEAR = ((6, 0.3), (3, 0.8))
_PASSES = 3


def nonwear_periods(recording: Recording) -> np.ndarray:
    """Return the long still periods, joined across implausibly short periods of wear."""
    nonwear = periods.union(
        long_still_periods(recording), recording.origin.marked("unworn"), max_break_s=_MAX_KNOCK_S
    )
    for _ in range(_PASSES):
        wear_s, still_s = nonwear[1:, 0] - nonwear[:-1, 1], periods.durations_s(nonwear)
        is_implausible = np.zeros(len(wear_s), bool)
        for hours, share in _IMPLAUSIBLE_WEAR:
            is_implausible |= wear_s < np.minimum(
                3600 * hours, share * (still_s[:-1] + still_s[1:])
            )
        nonwear = periods.merged(nonwear, is_implausible)
    return nonwear


def long_still_periods(recording: Recording) -> np.ndarray:
    """Return the periods of an hour or more in which the sensor lies still or is in sleep mode.

    A gap between two still epochs counts as still. So does a knock: a brief movement after which
    the sensor lies as it did before.
    """
    idle = recording.origin.marked("idle")
    extent = periods.union(recorded_periods(recording), idle)
    if not len(recording) or np.ptp(extent) < MIN_NONWEAR_S:
        return periods.NONE
    channel = next(name for name in _STILL if name in recording.channels)
    epochs = Epochs.of(recording, recording.channels[channel])
    still = epochs.periods(_is_still(recording, channel, epochs))
    still = periods.longer_than(periods.union(still, idle, max_break_s=EPOCH_S / 2), _MIN_QUIET_S)
    # Compare the orientation well inside each still period, away from the knock.
    before, after = (
        epochs.mean[(epochs.numbers.searchsorted(times_s / EPOCH_S, "right") - 1).clip(0)]
        for times_s in (still[:-1, 1] - 2 * EPOCH_S, still[1:, 0] + EPOCH_S)
    )
    max_shift = _MAX_KNOCK_SHIFT if channel == "acc" else _STILL[channel][1]
    is_knock = (still[1:, 0] - still[:-1, 1] <= _MAX_KNOCK_S) & (
        np.abs(after - before).max(axis=1) < max_shift
    )
    return periods.longer_than(periods.merged(still, is_knock), MIN_NONWEAR_S - 1)


def _is_still(recording: Recording, channel: str, epochs: Epochs) -> np.ndarray:
    """Flag the epochs in which at least two of the three axes are still."""
    max_spread, max_shift = _STILL[channel]
    is_quiet = epochs.spread < max_spread
    is_steady = np.abs(np.diff(epochs.mean, axis=0, prepend=epochs.mean[:1])) < max_shift
    if channel != "acc":
        return (is_quiet & is_steady).mean(axis=1) > 0.6
    slow_variance = _slow_variance(recording, epochs)
    is_quiet |= (epochs.spread < _MAX_SENSOR_NOISE) & (slow_variance <= 0)  # white noise alone
    breathing = ndimage.median_filter(slow_variance.max(axis=1), _BREATHING_EPOCHS)
    return ((is_quiet & is_steady).mean(axis=1) > 0.6) & (breathing <= _BREATHING_M_S2**2)


def _slow_variance(recording: Recording, epochs: Epochs) -> np.ndarray:
    """Return the second-to-second variance in excess of white noise, per epoch and axis."""
    assert recording.acc is not None
    seconds = Epochs.of(recording, recording.acc, epoch_s=1)
    change = np.diff(seconds.mean, axis=0, prepend=seconds.mean[:1]) ** 2 / 2
    excess = change - 3 * seconds.spread**2 / min(recording.rate_hz, ENOUGH_HZ)
    firsts = np.searchsorted(seconds.numbers, epochs.numbers * EPOCH_S).clip(max=len(excess) - 1)
    return np.add.reduceat(excess, firsts) / EPOCH_S

"""Repairs a device's timestamps, and resamples its signal to a uniform clock."""

from itertools import pairwise

import numpy as np
from scipy import ndimage
from scipy.interpolate import Akima1DInterpolator

LONGEST_DROPOUT_S = 0.25
JUMP_S = 2.0  # a smaller step back is a row out of order; a larger one is a clock change
# A timestamp this close to a tick, in samples, differs from it only by rounding.
_TICK_TOLERANCE = 0.03
_COARSE_CLOCK_S = 0.15
# Samples belong to one burst if they are closer than both this time and this share of a period.
_BURST_STEP_S, _BURST_STEP_SHARE = 0.005, 0.3
_MIN_BURSTS, _BURSTS_AROUND, _MAX_BURST_S = 10, 15, 15.0
_RATE_BLOCK_ROWS = 50
_BLOCK_ROWS = 500_000  # bounds the interpolator's memory


Channels = dict[str, np.ndarray]


def stray_rows(steps_s: np.ndarray) -> np.ndarray:
    """Flag each inner row whose timestamp jumps away from those of both its neighbours."""
    return (np.abs(steps_s[1:]) > JUMP_S) & (np.abs(steps_s[1:] + steps_s[:-1]) < JUMP_S)


def reset_shift_s(step_s: np.ndarray | float) -> np.ndarray:
    """Return the shift that moves the rows after a clock reset to after a gap; otherwise 0."""
    return np.where(step_s < -JUMP_S, JUMP_S - step_s, 0)


def in_order(time_s: np.ndarray, channels: Channels) -> tuple[np.ndarray, Channels]:
    """Sort the rows by strictly increasing time, spreading out samples that share a timestamp."""
    min_step = np.diff(time_s).min(initial=1)
    if min_step < 0:
        order = np.argsort(time_s, kind="stable")
        time_s, channels = time_s[order], {k: values[order] for k, values in channels.items()}
    if min_step > 0:
        return _spread_bursts(time_s), channels
    steps_s = np.diff(time_s)
    if (steps_s > 0).any() and np.median(steps_s[steps_s > 0]) < _COARSE_CLOCK_S:
        # Drop samples that were sent twice. This needs a fine clock: with a coarse one, a still
        # sensor also gives identical rows.
        is_copy = steps_s == 0
        for values in channels.values():
            is_copy &= (values[1:] == values[:-1]).all(axis=1)
        is_new = np.r_[True, ~is_copy]
        time_s, channels = time_s[is_new], {k: values[is_new] for k, values in channels.items()}
    to_next = np.diff(np.unique(time_s))
    is_coarse_clock = len(to_next) and np.mean(np.abs(to_next / np.median(to_next) - 1) < 0.1) > 0.8
    return _spread_repeats(time_s if is_coarse_clock else _spread_bursts(time_s)), channels


def _spread_bursts(time_s: np.ndarray) -> np.ndarray:
    """Recover the sampling times of samples that were timestamped on arrival, in bursts.

    The device samples evenly, and each sample arrives with some delay, so the true times follow the
    local minimum of the delay. A permanent rise in delay means lost samples, and becomes a gap.
    """
    steps_s = np.diff(time_s)
    if not len(steps_s) or steps_s.min() >= _BURST_STEP_S:
        return time_s
    mean_s = np.minimum(steps_s, _MAX_BURST_S).mean()
    is_together = steps_s < min(_BURST_STEP_S, _BURST_STEP_SHARE * mean_s)
    last_rows = np.flatnonzero(~np.append(is_together, False))  # the last row of each burst
    sizes = np.diff(last_rows, prepend=-1)
    if is_together.mean() < 0.2 or np.sum(sizes > 1) < _MIN_BURSTS:
        return time_s
    apart = min(_BURSTS_AROUND, len(last_rows) // 2)
    arrived_s = time_s[last_rows]
    period_s = np.median(
        (arrived_s[apart:] - arrived_s[:-apart]) / (last_rows[apart:] - last_rows[:-apart])
    )
    delay_s = arrived_s - period_s * last_rows
    min_delay_s = ndimage.minimum_filter1d(
        delay_s, _BURSTS_AROUND, origin=-(_BURSTS_AROUND // 2), mode="nearest"
    )
    losses = np.flatnonzero(np.diff(min_delay_s) > LONGEST_DROPOUT_S) + 1
    spread_s = period_s * np.arange(len(time_s))
    for first, last in pairwise([0, *losses, len(last_rows)]):
        rows = np.arange(last_rows[first] - sizes[first] + 1, last_rows[last - 1] + 1)
        smooth_s = ndimage.uniform_filter1d(min_delay_s[first:last], _BURSTS_AROUND, mode="nearest")
        spread_s[rows] += np.interp(rows, last_rows[first:last], smooth_s)
    return spread_s if np.all(np.diff(spread_s) > 0) else time_s


def _spread_repeats(time_s: np.ndarray) -> np.ndarray:
    """Give samples that share a timestamp, as with a whole-second clock, times of their own."""
    stamps, first, counts = np.unique(time_s, return_index=True, return_counts=True)
    if len(stamps) in (1, len(time_s)):
        return time_s
    to_next = np.diff(stamps)
    median_step = np.median(to_next)
    span = np.append(np.where(to_next < 1.5 * median_step, to_next, median_step), median_step)
    period = span / counts
    # The first and last stamps cover only part of their span, next to the rest of the recording.
    period[[0, -1]] = np.minimum(period[[0, -1]], np.median(period))
    starts = stamps.copy()
    starts[0] += span[0] - counts[0] * period[0]
    place = np.arange(len(time_s)) - np.repeat(first, counts)
    return np.repeat(starts, counts) + place * np.repeat(period, counts)


def measure_rate(time_s: np.ndarray) -> float:
    """Estimate the device's sampling rate, ignoring dropped samples."""
    steps = np.diff(time_s[:_BLOCK_ROWS])
    median_step = np.median(steps)
    if median_step <= 0:
        return float("inf")
    without_gaps = steps[steps <= max(LONGEST_DROPOUT_S, 2 * median_step)]
    mean_step = _mean_step_at_full_rate(without_gaps)
    if median_step < 0.6 * mean_step:  # in bursts, single steps do not show the rate
        return float(1 / mean_step)
    ticks = np.round(steps / median_step)
    if np.mean(np.abs(steps / median_step - ticks) < 0.2) < 0.9:  # jitter, not dropped samples
        return float(1 / mean_step)
    return float(1 / steps[ticks <= 1].mean())


def _mean_step_at_full_rate(steps_s: np.ndarray) -> float:
    """Return the mean time step, leaving out stretches that were sampled much more slowly."""
    whole = len(steps_s) // _RATE_BLOCK_ROWS * _RATE_BLOCK_ROWS
    means_s = steps_s[:whole].reshape(-1, _RATE_BLOCK_ROWS).mean(axis=1)
    is_slowed = means_s > 1.5 * np.median(means_s) if whole else means_s > 0
    return float(means_s[~is_slowed].mean() if is_slowed.any() else steps_s.mean())


def to_uniform(
    time_s: np.ndarray, channels: Channels, rate_hz: float
) -> tuple[np.ndarray, Channels, int]:
    """Resample to a uniform clock, with modified Akima interpolation.

    Returns the ticks, the channels at those ticks, and the number of ticks that fill a dropout.
    `time_s` must be strictly increasing. Dropouts of up to 0.25 s are interpolated; longer ones
    stay gaps.
    """
    position = time_s * rate_hz
    jumps = np.flatnonzero(np.diff(position) > 1.75)
    missing = position[jumps + 1] - position[jumps] - 1
    is_gap = missing > LONGEST_DROPOUT_S * rate_hz + _TICK_TOLERANCE
    bridged = int(np.round(missing[~is_gap]).sum())
    nearest = np.round(position)
    if np.abs(position - nearest).max() < _TICK_TOLERANCE and np.diff(nearest).min() > 0:
        if not bridged:
            return nearest.astype(np.int64), channels, 0
        position = nearest

    ticks, parts = [], []
    for first, last in pairwise([0, *(jumps[is_gap] + 1), len(position)]):
        run = position[first:last]
        run_ticks = np.arange(
            int(np.ceil(run[0] - _TICK_TOLERANCE)), int(np.floor(run[-1] + _TICK_TOLERANCE)) + 1
        )
        for start in range(0, len(run_ticks), _BLOCK_ROWS):
            ticks.append(block := run_ticks[start : start + _BLOCK_ROWS])
            low, high = np.searchsorted(run, block[[0, -1]]) + first
            rows = slice(max(first, low - 4), min(last, high + 4))
            parts.append(
                {k: _interpolate(position[rows], v[rows], block) for k, v in channels.items()}
            )
    resampled = {
        k: np.concatenate([v[:0], *(p.pop(k) for p in parts)]) for k, v in channels.items()
    }
    return np.concatenate([np.empty(0, np.int64), *ticks]), resampled, bridged


def _interpolate(position: np.ndarray, values: np.ndarray, ticks: np.ndarray) -> np.ndarray:
    if len(position) < 3:
        return np.column_stack([np.interp(ticks, position, axis) for axis in values.T])
    # Straight lines would damp the upper harmonics, and a spline would overshoot in a dropout.
    curve = Akima1DInterpolator(position, values, method="makima")
    return curve(np.clip(ticks, position[0], position[-1]))

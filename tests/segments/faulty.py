"""Ways to break a recording, and to count the steps that are left."""

from dataclasses import replace

import numpy as np

from gait_platform.features import SegmentedTrial
from gait_platform.outcomes import bout_gait, stride_gait, trial_gait
from gait_platform.signals import GRAVITY
from gait_platform.signals.origin import Origin
from tests.segments import walks


def summary(recordings):
    """The trial's row of `trial_gait`, and the trial."""
    trial = SegmentedTrial(recordings)
    return trial_gait(trial, bout_gait(trial, stride_gait(trial, 1.75))).iloc[0], trial


def kinds(trial):
    return set(trial.signal_faults["kind"])


def shifted(recording, shift_s):
    """As if it came in a file of its own, from a clock that is this far ahead."""
    ticks = recording.ticks + round(shift_s * recording.rate_hz)
    return replace(recording, ticks=ticks, origin=Origin())


def changed(recording, start_s, end_s, **changes):
    """Each change is a function of that channel's rows in the period."""
    rows, channels = recording.rows(start_s, end_s), {}
    for name, change in changes.items():
        channels[name] = recording.channels[name].copy()
        channels[name][rows] = change(channels[name][rows])
    return replace(recording, **channels)


def noise(mean, size):
    return lambda rows: np.random.default_rng(0).normal(mean, size, rows.shape)


def stuck(axis):
    return lambda rows: np.where(np.arange(3) == axis, np.median(rows, axis=0), rows)


def with_dropouts(recording, start_s, end_s, length_s=0.4, every_s=5):
    for first_s in np.arange(start_s + 2, min(end_s, recording.end_s - 2), every_s):
        recording = walks.with_gap(recording, first_s, first_s + length_s)
    return recording


def _changing(**changes):
    return lambda recording, start_s, end_s: changed(recording, start_s, end_s, **changes)


BREAKS = {
    "dead gyroscope": _changing(gyr=np.zeros_like),
    "gyroscope gives only its noise": _changing(gyr=noise(0, 0.1)),
    "gyroscope in rad/s": _changing(gyr=np.radians),
    "gyroscope axis stuck": _changing(gyr=stuck(1)),
    "gyroscope biased": _changing(gyr=lambda rows: rows + np.array([25, -20, 15])),
    "gyroscope clipped": _changing(gyr=lambda rows: rows.clip(-125, 125)),
    "dead accelerometer": _changing(acc=lambda rows: np.median(rows, axis=0)),
    "upward axis stuck": _changing(acc=stuck(0)),
    "forward axis stuck": _changing(acc=stuck(2)),
    "accelerometer in g": _changing(acc=lambda rows: rows / GRAVITY),
    "extreme values": _changing(acc=noise(0, 5000)),
    "noise": _changing(acc=noise([GRAVITY, 0, 0], 5), gyr=noise(0, 100)),
    "on a desk": _changing(acc=noise([0, 0, GRAVITY], 0.05), gyr=noise(0, 0.1)),
    "put on back to front": _changing(
        acc=lambda rows: rows * [1, -1, -1], gyr=lambda rows: rows * [1, -1, -1]
    ),
    "gap": walks.with_gap,
    "dropouts": with_dropouts,
}

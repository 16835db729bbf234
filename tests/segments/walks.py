"""Real and simulated walks, and ways to change how they were recorded."""

from dataclasses import replace
from fractions import Fraction

import numpy as np
from hypothesis import strategies as st
from scipy import signal
from scipy.spatial.transform import Rotation

from benchmarks.accuracy import read_trials
from gait_platform.segments.bouts import intervals
from gait_platform.signals import Recording, orientation
from gait_platform.signals.sensors import place_of
from gait_platform.simulation.sensing import Activity, simulate_trial
from gait_platform.simulation.walker import Walker

FEET = ["left_foot", "right_foot"]
SHANKS = ["left_shank", "right_shank"]
INSOLES = ["left_insole", "right_insole"]

seeds = st.integers(0, 2**32 - 1)


def real_walk(real_data, study, subject, name=None, sensors=None):
    """The recordings of a subject's first trial, or of the one named."""
    for trial, recordings in read_trials(real_data / "studies" / study):
        if subject in (None, trial.subject) and name in (None, trial.name):
            return {sensor: recordings[sensor] for sensor in sensors or recordings}
    raise LookupError(f"{study} has no such trial")


def simulated(sensors, *activities, rate_hz=100):
    """The recordings and true events of activities given as (name, seconds)."""
    rng = np.random.default_rng(1)
    plan = [Activity(*activity) for activity in activities]
    return simulate_trial(Walker.draw(rng), plan, sensors, rate_hz, rng)


def remounted(recordings, seed):
    """Each sensor strapped on at random, and its axes then inferred as at ingest."""
    rng, result = np.random.default_rng(seed), {}
    for sensor, recording in recordings.items():
        turn = Rotation.random(rng=rng).as_matrix()
        raw = Recording(
            recording.rate_hz,
            has_gravity=recording.has_gravity,
            **{name: values @ turn for name, values in recording.channels.items()},
        )
        mounting, _ = orientation.infer_mounting(raw, place_of(sensor))
        result[sensor] = orientation.to_body_axes(raw, mounting)
    return result


def at_rate(recordings, rate_hz):
    """Resampled by SciPy, so that the code under test has no part in it."""
    result = {}
    for sensor, recording in recordings.items():
        up, down = (Fraction(str(rate_hz)) / Fraction(str(recording.rate_hz))).as_integer_ratio()
        channels = {
            name: signal.resample_poly(values, up, down, padtype="mean")
            for name, values in recording.channels.items()
        }
        result[sensor] = Recording(rate_hz, **channels)
    return result


def without_gyroscopes(recordings):
    return {sensor: replace(recording, gyr=None) for sensor, recording in recordings.items()}


def with_gap(recording, start_s, end_s):
    is_kept = (recording.time_s < start_s) | (recording.time_s >= end_s)
    channels = {name: values[is_kept] for name, values in recording.channels.items()}
    return replace(recording, ticks=recording.ticks[is_kept], **channels)


def repeated(recording, times):
    channels = {name: np.tile(values, (times, 1)) for name, values in recording.channels.items()}
    return Recording(recording.rate_hz, **channels)


def total_s(table):
    return float(np.diff(intervals(table)).sum())


def spans_time(table, time_s):
    return bool(((table["start_s"] < time_s) & (table["end_s"] > time_s)).any())

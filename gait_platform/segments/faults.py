"""Lists a trial's signal faults, and removes the faulty periods from its recordings."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from gait_platform.segments.checked import CheckedSensor, Sensors
from gait_platform.segments.placement import placement_faults
from gait_platform.signals import Recording, filters, periods
from gait_platform.signals.dropouts import MAX_DROPOUT_S, dropouts_of
from gait_platform.signals.faults import Fault
from gait_platform.signals.recording import recorded_periods, without_periods

_MIN_MISSED_WALK_S = 5  # more than alignment or the edge of a bout can explain
_SAME_EPISODE_S = 60
_MIN_DROPOUT_SHARE = 0.02


def fault_table(sensors: Sensors, walking: np.ndarray) -> pd.DataFrame:
    """Return one row per faulty period of a sensor. See `SegmentedTrial.signal_faults`."""
    rows = [
        (name, start_s, end_s, fault.kind, fault.message)
        for name, sensor in sorted(sensors.items())
        for fault in (
            *sensor.faults,
            *_missing(sensor, walking),
            *placement_faults(sensor, walking),
        )
        for start_s, end_s in _clipped_to(sensor.recording, fault).tolist()
    ]
    table = pd.DataFrame(sorted(rows), columns=["sensor", "start_s", "end_s", "kind", "message"])
    return table.astype({"start_s": float, "end_s": float})


def usable_recording(sensor: CheckedSensor, walking: np.ndarray) -> Recording | None:
    """Remove the periods in which the sensor was faulty, or lay still during a walk. A channel
    that was faulty for over half of the recording is removed instead."""
    recording = sensor.recording
    if sensor.faults:
        recorded = recorded_periods(recording)
        faulty: dict = {
            name: None
            for name in recording.channels
            if 2 * filters.covered_s(sensor.unusable(name), *recorded.T).sum()
            > recording.duration_s
        }
        if len(faulty) == len(recording.channels):
            faulty = {}
        recording = replace(recording, **faulty) if faulty else recording
    excluded = periods.union(sensor.unusable(*recording.channels), left_behind(sensor, walking))
    return without_periods(recording, excluded) or None


def left_behind(sensor: CheckedSensor, walking: np.ndarray) -> np.ndarray:
    """Return the periods in which the sensor lay motionless while another sensor showed walking."""
    still = sensor.motionless
    return still[filters.covered_s(walking, *still.T) > _MIN_MISSED_WALK_S]


def _missing(sensor: CheckedSensor, walking: np.ndarray) -> Iterator[Fault]:
    """Yield the faults in which the sensor has no samples, or did not move with the wearer."""
    recording = sensor.recording
    message = (
        "It did not move while another sensor showed walking. It was not worn, was not working, "
        "or its clock is off."
    )
    yield Fault("not_moving", left_behind(sensor, walking), message)

    gaps = np.r_[-np.inf, recorded_periods(recording).ravel(), np.inf].reshape(-1, 2)
    explained = recording.origin.marked("idle", "frozen", "low_rate", "excluded")
    inner = periods.longer_than(periods.difference(gaps[1:-1], explained), MAX_DROPOUT_S)
    message = "It has no samples here. Check the device's battery, memory and connection."
    yield Fault("gap", inner, message)
    outer = periods.difference(gaps[[0, -1]], explained)
    walks = [periods.intersection(walking, gap[None]) for gap in outer]
    missed = [[m.min(), m.max()] for m in walks if periods.total_s(m) > _MIN_MISSED_WALK_S]
    message = "It started late or stopped early, while another sensor showed walking."
    yield Fault("not_recording", np.reshape(missed, (-1, 2)), message)

    dropouts = periods.difference(dropouts_of(recording), explained)
    episodes = periods.union(dropouts, max_break_s=_SAME_EPISODE_S)
    lost_s = filters.covered_s(dropouts, *episodes.T)
    is_frequent = lost_s > np.maximum(
        MAX_DROPOUT_S, _MIN_DROPOUT_SHARE * periods.durations_s(episodes)
    )
    message = (
        "Samples are often missing for up to a second. Steps are counted across those dropouts."
    )
    yield Fault("dropouts", episodes[is_frequent], message)


def _clipped_to(recording: Recording, fault: Fault) -> np.ndarray:
    """Faults are found in whole seconds, which may reach past the last sample."""
    is_past = (fault.periods > recording.end_s) & (fault.periods < recording.end_s + 1)
    return np.where(is_past, recording.end_s, fault.periods)

"""Detects walking bouts in each sensor of a trial, and merges them."""

import numpy as np
import pandas as pd

from gait_platform.segments.checked import CheckedSensor, Recordings, Sensors, check_sensors
from gait_platform.segments.leg_walking import leg_bouts
from gait_platform.segments.parameters import DEFAULT_PARAMETERS, GaitParameters
from gait_platform.segments.trunk_walking import trunk_bouts
from gait_platform.signals import filters, periods
from gait_platform.signals.blocks import blocks
from gait_platform.signals.dropouts import MAX_DROPOUT_S
from gait_platform.signals.recording import recorded_periods

SHORTEST_RUN_S = 2.5
_LONG_REST_S, _REST_MARGIN_S = 60, np.array([15, -15])  # a long rest's middle is not searched
_MIN_ADDED_S = 2.0  # sensors disagree by about a stride on where a walk begins and ends


def find_walking_bouts(
    recordings: Recordings, *, parameters: GaitParameters = DEFAULT_PARAMETERS
) -> pd.DataFrame:
    """Find when a person walks. Stairs count; running, cycling and rides in a vehicle do not.

    It needs a chest or pelvis accelerometer, or any sensor on a leg. Each sensor is searched on its
    own, wherever it has no fault, and the person walks whenever one of them shows it. A bout takes
    at least four steps at the trunk, or two similar strides at a leg. A shank with only an
    accelerometer is judged by its rhythm in 8 s windows, and only where no other sensor works. No
    bout spans a time at which all sensors have a gap.

    Parameters
    ----------
    recordings : mapping of str to Recording
        One trial's recordings by sensor name, such as `{"pelvis": recording}`.
    parameters : GaitParameters, optional
        The thresholds of walking detection. The numbers above are the defaults.

    Returns
    -------
    DataFrame
        One row per bout in order of time, and none if there is no walking.

        - `start_s`, `end_s`: seconds from the start of the trial.
        - `sensor`: the sensor that showed most of it.

    Raises
    ------
    ValueError
        If a key of `recordings` is not a sensor's name.

    Examples
    --------
    >>> bouts = find_walking_bouts({"pelvis": read_recording("back.cwa", "pelvis")})
    >>> walking_s = (bouts["end_s"] - bouts["start_s"]).sum()
    """
    return bout_table(check_sensors(recordings, parameters))


def bout_table(sensors: Sensors) -> pd.DataFrame:
    """Merge the sensors' bouts. Each sensor adds only the walks that higher-ranked ones missed."""
    walking, monitored, found = periods.NONE, periods.NONE, {}
    for sensor in sorted(sensors.values(), key=_rank):
        moving = periods.difference(sensor.step_periods, sensor.motionless)
        if len(walking) and len(moving) and not len(_missed(moving, walking)):
            continue
        bouts = _bouts_of(sensor)
        if len(sensors) > 1:
            # Rhythm alone is too rough to overrule a sensor that shows steps.
            bouts = periods.difference(bouts, periods.difference(monitored, sensor.step_periods))
            bouts = bouts[filters.covered_s(_missed(bouts, walking), *bouts.T) > 0]
            monitored = periods.union(monitored, moving)
        found[sensor.name], walking = bouts, periods.union(walking, bouts)
    recorded = periods.union(*(recorded_periods(sensor.recording) for sensor in sensors.values()))
    walking = periods.intersection(walking, recorded)
    detected_s = [filters.covered_s(bouts, *walking.T) for bouts in found.values()]
    names = np.array([*found])[np.argmax(detected_s, axis=0)] if found else ""
    return pd.DataFrame({"start_s": walking[:, 0], "end_s": walking[:, 1], "sensor": names})


def intervals(table: pd.DataFrame) -> np.ndarray:
    """Return the table's (start, end) times as an array."""
    return np.column_stack([table["start_s"].to_numpy(float), table["end_s"].to_numpy(float)])


def walks_of(bouts: pd.DataFrame) -> np.ndarray:
    """Return the (start, end) of the bouts, joined across short dropouts."""
    return periods.union(intervals(bouts), max_break_s=MAX_DROPOUT_S)


def _rank(sensor: CheckedSensor) -> tuple[object, ...]:
    """The trunk comes first, since it sees every step and best separates walking from running."""
    return not len(sensor.step_periods), not sensor.placement.is_trunk, sensor.name


def _missed(spans: np.ndarray, walking: np.ndarray) -> np.ndarray:
    return periods.longer_than(periods.difference(spans, walking), _MIN_ADDED_S)


def _bouts_of(sensor: CheckedSensor) -> np.ndarray:
    found = []
    rests = periods.longer_than(sensor.motionless, _LONG_REST_S) + _REST_MARGIN_S
    searched = [
        part.between(*span)
        for part in sensor.parts
        for span in periods.difference(np.array([[-np.inf, np.inf]]), rests).tolist()
    ]
    for block in (block for part in searched for block in blocks(part, SHORTEST_RUN_S)):
        if sensor.placement.is_trunk:
            bouts = trunk_bouts(block.run, sensor.parameters)
        elif sensor.placement.counts_only:
            bouts = []
        else:
            bouts = leg_bouts(block.run, sensor.name, sensor.swings(block.run), sensor.parameters)
        found.append(np.clip(np.reshape(bouts, (-1, 2)), block.start_s, block.end_s))
    return periods.longer_than(periods.union(*found), 0)

"""Detects walking bouts in each sensor of a trial, and merges them."""

import numpy as np
import pandas as pd

from gait_platform.segments.checked import CheckedSensor, Recordings, Sensors, check_sensors
from gait_platform.segments.leg_walking import leg_bouts
from gait_platform.segments.parameters import DEFAULT_PARAMETERS, GaitParameters
from gait_platform.segments.rhythm_steps import periods_of_steps
from gait_platform.segments.trunk_walking import trunk_bouts
from gait_platform.signals import filters, periods
from gait_platform.signals.dropouts import MAX_DROPOUT_S
from gait_platform.signals.nonwear import nonwear_periods
from gait_platform.signals.recording import recorded_periods

_MIN_ADDED_S = 2.0  # sensors disagree by about a stride on where a walk begins and ends
_COUNTING_ORDER = ("thigh", "phone", "wrist")  # best first; the wrist has most non-walking motion
_MIN_OVERRULING_S = 20  # arm movement that is mistaken for walking is usually shorter


def find_walking_bouts(
    recordings: Recordings, *, parameters: GaitParameters = DEFAULT_PARAMETERS
) -> pd.DataFrame:
    """Find when a person walks. Stairs count; running, cycling and rides in a vehicle do not.

    It needs an accelerometer, or any sensor below the knee. Each sensor is searched on its own,
    wherever it has no fault, and the person walks whenever one of them shows it. A bout takes at
    least four steps at the trunk, or two similar strides at a leg. A shank with only an
    accelerometer is judged by its rhythm in 8 s windows, and only where no other sensor works. No
    bout spans a time at which all sensors have a gap.

    A thigh, a phone or a wrist needs about 5 s of repeating strides, in any orientation. They are
    used in that order, and only where no sensor on the trunk or below the knee is detecting steps.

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
    """List the bouts of the trunk and the legs, and then those that only other sensors saw."""
    better = [sensor for sensor in sensors.values() if not sensor.placement.counts_only]
    counting = [sensor for sensor in sensors.values() if sensor.placement.counts_only]
    walking, names = _merged_bouts(better)
    for sensor in sorted(counting, key=lambda s: (_COUNTING_ORDER.index(s.placement.part), s.name)):
        added = _counted_bouts(sensor, better, periods.union(walking))
        # A shank with only an accelerometer detects walks but no steps, so this sensor takes over.
        kept = periods.difference(walking, added)
        kept_names = names[walking[:, 0].searchsorted(kept[:, 0], "right") - 1]
        order = np.argsort(np.append(kept[:, 0], added[:, 0]))
        walking = np.vstack([kept, added])[order]
        names = np.append(kept_names, np.full(len(added), sensor.name))[order]
        better.append(sensor)
    return pd.DataFrame({"start_s": walking[:, 0], "end_s": walking[:, 1], "sensor": names})


def _merged_bouts(sensors: list[CheckedSensor]) -> tuple[np.ndarray, np.ndarray]:
    """Return the bouts, and the sensor that showed most of each. Each sensor adds only the walks
    that higher-ranked ones missed."""
    walking, monitored, found = periods.NONE, periods.NONE, {}
    for sensor in sorted(sensors, key=_rank):
        moving = periods.difference(sensor.step_periods, sensor.motionless)
        if len(walking) and len(moving) and not len(_missed(moving, walking)):
            continue
        bouts = _bouts_of(sensor)
        if len(sensors) > 1:
            # A sensor that cannot detect steps must not override one that can.
            bouts = periods.difference(bouts, periods.difference(monitored, sensor.step_periods))
            bouts = bouts[filters.covered_s(_missed(bouts, walking), *bouts.T) > 0]
            monitored = periods.union(monitored, moving)
        found[sensor.name], walking = bouts, periods.union(walking, bouts)
    recorded = periods.union(*(recorded_periods(sensor.recording) for sensor in sensors))
    walking = periods.intersection(walking, recorded)
    detected_s = [filters.covered_s(bouts, *walking.T) for bouts in found.values()]
    best = np.argmax(detected_s, axis=0) if found else np.empty(0, int)
    return walking, np.array([*found], str)[best]


def _counted_bouts(
    sensor: CheckedSensor, better: list[CheckedSensor], walking: np.ndarray
) -> np.ndarray:
    """Return the bouts of a wrist, thigh or phone, wherever no better sensor is working.

    A short bout is rejected if a better sensor is worn and motionless. A bout of 20 s or more is
    kept, on the assumption that the better sensor was taken off.
    """
    bouts = periods_of_steps(sensor.counted_steps_s, sensor.parameters.max_step_s)
    bouts = periods.union(bouts)
    for other in better:
        resting = periods.difference(other.motionless, walking)
        bouts = periods.difference(bouts, periods.difference(other.step_periods, resting))
        if (is_short := periods.durations_s(bouts) < _MIN_OVERRULING_S).any():
            worn = periods.difference(other.step_periods, nonwear_periods(other.recording))
            bouts = bouts[~is_short | (filters.covered_s(worn, *bouts.T) == 0)]
    bouts = periods.longer_than(bouts, _MIN_ADDED_S)
    return periods.intersection(bouts, recorded_periods(sensor.recording))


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
    for block in sensor.searched_blocks():
        if sensor.placement.is_trunk:
            bouts = trunk_bouts(block.run, sensor.parameters)
        else:
            bouts = leg_bouts(block.run, sensor.name, sensor.swings(block.run), sensor.parameters)
        found.append(np.clip(np.reshape(bouts, (-1, 2)), block.start_s, block.end_s))
    return periods.longer_than(periods.union(*found), 0)

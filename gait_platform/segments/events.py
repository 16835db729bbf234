"""Detects heel strikes and toe-offs during walking, in every sensor that can show them."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from gait_platform.segments import leg_events
from gait_platform.segments.bouts import bout_table, walks_of
from gait_platform.segments.checked import (
    SHORTEST_RUN_S,
    CheckedSensor,
    Recordings,
    Sensors,
    check_sensors,
)
from gait_platform.segments.leg_events import AccelerometerMethod
from gait_platform.segments.parameters import DEFAULT_PARAMETERS, GaitParameters
from gait_platform.segments.trunk_events import trunk_heel_strikes
from gait_platform.signals import Recording, filters, periods
from gait_platform.signals.blocks import Block, blocks

_COLUMNS = ["sensor", "side", "event", "time_s", "method"]
AROUND_BOUT_S = np.array([-2.0, 2.0])  # so that a bout's first and last steps are complete
_CLOSING_STEP_S = np.array([-1.0, 0.0])  # the closing step may start after the bout has ended

Event = tuple[str, str | None, str, float, str]  # one value for each of _COLUMNS


def find_gait_events(
    recordings: Recordings,
    bouts: pd.DataFrame | None = None,
    accelerometer_method: AccelerometerMethod = "jerk",
    *,
    parameters: GaitParameters = DEFAULT_PARAMETERS,
) -> pd.DataFrame:
    """Find heel strikes and toe-offs during walking, in every sensor that can show them.

    A leg sensor is timed by its force if it has any, else by its gyroscope, else, on a foot or
    insole, by its accelerometer. A shank without a gyroscope gives no events. A chest or pelvis
    accelerometer gives heel strikes only. Where one instrument is faulty, the next is used.

    A wrist, thigh or phone gives one heel strike per step, with no side, and only in the bouts that
    no better sensor showed. It is placed by the rhythm of the walk, at the peak of the step's
    acceleration, so it counts the step but does not time the foot's contact.

    Parameters
    ----------
    recordings : mapping of str to Recording
        One trial's recordings by sensor name, such as `{"pelvis": recording}`.
    bouts : DataFrame, optional
        The result of `find_walking_bouts`, which is called if this is left out.
    accelerometer_method : {'jerk', 'peaks'}, default 'jerk'
        For a foot timed by its accelerometer. 'jerk' takes the sharpest change of acceleration on
        either side of the foot's rest [1]. 'peaks' takes peaks of the magnitude below 10 Hz, with
        the heel strike at the one nearest to the hardest braking [2].
    parameters : GaitParameters, optional
        The insole's force threshold, and the thresholds of walking detection.

    Returns
    -------
    DataFrame
        One row per event and sensor, grouped by sensor. A step can appear under several sensors.

        - `sensor`: the sensor that showed it.
        - `side`: 'left' or 'right'; missing where the sensor cannot tell.
        - `event`: 'heel_strike' or 'toe_off'.
        - `time_s`: seconds from the start of the trial.
        - `method`: what timed it: 'force', 'gyroscope', 'accelerometer', 'trunk' or 'rhythm'.
        - `is_imputed`: whether it fell in a dropout of up to a second, and was placed by the rhythm
          of the strides around. It counts as a step, but times no stride.

    References
    ----------
    [1] Williamson et al., "Detecting gait asymmetry with wearable accelerometers".

    [2] Benocci et al., "Wearable assistant for load monitoring: recognition of on-body load
    placement from gait alterations".
    """
    sensors = check_sensors(recordings, parameters)
    bouts = bout_table(sensors) if bouts is None else bouts
    return event_table(
        {sensors[name]: events_of(name, sensors, bouts, accelerometer_method) for name in sensors}
    )


def events_of(
    name: str, sensors: Sensors, bouts: pd.DataFrame, choice: AccelerometerMethod = "jerk"
) -> np.ndarray:
    """Return one sensor's events in order of time, as an object array with a row per `Event`."""
    sensor = sensors[name]
    if sensor.placement.counts_only:
        if "sensor" in bouts and len(sensors) > 1:
            bouts = bouts[~bouts["sensor"].isin(sensors.keys() - {name})]
        steps_s = sensor.counted_steps_s
        steps_s = steps_s[filters.is_within(walks_of(bouts), steps_s)]
        rows = np.tile(
            np.array([name, None, "heel_strike", 0, "rhythm"], object), (len(steps_s), 1)
        )
        rows[:, _COLUMNS.index("time_s")] = steps_s
        return rows
    walking, events = periods.difference(walks_of(bouts), sensor.motionless), list[Event]()
    for part in sensor.parts:
        if sensor.placement.is_trunk:
            events += _trunk_events(part, sensor.name, walking)
        else:
            events += _leg_events(part, sensor, walking, choice)
    if len(sensor.parts) > 1:
        events.sort(key=lambda event: event[3])
    return np.array(events, object).reshape(-1, len(_COLUMNS))


def event_table(by_sensor: Mapping[CheckedSensor, np.ndarray]) -> pd.DataFrame:
    sensors = sorted(by_sensor, key=lambda sensor: sensor.name)
    rows = np.vstack([np.empty((0, len(_COLUMNS)), object), *map(by_sensor.__getitem__, sensors)])
    columns = dict(zip(_COLUMNS, rows.T, strict=True))
    times_s, is_imputed = columns["time_s"].astype(float), np.zeros(len(rows), bool)
    for sensor in (sensor for sensor in sensors if len(sensor.filled)):
        is_imputed |= (columns["sensor"] == sensor.name) & filters.is_within(sensor.filled, times_s)
    return pd.DataFrame(columns | {"time_s": times_s, "is_imputed": is_imputed})


def blocks_around(recording: Recording, walking: np.ndarray) -> Iterator[Block]:
    for start_s, end_s in filters.join(walking + AROUND_BOUT_S, 0):
        yield from blocks(recording.between(start_s, end_s), SHORTEST_RUN_S)


def _trunk_events(recording: Recording, sensor: str, walking: np.ndarray) -> Iterator[Event]:
    for block in blocks_around(recording, walking):
        times_s, sides = trunk_heel_strikes(block.run)
        is_kept = filters.is_within(walking, times_s) & block.owns(times_s)
        for time_s, side in zip(times_s[is_kept], sides[is_kept], strict=True):
            yield sensor, side, "heel_strike", time_s, "trunk"


def _leg_events(
    recording: Recording, sensor: CheckedSensor, walking: np.ndarray, choice: AccelerometerMethod
) -> Iterator[Event]:
    method, side = leg_events.method_for(recording, sensor.name) or "", sensor.placement.side
    for block in blocks_around(recording, walking):
        swings = sensor.swings(block.run, choice)
        is_near = filters.covered_s(walking, *(swings + _CLOSING_STEP_S).T) > 0
        is_kept = is_near & block.owns(swings[:, 1])
        for toe_off, heel_strike in swings[is_kept].tolist():
            yield sensor.name, side, "toe_off", toe_off, method
            yield sensor.name, side, "heel_strike", heel_strike, method

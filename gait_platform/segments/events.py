"""Heel strikes and toe-offs during walking, from every sensor that can show them."""

from collections.abc import Iterable, Iterator

import numpy as np
import pandas as pd

from gait_platform.segments import leg_events
from gait_platform.segments.bouts import SHORTEST_RUN_S, Recordings, find_walking_bouts, intervals
from gait_platform.segments.flat_swings import with_flat_swings
from gait_platform.segments.leg_events import AccelerometerMethod
from gait_platform.segments.trunk_events import trunk_heel_strikes
from gait_platform.segments.wear import worn
from gait_platform.signals import Recording, filters
from gait_platform.signals.blocks import Block, blocks
from gait_platform.signals.sensors import TRUNK, place_of, side_of

_COLUMNS = ["sensor", "side", "event", "time_s", "method"]
AROUND_BOUT_S = np.array([-2.0, 2.0])  # so that its first and last steps are whole
_CLOSING_STEP_S = np.array([-1.0, 0.0])  # it may start after the bout has ended

Event = tuple[str, str | None, str, float, str]


def find_gait_events(
    recordings: Recordings,
    bouts: pd.DataFrame | None = None,
    accelerometer_method: AccelerometerMethod = "jerk",
) -> pd.DataFrame:
    """Find heel strikes and toe-offs during walking, in every sensor that can show them.

    A leg sensor is timed by its force if it has any, else by its gyroscope, else, on a foot or
    insole, by its accelerometer. A shank without a gyroscope gives no events. A chest or pelvis
    accelerometer gives heel strikes only.

    Parameters
    ----------
    recordings : mapping of str to Recording
        One trial's recordings on a common clock, by sensor name, such as `{"pelvis": recording}`.
    bouts : DataFrame, optional
        The result of `find_walking_bouts`, which is called if this is left out.
    accelerometer_method : {'jerk', 'peaks'}, default 'jerk'
        For a foot timed by its accelerometer. 'jerk' takes the sharpest change of acceleration on
        either side of the foot's rest [1]. 'peaks' takes peaks of the magnitude below 10 Hz, with
        the heel strike at the one nearest to the hardest braking [2].

    Returns
    -------
    DataFrame
        One row per event and sensor, grouped by sensor. A step can appear under several sensors.

        - `sensor`: the sensor that showed it.
        - `side`: 'left' or 'right'; missing where the trunk cannot tell.
        - `event`: 'heel_strike' or 'toe_off'.
        - `time_s`: seconds from the start of the trial.
        - `method`: what timed it: 'force', 'gyroscope', 'accelerometer' or 'trunk'.

    References
    ----------
    [1] Williamson et al., "Detecting gait asymmetry with wearable accelerometers".

    [2] Benocci et al., "Wearable assistant for load monitoring: recognition of on-body load
    placement from gait alterations".
    """
    walking = intervals(find_walking_bouts(recordings) if bouts is None else bouts)
    return event_table(
        event
        for sensor, recording in sorted(recordings.items())
        for event in events_of(recording, sensor, walking, accelerometer_method)
    )


def events_of(
    recording: Recording, sensor: str, walking: np.ndarray, choice: AccelerometerMethod = "jerk"
) -> list[Event]:
    if sensor not in TRUNK:
        return list(_leg_events(recording, sensor, walking, choice))
    return [] if recording.acc is None else list(_trunk_events(recording, sensor, walking))


def event_table(events: Iterable[Event]) -> pd.DataFrame:
    columns = dict(zip(_COLUMNS, np.array([*events], object).reshape(-1, 5).T, strict=True))
    return pd.DataFrame(columns | {"time_s": columns["time_s"].astype(float)})


def blocks_around(recording: Recording, walking: np.ndarray) -> Iterator[Block]:
    for start_s, end_s in filters.join(walking + AROUND_BOUT_S, 0):
        yield from blocks(recording.between(start_s, end_s), SHORTEST_RUN_S)


def _trunk_events(recording: Recording, sensor: str, walking: np.ndarray) -> Iterator[Event]:
    wear = worn(recording)
    for block in blocks_around(recording, walking):
        times_s, sides = trunk_heel_strikes(block.run)
        is_kept = filters.is_within(walking, times_s) & block.owns(times_s)
        is_kept &= filters.is_within(wear, times_s)
        for time_s, side in zip(times_s[is_kept], sides[is_kept], strict=True):
            yield sensor, side, "heel_strike", time_s, "trunk"


def _leg_events(
    recording: Recording, sensor: str, walking: np.ndarray, choice: AccelerometerMethod
) -> Iterator[Event]:
    method, side = leg_events.method_for(recording, sensor) or "", side_of(sensor)
    for block in blocks_around(recording, walking):
        swings = leg_events.find_swings(block.run, sensor, choice)
        if method == "gyroscope" and place_of(sensor) == "foot":
            swings = with_flat_swings(block.run, swings)
        is_near = filters.covered_s(walking, *(swings + _CLOSING_STEP_S).T) > 0
        is_kept = is_near & block.owns(swings[:, 1])
        for toe_off, heel_strike in swings[is_kept].tolist():
            yield sensor, side, "toe_off", toe_off, method
            yield sensor, side, "heel_strike", heel_strike, method

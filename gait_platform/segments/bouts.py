"""When a person walks."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from gait_platform.segments.leg_walking import leg_bouts
from gait_platform.segments.trunk_walking import trunk_bouts
from gait_platform.segments.wear import worn_s
from gait_platform.signals import Recording, filters
from gait_platform.signals.blocks import blocks
from gait_platform.signals.sensors import TRUNK, place_of

Recordings = Mapping[str, Recording]
SHORTEST_RUN_S = 2.5
_ENDS_S = 5.0  # a slow stride may be cut off at either end of a recording


def find_walking_bouts(recordings: Recordings) -> pd.DataFrame:
    """Find when a person walks. Stairs count; running, cycling and rides in a vehicle do not.

    It needs a chest or pelvis accelerometer, or any sensor on a leg. The trunk sensor that was worn
    longest decides; without one, the leg that shows the most walking. A bout takes at least four
    firm steps at the trunk, or two similar strides at a leg. A shank with only an accelerometer is
    judged by its rhythm in 8 s windows. No bout spans a gap, and less than 2.5 s between gaps gives
    none.

    Parameters
    ----------
    recordings : mapping of str to Recording
        One trial's recordings on a common clock, by sensor name, such as `{"pelvis": recording}`.

    Returns
    -------
    DataFrame
        One row per bout in order of time, and none if there is no walking.

        - `start_s`, `end_s`: seconds from the start of the trial.
        - `sensor`: the sensor that showed it.

    Raises
    ------
    ValueError
        If a key of `recordings` is not a sensor's name.

    Examples
    --------
    >>> bouts = find_walking_bouts({"pelvis": read_recording("back.cwa", "pelvis")})
    >>> walking_s = (bouts["end_s"] - bouts["start_s"]).sum()
    """
    sensors = walking_sensors(recordings)
    found = {}
    for sensor in sensors:
        found[sensor] = _bouts_of(recordings[sensor], sensor)
        longest_s = np.diff(found[sensor]).max(initial=0)
        if all(longest_s > recordings[other].duration_s - _ENDS_S for other in sensors):
            break  # walking throughout, so no other sensor can show more
    best = max(found, key=lambda sensor: np.diff(found[sensor]).sum(), default="")
    bouts = found.get(best, np.empty((0, 2)))
    return pd.DataFrame({"start_s": bouts[:, 0], "end_s": bouts[:, 1], "sensor": best})


def walking_sensors(recordings: Recordings) -> list[str]:
    """The trunk sensor that was worn longest; or the legs, if they were worn for twice as long."""
    legs = sorted(sensor for sensor in recordings if place_of(sensor) != "trunk")
    timed = [s for s in legs if recordings[s].force is not None or recordings[s].gyr is not None]
    trunk = [s for s in TRUNK if s in recordings and recordings[s].acc is not None]
    if len(trunk) + len(legs) < 2 or not trunk:
        return trunk or timed or legs
    seconds = {sensor: round(worn_s(recordings[sensor])) for sensor in (*trunk, *legs)}
    best = max(trunk, key=seconds.__getitem__)
    return [best] if 2 * seconds[best] >= max(seconds.values()) else timed or legs


def intervals(table: pd.DataFrame) -> np.ndarray:
    """The table's rows of (start, end)."""
    return np.column_stack([table["start_s"].to_numpy(float), table["end_s"].to_numpy(float)])


def _bouts_of(recording: Recording, sensor: str) -> np.ndarray:
    parts = [np.empty((0, 2))]
    for block in blocks(recording, SHORTEST_RUN_S):
        found = trunk_bouts(block.run) if sensor in TRUNK else leg_bouts(block.run, sensor)
        parts.append(np.clip(np.reshape(found, (-1, 2)), block.start_s, block.end_s))
    bouts = np.vstack(parts)
    return filters.join(bouts[bouts[:, 1] > bouts[:, 0]], 1e-9)

"""When a person walks."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from gait_platform.segments.leg_walking import leg_bouts
from gait_platform.segments.trunk_walking import trunk_bouts
from gait_platform.signals import Recording, filters
from gait_platform.signals.sensors import TRUNK, place_of

Recordings = Mapping[str, Recording]
SHORTEST_RUN_S = 2.5


def find_walking_bouts(recordings: Recordings) -> pd.DataFrame:
    """Columns: `start_s`, `end_s`, and the `sensor` that showed it. Stairs count; running does not.

    The trunk sensor with the most signal decides; without one, the leg that shows the most walking.
    """
    trunk = [s for s in TRUNK if s in recordings and recordings[s].acc is not None]
    if trunk:
        sensors = [max(trunk, key=lambda sensor: round(recordings[sensor].duration_s))]
    else:
        sensors = sorted(sensor for sensor in recordings if place_of(sensor) != "trunk")
        timed = [
            s for s in sensors if recordings[s].force is not None or recordings[s].gyr is not None
        ]
        sensors = timed or sensors
    found = {sensor: _bouts_of(recordings[sensor], sensor) for sensor in sensors}
    best = max(found, key=lambda sensor: np.diff(found[sensor]).sum(), default="")
    bouts = found.get(best, np.empty((0, 2)))
    return pd.DataFrame({"start_s": bouts[:, 0], "end_s": bouts[:, 1], "sensor": best})


def intervals(table: pd.DataFrame) -> np.ndarray:
    """The table's rows of (start, end)."""
    return np.column_stack([table["start_s"].to_numpy(float), table["end_s"].to_numpy(float)])


def _bouts_of(recording: Recording, sensor: str) -> np.ndarray:
    bouts: list[tuple[float, float]] = []
    for run in recording.runs():
        if run.duration_s >= SHORTEST_RUN_S:
            bouts += trunk_bouts(run) if sensor in TRUNK else leg_bouts(run, sensor)
    return filters.join(np.array(bouts).reshape(-1, 2), 1e-9)

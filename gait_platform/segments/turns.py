"""Changes of direction while walking."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from gait_platform.segments.bouts import SHORTEST_RUN_S, Recordings, find_walking_bouts, intervals
from gait_platform.segments.wear import first_worn
from gait_platform.signals import Recording, filters
from gait_platform.signals.blocks import blocks
from gait_platform.signals.limb import swing_axis
from gait_platform.signals.recording import UP
from gait_platform.signals.sensors import place_of
from gait_platform.signals.strapdown import Strapdown
from gait_platform.signals.trunk import across, unit

_COLUMNS = ["start_s", "end_s", "angle_deg", "peak_rate_deg_s", "sensor"]
_BEST_FIRST = ("trunk", "shank", "foot")
_RATE_HZ = 10
_SMOOTHING_S = {"trunk": 0.4, "shank": 0.55, "foot": 0.55}  # a leg turns only once a stride
_TURNING_DEG_S, _LEAST_PEAK_DEG_S, _LEAST_ANGLE_DEG = 5, 15, 45
_HESITATION_S = 0.5
_MOST_BIAS_DEG_S = 10
_FRINGE = 0.05  # of the angle, at either end: smoothing spreads that much out
_NEAR_BOUT_S, _CONTEXT_S = np.array([-2.0, 2.0]), np.array([-10.0, 10.0])


def find_turns(recordings: Recordings, bouts: pd.DataFrame | None = None) -> pd.DataFrame:
    """Find the turns of 45° or more during walking, or within 2 s of it.

    It needs a gyroscope, in any orientation: on the trunk, else on a shank or foot that also has an
    accelerometer. A turn lasts while the smoothed rate about the vertical stays above 5°/s in one
    direction, and must reach 15°/s. So a wide bend in a path is no turn.

    Parameters
    ----------
    recordings : mapping of str to Recording
        One trial's recordings on a common clock, by sensor name, such as `{"pelvis": recording}`.
    bouts : DataFrame, optional
        The result of `find_walking_bouts`, which is called if this is left out.

    Returns
    -------
    DataFrame
        One row per turn in order of time, and none without a gyroscope.

        - `start_s`, `end_s`: when 5% and 95% of it are done, from the start of the trial.
        - `angle_deg`: positive to the right.
        - `peak_rate_deg_s`: the highest rate, after smoothing over about a stride.
        - `sensor`: the sensor that showed it.

    References
    ----------
    The thresholds are El-Gohary's, as in mobgap 1.2.0.
    """
    rows = []
    if sensor := turning_sensor(recordings):
        walking = intervals(find_walking_bouts(recordings) if bouts is None else bouts)
        for start_s, end_s in filters.join(walking + _CONTEXT_S, 0):
            for block in blocks(recordings[sensor].between(start_s, end_s), SHORTEST_RUN_S):
                turns = np.reshape(list(_turns(block.run, place_of(sensor))), (-1, 4))
                is_near = filters.covered_s(walking, *(turns[:, :2] + _NEAR_BOUT_S).T) > 0
                rows += sorted(turns[is_near & block.owns(turns[:, 0])].tolist())
    columns = np.reshape(rows, (-1, 4)).T
    return pd.DataFrame(dict(zip(_COLUMNS, [*columns, sensor or ""], strict=True)))


def turning_sensor(recordings: Recordings) -> str | None:
    """The best placed of those that can show turns, and that was worn for most of the trial."""
    able = [
        sensor
        for sensor, recording in recordings.items()
        if recording.gyr is not None and (place_of(sensor) == "trunk" or recording.shows_gravity)
    ]
    able.sort(key=lambda s: (_BEST_FIRST.index(place_of(s)), s != "pelvis", s))
    return first_worn(recordings, able)


def _turns(run: Recording, place: str) -> Iterator[tuple[float, float, float, float]]:
    heading = _trunk_heading_deg(run) if place == "trunk" else _leg_heading_deg(run, place)
    heading = filters.smooth(heading, _RATE_HZ, _SMOOTHING_S[place])
    rate = np.gradient(heading) * _RATE_HZ
    if abs(bias := np.median(rate)) < _MOST_BIAS_DEG_S:  # most of the time is spent not turning
        heading, rate = heading - bias * np.arange(len(rate)) / _RATE_HZ, rate - bias
    for sign in (1, -1):
        moves = filters.join(filters.spans(sign * rate > _TURNING_DEG_S), _HESITATION_S * _RATE_HZ)
        angles = heading[moves[:, 1] - 1] - heading[moves[:, 0]]
        for first, last in moves[sign * angles >= _LEAST_ANGLE_DEG]:
            angle, peak = heading[last - 1] - heading[first], np.abs(rate[first:last]).max()
            done = np.maximum.accumulate((heading[first:last] - heading[first]) / angle)
            rows = np.interp([_FRINGE, 1 - _FRINGE], done, np.arange(first, last))
            if peak >= _LEAST_PEAK_DEG_S:
                yield *(run.start_s + rows / _RATE_HZ), angle, peak


def _trunk_heading_deg(run: Recording) -> np.ndarray:
    assert run.gyr is not None
    turning = filters.bin_means(run.gyr, run.rate_hz, _RATE_HZ)
    up = np.eye(3)[UP]
    if run.acc is not None and run.has_gravity:
        acc = filters.bin_means(run.acc, run.rate_hz, _RATE_HZ)
        up = unit(filters.low_pass(acc, _RATE_HZ, 0.3))
    return -np.cumsum(np.sum(turning * up, axis=1)) / _RATE_HZ


def _leg_heading_deg(run: Recording, place: str) -> np.ndarray:
    """The bearing of the axis that the leg swings about, which its swing leaves alone."""
    strapdown = Strapdown(run)
    rows = np.arange(0, len(run) - 1, run.rate_hz / _RATE_HZ).astype(int)
    up = unit(filters.smooth(np.gradient(strapdown.speed[rows], axis=0), _RATE_HZ, 1.5))
    right = unit(across(strapdown.fixed(swing_axis(run, place == "foot"), rows), up))
    sines = np.sum(np.cross(right[:-1], right[1:]) * up[1:], axis=1)
    return -np.degrees(np.r_[0, np.cumsum(np.arcsin(np.clip(sines, -1, 1)))])

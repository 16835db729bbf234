"""Detects turns during walking from the rate about the vertical, with El-Gohary's thresholds."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from gait_platform.segments.bouts import bout_table, walks_of
from gait_platform.segments.checked import SHORTEST_RUN_S, Recordings, Sensors, check_sensors
from gait_platform.segments.parameters import DEFAULT_PARAMETERS, GaitParameters
from gait_platform.signals import Recording, filters, periods
from gait_platform.signals.blocks import blocks
from gait_platform.signals.dropouts import MAX_DROPOUT_S, with_dropouts_filled
from gait_platform.signals.limb import swing_axis
from gait_platform.signals.recording import UP, recorded_periods
from gait_platform.signals.sensors import place_of
from gait_platform.signals.strapdown import Strapdown
from gait_platform.signals.trunk import across, unit

_COLUMNS = ["start_s", "end_s", "angle_deg", "peak_rate_deg_s", "sensor"]
_BEST_FIRST = ("trunk", "shank", "foot")
_RATE_HZ = 10
_SMOOTHING_S = {"trunk": 0.4, "shank": 0.55, "foot": 0.55}  # a leg turns only once a stride
_MAX_HESITATION_S = 0.5
_MAX_BIAS_DEG_S, _LONG_WALK_S = 10, 60
_TRIMMED_FRACTION = 0.05  # of the angle, trimmed at each end because smoothing widens a turn
_NEAR_BOUT_S, _CONTEXT_S = np.array([-2.0, 2.0]), np.array([-10.0, 10.0])


def find_turns(
    recordings: Recordings,
    bouts: pd.DataFrame | None = None,
    *,
    parameters: GaitParameters = DEFAULT_PARAMETERS,
) -> pd.DataFrame:
    """Find the turns of 45° or more during walking, or within 2 s of it.

    It needs a gyroscope, in any orientation: on the trunk, else on a shank or foot that also has an
    accelerometer. A turn lasts while the smoothed rate about the vertical stays above 5°/s in one
    direction, and must reach 15°/s. So a wide bend in a path is no turn. Where the best sensor is
    faulty or not worn, the next one is used.

    Parameters
    ----------
    recordings : mapping of str to Recording
        One trial's recordings by sensor name, such as `{"pelvis": recording}`.
    bouts : DataFrame, optional
        The result of `find_walking_bouts`, which is called if this is left out.
    parameters : GaitParameters, optional
        The thresholds of a turn, and of walking detection. The numbers above are the defaults.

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
    sensors = check_sensors(recordings, parameters)
    return turn_table(sensors, walks_of(bout_table(sensors) if bouts is None else bouts))


def turn_table(sensors: Sensors, walking: np.ndarray) -> pd.DataFrame:
    rows, names = list[list[float]](), list[str]()
    for name, recording, monitored in turning_sensors(sensors):
        own = periods.intersection(walking, monitored)
        recording = with_dropouts_filled(recording)
        for start_s, end_s in filters.join(own + _CONTEXT_S, 0):
            for block in blocks(recording.between(start_s, end_s), SHORTEST_RUN_S):
                found = _turns(block.run, place_of(name), sensors[name].parameters)
                turns = np.reshape(list(found), (-1, 4))
                is_kept = filters.covered_s(own, *(turns[:, :2] + _NEAR_BOUT_S).T) > 0
                is_kept &= block.owns(turns[:, 0]) & filters.is_within(
                    monitored, turns[:, :2].mean(1)
                )
                rows += turns[is_kept].tolist()
        names += [name] * (len(rows) - len(names))
    columns = np.reshape(rows, (-1, 4)).T
    order = np.argsort(columns[0])
    ordered = [*columns[:, order], np.array(names, str)[order]]
    return pd.DataFrame(dict(zip(_COLUMNS, ordered, strict=True)))


def turning_sensors(sensors: Sensors) -> Iterator[tuple[str, Recording, np.ndarray]]:
    """Yield each sensor that can detect turns: its name, valid signal and assigned periods.

    A sensor is assigned the periods in which it works and no better-placed sensor does.
    """
    taken = periods.NONE
    able = [name for name, sensor in sensors.items() if "turns" in sensor.placement.measures]
    for name in sorted(able, key=lambda s: (_BEST_FIRST.index(place_of(s)), s != "pelvis", s)):
        sensor = sensors[name]
        recording = sensor.fault_free("gyr", *sensor.recording.channels.keys() & {"acc"})
        if recording and (place_of(name) == "trunk" or recording.shows_gravity):
            working = periods.union(recorded_periods(recording), max_break_s=MAX_DROPOUT_S)
            monitored = periods.difference(periods.difference(working, sensor.motionless), taken)
            if len(monitored := periods.longer_than(monitored, SHORTEST_RUN_S)):
                yield name, recording, monitored
                taken = periods.union(taken, monitored)


def _turns(
    run: Recording, place: str, parameters: GaitParameters
) -> Iterator[tuple[float, float, float, float]]:
    heading = _trunk_heading_deg(run) if place == "trunk" else _leg_heading_deg(run, place)
    heading = filters.smooth(heading, _RATE_HZ, _SMOOTHING_S[place])
    rate = filters.gradient(heading) * _RATE_HZ
    # Most walking is straight, so the median rate is bias. A large one is trusted in long walks.
    if abs(bias := np.median(rate)) < _MAX_BIAS_DEG_S or run.duration_s > _LONG_WALK_S:
        heading, rate = heading - bias * np.arange(len(rate)) / _RATE_HZ, rate - bias
    for sign in (1, -1):
        is_turning = sign * rate > parameters.min_turn_rate_deg_s
        moves = filters.join(filters.spans(is_turning), _MAX_HESITATION_S * _RATE_HZ)
        angles = heading[moves[:, 1] - 1] - heading[moves[:, 0]]
        for first, last in moves[sign * angles >= parameters.min_turn_angle_deg]:
            angle, peak = heading[last - 1] - heading[first], np.abs(rate[first:last]).max()
            done = np.maximum.accumulate((heading[first:last] - heading[first]) / angle)
            rows = np.interp(
                [_TRIMMED_FRACTION, 1 - _TRIMMED_FRACTION], done, np.arange(first, last)
            )
            if peak >= parameters.min_turn_peak_rate_deg_s:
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
    """Return the heading of the leg's swing axis, which the swing itself does not change."""
    strapdown = Strapdown(run)
    rows = np.arange(0, len(run) - 1, run.rate_hz / _RATE_HZ).astype(int)
    up = unit(filters.smooth(np.gradient(strapdown.speed[rows], axis=0), _RATE_HZ, 1.5))
    right = unit(across(strapdown.fixed(swing_axis(run, place == "foot"), rows), up))
    sines = np.sum(np.cross(right[:-1], right[1:]) * up[1:], axis=1)
    return -np.degrees(np.r_[0, np.cumsum(np.arcsin(np.clip(sines, -1, 1)))])

"""Each stride's length and speed, from the best sensor that can give them."""

from warnings import warn

import numpy as np
import pandas as pd

from gait_platform.outcomes.leg_length import foot_lengths_m, shank_lengths_m
from gait_platform.outcomes.steadiness import is_steady
from gait_platform.outcomes.trunk_length import LOWER_BACK, trunk_lengths_m
from gait_platform.segments.bouts import Recordings, intervals
from gait_platform.segments.events import blocks_around
from gait_platform.segments.trial import SegmentedTrial
from gait_platform.segments.wear import first_worn
from gait_platform.signals.sensors import SIDES, place_of
from gait_platform.study.body import Body

_BEST_FIRST = ("foot", "shank", "trunk", "thigh")
_LONGEST_M = 3.0  # no walker's stride, so the signal is at fault


def stride_gait(
    trial: SegmentedTrial, height_m: float | None = None, sensor_height_m: float | None = None
) -> pd.DataFrame:
    """Measure each stride's length and speed, and mark the steady ones.

    Each stride takes the first of these methods that the sensors allow.

    - 'foot': an accelerometer and a gyroscope on a foot or insole, integrated between two rests.
    - 'shank': the same on a shank, which pivots on the ankle in mid-stance.
    - 'trunk': an accelerometer on the pelvis or chest, and a height. The trunk's rise h over a leg
      of length l gives a step of sqrt(4 (2 l h - h²) / (1 - r) - (0.13 l)²). The foot's roll r is
      0.3, and proportionally less where h is below 0.035 l.
    - 'thigh': a shank's sensor that turns out to move with the thigh. It is rough.

    Parameters
    ----------
    trial : SegmentedTrial
        The recordings, in any orientation.
    height_m : float, optional
        The person's height. Only the trunk needs it, and takes l as 0.6 of it.
    sensor_height_m : float, optional
        The height of the pelvis sensor above the floor in stance, which is then l.

    Returns
    -------
    DataFrame
        The trial's `gait_cycles`, with these columns added. What cannot be measured is NaN.

        - `stride_length_m`, `speed_m_s`: horizontal; on a treadmill, along the belt.
        - `left_stride_length_m`, `right_stride_length_m`: each leg's swing within the cycle.
        - `length_method`: one of the four above.
        - `is_steady`: whether it is away from the walk's start and stop, and from any turn.

    Raises
    ------
    ValueError
        If a height is not a person's, in metres.

    Warns
    -----
    UserWarning
        If only the trunk could give lengths, and there is no height.

    Notes
    -----
    The trunk's model holds on level ground, and reads too long on stairs. In place of the paper's
    fitted factor of 1.25, it allows for the foot's roll and the step's width. In a turn, the chord
    of the curve counts.

    References
    ----------
    Zijlstra and Hof (2003), Gait & Posture 18:1.
    """
    body = Body(*(None if pd.isna(value) else value for value in (height_m, sensor_height_m)))
    strides = measure_strides(trial, body)
    if lacks_height(trial, strides) and not body.height_m:
        warn("stride length and speed from the trunk need `height_m`, and are NaN.", stacklevel=2)
    return strides


def measure_strides(trial: SegmentedTrial, body: Body) -> pd.DataFrame:
    cycles = trial.gait_cycles
    spans_s, is_left = intervals(cycles), cycles["side"].to_numpy(object, na_value="") == "left"
    by_side = {side: _of_leg(trial, side, spans_s) for side in SIDES}
    found = {}
    for method in _BEST_FIRST:
        left, right = (by_side[side].get(method, np.full(len(spans_s), np.nan)) for side in SIDES)
        found[method] = _first_known(np.where(is_left, [left, right], [right, left]))
    if np.isnan(_first_known(np.array([found["foot"], found["shank"]]))).any():
        found["trunk"] = _of_trunk(trial.recordings, spans_s, body) * _chord(trial.turns, spans_s)
    lengths = np.array(list(found.values()))
    lengths[lengths > _LONGEST_M] = np.nan
    length_m, best = _first_known(lengths), np.isnan(lengths).argmin(axis=0)
    added = {
        "stride_length_m": length_m,
        "speed_m_s": length_m / np.diff(spans_s)[:, 0],
        **{
            f"{side}_stride_length_m": _first_known(
                np.array([*by_side[side].values(), np.full(len(spans_s), np.nan)])
            )
            for side in SIDES
        },
        "length_method": np.array([*_BEST_FIRST, None])[np.where(np.isnan(length_m), -1, best)],
        "is_steady": is_steady(spans_s, intervals(trial.turns)),
    }
    return pd.concat([cycles, pd.DataFrame(added, cycles.index)], axis=1)


def lacks_height(trial: SegmentedTrial, strides: pd.DataFrame) -> bool:
    """Whether a height would give lengths to a walk that has none."""
    has_none = len(strides) and strides["stride_length_m"].isna().all()
    return bool(has_none and trunk_sensor(trial.recordings))


def trunk_sensor(recordings: Recordings) -> str | None:
    """The pelvis, which is nearer the centre of mass, unless the chest was worn much longer."""
    able = [s for s in ("pelvis", "chest") if s in recordings and recordings[s].acc is not None]
    return first_worn(recordings, able)


def _first_known(rows: np.ndarray) -> np.ndarray:
    return rows[np.isnan(rows).argmin(axis=0), np.arange(rows.shape[1])]


def _of_trunk(recordings: Recordings, spans_s: np.ndarray, body: Body) -> np.ndarray:
    sensor = trunk_sensor(recordings)
    leg_m = body.sensor_height_m if "pelvis" in recordings else None
    if not sensor or not (leg_m := leg_m or LOWER_BACK * (body.height_m or 0)):
        return np.full(len(spans_s), np.nan)
    return trunk_lengths_m(recordings[sensor], spans_s, leg_m)


def _chord(turns: pd.DataFrame, spans_s: np.ndarray) -> np.ndarray:
    """The trunk gives the distance along a curve. A stride's length is the straight one."""
    if turns.empty:
        return np.ones(len(spans_s))
    angles_deg = turns["angle_deg"].to_numpy()
    headings_deg = np.column_stack([angles_deg.cumsum() - angles_deg, angles_deg.cumsum()])
    turned_deg = np.diff(np.interp(spans_s, intervals(turns).ravel(), headings_deg.ravel()))[:, 0]
    return np.sinc(np.minimum(np.abs(turned_deg), 180) / 360)


def _of_leg(trial: SegmentedTrial, side: str, spans_s: np.ndarray) -> dict[str, np.ndarray]:
    """By method, the best first: the length of the one swing within each cycle."""
    found: dict[str, np.ndarray] = {}
    is_wanted = np.ones(len(spans_s), bool)
    for sensor in (f"{side}_{part}" for part in ("foot", "insole", "shank")):
        recording = trial.recordings.get(sensor)
        if is_wanted.any() and recording and recording.gyr is not None and recording.shows_gravity:
            method, middles_s, lengths_m = _swings_of(trial, sensor)
            first, last = np.searchsorted(middles_s, spans_s.T)
            within = np.where(last - first == 1, np.append(lengths_m, np.nan)[first], np.nan)
            within[within > _LONGEST_M] = np.nan
            found[method] = np.where(is_wanted, within, found.get(method, np.nan))
            is_wanted &= np.isnan(within)
    return found


def _swings_of(trial: SegmentedTrial, sensor: str) -> tuple[str, np.ndarray, np.ndarray]:
    """The method, and the middle and the length of each of the sensor's swings."""
    events = trial.gait_events
    is_own = events["sensor"].to_numpy() == sensor
    times_s = events["time_s"].to_numpy(float)[is_own]
    is_strike = events["event"].to_numpy()[is_own] == "heel_strike"
    strikes_s, toe_offs_s = np.sort(times_s[is_strike]), np.sort(times_s[~is_strike])
    swings_s = np.column_stack(
        [np.r_[np.nan, toe_offs_s][toe_offs_s.searchsorted(strikes_s)], strikes_s]
    )
    swings_s = swings_s[swings_s[:, 0] > np.r_[-np.inf, strikes_s[:-1]]]
    lengths_m, on_thigh = np.full(len(swings_s), np.nan), 0
    for block in blocks_around(trial.recordings[sensor], intervals(trial.walking_bouts)):
        rows = np.rint((swings_s - block.run.start_s) * block.run.rate_hz).astype(int)
        inside = np.flatnonzero((rows[:, 0] > 0) & (rows[:, 1] < len(block.run) - 1))
        if not (is_owned := block.owns(swings_s[inside, 1])).any():
            continue
        if place_of(sensor) == "foot":
            measured = foot_lengths_m(block.run, rows[inside])
        else:
            measured, is_on_shank = shank_lengths_m(block.run, rows[inside])
            on_thigh += 0 if is_on_shank else is_owned.sum()
        lengths_m[inside[is_owned]] = measured[is_owned]
    method = "thigh" if 2 * on_thigh > len(swings_s) else place_of(sensor)
    return method, swings_s.mean(axis=1), lengths_m

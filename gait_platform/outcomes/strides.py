"""Measures each stride's length and speed, with the best available sensor."""

from collections.abc import Iterator
from typing import NamedTuple
from warnings import warn

import numpy as np
import pandas as pd

from gait_platform.outcomes.leg_length import foot_lengths_m, shank_lengths_m
from gait_platform.outcomes.steadiness import is_outlier, is_steady
from gait_platform.outcomes.trunk_length import trunk_lengths_m
from gait_platform.segments.bouts import intervals
from gait_platform.segments.checked import CheckedSensor
from gait_platform.segments.cycles import is_timed
from gait_platform.segments.events import blocks_around
from gait_platform.segments.trial import SegmentedTrial, sensors_of
from gait_platform.segments.turns import turning_sensors
from gait_platform.signals import Recording, filters, periods
from gait_platform.signals.recording import without_periods
from gait_platform.signals.sensors import SIDES, place_of
from gait_platform.study.body import Body

LENGTH_COLUMNS = [  # those that `stride_gait` adds to a trial's gait cycles
    *("stride_length_m", "speed_m_s", "left_stride_length_m", "right_stride_length_m"),
    *("length_method", "is_steady", "length_source"),
]
_BEST_FIRST = ("foot", "shank", "trunk", "thigh")
_MAX_STRIDE_M = 3.0  # a longer stride means that the signal is faulty


class _Lengths(NamedTuple):
    """One sensor's length for each stride; NaN where it has none."""

    sensor: str
    method: str
    side: str | None
    metres: np.ndarray


def stride_gait(
    trial: SegmentedTrial, height_m: float | None = None, sensor_height_m: float | None = None
) -> pd.DataFrame:
    """Measure each stride's length and speed, and mark the steady ones.

    Each stride takes the first of these methods that the sensors allow at that time.

    - 'foot': an accelerometer and a gyroscope on a foot or insole, integrated between two rests.
    - 'shank': the same on a shank, which pivots on the ankle in mid-stance.
    - 'trunk': an accelerometer on the pelvis or chest, and a height, in an inverted pendulum model.
      The trunk's rise h over a leg of length l gives a step of
      sqrt(4 (2 l h - h²) / (1 - r) - (0.13 l)²). The foot's rocker radius r is
      0.3, and proportionally less where h is below 0.035 l. At the pelvis this is averaged, four
      to one, with a step of π l a / g, where a is the horizontal amplitude at the step frequency.
    - 'thigh': a shank sensor that is found to move with the thigh. It is only approximate.

    Parameters
    ----------
    trial : SegmentedTrial
        The recordings, in any orientation. Its `parameters` hold the constants of the trunk's model
        and the rule for steady strides. The numbers given here are the defaults.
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
        - `is_steady`: whether it is away from the walk's start and stop, and from any turn. Where
          no gyroscope shows turns, a stride of outlying duration is not steady either. Nor is one
          from a wrist, thigh or phone, which cannot show variability.
        - `length_source`: the sensor that gave the length.

    Raises
    ------
    ValueError
        If a height is outside the plausible range in metres.

    Warns
    -----
    UserWarning
        If only the trunk could give lengths, and there is no height.

    Notes
    -----
    The trunk's model holds on level ground, and overestimates on stairs. In place of the paper's
    fitted factor of 1.25, it allows for the foot's roll and the step's width. In a turn, stride
    length is the straight-line distance, and not the distance along the curve.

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
    found = [lengths for side in SIDES for lengths in _lengths_from_leg(trial, side, spans_s)]
    is_missing = np.isnan(_first_known([f for f in found if f.method != "thigh"], len(spans_s)))
    found += _lengths_from_trunk(trial, spans_s, is_missing, body)
    found.sort(key=lambda lengths: _BEST_FIRST.index(lengths.method))
    metres = np.array([*(f.metres for f in found), np.full(len(spans_s), np.nan)])
    ranks = np.full(metres.shape, 2.0 * len(_BEST_FIRST))  # the last row stands for no length
    for rank, lengths in zip(ranks, found, strict=False):
        # Between two legs with the same method, the one whose heel strikes bound the stride wins.
        rank[:] = 2 * _BEST_FIRST.index(lengths.method) + ((lengths.side == "left") != is_left)
        rank[np.isnan(lengths.metres)] = np.inf
    best = ranks.argmin(axis=0)
    length_m = metres[best, np.arange(len(spans_s))]
    added = {
        "stride_length_m": length_m,
        "speed_m_s": length_m / np.diff(spans_s)[:, 0],
        **{
            f"{side}_stride_length_m": _first_known([f for f in found if f.side == side], len(best))
            for side in SIDES
        },
        "length_method": np.array([*(f.method for f in found), None])[best],
        "is_steady": _is_steady(trial, spans_s) & is_timed(cycles),
        "length_source": np.array([*(f.sensor for f in found), None])[best],
    }
    return pd.concat([cycles, pd.DataFrame(added, cycles.index)], axis=1)


def lacks_height(trial: SegmentedTrial, strides: pd.DataFrame) -> bool:
    """Whether no stride has a length, although a trunk sensor could give one from body height."""
    has_none = len(strides) and strides["stride_length_m"].isna().all()
    return bool(has_none and any(trunk_recordings(trial)))


def trunk_recordings(trial: SegmentedTrial) -> Iterator[tuple[CheckedSensor, Recording]]:
    """Yield each trunk sensor with its valid acceleration. The more accurate pelvis comes first."""
    for name in ("pelvis", "chest"):
        if (sensor := sensors_of(trial).get(name)) and (recording := sensor.fault_free("acc")):
            yield sensor, recording


def _first_known(found: list[_Lengths], strides: int) -> np.ndarray:
    rows = np.array([*(lengths.metres for lengths in found), np.full(strides, np.nan)])
    return rows[np.isnan(rows).argmin(axis=0), np.arange(strides)]


def _is_steady(trial: SegmentedTrial, spans_s: np.ndarray) -> np.ndarray:
    steady = is_steady(spans_s, intervals(trial.turns), trial.parameters)
    monitored = periods.union(*(spans for *_, spans in turning_sensors(sensors_of(trial))))
    is_unmonitored = ~filters.is_within(monitored, spans_s.mean(axis=1))
    if is_unmonitored.any():
        steady &= ~(is_unmonitored & is_outlier(spans_s, trial.parameters))
    return steady


def _lengths_from_trunk(
    trial: SegmentedTrial, spans_s: np.ndarray, is_missing: np.ndarray, body: Body
) -> Iterator[_Lengths]:
    leg_m = body.sensor_height_m if "pelvis" in trial.recordings else None
    leg_m = leg_m or trial.parameters.pendulum_height_fraction * (body.height_m or 0)
    for sensor, recording in trunk_recordings(trial) if leg_m and is_missing.any() else ():
        invalid = periods.union(sensor.motionless, sensor.distorted("acc"))
        is_own = is_missing & (filters.covered_s(invalid, *spans_s.T) == 0)
        metres, own_s = np.full(len(spans_s), np.nan), spans_s[is_own]
        metres[is_own] = trunk_lengths_m(
            recording, own_s, leg_m, sensor.name == "pelvis", trial.parameters
        )
        metres[is_own] *= _chord_ratio(trial.turns, own_s)
        metres[metres > _MAX_STRIDE_M] = np.nan
        yield _Lengths(sensor.name, "trunk", None, metres)
        if not (is_missing := is_missing & np.isnan(metres)).any():
            break


def _chord_ratio(turns: pd.DataFrame, spans_s: np.ndarray) -> np.ndarray:
    """Return chord over arc: the trunk model measures along a curve, but a stride is straight."""
    if turns.empty:
        return np.ones(len(spans_s))
    angles_deg = turns["angle_deg"].to_numpy()
    headings_deg = np.column_stack([angles_deg.cumsum() - angles_deg, angles_deg.cumsum()])
    turned_deg = np.diff(np.interp(spans_s, intervals(turns).ravel(), headings_deg.ravel()))[:, 0]
    return np.sinc(np.minimum(np.abs(turned_deg), 180) / 360)


def _lengths_from_leg(trial: SegmentedTrial, side: str, spans_s: np.ndarray) -> Iterator[_Lengths]:
    """Yield the length of the swing in each cycle. Later sensors fill in what is still missing."""
    is_missing = np.ones(len(spans_s), bool)
    for name in (f"{side}_{part}" for part in ("foot", "insole", "shank")):
        sensor = sensors_of(trial).get(name) if is_missing.any() else None
        if sensor and (recording := sensor.fault_free("acc", "gyr")) and recording.has_gravity:
            recording = without_periods(recording, sensor.distorted("acc", "gyr"))
            method, middles_s, lengths_m = _swings_of(trial, name, recording)
            first, last = np.searchsorted(middles_s, spans_s.T)
            within = np.where(last - first == 1, np.append(lengths_m, np.nan)[first], np.nan)
            within[~is_missing | (within > _MAX_STRIDE_M)] = np.nan
            yield _Lengths(name, method, side, within)
            is_missing &= np.isnan(within)


def _swings_of(
    trial: SegmentedTrial, sensor: str, recording: Recording
) -> tuple[str, np.ndarray, np.ndarray]:
    """Return the method, and the middle and the length of each of the sensor's swings."""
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
    for block in blocks_around(recording, intervals(trial.walking_bouts)):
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

"""Strides, from the best sensors worn."""

from itertools import pairwise

import numpy as np
import pandas as pd
from scipy import ndimage

from gait_platform.segments.bouts import intervals
from gait_platform.segments.strides import Columns
from gait_platform.segments.trunk_steps import is_own_step, is_whole_stride, rightness
from gait_platform.signals import filters
from gait_platform.signals.sensors import SIDES

PHASES = [
    *(f"{side}_{phase}_s" for side in ("right", "left") for phase in ("stride", "stance", "swing")),
    "initial_double_support_s",
    "terminal_double_support_s",
]
_COLUMNS = [
    *("start_s", "end_s", "side", "source", *PHASES),
    *("stride_s", "cadence_steps_per_min", "stance_s", "swing_s"),
]
_DROPPED_COLUMNS = ["start_s", "end_s", "source", "problem"]
_BEST_FIRST = ("force", "gyroscope", "accelerometer")
_SHORTEST_STRIDE_S, _LONGEST_STRIDE_S = 0.6, 3.0
_DOUBLED = 1.75  # times the strides around: a whole swing was missed
LEG_REACH_S = np.array([-5.0, 5.0])  # beyond its first and last heel strike
_VOTING_STEPS = 15  # feet alternate, so the steps around one tell its side too
_OUT_OF_ORDER, _MISSING = "events out of order", "an event is missing or repeated"

Leg = tuple[str, np.ndarray, np.ndarray]  # a sensor, its heel strikes and its toe-offs


def find_gait_cycles(
    events: pd.DataFrame, bouts: pd.DataFrame
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Group gait events into strides, and time their phases.

    A cycle runs from one right heel strike to the next, lasts 0.6 to 3 s and lies within a bout.
    Each leg uses its best sensor among those that saw most of the steps: force, then a gyroscope,
    then an accelerometer. Both legs must be on one clock. Before a leg's first step and after its
    last, as when a battery runs out, the other leg or the trunk stands in. One leg alone gives its
    own strides with no double support. The trunk alone gives only stride time and cadence, and two
    of its jolts within 0.45 s are one step, unless the walk's rhythm shows them to be two.

    Parameters
    ----------
    events : DataFrame
        The result of `find_gait_events`.
    bouts : DataFrame
        The result of `find_walking_bouts` for the same recordings.

    Returns
    -------
    cycles : DataFrame
        One row per stride. Times are in seconds, and NaN where the sensors cannot give them.

        - `start_s`, `end_s`: the bounding heel strikes, from the start of the trial.
        - `side`: the foot of those heel strikes; missing where the trunk cannot tell.
        - `source`: the sensors used, joined by '+'.
        - `stride_s`, `stance_s`, `swing_s`, `cadence_steps_per_min`: of that foot's stride.
        - `{left,right}_{stride,stance,swing}_s`: of each foot. With both legs, the left stride
          and stance begin before the cycle, so they are NaN in the first cycle of a walk.
        - `initial_double_support_s`: right heel strike to left toe-off.
        - `terminal_double_support_s`: left heel strike to right toe-off.
    dropped : DataFrame
        The strides with an event missing, repeated or out of order, which are never repaired:
        `start_s`, `end_s`, `source`, and the `problem` in words.

    Examples
    --------
    >>> bouts = find_walking_bouts(recordings)
    >>> cycles, dropped = find_gait_cycles(find_gait_events(recordings, bouts), bouts)
    >>> cycles[["stride_s", "stance_s"]].median()
    """
    walking = intervals(bouts)
    found = {name: events[name].to_numpy() for name in ("sensor", "event", "method")}
    found["time_s"] = events["time_s"].to_numpy(float)
    found["side"] = events["side"].to_numpy(object, na_value="")
    cycles = _by_stretch(found, walking)
    stride_s = cycles["end_s"] - cycles["start_s"]
    cycles |= {"stride_s": stride_s, "cadence_steps_per_min": 120 / np.maximum(stride_s, 1e-9)}
    # Across a pause or a gap there was no cycle to drop.
    is_cycle = filters.covered_s(walking, cycles["start_s"], cycles["end_s"]) > stride_s - 1e-6
    is_cycle &= (stride_s >= _SHORTEST_STRIDE_S) & (stride_s <= _LONGEST_STRIDE_S)
    is_sound = cycles["problem"] == ""

    def table(names: list[str], rows: np.ndarray) -> pd.DataFrame:
        untimed = np.full(len(rows), np.nan)
        return pd.DataFrame({name: cycles.get(name, untimed)[rows] for name in names})

    return table(_COLUMNS, is_cycle & is_sound), table(_DROPPED_COLUMNS, is_cycle & ~is_sound)


def _by_stretch(events: Columns, walking: np.ndarray) -> Columns:
    """Where a leg's sensor has not begun or has stopped, the other leg or the trunk stands in."""
    legs = {side: leg for side in SIDES if (leg := _best_leg(events, side))}
    spans_s = {side: leg[1][[0, -1]] + LEG_REACH_S for side, leg in legs.items() if len(leg[1])}
    parts: list[Columns] = []
    for start_s, end_s in pairwise(np.unique([-np.inf, *np.ravel([*spans_s.values()]), np.inf])):
        if parts and not np.any((walking[:, 1] > start_s) & (walking[:, 0] < end_s)):
            continue
        timed = {side: legs[side] for side, (a, b) in spans_s.items() if a <= start_s < b}
        cycles = _leg_cycles(timed) if timed else _trunk_cycles(events, walking)
        inside = (cycles["start_s"] >= start_s) & (cycles["end_s"] < end_s)
        parts.append({name: values[inside] for name, values in cycles.items()})
    parts = [part for part in parts if len(part["start_s"])] or parts[:1]
    return {
        name: np.concatenate([p.get(name, np.full(len(p["start_s"]), np.nan)) for p in parts])
        for name in set().union(*parts)
    }


def _best_leg(events: Columns, side: str) -> Leg | None:
    """Of the sensors that saw most steps: an insole, then a gyroscope; a foot before a shank."""
    is_this_leg = (events["side"] == side) & (events["method"] != "trunk")
    rows = {s: np.flatnonzero(events["sensor"] == s) for s in set(events["sensor"][is_this_leg])}
    if not rows:
        return None
    most = max(map(len, rows.values()))
    good = [sensor for sensor in rows if len(rows[sensor]) >= 0.8 * most]
    sensor = min(good, key=lambda s: (_BEST_FIRST.index(events["method"][rows[s][0]]), s))
    times = events["time_s"][rows[sensor]]
    is_strike = events["event"][rows[sensor]] == "heel_strike"
    return sensor, np.sort(times[is_strike]), np.sort(times[~is_strike])


def _leg_cycles(legs: dict[str, Leg]) -> Columns:
    side = "right" if "right" in legs else "left"
    _, strikes, toe_offs = legs[side]
    start_s, end_s = strikes[:-1], strikes[1:]
    stride_s = end_s - start_s

    def only(times: np.ndarray) -> np.ndarray:
        """The time within each cycle; NaN where there is none, or more than one."""
        first, last = np.searchsorted(times, [start_s, end_s])
        return np.where(last - first == 1, np.append(times, np.nan)[first], np.nan)

    toe_off = only(toe_offs)
    in_order = [start_s, toe_off]
    durations = {"stride_s": stride_s, "stance_s": toe_off - start_s, "swing_s": end_s - toe_off}
    cycles = durations | {f"{side}_{name}": values for name, values in durations.items()}
    if len(legs) == len(SIDES):
        _, left_strikes, left_offs = legs["left"]
        left_off, left_strike = only(left_offs), only(left_strikes)
        in_order[1:1] = [left_off, left_strike]
        before = np.r_[np.nan, left_strikes][np.searchsorted(left_strikes, start_s)]
        before[left_strike - before > 1.5 * stride_s] = np.nan  # it belongs to an earlier walk
        cycles |= {
            "left_stride_s": left_strike - before,
            "left_stance_s": left_off - before,
            "left_swing_s": left_strike - left_off,
            "initial_double_support_s": left_off - start_s,
            "terminal_double_support_s": toe_off - left_strike,
        }
    steps_s = np.diff(in_order, axis=0)
    is_doubled = stride_s > _DOUBLED * ndimage.median_filter(stride_s, 5, mode="mirror")
    problems = [np.isnan(steps_s).any(axis=0) | is_doubled, (steps_s <= 0).any(axis=0)]
    return cycles | {
        "start_s": start_s,
        "end_s": end_s,
        "side": np.full(len(start_s), side),
        "source": np.full(len(start_s), "+".join(leg[0] for leg in legs.values())),
        "problem": np.select(problems, [_MISSING, _OUT_OF_ORDER], ""),
    }


def _trunk_cycles(events: Columns, walking: np.ndarray) -> Columns:
    """Every two steps, starting on the right foot wherever the sides are known."""
    pelvis, chest = (np.sum(events["sensor"] == name) for name in ("pelvis", "chest"))
    sensor = "pelvis" if 2 * pelvis > chest else "chest"
    times, sides = (events[name][events["sensor"] == sensor] for name in ("time_s", "side"))
    is_step = is_own_step(times, sides)
    times, sides = times[is_step], sides[is_step]
    alternation = (-1) ** np.arange(len(times))
    votes = alternation * ndimage.convolve1d(
        alternation * rightness(sides), np.ones(_VOTING_STEPS, int), mode="constant"
    )
    steps = []
    for step, last in np.searchsorted(times, walking).tolist():
        while step + 2 < last:
            if votes[step] < 0:
                step += 1
            else:
                steps.append(step)
                step += 2
    firsts = np.array(steps, int)
    return {
        "start_s": times[firsts],
        "end_s": times[firsts + 2],
        "side": np.array([None, "right"])[np.sign(votes[firsts])],
        "source": np.full(len(firsts), sensor),
        "problem": np.where(is_whole_stride(times, firsts), "", _MISSING),
    }

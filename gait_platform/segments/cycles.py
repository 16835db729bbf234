"""Strides, from the best sensors worn."""

from itertools import pairwise

import numpy as np
import pandas as pd

from gait_platform.segments.bouts import intervals
from gait_platform.signals import filters
from gait_platform.signals.sensors import SIDES

PHASES = [
    *(f"{side}_{phase}_s" for side in ("right", "left") for phase in ("stride", "stance", "swing")),
    "initial_double_support_s",
    "terminal_double_support_s",
]
_COLUMNS = ["start_s", "end_s", "side", "source", *PHASES, "problem"]
_BEST_FIRST = ("force", "gyroscope", "accelerometer")
_SHORTEST_STRIDE_S, _LONGEST_STRIDE_S = 0.6, 3.0
_OUT_OF_ORDER, _MISSING = "events out of order", "an event is missing or repeated"

Leg = tuple[np.ndarray, np.ndarray]  # heel strikes and toe-offs


def find_gait_cycles(
    events: pd.DataFrame, bouts: pd.DataFrame
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The cycles, and those that were dropped with the `problem` of each.

    A cycle runs from one right heel strike to the next. One leg alone gives its own strides with
    no double support, and the trunk alone gives only their times.
    """
    sensors = {side: sensor for side in SIDES if (sensor := _best_sensor(events, side))}
    legs = {side: _leg(events[events["sensor"] == sensor]) for side, sensor in sensors.items()}
    if legs:
        side = "right" if "right" in legs else "left"
        shared = {"side": side, "source": "+".join(sensors.values())}
        rows = [shared | _leg_cycle(legs, side, *times) for times in pairwise(legs[side][0])]
    else:
        rows = _trunk_cycles(events, intervals(bouts))
    cycles = pd.DataFrame(rows, columns=_COLUMNS).astype(
        dict.fromkeys(["start_s", "end_s", *PHASES], float)
    )
    stride_s = cycles["end_s"] - cycles["start_s"]
    # Across a pause or a gap there was no cycle to drop.
    is_walking = filters.covered_s(intervals(bouts), *intervals(cycles).T) > stride_s - 1e-6
    cycles = cycles[is_walking & stride_s.between(_SHORTEST_STRIDE_S, _LONGEST_STRIDE_S)]
    is_right = cycles["side"] == "right"
    cycles = cycles.assign(
        stride_s=stride_s,
        cadence_steps_per_min=120 / stride_s,
        stance_s=cycles["right_stance_s"].where(is_right, cycles["left_stance_s"]),
        swing_s=cycles["right_swing_s"].where(is_right, cycles["left_swing_s"]),
    ).loc[cycles.index]
    is_sound = cycles["problem"].isna()
    dropped = cycles.loc[~is_sound, ["start_s", "end_s", "source", "problem"]]
    return cycles[is_sound].drop(columns="problem").reset_index(drop=True), dropped.reset_index(
        drop=True
    )


def _best_sensor(events: pd.DataFrame, side: str) -> str | None:
    """Among sensors that saw most of the steps, an insole, then a gyroscope; a foot before a shank."""
    own = events[(events["side"] == side) & (events["method"] != "trunk")]
    counts = own.groupby(["method", "sensor"]).size()
    good = [
        (_BEST_FIRST.index(m), sensor)
        for (m, sensor), n in counts.items()
        if n >= 0.8 * counts.max()
    ]
    return min(good)[1] if good else None


def _leg(events: pd.DataFrame) -> Leg:
    times, is_strike = events["time_s"].to_numpy(), (events["event"] == "heel_strike").to_numpy()
    return np.sort(times[is_strike]), np.sort(times[~is_strike])


def _leg_cycle(legs: dict[str, Leg], side: str, start_s: float, end_s: float) -> dict[str, object]:
    def within(times: np.ndarray) -> np.ndarray:
        return times[slice(*np.searchsorted(times, [start_s, end_s]))]

    cycle: dict[str, object] = {"start_s": start_s, "end_s": end_s}
    # The order is: right heel strike, left toe-off, left heel strike, right toe-off.
    found = [within(times) for times in (reversed(legs["left"]) if len(legs) == 2 else ())]
    found.append(within(legs[side][1]))
    if any(len(times) != 1 for times in found):
        return cycle | {"problem": _MISSING}
    times = np.concatenate(found)
    if (np.diff(times, prepend=start_s) <= 0).any():
        return cycle | {"problem": _OUT_OF_ORDER}
    toe_off = times[-1]
    cycle |= {
        f"{side}_stride_s": end_s - start_s,
        f"{side}_stance_s": toe_off - start_s,
        f"{side}_swing_s": end_s - toe_off,
    }
    if len(legs) == 2:
        left_off, left_strike = times[:2]
        strikes = legs["left"][0]
        before = strikes[np.searchsorted(strikes, start_s) - 1]
        left_stride_s = left_strike - before
        cycle |= {
            "left_stride_s": left_stride_s
            if 0 < left_stride_s <= 1.5 * (end_s - start_s)
            else np.nan,
            "left_swing_s": left_strike - left_off,
            "left_stance_s": end_s - start_s - (left_strike - left_off),
            "initial_double_support_s": left_off - start_s,
            "terminal_double_support_s": toe_off - left_strike,
        }
    return cycle


def _trunk_cycles(events: pd.DataFrame, walking: np.ndarray) -> list[dict[str, object]]:
    """Every two steps, starting on the right foot wherever the sides are known."""
    if events.empty:
        return []
    sensor = "pelvis" if (events["sensor"] == "pelvis").any() else "chest"
    own = events[events["sensor"] == sensor]
    times, sides = own["time_s"].to_numpy(), own["side"].fillna("").to_numpy()
    rightness = (sides == "right").astype(int) - (sides == "left")
    cycles: list[dict[str, object]] = []
    for step, last in np.searchsorted(times, walking):
        while step + 2 < last:
            vote = rightness[step : step + 3] @ [1, -1, 1]
            if vote < 0:
                step += 1
                continue
            first_s, second_s = np.diff(times[step : step + 3])
            is_even = 0.5 < first_s / second_s < 2
            cycles.append(
                {
                    "start_s": times[step],
                    "end_s": times[step + 2],
                    "side": "right" if vote else None,
                    "source": sensor,
                    "problem": None if is_even else _MISSING,
                }
            )
            step += 2
    return cycles

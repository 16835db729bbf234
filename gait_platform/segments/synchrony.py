"""Checks whether two sensors' clocks agree well enough to compare their event times."""

import numpy as np
import pandas as pd

from gait_platform.segments.sources import Track, only_within
from gait_platform.signals import filters
from gait_platform.signals.origin import Origin

_MIN_STRIDES = 4  # with fewer strides, the clocks are assumed to agree
_MIN_IN_ORDER = 0.75
_DRIFT_PARTS, _MIN_DRIFT_S = 4, 0.02  # drift is a change of 0.02 s between successive quarters
_PACE_CHANGE = 0.1  # asymmetry varies with pace, so drift is ignored above this change in pace
_MAX_TRUNK_LAG_S = 0.1  # an impact reaches the chest within some hundredths of a second


def known_from_files(first: Origin, second: Origin) -> bool | None:
    """Return True for sensors in one file, False for different clocks, and None if unknown."""
    if first.clock != second.clock:
        return False
    return True if first.file and first.file == second.file else None


def legs_agree(primary: Track, other: Track) -> bool:
    """Whether the legs' events are in a plausible order, with no steady drift between them.

    A small constant clock offset cannot be distinguished from gait asymmetry, and is not detected.
    """
    strides = primary.strides
    start_s, end_s, toe_off_s = strides["start_s"], strides["end_s"], strides["toe_off_s"]
    is_shared = filters.is_within(primary.covered, start_s) & filters.is_within(
        other.covered, start_s
    )
    first_support_s = only_within(other.toe_offs_s, start_s, end_s) - start_s
    second_support_s = toe_off_s - (strike_s := only_within(other.strikes_s, start_s, end_s))
    is_in_order = (start_s + first_support_s < strike_s) & (second_support_s > 0)
    if is_shared.sum() < _MIN_STRIDES:
        return True
    if is_in_order[is_shared].mean() < _MIN_IN_ORDER:
        return False
    # An offset lengthens one double support by as much as it shortens the other.
    offsets_s = (first_support_s - second_support_s)[is_in_order] / 2
    if len(offsets_s) < _DRIFT_PARTS * _MIN_STRIDES:
        return True
    parts = np.array_split(
        np.column_stack([offsets_s, (end_s - start_s)[is_in_order]]), _DRIFT_PARTS
    )
    offset_s, stride_s = np.transpose([np.median(part, axis=0) for part in parts])
    is_drifting = max(np.diff(offset_s).min(), -np.diff(offset_s).max()) > _MIN_DRIFT_S
    return bool(not is_drifting or np.ptp(stride_s) > _PACE_CHANGE * stride_s.min())


def trunks_agree(events: pd.DataFrame) -> bool:
    """Whether the chest and the pelvis show the same foot's heel strike at the same time."""
    chest, pelvis = (
        events.loc[events["sensor"] == name, ["time_s", "side"]].sort_values("time_s")
        for name in ("chest", "pelvis")
    )
    if min(len(chest), len(pelvis)) < 2 * _MIN_STRIDES:
        return True
    fewer, more = sorted([chest, pelvis], key=len)
    pairs = pd.merge_asof(
        fewer,
        more.assign(is_matched=True),
        "time_s",
        direction="nearest",
        tolerance=_MAX_TRUNK_LAG_S,
    )
    sided = pairs.dropna()
    is_other_foot = (sided["side_x"] != sided["side_y"]).sum() > _MIN_IN_ORDER * len(pairs)
    return bool(pairs["is_matched"].notna().mean() >= _MIN_IN_ORDER and not is_other_foot)

"""Measures how long and how often the trunk is bent forward, relative to the reference stance."""

from collections.abc import Sequence

import numpy as np

from gait_platform.segments.bouts import intervals
from gait_platform.segments.trial import SegmentedTrial, by_stance
from gait_platform.signals import filters
from gait_platform.signals.recording import FORWARD
from gait_platform.signals.stillness import Epochs
from gait_platform.signals.trunk import across, unit

LIMITS_DEG = (20, 60)
_SHAPE = (2, len(LIMITS_DEG))
# Hysteresis: a bend ends below this share of its limit. That is far enough below the limit to
# ignore trunk sway, and still above the forward lean of walking with a load.
_RELEASE_SHARE = 0.75


def bending(day: Sequence[SegmentedTrial], has_declared_axes: bool) -> np.ndarray:
    """Return the minutes spent beyond each of `LIMITS_DEG`, and in a second row the bends past it.

    They are NaN without a reference stance, chest wear in another trial, and a known forward axis.
    """
    found = [_bending(trials, has_declared_axes) for trials in by_stance(day)]
    worn = [figures for figures in found if figures is not None]
    return np.sum(worn, axis=0) if worn else np.full(_SHAPE, np.nan)


def _bending(trials: Sequence[SegmentedTrial], has_declared_axes: bool) -> np.ndarray | None:
    """Measure the trials that share a stance. None if the chest sensor was not worn in them."""
    worn = [(t, r) for t in trials if (r := t.usable_recordings.get("chest")) and r.shows_gravity]
    stances = [
        np.median(r.acc, axis=0) @ r.mounting
        for t, r in worn
        if t.is_reference and r.acc is not None
    ]
    forwards = [r.mounting[FORWARD] for t, r in worn if has_declared_axes or len(t.walking_bouts)]
    if not any("chest" in set(t.wear_periods["sensor"]) for t, _ in worn if not t.is_reference):
        return None
    if not (stances and forwards):
        return np.full(_SHAPE, np.nan)
    up = unit(np.mean(stances, axis=0))
    forward = unit(across(np.mean(forwards, axis=0), up))
    figures = np.zeros(_SHAPE)
    for trial, recording in worn:
        assert recording.acc is not None
        epochs = Epochs.of(recording, recording.acc, epoch_s=1)
        gravity = epochs.mean @ recording.mounting
        ahead, aside = -gravity @ forward, gravity @ np.cross(forward, up)
        wear = trial.wear_periods
        counts = filters.is_within(intervals(wear[wear["sensor"] == "chest"]), epochs.numbers + 0.5)
        bend_deg = np.where(counts, np.degrees(np.arctan2(ahead, gravity @ up)), np.nan)
        is_forward = ahead > np.abs(aside)  # lying on one's side is not bending
        for column, limit in enumerate(LIMITS_DEG):
            is_bent = is_forward & (bend_deg > limit)
            # Seconds between the two thresholds keep the state before them (hysteresis).
            states = is_bent[is_bent | (bend_deg < _RELEASE_SHARE * limit)]
            bends = np.count_nonzero(states[1:] & ~states[:-1])
            figures[:, column] += epochs.seconds[is_bent].sum() / 60, bends
    return figures

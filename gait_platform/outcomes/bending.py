"""Measures the time spent bent forward, relative to the day's reference stance."""

from collections.abc import Sequence

import numpy as np

from gait_platform.segments.bouts import intervals
from gait_platform.segments.trial import SegmentedTrial
from gait_platform.signals import filters
from gait_platform.signals.recording import FORWARD
from gait_platform.signals.stillness import Epochs
from gait_platform.signals.trunk import across, unit

LIMITS_DEG = (20, 60)


def minutes_bent(day: Sequence[SegmentedTrial], has_declared_axes: bool) -> list[float]:
    """Return the minutes spent beyond each of `LIMITS_DEG`.

    They are NaN without a reference stance, chest wear in another trial, and a known forward axis.
    """
    worn = [(t, r) for t in day if (r := t.usable_recordings.get("chest")) and r.shows_gravity]
    stances = [
        np.median(r.acc, axis=0) @ r.mounting
        for t, r in worn
        if t.is_reference and r.acc is not None
    ]
    forwards = [r.mounting[FORWARD] for t, r in worn if has_declared_axes or len(t.walking_bouts)]
    is_worn = any("chest" in set(t.wear_periods["sensor"]) for t, _ in worn if not t.is_reference)
    if not (stances and forwards and is_worn):
        return [np.nan] * len(LIMITS_DEG)
    up = unit(np.mean(stances, axis=0))
    forward = unit(across(np.mean(forwards, axis=0), up))
    seconds = np.zeros(len(LIMITS_DEG))
    for trial, recording in worn:
        assert recording.acc is not None
        epochs = Epochs.of(recording, recording.acc, epoch_s=1)
        gravity = epochs.mean @ recording.mounting
        ahead, aside = -gravity @ forward, gravity @ np.cross(forward, up)
        wear = trial.wear_periods
        counts = filters.is_within(intervals(wear[wear["sensor"] == "chest"]), epochs.numbers + 0.5)
        counts &= ahead > np.abs(aside)  # lying on one's side is not bending
        bend_deg = np.degrees(np.arctan2(ahead, gravity @ up))
        seconds += [epochs.seconds[counts & (bend_deg > limit)].sum() for limit in LIMITS_DEG]
    return list(seconds / 60)

"""Segments the latest part of a stream into the frames and strides that batch processing gives."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from gait_platform.live.sensor import LiveSensor
from gait_platform.segments.bouts import intervals
from gait_platform.segments.checked import Recordings
from gait_platform.segments.events import AROUND_BOUT_S
from gait_platform.segments.frames import FrameKind, cut_frames
from gait_platform.segments.trial import SegmentedTrial
from gait_platform.signals import filters


@dataclass(eq=False, kw_only=True)
class Window(SegmentedTrial):
    """The buffered part of a stream, as a trial.

    Frames and strides that start before `from_s` are already scored, and those that end after
    `final_s` must wait. A walk in progress at `from_s` began at `walk_start_s`. `sensors` has every
    sensor that has ever sent data, so that one that stops is not replaced by another.
    """

    sensors: dict[str, LiveSensor]
    from_s: float
    final_s: float
    walk_start_s: float | None

    def since(self, from_s: float, context_s: float, walk_start_s: float | None) -> "Window":
        """Return a shorter window, for a feature table that is already complete up to `from_s`."""
        recordings = self.recordings
        if from_s > self.from_s:
            parts = {name: r.between(from_s - context_s, np.inf) for name, r in recordings.items()}
            recordings = {name: part for name, part in parts.items() if len(part)}
        return self.with_recordings(recordings, from_s=from_s, walk_start_s=walk_start_s)

    def with_recordings(self, recordings: Recordings, **changes: Any) -> "Window":
        """Return a copy with other recordings and the same walking bouts."""
        window = replace(self, recordings=recordings, **changes)
        window.walking_bouts = self.walking_bouts
        return window

    def frames_of(self, kind: FrameKind) -> pd.DataFrame:
        """Cut frames on a grid that starts at the latest gap in any of their sensors."""
        with_acc = [name for name, sensor in self.sensors.items() if "acc" in sensor.channels]
        names = kind.sensors_among(with_acc)
        starts_s = [start_s for name in names for start_s in self.sensors[name].run_starts_s]
        origin_s = max((start_s for start_s in starts_s if start_s <= self.from_s), default=0)
        next_s = _on_grid(origin_s, kind.hop_s, self.from_s)
        first_s = min([next_s, *(start_s for start_s in starts_s if start_s > self.from_s)])
        pending = {
            name: recording.between(first_s, max(first_s, self.final_s))
            for name, recording in self.usable_recordings.items()
            if name in names
        }
        return cut_frames(pending, self.walking_bouts, [kind]).drop(columns="kind")

    @cached_property
    def gait_cycles(self) -> pd.DataFrame:
        """Detect cycles on a grid aligned to the walk's start, which may have left the buffer."""
        aligned = {}
        for name, recording in self.recordings.items():
            sensor = self.sensors[name]
            origin_s = max(sensor.run_start_s(self.from_s), self.walk_start_s or 0)
            first_s = _on_grid(
                origin_s, sensor.grid_s, max(origin_s, sensor.kept_from_s, recording.start_s - 1e-6)
            )
            if len(from_grid := recording.between(first_s, np.inf)):
                aligned[name] = from_grid
        trial = SegmentedTrial(aligned)
        trial.walking_bouts = self.walking_bouts
        return trial.gait_cycles

    def start_of_walk_at(self, time_s: float) -> float | None:
        for start_s, end_s in filters.join(intervals(self.walking_bouts) + AROUND_BOUT_S, 0):
            if start_s <= time_s < end_s:
                is_same = self.walk_start_s is not None and start_s <= self.from_s
                return self.walk_start_s if is_same else float(start_s)
        return None


def _on_grid(origin_s: float, every_s: float, earliest_s: float) -> float:
    return origin_s + every_s * math.ceil((earliest_s - origin_s) / every_s - 1e-9)

"""One trial's recordings, with its segments worked out when first needed."""

from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from gait_platform.segments.bouts import Recordings, find_walking_bouts
from gait_platform.segments.cycles import find_gait_cycles
from gait_platform.segments.events import find_gait_events
from gait_platform.segments.frames import FEET, TORSO, FrameKind, cut_frames
from gait_platform.signals.sensors import TRUNK


@dataclass(eq=False)
class SegmentedTrial:
    """The segments are named as their tables. Assign one to use a stored result instead."""

    recordings: Recordings
    is_reference: bool = False

    @cached_property
    def walking_bouts(self) -> pd.DataFrame:
        return find_walking_bouts(self.recordings)

    @cached_property
    def gait_events(self) -> pd.DataFrame:
        return find_gait_events(self.recordings, self.walking_bouts)

    @cached_property
    def gait_cycles(self) -> pd.DataFrame:
        return self._cycles[0]

    @cached_property
    def dropped_cycles(self) -> pd.DataFrame:
        return self._cycles[1]

    @cached_property
    def frames(self) -> pd.DataFrame:
        return cut_frames(self.recordings, self.walking_bouts, (TORSO, FEET))

    def frames_of(self, kind: FrameKind) -> pd.DataFrame:
        columns = {name: values.to_numpy() for name, values in self.frames.items()}
        is_of_kind = columns.pop("kind") == kind.name
        return pd.DataFrame({name: values[is_of_kind] for name, values in columns.items()})

    @cached_property
    def _cycles(self) -> tuple[pd.DataFrame, pd.DataFrame]:
        if "gait_events" not in vars(self):
            # Where a leg shows events the trunk's go unused, so there is no need to find them.
            legs = {s: recording for s, recording in self.recordings.items() if s not in TRUNK}
            if legs and len(events := find_gait_events(legs, self.walking_bouts)):
                return find_gait_cycles(events, self.walking_bouts)
        return find_gait_cycles(self.gait_events, self.walking_bouts)

"""One trial's recordings, with its segments worked out when first needed."""

from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from gait_platform.segments.bouts import Recordings, find_walking_bouts
from gait_platform.segments.cycles import find_gait_cycles
from gait_platform.segments.events import find_gait_events
from gait_platform.segments.frames import FEET, TORSO, FrameKind, cut_frames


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
        return (
            self.frames[self.frames["kind"] == kind.name]
            .drop(columns="kind")
            .reset_index(drop=True)
        )

    @cached_property
    def _cycles(self) -> tuple[pd.DataFrame, pd.DataFrame]:
        return find_gait_cycles(self.gait_events, self.walking_bouts)

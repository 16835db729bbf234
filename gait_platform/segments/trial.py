"""One trial's recordings, with its segments worked out when first needed."""

from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from gait_platform.segments.bouts import Recordings, find_walking_bouts, intervals
from gait_platform.segments.cycles import LEG_REACH_S, find_gait_cycles
from gait_platform.segments.events import Event, event_table, events_of
from gait_platform.segments.frames import FEET, TORSO, FrameKind, cut_frames
from gait_platform.segments.turns import find_turns
from gait_platform.segments.wear import find_wear_periods
from gait_platform.signals.sensors import TRUNK


@dataclass(eq=False)
class SegmentedTrial:
    """One trial's recordings with its bouts, events, cycles, frames, turns and wear.

    This is the input of every feature function. Each table is computed on first use and then
    kept. To use a stored or corrected table instead, assign it before reading any that depends
    on it.

    Parameters
    ----------
    recordings : mapping of str to Recording
        One trial's recordings on a common clock, by sensor name, such as `{"pelvis": recording}`.
    is_reference : bool, default False
        Whether the trial is a quiet stance, which levels the trunk sensors for posture features.

    Examples
    --------
    >>> trial = SegmentedTrial({"chest": read_recording("walk.csv", "chest")})
    >>> trial.gait_cycles["stride_s"].median()
    >>> torso_features(trial)
    """

    recordings: Recordings
    is_reference: bool = False

    @cached_property
    def walking_bouts(self) -> pd.DataFrame:
        """One row per stretch of walking; `find_walking_bouts` describes the columns."""
        return find_walking_bouts(self.recordings)

    @cached_property
    def gait_events(self) -> pd.DataFrame:
        """One row per heel strike or toe-off and sensor; see `find_gait_events`."""
        return self._events_of(self.recordings)

    @cached_property
    def gait_cycles(self) -> pd.DataFrame:
        """One row per stride; `find_gait_cycles` describes the columns."""
        return self._cycles[0]

    @cached_property
    def dropped_cycles(self) -> pd.DataFrame:
        """The strides left out of `gait_cycles`: `start_s`, `end_s`, `source` and `problem`."""
        return self._cycles[1]

    @cached_property
    def frames(self) -> pd.DataFrame:
        """One row per 60 s torso frame or 20 s feet frame; see `cut_frames`."""
        return cut_frames(self.recordings, self.walking_bouts, (TORSO, FEET))

    @cached_property
    def turns(self) -> pd.DataFrame:
        """One row per change of direction; `find_turns` describes the columns."""
        return find_turns(self.recordings, self.walking_bouts)

    @cached_property
    def wear_periods(self) -> pd.DataFrame:
        """One row per sensor and stretch in which it was worn; see `find_wear_periods`."""
        return find_wear_periods(self.recordings)

    def frames_of(self, kind: FrameKind) -> pd.DataFrame:
        """Select the frames of one kind.

        Parameters
        ----------
        kind : FrameKind
            `TORSO` or `FEET`, from `gait_platform.segments.frames`.

        Returns
        -------
        DataFrame
            Those rows of `frames`, indexed from 0: `start_s`, `end_s`, `stride_s`, `is_walking`.
        """
        columns = {name: values.to_numpy() for name, values in self.frames.items()}
        is_of_kind = columns.pop("kind") == kind.name
        return pd.DataFrame({name: values[is_of_kind] for name, values in columns.items()})

    @cached_property
    def _cycles(self) -> tuple[pd.DataFrame, pd.DataFrame]:
        legs = [sensor for sensor in self.recordings if sensor not in TRUNK]
        # Where legs show events throughout, the trunk's go unused and need not be found.
        if "gait_events" not in vars(self) and 0 < len(legs) < len(self.recordings):
            cycles, dropped = find_gait_cycles(self._events_of(legs), self.walking_bouts)
            if len(cycles):
                first_s, last_s = intervals(cycles).ravel()[[0, -1]] + LEG_REACH_S
                walking = intervals(self.walking_bouts)
                if first_s <= walking.min() and walking.max() <= last_s:
                    return cycles, dropped
        return find_gait_cycles(self.gait_events, self.walking_bouts)

    def _events_of(self, sensors: Collection[str]) -> pd.DataFrame:
        walking, found = intervals(self.walking_bouts), self._events_by_sensor
        for sensor in set(sensors) - set(found):
            found[sensor] = events_of(self.recordings[sensor], sensor, walking)
        return event_table(event for sensor in sorted(sensors) for event in found[sensor])

    @cached_property
    def _events_by_sensor(self) -> dict[str, list[Event]]:
        return {}

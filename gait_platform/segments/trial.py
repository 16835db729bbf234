"""Holds one trial's recordings, and computes its segmentation tables on first use."""

import datetime as dt
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from gait_platform.segments.bouts import bout_table, walks_of
from gait_platform.segments.checked import Recordings, Sensors, check_sensors
from gait_platform.segments.cycles import Cycles
from gait_platform.segments.events import event_table, events_of
from gait_platform.segments.faults import fault_table, usable_recording
from gait_platform.segments.frames import FEET, TORSO, FrameKind, cut_frames
from gait_platform.segments.parameters import DEFAULT_PARAMETERS, GaitParameters
from gait_platform.segments.sources import covers_all
from gait_platform.segments.synchrony import known_from_files, trunks_agree
from gait_platform.segments.turns import turn_table
from gait_platform.segments.wear import wear_table
from gait_platform.signals import periods
from gait_platform.signals.sensors import TRUNK, by_stored_name


@dataclass(eq=False)
class SegmentedTrial:
    """One trial's recordings with its bouts, events, cycles, frames, turns, wear and faults.

    This is the input of every feature function. Each table is computed on first use and then
    kept. To use a stored or corrected table instead, assign it before reading any that depends
    on it.

    Parameters
    ----------
    recordings : mapping of str to Recording
        One trial's recordings by sensor name, such as `{"pelvis": recording}`. If their signals
        show that their clocks are seconds apart, they are shifted onto one time axis.
    is_reference : bool, default False
        Whether the trial is quiet standing, which defines upright for the posture features.
    started_at : datetime, optional
        The local time at the trial's zero, by which `daily_gait` judges the hours of wear.
    parameters : GaitParameters, optional
        The thresholds for this trial's tables, and for the functions in `outcomes`.
    earlier_stances : tuple of SegmentedTrial, optional
        For a recording that began on an earlier day, the quiet-standing trials of that day. They
        define upright for this trial, in place of those of its own day.

    Examples
    --------
    >>> trial = SegmentedTrial({"chest": read_recording("walk.csv", "chest")})
    >>> trial.gait_cycles["stride_s"].median()
    >>> torso_features(trial)
    """

    recordings: Recordings
    is_reference: bool = False
    started_at: dt.datetime | None = None
    parameters: GaitParameters = DEFAULT_PARAMETERS
    earlier_stances: tuple["SegmentedTrial", ...] = ()

    def __post_init__(self) -> None:
        self.recordings = by_stored_name(self.recordings)

    @cached_property
    def walking_bouts(self) -> pd.DataFrame:
        """One row per stretch of walking; `find_walking_bouts` describes the columns."""
        return bout_table(self._sensors)

    @cached_property
    def gait_events(self) -> pd.DataFrame:
        """One row per heel strike or toe-off and sensor; see `find_gait_events`."""
        return self._events_of(self._sensors)

    @cached_property
    def gait_cycles(self) -> pd.DataFrame:
        """One row per stride; `find_gait_cycles` describes the columns."""
        return self._cycles.tables[0]

    @cached_property
    def dropped_cycles(self) -> pd.DataFrame:
        """The strides left out of `gait_cycles`: `start_s`, `end_s`, `source` and `problem`."""
        return self._cycles.tables[1]

    @cached_property
    def frames(self) -> pd.DataFrame:
        """One row per 60 s torso frame or 20 s feet frame; see `cut_frames`."""
        return cut_frames(self.usable_recordings, self.walking_bouts, (TORSO, FEET))

    @cached_property
    def turns(self) -> pd.DataFrame:
        """One row per change of direction; `find_turns` describes the columns."""
        return turn_table(self._sensors, walks_of(self.walking_bouts))

    @cached_property
    def wear_periods(self) -> pd.DataFrame:
        """One row per sensor and stretch in which it was worn; see `find_wear_periods`."""
        return wear_table(self._sensors)

    @cached_property
    def signal_faults(self) -> pd.DataFrame:
        """One row per faulty period of a sensor: `sensor`, `start_s`, `end_s`, the `kind` of fault,
        and a `message` that explains it. Fault-free recordings have no rows."""
        return fault_table(self._sensors, walks_of(self.walking_bouts))

    @cached_property
    def usable_recordings(self) -> Recordings:
        """The recordings on the tables' time axis, with a gap wherever one was faulty or lay still
        during a walk. A channel that was mostly faulty is left out. Features use these."""
        walking = walks_of(self.walking_bouts) if len(self._sensors) > 1 else periods.NONE
        usable = {name: usable_recording(sensor, walking) for name, sensor in self._sensors.items()}
        if not any(usable.values()):  # keep the raw signals, so that frames are cut as non-walking
            return {name: sensor.recording for name, sensor in self._sensors.items()}
        return {name: recording for name, recording in usable.items() if recording}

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
    def _sensors(self) -> Sensors:
        return check_sensors(self.recordings, self.parameters)

    @cached_property
    def _cycles(self) -> Cycles:
        origins = {name: sensor.recording.origin for name, sensor in self._sensors.items()}
        legs = [name for name, sensor in self._sensors.items() if sensor.placement.is_lower_leg]
        # Where legs show strides throughout, the trunk's events go unused and need not be found.
        if "gait_events" not in vars(self) and 0 < len(legs) < len(origins):
            cycles = Cycles(self._events_of(legs), self.walking_bouts, origins, self.parameters)
            if covers_all(list(cycles.sources), walks_of(self.walking_bouts)):
                return cycles
        return Cycles(self.gait_events, self.walking_bouts, origins, self.parameters)

    def _events_of(self, names: Collection[str]) -> pd.DataFrame:
        found = self._events_by_sensor
        for name in set(names) - set(found):
            found[name] = events_of(name, self._sensors, self.walking_bouts)
        return event_table({self._sensors[name]: found[name] for name in names})

    @cached_property
    def _events_by_sensor(self) -> dict[str, np.ndarray]:
        return {}


# Internal accessors for the other packages, kept off the public class.


def by_stance(day: Sequence[SegmentedTrial]) -> list[list[SegmentedTrial]]:
    """Group a day's trials with the quiet-standing trials that define upright for them."""
    groups: dict[tuple[SegmentedTrial, ...], list[SegmentedTrial]] = {}
    for trial in day:
        groups.setdefault(trial.earlier_stances, list(trial.earlier_stances)).append(trial)
    return list(groups.values())


def sensors_of(trial: SegmentedTrial) -> Sensors:
    return trial._sensors


def step_times_of(trial: SegmentedTrial) -> np.ndarray:
    """Return the time of every step, also in walks too short to be bouts."""
    return trial._cycles.step_times_s


def are_legs_synchronised(trial: SegmentedTrial) -> bool | None:
    """Whether the legs' clocks agree; None unless both legs showed steps."""
    agreements = [agree for source, agree in trial._cycles.sources.items() if source.other]
    return all(agreements) if agreements else None


def are_trunks_synchronised(trial: SegmentedTrial) -> bool | None:
    """Whether the clocks of the chest and the pelvis agree; None unless both were worn."""
    if not trial._sensors.keys() >= {*TRUNK}:
        return None
    known = known_from_files(*(trial._sensors[name].recording.origin for name in TRUNK))
    return trunks_agree(trial.gait_events) if known is None else known


def is_unsynchronised(trial: SegmentedTrial) -> bool:
    """Whether a measure between two sensors is withheld because their clocks disagree."""
    return False in (are_legs_synchronised(trial), are_trunks_synchronised(trial))

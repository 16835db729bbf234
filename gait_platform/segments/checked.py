"""Aligns a trial's sensors in time, and finds each one's faults and usable signal."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import compress
from typing import Self

import numpy as np

from gait_platform.segments.flat_swings import with_flat_swings
from gait_platform.segments.leg_events import AccelerometerMethod, find_swings, method_for
from gait_platform.segments.parameters import GaitParameters
from gait_platform.segments.rhythm_steps import rhythm_steps_s
from gait_platform.signals import Recording, filters, periods
from gait_platform.signals.alignment import aligned
from gait_platform.signals.blocks import Block, blocks
from gait_platform.signals.dropouts import MAX_DROPOUT_S, dropouts_of, with_dropouts_filled
from gait_platform.signals.faults import Fault, find_faults, gyroscope_bias, summarise_seconds
from gait_platform.signals.recording import CHANNELS, recorded_periods, without_periods
from gait_platform.signals.sensors import Placement, by_stored_name, placement_of
from gait_platform.signals.stillness import Epochs

Recordings = Mapping[str, Recording]

# Standard deviations over 1 s. The slowest walk exceeds them; a noisy sensor on a desk does not.
_MIN_WALKING_SD = {"acc": 0.2, "gyr": 3.0, "force": 10.0}
_MIN_MOTIONLESS_S = 10
SHORTEST_RUN_S = 2.5
_LONG_REST_S, _REST_MARGIN_S = 60, np.array([15, -15])


@dataclass(frozen=True, eq=False)
class CheckedSensor:
    """One sensor's signal, its faults, and the thresholds with which it is analysed.

    `recording` is the whole signal with any gyroscope bias removed. `seconds` holds its
    statistics for each second.
    """

    name: str
    recording: Recording
    seconds: dict[str, Epochs]
    faults: list[Fault]
    parameters: GaitParameters
    _swings: dict[object, np.ndarray] = field(default_factory=dict, init=False, repr=False)

    @classmethod
    def of(cls, name: str, recording: Recording, parameters: GaitParameters) -> Self:
        if placement_of(name).counts_only and recording.acc is not None:
            # Its gyroscope is not used, and clipping does not change the count of steps.
            used = recording if recording.gyr is None else replace(recording, gyr=None)
            seconds = summarise_seconds(used)
            faults = find_faults(used, seconds, with_clipping=False)
            return cls(name, recording, seconds, faults, parameters)
        seconds = summarise_seconds(recording)
        faults = find_faults(recording, seconds)
        is_gyroscope_valid = not any("gyr" in fault.unusable for fault in faults)
        if is_gyroscope_valid and (bias := gyroscope_bias(recording, seconds)) is not None:
            recording = replace(recording, gyr=recording.channels["gyr"] - bias)
            message = (
                f"The gyroscope is biased by {np.linalg.norm(bias):.0f} deg/s. That was "
                "subtracted. Calibrate it."
            )
            whole = np.array([[recording.start_s, recording.end_s]])
            faults.append(Fault("gyroscope_bias", whole, message))
        return cls(name, recording, seconds, faults, parameters)

    @property
    def placement(self) -> Placement:
        return placement_of(self.name)

    def unusable(self, *channels: str) -> np.ndarray:
        """Return the periods in which a fault makes any of these channels unusable."""
        found = [fault.periods for fault in self.faults if {*channels} & {*fault.unusable}]
        return periods.union(*found) if found else periods.NONE

    def distorted(self, *channels: str) -> np.ndarray:
        """Return the periods in which one of these channels cannot be integrated to a length."""
        found = [fault.periods for fault in self.faults if {*channels} & {*fault.distorted}]
        return periods.union(*found) if found else periods.NONE

    def fault_free(self, *channels: str) -> Recording | None:
        """Remove the periods in which any of these channels is unusable; None if none is left."""
        if not self.recording.channels.keys() >= {*channels}:
            return None
        return without_periods(self.recording, self.unusable(*channels)) or None

    def swings(self, run: Recording, choice: AccelerometerMethod = "jerk") -> np.ndarray:
        """Find a leg's (toe-off, heel strike) times in a gap-free stretch of one of its `parts`.
        The result is cached, since bout and event detection often need the same stretch."""
        if (key := (run.start_s, len(run), choice)) not in self._swings:
            swings = find_swings(run, self.name, choice, self.parameters)
            if method_for(run, self.name) == "gyroscope" and self.placement.segment == "foot":
                swings = with_flat_swings(run, swings)
            self._swings[key] = swings
        return self._swings[key]

    def searched_blocks(self) -> Iterator[Block]:
        """Yield the blocks in which to search for walking. The middle of a long rest is skipped."""
        rests = periods.longer_than(self.motionless, _LONG_REST_S) + _REST_MARGIN_S
        for part in self.parts:
            for span in periods.difference(np.array([[-np.inf, np.inf]]), rests).tolist():
                yield from blocks(part.between(*span), SHORTEST_RUN_S)

    @cached_property
    def counted_steps_s(self) -> np.ndarray:
        """The steps of a wrist, thigh or phone, which give both its bouts and its events."""
        found = [np.empty(0)]
        for block in self.searched_blocks():
            steps_s = rhythm_steps_s(block.run, self.parameters)
            found.append(steps_s[block.owns(steps_s)])
        return np.concatenate(found)

    @cached_property
    def parts(self) -> list[Recording]:
        """The recordings to search for steps: one for each set of channels that worked together,
        with its short dropouts filled."""
        return list(map(with_dropouts_filled, self._unfilled_parts))

    @cached_property
    def filled(self) -> np.ndarray:
        """The periods of `parts` that were filled in."""
        return periods.union(*map(dropouts_of, self._unfilled_parts))

    @cached_property
    def step_periods(self) -> np.ndarray:
        """The periods in which the sensor is able to detect steps."""
        capable = self._unfilled_parts
        if self.placement.is_lower_leg:
            capable = [part for part in capable if method_for(part, self.name)]
        return periods.union(*map(recorded_periods, capable), max_break_s=MAX_DROPOUT_S)

    @cached_property
    def lost(self) -> np.ndarray:
        """The periods in which faults leave no usable channel."""
        usable = periods.union(*map(recorded_periods, self._unfilled_parts))
        lost = periods.difference(self.unusable(*CHANNELS), usable)
        return periods.longer_than(lost, MAX_DROPOUT_S)

    @cached_property
    def motionless(self) -> np.ndarray:
        """The periods of 10 s or more in which the sensor moves too little for walking."""
        is_quiet = [e.largest_spread < _MIN_WALKING_SD[n] for n, e in self.seconds.items()]
        quiet = next(iter(self.seconds.values())).periods(np.all(is_quiet, axis=0))
        return periods.longer_than(quiet, _MIN_MOTIONLESS_S - 1)

    @cached_property
    def _unfilled_parts(self) -> list[Recording]:
        if self.placement.counts_only and not self.recording.has_gravity:
            return []  # in an unknown orientation, nothing else shows which way is up
        if not self.placement.is_lower_leg:
            return [recording] if (recording := self.fault_free("acc")) else []
        names = list(self.recording.channels)
        if not len(unusable := self.unusable(*names)):
            return [self.recording]
        # Treat a brief fault as a dropout of all channels. A long one removes only its channel.
        brief = periods.difference(unusable, periods.longer_than(unusable, MAX_DROPOUT_S))
        recording = without_periods(self.recording, brief)
        by_channel = [self.unusable(name) for name in names]
        edges = np.unique(np.concatenate([[-np.inf, np.inf], *map(np.ravel, by_channel)]))
        pieces = np.column_stack([edges[:-1], edges[1:]])
        works = np.array([~filters.is_within(found, edges[:-1]) for found in by_channel]).T
        parts = []
        for working in np.unique(works[works.any(axis=1)], axis=0):
            if part := without_periods(recording, pieces[(works != working).any(axis=1)]):
                faulty: dict = dict.fromkeys(compress(names, ~working))
                parts.append(replace(part, **faulty))
        return parts


Sensors = Mapping[str, CheckedSensor]


def check_sensors(recordings: Recordings, parameters: GaitParameters) -> dict[str, CheckedSensor]:
    """Align and check the sensors that have samples. An unknown name raises ValueError."""
    for name in recordings:
        placement_of(name)
    return {
        name: CheckedSensor.of(name, r, parameters)
        for name, r in aligned(by_stored_name(recordings)).items()
        if len(r)
    }

"""Reads a trial's files onto one time axis, and finds the days that they cover."""

import datetime as dt
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from gait_platform.errors import RecordingError
from gait_platform.readers.dates import DAY_S
from gait_platform.readers.ingest import Ingested, SensorFile
from gait_platform.readers.spec import SensorSpec, TimeSpec
from gait_platform.signals.nonwear import MIN_NONWEAR_S
from gait_platform.signals.sensors import placement_of
from gait_platform.study.config import StudyConfig
from gait_platform.study.trial import Trial

# Further apart than this, two sensors' clocks are taken to be unrelated.
_SAME_CLOCK_S = {"relative": 5.0, "wall": 1800.0}
_SAME_START_S = 0.1
_QUARTER_HOUR_S = 900  # every time zone's offset is a multiple of this
_ONE_DAY = dt.timedelta(days=1)


@dataclass(frozen=True)
class DayPart:
    """The part of a trial that falls on one day, in seconds from the start of its files."""

    day: str
    start_s: float
    end_s: float


class TrialFiles:
    """The opened files of one trial.

    Sensors whose clocks agree keep their offsets. Any other sensor starts at the start of the
    trial. `spools` gives each sensor a cache folder, which the days of one long file share.
    `open_sensor`, if given, is called to open each sensor instead of reading its file.
    """

    def __init__(
        self,
        folder: Path,
        config: StudyConfig,
        trial: Trial,
        spools: Mapping[str, Path] | None = None,
        open_sensor: Callable[[str], SensorFile] | None = None,
    ) -> None:
        self.trial, self._may_share_clocks = trial, config.synchronised
        self._config = config
        self.refusals: dict[str, RecordingError] = {}
        self._files: dict[str, SensorFile] = {}
        opened, firsts = {}, {}
        for sensor, name in trial.files.items():
            try:
                opened[sensor] = (
                    open_sensor(sensor)
                    if open_sensor
                    else SensorFile.open(folder, name, sensor, _spec(config, sensor), config.zone)
                )
            except RecordingError as error:
                self.refusals[sensor] = error
        self.zone = config.zone or _stated_zone(opened.values())
        for sensor, file in opened.items():
            try:
                file.timeline.zone = file.timeline.zone or self.zone
                file.spool = (spools or {}).get(sensor)
                firsts[sensor] = file.first_time_s()
                self._files[sensor] = file
            except RecordingError as error:
                self.refusals[sensor] = error
        finds_walking = any(
            "acc" in f.kinds or placement_of(s).is_lower_leg for s, f in self._files.items()
        )
        for file in self._files.values():
            file.is_alone = not finds_walking
        self._firsts_s = firsts
        self._zeros_s = {sensor: self._shared_zero(sensor, firsts) for sensor in firsts}

    def ingest(self, sensor: str) -> Ingested:
        if sensor in self.refusals:
            raise self.refusals[sensor]
        start_s, end_s = self.trial.start_s, self.trial.end_s or np.inf
        zero_s = self._zeros_s[sensor]
        before_s, after_s = (
            MIN_NONWEAR_S
            * (0 < edge_s < np.inf and self._is_near_boundary(sensor, zero_s + edge_s))
            for edge_s in (start_s, end_s)
        )
        found = self._files[sensor].ingest(zero_s + start_s, end_s - start_s, (before_s, after_s))
        origin = replace(
            found.recording.origin,
            file=self.trial.files[sensor] if self._may_share_clocks else "",
            clock=self._clock_name(sensor, found.recording.rate_hz),
        )
        return replace(found, recording=replace(found.recording, origin=origin))

    def started_at(self, sensor: str) -> dt.datetime | None:
        """Return the local time at which the trial begins, if the sensor has a wall clock."""
        if sensor not in self._files or not self._has_wall_clock(sensor):
            return None
        return self._local(self._zeros_s[sensor] + self.trial.start_s).replace(tzinfo=None)

    def utc_offset_s(self, sensor: str) -> float | None:
        """Return the UTC offset of the recording's clock, if the file or the study gives it."""
        if sensor not in self._files or not self._has_wall_clock(sensor):
            return None
        start_s = self._zeros_s[sensor] + self.trial.start_s
        return self._files[sensor].timeline.clock_offset_s(start_s)

    def days(self) -> list[DayPart]:
        """Return the local days that have samples. Raises RecordingError if no file has dates."""
        firsts_s: dict[dt.date, float] = {}
        dated = [sensor for sensor in self._files if self._has_wall_clock(sensor)]
        end_s = self.trial.end_s or np.inf
        for sensor in dated:
            zero_s = self._zeros_s[sensor]
            for time_s, _ in self._files[sensor].chunks():
                time_s = time_s[
                    (time_s >= zero_s + self.trial.start_s - 1e-6) & (time_s < zero_s + end_s)
                ]
                quarters = (time_s + 1e-6 - self._config.day_start_s) // _QUARTER_HOUR_S
                for first_s in time_s[np.diff(quarters, prepend=-1) != 0]:
                    day = self._day_of(first_s + 1e-6)
                    firsts_s[day] = min(firsts_s.get(day, np.inf), float(first_s - zero_s))
        if not firsts_s:
            hints = [w for file in self._files.values() for w in file.timeline.source.warnings]
            raise RecordingError(
                " ".join(
                    ["`day` is empty, and the file's clock gives no dates. Fill in `day`.", *hints]
                )
            )
        zero_s = self._zeros_s[dated[0]]
        return [
            DayPart(
                day.isoformat(),
                round(max(start_s, 0), 6),
                round(min(end_s, self._start_s(day + _ONE_DAY) - zero_s), 6),
            )
            for day, start_s in sorted(firsts_s.items())
        ]

    def _has_wall_clock(self, sensor: str) -> bool:
        return self._files[sensor].timeline.stream.clock != "relative"

    def _is_near_boundary(self, sensor: str, time_s: float) -> bool:
        """Whether the time is within an hour of the start of a day."""
        start = dt.timedelta(seconds=self._config.day_start_s)
        return self._has_wall_clock(sensor) and (self._local(time_s) - start).hour in (23, 0)

    def _clock_name(self, sensor: str, rate_hz: float) -> str:
        """Name the sensor's clock. Sensors that seem to share a clock get the same name."""
        if not self._may_share_clocks:
            return sensor
        timeline, is_wall = self._files[sensor].timeline, self._has_wall_clock(sensor)
        same_kind = [
            other
            for other, file in self._files.items()
            if file.timeline.has_clock and self._has_wall_clock(other) == is_wall
        ]
        if (
            sensor not in same_kind
            or np.ptp([self._firsts_s[s] for s in same_kind]) < _SAME_START_S
        ):
            return ""
        zeros_s = {
            s: round(self._zeros_s[s] % (timeline.stream.wraps_s or np.inf), 3) for s in same_kind
        }
        if is_wall or timeline.stream.wraps_s:
            return str(zeros_s[sensor]) if len(set(zeros_s.values())) > 1 else ""
        # Timers that were started a moment apart look like one clock, but their rates differ.
        return f"{zeros_s[sensor]} at {rate_hz:g} Hz"

    def _shared_zero(self, sensor: str, firsts: dict[str, float]) -> float:
        if not self._files[sensor].timeline.has_clock:
            return 0.0
        is_wall, wraps_s = self._has_wall_clock(sensor), self._files[sensor].timeline.stream.wraps_s
        leads = [
            (firsts[sensor] - first_s) % wraps_s if wraps_s else firsts[sensor] - first_s
            for other, first_s in firsts.items()
            if self._files[other].timeline.has_clock and self._has_wall_clock(other) == is_wall
        ]
        limit_s = _SAME_CLOCK_S["wall" if is_wall else "relative"]
        if is_wall and max(map(abs, leads)) > limit_s:
            # A sensor put on hours later is rarer than a clock in another zone, but possible.
            self._files[sensor].timeline.source.warn(
                "the sensors' clocks start over 30 minutes apart, so each was started with the "
                "trial. If they are right, list the files as separate trials."
            )
        return firsts[sensor] - max(lead for lead in leads if lead <= limit_s)

    def _local(self, time_s: float) -> dt.datetime:
        return dt.datetime.fromtimestamp(time_s, self.zone or dt.UTC)

    def _day_of(self, time_s: float) -> dt.date:
        """A day is named after the date on which it starts."""
        date = self._local(time_s).date()
        return date if time_s >= self._start_s(date) else date - _ONE_DAY

    def _start_s(self, day: dt.date) -> float:
        return dt.datetime.combine(day, self._config.day_starts_at, self.zone or dt.UTC).timestamp()


def _stated_zone(files: Iterable[SensorFile]) -> dt.tzinfo | None:
    """Return the first UTC offset that a file with UTC times states, to split days locally."""
    streams = (file.timeline.stream for file in files)
    offsets_s = (s.utc_offset_s for s in streams if s.clock == "utc" and s.utc_offset_s)
    return next((dt.timezone(dt.timedelta(seconds=s)) for s in offsets_s if abs(s) < DAY_S), None)


def _spec(config: StudyConfig, sensor: str) -> SensorSpec:
    spec = config.sensors[sensor]
    time = spec.time or TimeSpec()
    if config.date_order and not time.date_order:
        return spec.model_copy(
            update={"time": time.model_copy(update={"date_order": config.date_order})}
        )
    return spec

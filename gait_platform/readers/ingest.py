"""Converts a sensor's file to a Recording in standard units and body axes, on a uniform clock."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain, compress
from pathlib import Path
from typing import Any, Self, cast
from warnings import warn
from zoneinfo import ZoneInfo

import numpy as np

from gait_platform.errors import RecordingError
from gait_platform.readers import channel_checks, marks, paths, places, plausibility
from gait_platform.readers.calls import as_spec, for_caller, is_path
from gait_platform.readers.formats import choose_stream
from gait_platform.readers.gyroscope_unit import open_inferring_unit
from gait_platform.readers.opening import open_streams
from gait_platform.readers.source import Source
from gait_platform.readers.spec import UNITS, SensorSpec
from gait_platform.readers.spool import WORTH_IT_S, Spool
from gait_platform.readers.stream import Stream
from gait_platform.readers.tables import general, summaries
from gait_platform.readers.tables.frames import frame_table
from gait_platform.readers.timeline import Rows, Timeline
from gait_platform.signals import Recording, clock, orientation, periods
from gait_platform.signals.calibration import AccelerometerCalibration, auto_calibrate
from gait_platform.signals.clock import Channels
from gait_platform.signals.origin import Origin
from gait_platform.signals.sensors import place_of, placement_of, side_of

_MARGIN_S = 2.0  # read beyond a window, so that its edges are interpolated like the rest
Context = tuple[float, float]
_NO_CONTEXT = (0.0, 0.0)
_MAX_CLIPPED_SHARE = 0.001
_CHECKED_ROWS = 1_000_000
_NO_SAMPLES = "it has no samples in the trial's time. Check the file, `start_s` and `end_s`."


@dataclass(frozen=True, eq=False)
class Ingested:
    """A recording, with what was learned about it while reading."""

    recording: Recording
    format: str
    samples: int  # measured, not interpolated
    bridged_samples: int
    clipped_share: float
    up_axis: str | None
    forward_axis: str | None
    axes_source: str | None
    warnings: list[str]
    calibration: AccelerometerCalibration | None  # the one applied, if any


class SensorFile:
    """One sensor's stream in a file.

    `spool` is a folder in which to cache a long file's later days. `is_alone` is true if no other
    sensor in the trial can detect walking.
    """

    def __init__(
        self,
        source: Source,
        format_name: str,
        stream: Stream,
        sensor: str,
        spec: SensorSpec,
        zone: ZoneInfo | None = None,
    ) -> None:
        self.sensor, self.spec, self.format = sensor, spec, format_name
        self.is_alone, self.spool = True, cast(Path | None, None)
        self._is_gravity_removed = bool(spec.acc and spec.acc.gravity == "removed")
        stream = replace(stream, has_gravity=stream.has_gravity and not self._is_gravity_removed)
        clock_zone = ZoneInfo(spec.time.timezone) if spec.time and spec.time.timezone else None
        self.timeline = Timeline(source, stream, spec.rate_hz, zone, clock_zone)
        self._started_chunks: Iterator[Rows] | None = None
        self._first_s, self.kinds = np.inf, set[str]()  # known after `first_time_s`

    @classmethod
    def open(
        cls, folder: Path, cell: str, sensor: str, spec: SensorSpec, zone: ZoneInfo | None = None
    ) -> Self:
        """Open the files that `cell` names, written as in trials.csv."""
        sensor = placement_of(sensor).name
        parts = [folder / part for part in paths.parts_of(folder, cell)]
        source, name, streams = open_streams(parts, spec, sensor)
        stream = choose_stream(streams, spec.stream, sensor)
        side = places.side_named_in(stream.name)
        if spec.stream is None and side_of(sensor) and side not in (None, side_of(sensor)):
            source.warn(f"the file's only sensor is on the {side}, and was read as the {sensor}.")
        return cls(source, name, stream, sensor, spec, zone)

    @classmethod
    def of(cls, data: Any, sensor: str, spec: SensorSpec) -> Self:
        """Open a path, a DataFrame or an array."""
        if is_path(data):
            return cls.open(Path(), str(Path(data).expanduser()), sensor, spec)
        placement, source = placement_of(sensor), Source(Path("data"), b"")
        table = frame_table(data, spec, is_insole="force" in placement.measures)
        stream = choose_stream(general.streams(source, table, spec), spec.stream, placement.name)
        return cls(source, "samples in memory", stream, placement.name, spec)

    def chunks(self) -> Iterator[Rows]:
        """Return an iterator over the chunks, always starting from the first row."""
        chunks, self._started_chunks = self._started_chunks or iter(self.timeline), None
        return chunks

    def first_time_s(self) -> float:
        """Return the time on the file's clock at which the file begins."""
        chunks = self.chunks()
        first = next(chunks, None)
        if first is None:
            causes = self.timeline.source.warnings
            raise RecordingError(" ".join(["the file holds no samples. Export it again.", *causes]))
        self._started_chunks = chain([first], chunks)  # often the whole file, so avoid rereading it
        self._first_s = float(first[0].min()) if self.timeline.has_clock else 0.0
        self.kinds = set(first[1])
        return self._first_s

    def ingest(
        self, zero_s: float, duration_s: float = np.inf, context_s: Context = _NO_CONTEXT
    ) -> Ingested:
        """Read the samples from `zero_s` on the file's clock, which becomes the recording's zero.

        `context_s` gives extra seconds to read before and after, to detect non-wear that crosses
        either end.
        """
        if self.spool and zero_s - self._first_s > WORTH_IT_S:
            first_s, last_s = zero_s + _span_s(duration_s, context_s)
            with suppress(OSError):  # the disk is full, or another trial deleted the rows
                chunks = Spool(self.spool, self.timeline).between(self.chunks(), first_s, last_s)
                return self.ingest_rows(chunks, zero_s, duration_s, context_s)
        return self.ingest_rows(self.chunks(), zero_s, duration_s, context_s)

    def ingest_rows(
        self,
        chunks: Iterable[Rows],
        zero_s: float,
        duration_s: float,
        context_s: Context = _NO_CONTEXT,
    ) -> Ingested:
        """Do the same as `ingest`, using the given chunks of the timeline."""
        all_s, with_context = self._collect(chunks, zero_s, _span_s(duration_s, context_s))
        own = slice(*all_s.searchsorted(_span_s(duration_s, _NO_CONTEXT)))
        time_s, channels = all_s[own], {kind: v[own] for kind, v in with_context.items()}
        if len(time_s) < 2:
            raise RecordingError(_NO_SAMPLES)
        warnings: list[str] = []
        rate_hz = self._rate_hz(time_s, warnings)  # first, to refuse epoch data before unit checks
        warnings += channel_checks.check_axes(channels)
        if "force" in channels:
            is_chosen = bool(self.spec.force and self.spec.force.columns)
            warnings += channel_checks.check_force(channels["force"], is_chosen)
        if self.is_alone and "acc" not in channels and not placement_of(self.sensor).is_lower_leg:
            warnings.append(
                "it has only a gyroscope, and without acceleration this sensor cannot find "
                "walking. Join its accelerometer's file with `+`, or add sensors on the legs."
            )
        has_gravity, clipped = self.timeline.stream.has_gravity, 0.0
        if "acc" in channels:
            has_gravity = self._convert_acc(with_context["acc"], warnings)
            clipped = plausibility.clipped_share(channels["acc"])
        if not has_gravity and placement_of(self.sensor).counts_only:
            warnings.append("without gravity, it cannot count steps. Export the raw acceleration.")
        if clipped > _MAX_CLIPPED_SHARE:
            warnings.append(f"{clipped:.1%} of the samples are clipped at the sensor's range.")
        paused = np.reshape(self.timeline.paused_s, (-1, 2)) + np.array([0, 1 / rate_hz]) - zero_s
        paused = periods.union(paused, max_break_s=1)
        origin = marks.with_rate_marks(Origin(zero_s=zero_s), time_s, rate_hz)
        for edge_s in compress((0, duration_s), context_s):
            unworn = marks.nonwear_across(edge_s, all_s, with_context, rate_hz, paused)
            origin = origin.with_marks("unworn", unworn)
        ticks, channels, bridged = self._resample(time_s, channels, rate_hz)
        recording = Recording(
            rate_hz, ticks=ticks, has_gravity=has_gravity, origin=origin, **channels
        )
        recording = recording.between(0, duration_s)
        if len(recording) < 2:
            raise RecordingError(_NO_SAMPLES)
        paused = periods.intersection(paused, np.array([[0, duration_s]]))
        if len(paused) or self.timeline.stream.sleeps_when_still:
            origin = marks.with_pause_marks(
                recording, paused, self.timeline.stream.sleeps_when_still
            )
            recording = replace(recording, origin=origin)
        if (calibration := auto_calibrate(recording)) and (acc := recording.acc) is not None:
            acc *= calibration.gain  # in place, so that a day is not held twice
            acc += calibration.offset_m_s2
        warnings += channel_checks.check_rotation(recording)
        mounting, axes = self._orient(recording, warnings)
        samples = int(np.diff(np.searchsorted(time_s, [-1e-6, duration_s - 1e-6]))[0])
        return Ingested(
            orientation.to_body_axes(recording, mounting),
            self.format,
            samples,
            bridged,
            clipped,
            *axes,
            warnings=[*self.timeline.source.warnings, *warnings],
            calibration=calibration,
        )

    def _collect(
        self, chunks: Iterable[Rows], zero_s: float, span_s: np.ndarray
    ) -> tuple[np.ndarray, Channels]:
        needed = "force" if self.sensor.endswith("insole") else "acc"
        # A bytearray grows in place, whereas concatenating chunks would need twice the memory.
        times, stores = bytearray(), defaultdict[str, bytearray](bytearray)
        for time_s, channels in chunks:
            time_s = time_s - zero_s
            if time_s.min() > span_s[1]:
                break
            is_wanted = (time_s >= span_s[0]) & (time_s < span_s[1])
            if not is_wanted.any():
                continue
            rows = slice(None) if is_wanted.all() else is_wanted
            times += time_s[rows].round(9).data  # closer than a nanosecond is the same time
            for kind in channels.keys() & {"acc", "gyr", needed}:
                stores[kind] += np.ascontiguousarray(channels[kind][rows], float).data
        time_s = np.frombuffer(times)
        if len(time_s) < 2:
            raise RecordingError(_NO_SAMPLES)
        if needed not in stores and not (needed == "acc" and "gyr" in stores):
            raise RecordingError(
                f"it has no `{needed}` for the {self.sensor}. Name its columns in study.yaml."
            )
        channels = {
            kind: np.frombuffer(store).reshape(len(time_s), -1)
            for kind, store in stores.items()
            if kind != "gyr" or len(store) == 3 * len(times)  # drop a gyroscope that stops early
        }
        return clock.in_order(time_s, channels) if self.timeline.has_clock else (time_s, channels)

    def _resample(
        self, time_s: np.ndarray, channels: Channels, rate_hz: float
    ) -> tuple[np.ndarray, Channels, int]:
        """Resample to a uniform clock. Rows with no timestamps and no gaps are already uniform."""
        first, last = time_s[[0, -1]] * rate_hz
        is_whole = np.allclose(
            [first, last], round(first) + np.array([0, len(time_s) - 1]), 0, 1e-3
        )
        if is_whole and not self.timeline.has_clock:
            return np.arange(round(first), round(last) + 1), channels, 0
        return clock.to_uniform(time_s, channels, rate_hz)

    def _convert_acc(self, acc: np.ndarray, warnings: list[str]) -> bool:
        """Convert `acc` of unstated unit to m/s² in place, and return whether it has gravity."""
        stream = self.timeline.stream
        is_swung = placement_of(self.sensor).counts_only
        max_g = plausibility.MAX_SWUNG_GRAVITY_G if is_swung else plausibility.MAX_GRAVITY_G
        if not stream.knows_acc_unit:
            unit = plausibility.infer_unit(acc, max_g)
            if unit is None:
                raise RecordingError(
                    "the acceleration has no known unit, and gravity fits none of g, mg and m/s2: "
                    "these may be uncalibrated counts, or lack gravity. Set `unit` of `acc` in "
                    "study.yaml, with any `scale` and `offset`."
                )
            acc *= UNITS[unit]
            if unit == "mg":  # raw counts at 1,024 per g would look the same
                warnings.append(
                    "the acceleration has no known unit, and was read as mg. If that is right, "
                    "set `acc: {unit: mg}`."
                )
        if stream.in_earth_axes:
            warnings.append("the acceleration is in the earth's axes, so forward is unreliable.")
        has_gravity, gravity_warnings = plausibility.check_gravity(
            acc, stream.has_gravity, self._is_gravity_removed, max_g
        )
        warnings.extend(gravity_warnings)
        return has_gravity

    def _rate_hz(self, time_s: np.ndarray, warnings: list[str]) -> float:
        stated_hz = self.spec.rate_hz or self.timeline.rate_hz
        summaries.refuse_if_slow(np.diff(time_s[:_CHECKED_ROWS]))
        fix = "Export the samples at such a rate, or correct `time.unit` in study.yaml."
        rate_hz = plausibility.choose_rate(time_s, stated_hz, "its clock", fix)
        if stated_hz and rate_hz != stated_hz:
            warnings.append(
                f"the rate is given as {stated_hz:g} Hz, but the clock shows {rate_hz:.3g} Hz; "
                "the clock was followed."
            )
        return rate_hz

    def _orient(
        self, recording: Recording, warnings: list[str]
    ) -> tuple[np.ndarray, tuple[str | None, str | None, str | None]]:
        place, axes = place_of(self.sensor), self.spec.axes
        if axes:
            mounting = orientation.declared_mounting(axes.up, axes.forward)
            if found := orientation.contradiction(recording, mounting, place):
                warnings.append(
                    f"`axes` says that up is {axes.up}, but gravity shows {found} while moving."
                )
            return mounting, (axes.up, axes.forward, "declared")
        if not orientation.can_infer_mounting(recording, self.sensor):
            return np.eye(3), (None, None, None)
        if not recording.has_gravity:
            warnings.append(
                "without gravity, up is a guess from the signal. Set `axes` in study.yaml."
            )
        mounting, knows_forward = orientation.infer_mounting(recording, place)
        up, _, forward = map(orientation.name_direction, mounting)
        return mounting, (up, forward if knows_forward else None, "inferred")


def _span_s(duration_s: float, context_s: Context) -> np.ndarray:
    """Return the span to read, in seconds from the recording's zero."""
    return np.array([-context_s[0] - _MARGIN_S, duration_s + context_s[1] + _MARGIN_S])


def read_recording(path: Any, sensor: str, **settings: object) -> Recording:
    """Read one sensor's file or samples into body axes and standard units, on a uniform clock.

    The format is recognised by content: ActiGraph, Axivity, GENEActiv, APDM, Xsens, Moticon,
    loadsol, Delsys, Vicon Nexus, Empatica, OpenSignals, Sensor Logger and phyphox exports, EDF, or
    a general table in delimited text, Parquet or Excel. It needs raw samples at 10 to 10,000 Hz.
    Dropouts of up to 0.25 s are interpolated, and longer ones stay gaps. Samples that were
    stamped in bursts are spread out. The accelerometer is corrected where `auto_calibrate` finds
    an error.

    Parameters
    ----------
    path : Path, str, DataFrame or array
        The file, which may be gzipped; a phone recording's folder; or an accelerometer's and a
        gyroscope's paths, joined with "+". A DataFrame or an array is read as by
        `gait_platform.analyse`.
    sensor : str
        Where it was worn: 'chest', 'pelvis', 'left_shank', 'right_shank', 'left_foot',
        'right_foot', 'left_insole', 'right_insole', 'wrist', 'thigh' (each also with 'left_' or
        'right_') or 'phone'. 'lower_back' means 'pelvis'. A wrist, thigh or phone keeps the
        device's own axes.
    **settings
        The keys of a sensor in study.yaml. Each is optional where the file states it. A column is
        given by name, or by its position from 1.

        - `rate_hz`: the sampling rate. If the timestamps imply a rate that differs by over 3%,
          that rate is used instead, with a warning.
        - `time`: a dict of `column`, `unit` ('s', 'ms', 'us' or 'ns'), `date_order`
          ('day_first' or 'month_first') and `timezone` (that the clock was set in).
        - `acc`: a dict of `columns` (x, y, z), `unit` ('m/s2', 'g' or 'mg'), `scale` (one count
          in that unit), `offset` (the count for zero) and `gravity` ('included' or 'removed').
        - `gyr`: a dict of `columns`, `unit` ('deg/s' or 'rad/s'), `scale` and `offset`.
        - `force`: a dict of `columns`, `unit` ('N') and `scale`.
        - `axes`: the sensor's axes in quiet stance, such as `{"up": "+x", "forward": "-z"}`. By
          default they are inferred from the signal.
        - `stream`: which sensor to take from a file that holds several.

    Returns
    -------
    Recording
        In m/s², deg/s and N, with time counted from where the file begins. Files that are read
        separately do not keep the offset between their clocks.

    Raises
    ------
    RecordingError
        If the file cannot be read, or its rate or unit is unknown or implausible.
    ValueError
        If `sensor` is unknown, or a setting is invalid.

    Warns
    -----
    UserWarning
        For each fault that a pipeline run would report, such as clipping or a clock reset.

    Examples
    --------
    >>> read_recording("walk.csv", "chest", rate_hz=50, acc={"columns": [1, 2, 3], "unit": "g"})
    """
    spec, open_file = as_spec(settings), partial(SensorFile.of, path, sensor)
    try:
        file = open_file(spec) if is_path(path) else open_inferring_unit(open_file, spec)
        ingested = file.ingest(file.first_time_s())
    except RecordingError as error:
        raise RecordingError(for_caller(str(error), path, sensor)) from None
    for message in ingested.warnings:
        warn(for_caller(message, path, sensor), stacklevel=2)
    return ingested.recording

"""Summarises what a file holds, without needing a study."""

import datetime as dt
import re
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path

import numpy as np

from gait_platform.errors import ReadError, RecordingError
from gait_platform.readers import dates, paths, places, plausibility
from gait_platform.readers.ingest import SensorFile
from gait_platform.readers.opening import open_streams
from gait_platform.readers.source import Source
from gait_platform.readers.spec import UNITS, SensorSpec
from gait_platform.readers.stream import Stream
from gait_platform.readers.timeline import Timeline
from gait_platform.signals import clock, filters

_ASSUMED_RATE_HZ = 50


@dataclass(frozen=True)
class StreamSummary:
    """A summary of one sensor's stream. A field is None if the file does not provide it."""

    name: str
    channels: list[str]
    rate_hz: float | None  # measured from the clock if there is one, else as stated
    nominal_rate_hz: float | None
    samples: int
    idle_samples: int  # zeros or a held sample, which count in `samples` and in the mean
    start: str | None
    duration_s: float | None
    mean_acc_norm: float | None
    first_acc: list[float] | None
    has_gravity: bool | None


@dataclass(frozen=True)
class Inspection:
    format: str
    streams: list[StreamSummary]
    warnings: list[str]
    reasons: list[str]


def inspect_file(path: Path) -> Inspection:
    """Summarise a file. The warnings include any warning or error from a run with no settings."""
    parts = [Path(part) for part in paths.parts_of(Path(), str(path))]
    source, name, streams = open_streams(parts, SensorSpec())
    summaries, warnings = [], []
    for stream in streams:
        if summary := _summarise(source, stream):
            summaries.append(summary)
            prefix = f"{stream.name}: " * (len(streams) > 1)
            warnings += [prefix + message for message in _run_warnings(source, stream, summary)]
    if not summaries:
        raise RecordingError(
            f"the file holds no samples. {' '.join(source.warnings) or 'Export it again.'}"
        )
    return Inspection(name, summaries, [*source.warnings, *warnings], source.reasons)


def _run_warnings(source: Source, stream: Stream, summary: StreamSummary) -> list[str]:
    """Read the stream as a run does, a day at a time, and return the first warning of each kind."""
    spec, warnings = SensorSpec(), {}
    if summary.rate_hz is None:
        spec = SensorSpec(rate_hz=_ASSUMED_RATE_HZ)
        warnings["rate"] = (
            "the file has neither times nor a sampling rate, so a run needs `rate_hz`."
        )
    sensor = places.sensor_named_in(f"{stream.name} {source.path.stem}") or "chest"
    sensor = "chest" if sensor.endswith("insole") else sensor
    file = SensorFile(
        source, "", stream, "left_insole" if "force" in summary.channels else sensor, spec
    )
    known, first_s = source.warnings_by_topic, file.first_time_s()
    for day, chunks in groupby(file.chunks(), lambda rows: (rows[0][0] - first_s) // dates.DAY_S):
        try:
            found = file.ingest_rows(chunks, first_s + day * dates.DAY_S, np.inf).warnings
        except ReadError:
            raise
        except RecordingError as error:
            found = [f"a run would refuse it: {error}"]
        for message in (message for message in found if message not in source.warnings):
            warnings.setdefault(re.sub(r"[\d.]+", "", message), message)
    source.restore_warnings(known)
    return list(warnings.values())


def _summarise(source: Source, stream: Stream) -> StreamSummary | None:
    timeline = Timeline(source, stream, rate_hz=1)
    first, samples, norms, end_s = None, 0, 0.0, 0.0
    for time_s, channels in timeline:
        first = first or (time_s, channels)
        samples, end_s = samples + len(time_s), time_s.max()
        norms += float(filters.norm(channels["acc"]).sum()) if "acc" in channels else 0
    if first is None:
        return None
    time_s, channels = first
    rate_hz = stream.rate_hz
    if timeline.has_clock and np.ptp(time_s) > 0:
        rate_hz = round(clock.measure_rate(clock.in_order(time_s, channels)[0]), 3)
    acc, factor, has_gravity = channels.get("acc"), None, None
    if acc is not None:
        unit = "m/s2" if stream.knows_acc_unit else plausibility.infer_unit(acc)
        levels, factor = plausibility.Levels.of(acc), UNITS.get(unit or "")
        has_gravity = stream.has_gravity and levels.steady > 0.45 * levels.overall
        has_gravity &= not (factor and plausibility.Levels.of(acc * factor).is_weightless_at_rest)
    idle = timeline.idle_rows + timeline.held_rows
    span_s = end_s - time_s.min()
    return StreamSummary(
        name=stream.name or source.path.name.split(".")[0],
        channels=list(channels),
        rate_hz=rate_hz,
        nominal_rate_hz=stream.rate_hz,
        samples=samples + idle,
        idle_samples=idle,
        start=_start(stream, time_s.min()) if timeline.has_clock else None,
        duration_s=round(float(span_s + 1 / rate_hz), 3) if rate_hz else None,
        mean_acc_norm=(norms + timeline.held_norms) / (samples + idle) * factor if factor else None,
        first_acc=(acc[0] * factor).tolist() if factor and acc is not None else None,
        has_gravity=has_gravity,
    )


def _start(stream: Stream, time_s: float) -> str | None:
    """Format the start time: as shown for a local clock, and otherwise with its UTC offset."""
    if stream.clock == "relative":
        return None
    moment = dt.datetime.fromtimestamp(round(time_s, 3), dt.UTC)
    if stream.clock == "local":
        moment = moment.replace(tzinfo=None)
    elif stream.utc_offset_s and abs(stream.utc_offset_s) < 86_400:
        moment = moment.astimezone(dt.timezone(dt.timedelta(seconds=stream.utc_offset_s)))
    return moment.isoformat(timespec="milliseconds")

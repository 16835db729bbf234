"""Says what a file holds, without a study."""

import datetime as dt
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from gait_platform.errors import RecordingError
from gait_platform.readers import plausibility
from gait_platform.readers.formats import read_streams
from gait_platform.readers.source import Source
from gait_platform.readers.spec import UNITS, SensorSpec
from gait_platform.readers.stream import Stream
from gait_platform.readers.timeline import Timeline
from gait_platform.signals import clock, filters


@dataclass(frozen=True)
class StreamSummary:
    """None stands for what the file does not say."""

    name: str
    channels: list[str]
    rate_hz: float | None  # as the clock shows it, else as stated
    nominal_rate_hz: float | None
    samples: int
    idle_samples: int  # rows of zeros, which count in `samples` and in the mean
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


def inspect_file(path: Path) -> Inspection:
    source = Source(path)
    name, streams = read_streams(source, SensorSpec())
    summaries = [summary for stream in streams if (summary := _summarise(source, stream))]
    if not summaries:
        raise RecordingError(
            f"the file holds no samples. {' '.join(source.warnings) or 'Export it again.'}"
        )
    return Inspection(name, summaries, source.warnings)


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
        rate_hz = round(clock.measure_rate(clock.in_order(time_s, {})[0]), 3)
    acc, factor, has_gravity = channels.get("acc"), None, None
    if acc is not None:
        unit = "m/s2" if stream.knows_acc_unit else plausibility.infer_unit(acc)
        levels, factor = plausibility.Levels.of(acc), UNITS.get(unit or "")
        has_gravity = stream.has_gravity and levels.steady > 0.45 * levels.overall
        if unit is None:
            source.warn(
                "the acceleration states no unit, and gravity fits none: it may be in counts."
            )
    span_s = end_s - time_s.min()
    return StreamSummary(
        name=stream.name or source.path.name.split(".")[0],
        channels=list(channels),
        rate_hz=rate_hz,
        nominal_rate_hz=stream.rate_hz,
        samples=samples + timeline.idle_rows,
        idle_samples=timeline.idle_rows,
        start=_start(stream, time_s.min()),
        duration_s=round(float(span_s + 1 / rate_hz), 3) if rate_hz else None,
        mean_acc_norm=norms / (samples + timeline.idle_rows) * factor if factor else None,
        first_acc=(acc[0] * factor).tolist() if factor and acc is not None else None,
        has_gravity=has_gravity,
    )


def _start(stream: Stream, time_s: float) -> str | None:
    """A local clock as the device showed it, and any other with its offset from UTC."""
    if stream.clock == "relative":
        return None
    moment = dt.datetime.fromtimestamp(round(time_s, 3), dt.UTC)
    if stream.clock == "local":
        moment = moment.replace(tzinfo=None)
    elif stream.utc_offset_s and abs(stream.utc_offset_s) < 86_400:
        moment = moment.astimezone(dt.timezone(dt.timedelta(seconds=stream.utc_offset_s)))
    return moment.isoformat(timespec="milliseconds")

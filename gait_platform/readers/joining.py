"""Joins streams that were sampled separately, such as an accelerometer and its gyroscope."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from gait_platform.errors import RecordingError, count
from gait_platform.readers.source import Source
from gait_platform.readers.stream import Chunk, Stream
from gait_platform.readers.timeline import Rows, Timeline
from gait_platform.signals import clock

_MAX_DISTANCE_S = clock.LONGEST_DROPOUT_S / 2
_MAX_MISSING_SHARE = 0.02  # two sensors never start and stop quite together


@dataclass(frozen=True, eq=False)
class UptimeStream(Stream):
    """A stream whose times are a device's uptime plus `boot_s`, which each file only estimates."""

    boot_s: float = 0


def joined(source: Source, main: Stream, others: Sequence[Stream], rate_hz: float | None) -> Stream:
    """Interpolate `others` at the times of `main`. `rate_hz` is for streams with no clock."""
    if not others:
        return main
    if isinstance(main, UptimeStream):
        others = [
            with_start_time(one, main.boot_s - one.boot_s) if isinstance(one, UptimeStream) else one
            for one in others
        ]

    def chunks() -> Iterator[Chunk]:
        timeline = Timeline(source, main, rate_hz)
        interpolators = [
            _Interpolator(source, Timeline(source, other, rate_hz)) for other in others
        ]
        for time_s, channels in timeline:
            for interpolator in interpolators:
                channels = interpolator.at(time_s) | channels
            yield Chunk(dict(sorted(channels.items())), time_s)

    return replace(main, chunks=chunks)


def with_gravity(stream: Stream) -> Stream:
    """Add the stream's `gravity` channel to its `acc` channel."""

    def chunks() -> Iterator[Chunk]:
        for chunk in stream.chunks():
            channels = dict(chunk.channels)
            if "acc" not in channels or "gravity" not in channels:
                raise RecordingError("its gravity and its acceleration do not overlap in time.")
            with np.errstate(over="ignore", invalid="ignore"):
                channels["acc"] = channels["acc"] + channels.pop("gravity")
            yield Chunk(channels, chunk.time_s)

    return replace(stream, chunks=chunks, has_gravity=True)


def with_start_time(stream: Stream, start_s: float, rate_hz: float | None = None) -> Stream:
    """Add `start_s` to the stream's times, which are derived from its rate if it has none."""

    def chunks() -> Iterator[Chunk]:
        rows = 0
        for chunk in stream.chunks():
            size, time_s = len(next(iter(chunk.channels.values()))), chunk.time_s
            if time_s is None and (counted_hz := stream.rate_hz or rate_hz):
                time_s = np.arange(rows, rows + size) / counted_hz
            yield Chunk(chunk.channels, None if time_s is None else start_s + time_s)
            rows += size

    return replace(stream, chunks=chunks)


class _Interpolator:
    """Interpolates a stream at the main stream's times, reading only as far as needed."""

    def __init__(self, source: Source, timeline: Timeline) -> None:
        self._source, self._chunks = source, iter(timeline)
        self._buffer: Rows = np.empty(0), {}
        self._requested = self._missing = 0
        self._is_left_out = False

    def at(self, time_s: np.ndarray) -> clock.Channels:
        """Return the channels at `time_s`, with NaN in gaps.

        If most times of the first call fall in gaps, the stream is left out and nothing is
        returned.
        """
        if self._is_left_out:
            return {}
        own_s, channels = self._read_span(time_s.min(), time_s.max())
        if not channels:
            return {}
        after = np.searchsorted(own_s, time_s).clip(0, len(own_s) - 1)
        distance_s = np.minimum(np.abs(own_s[after] - time_s), np.abs(own_s[after - 1] - time_s))
        is_missing, named = (
            distance_s > _MAX_DISTANCE_S,
            ", ".join(f"`{kind}`" for kind in channels),
        )
        if not self._requested and is_missing.mean() > 0.5:
            self._is_left_out = True
            self._source.warn(
                f"{named} barely overlaps the other channels in time, and was left out."
            )
            return {}
        self._requested, self._missing = (
            self._requested + len(time_s),
            self._missing + is_missing.sum(),
        )
        if self._missing > _MAX_MISSING_SHARE * self._requested:
            rows = count(int(self._missing), "sample")
            self._source.warn(f"{named} is lacking for {rows}, which count as missing.", named)
        found = {
            kind: np.column_stack([np.interp(time_s, own_s, axis) for axis in values.T])
            for kind, values in channels.items()
        }
        return {kind: np.where(is_missing[:, None], np.nan, v) for kind, v in found.items()}

    def _read_span(self, first_s: float, last_s: float) -> Rows:
        own_s, channels = self._buffer
        while not (len(own_s) and own_s[-1] > last_s) and (more := next(self._chunks, None)):
            kept = slice(max(np.searchsorted(own_s, first_s - clock.JUMP_S) - 1, 0), None)
            longer = {k: np.vstack([channels.get(k, v[:0])[kept], v]) for k, v in more[1].items()}
            own_s, channels = clock.in_order(np.r_[own_s[kept], more[0]], longer)
        self._buffer = own_s, channels
        return self._buffer

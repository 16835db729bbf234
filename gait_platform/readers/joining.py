"""One stream from several that were sampled apart, such as an accelerometer and its gyroscope."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from gait_platform.errors import RecordingError, count
from gait_platform.readers.source import Source
from gait_platform.readers.stream import Chunk, Stream
from gait_platform.readers.timeline import Rows, Timeline
from gait_platform.signals import clock

_REACH_S = clock.LONGEST_DROPOUT_S / 2
_NOTICEABLE_SHARE = 0.02  # two sensors never start and stop quite together


def joined(source: Source, main: Stream, others: Sequence[Stream], rate_hz: float | None) -> Stream:
    """The others' channels at the main stream's times. `rate_hz` is for any that has no clock."""
    if not others:
        return main

    def chunks() -> Iterator[Chunk]:
        timeline = Timeline(source, main, rate_hz)
        followers = [_Follower(source, Timeline(source, other, rate_hz)) for other in others]
        for time_s, channels in timeline:
            for follower in followers:
                channels = follower.at(time_s) | channels
            yield Chunk(dict(sorted(channels.items())), time_s)

    return replace(main, chunks=chunks)


def with_gravity(stream: Stream) -> Stream:
    """Adds its channel `gravity` to its `acc`."""

    def chunks() -> Iterator[Chunk]:
        for chunk in stream.chunks():
            channels = dict(chunk.channels)
            if "acc" not in channels or "gravity" not in channels:
                raise RecordingError("its gravity and its acceleration differ in their times.")
            with np.errstate(over="ignore", invalid="ignore"):
                channels["acc"] = channels["acc"] + channels.pop("gravity")
            yield Chunk(channels, chunk.time_s)

    return replace(stream, chunks=chunks, has_gravity=True)


def counted_from(stream: Stream, start_s: float, rate_hz: float | None = None) -> Stream:
    """With `start_s` added to its times, or to those that its rate gives it."""

    def chunks() -> Iterator[Chunk]:
        rows = 0
        for chunk in stream.chunks():
            size, time_s = len(next(iter(chunk.channels.values()))), chunk.time_s
            if time_s is None and (counted_hz := stream.rate_hz or rate_hz):
                time_s = np.arange(rows, rows + size) / counted_hz
            yield Chunk(chunk.channels, None if time_s is None else start_s + time_s)
            rows += size

    return replace(stream, chunks=chunks)


class _Follower:
    """Reads one stream just as far as the main one has come."""

    def __init__(self, source: Source, timeline: Timeline) -> None:
        self._source, self._chunks = source, iter(timeline)
        self._held: Rows = np.empty(0), {}
        self._asked = self._lacking = 0
        self._is_left_out = False

    def at(self, time_s: np.ndarray) -> clock.Channels:
        """NaN where it has a gap. Nothing, if it misses most of the first times asked for."""
        if self._is_left_out:
            return {}
        own_s, channels = self._read_over(time_s.min(), time_s.max())
        if not channels:
            return {}
        after = np.searchsorted(own_s, time_s).clip(0, len(own_s) - 1)
        distance_s = np.minimum(np.abs(own_s[after] - time_s), np.abs(own_s[after - 1] - time_s))
        is_lacking, named = distance_s > _REACH_S, ", ".join(f"`{kind}`" for kind in channels)
        if not self._asked and is_lacking.mean() > 0.5:
            self._is_left_out = True
            self._source.warn(
                f"{named} has no samples at most of the other times, and was left out."
            )
            return {}
        self._asked, self._lacking = self._asked + len(time_s), self._lacking + is_lacking.sum()
        if self._lacking > _NOTICEABLE_SHARE * self._asked:
            rows = count(int(self._lacking), "sample")
            self._source.warn(f"{named} is lacking for {rows}, which count as missing.", named)
        found = {
            kind: np.column_stack([np.interp(time_s, own_s, axis) for axis in values.T])
            for kind, values in channels.items()
        }
        return {kind: np.where(is_lacking[:, None], np.nan, v) for kind, v in found.items()}

    def _read_over(self, first_s: float, last_s: float) -> Rows:
        own_s, channels = self._held
        while not (len(own_s) and own_s[-1] > last_s) and (more := next(self._chunks, None)):
            kept = slice(max(np.searchsorted(own_s, first_s - clock.JUMP_S) - 1, 0), None)
            longer = {k: np.vstack([channels.get(k, v[:0])[kept], v]) for k, v in more[1].items()}
            own_s, channels = clock.in_order(np.r_[own_s[kept], more[0]], longer)
        self._held = own_s, channels
        return self._held

"""The types that a reader returns: one sensor's samples, in chunks."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np

Clock = Literal["relative", "local", "utc"]


@dataclass(frozen=True, eq=False)
class Chunk:
    """Consecutive samples of one sensor, as a plugin's reader yields them.

    Parameters
    ----------
    channels
        "acc" in m/s² and "gyr" in deg/s, each of shape (n, 3) in the sensor's own axes, and "force"
        in N, of shape (n,) or (n, force sensors). Give those that the sensor has. A missing value
        is NaN.
    time_s
        Each sample's time. None where samples simply follow each other at the stream's rate.
    """

    channels: dict[str, np.ndarray]
    time_s: np.ndarray | None = None

    def __post_init__(self) -> None:
        if (force := self.channels.get("force")) is not None and force.ndim == 1:
            object.__setattr__(self, "channels", self.channels | {"force": force[:, None]})


@dataclass(frozen=True, eq=False)
class Stream:
    """One sensor in a file, as a plugin's reader describes it.

    A reader is a module under the entry point group `gait_platform.readers`, with a `NAME`, a
    `VERSION`, `recognises(source) -> bool` and `streams(source, settings) -> list[Stream]`. It
    raises `RecordingError` to refuse a file. The platform then checks the clock, bridges gaps,
    finds the body's axes and warns of implausible signals, as for any format.

    Parameters
    ----------
    name
        What `stream` in study.yaml calls it. Empty if the file has only one sensor.
    chunks
        Reads the file again on each call, so that a week of samples is never in memory at once.
    rate_hz
        The sampling rate, if the file states it. It is needed where the chunks have no times.
    clock
        "relative", or "local" or "utc" for times that count seconds from 1970.
    utc_offset_s
        The offset from UTC, if the file states it.
    wraps_s
        The period after which the clock wraps to zero, as a packet counter does.
    has_gravity
        False if the device has taken gravity out of the acceleration.
    knows_acc_unit
        False if "acc" is as the file has it, in a unit that must be inferred from gravity.
    in_earth_axes
        True if the device has rotated the samples into the earth's axes.
    worn_at
        The place on the body that the device was set up for.
    sleeps_when_still
        True if the device may stop writing samples while it lies still. A gap after stillness is
        then idle sleep, which counts as wear unless it lasts an hour.
    """

    name: str
    chunks: Callable[[], Iterator[Chunk]]
    rate_hz: float | None = None
    clock: Clock = "relative"
    utc_offset_s: float | None = None
    wraps_s: float | None = None
    has_gravity: bool = True
    knows_acc_unit: bool = True
    in_earth_axes: bool = False
    worn_at: str = ""
    sleeps_when_still: bool = False


def kinds_in(stream: Stream) -> set[str]:
    """Return the channel names in the first chunk, or an empty set if there are no samples."""
    first = next(stream.chunks(), None)
    return {kind for kind, values in first.channels.items() if len(values)} if first else set()

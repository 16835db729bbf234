"""What a reader returns: one sensor's samples as the file holds them, a chunk at a time."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np

Clock = Literal["relative", "local", "utc"]


@dataclass(frozen=True, eq=False)
class Chunk:
    """Rows in the sensor's own axes, in m/s², deg/s and N. A missing value is NaN.

    `time_s` is None where rows simply follow each other at the stream's rate.
    """

    channels: dict[str, np.ndarray]
    time_s: np.ndarray | None = None


@dataclass(frozen=True, eq=False)
class Stream:
    """`chunks` reads the file anew on each call, so a week of samples is never held at once.

    A `local` or `utc` clock counts seconds from 1970; `utc_offset_s` is what the file says of its
    time zone. A clock such as a packet counter starts again every `wraps_s`. `worn_at` is the
    place on the body that the device was set up for.
    """

    name: str
    chunks: Callable[[], Iterator[Chunk]]
    rate_hz: float | None = None
    clock: Clock = "relative"
    utc_offset_s: float | None = None
    wraps_s: float | None = None
    has_gravity: bool = True
    knows_acc_unit: bool = True  # if not, `acc` is as the file has it
    in_earth_axes: bool = False
    worn_at: str = ""

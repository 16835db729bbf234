"""A reader: one sample per line, as {"t": seconds, "acc": [m/s², ...], "gyr": [deg/s, ...]}."""

import json
from collections.abc import Iterator

import numpy as np

from gait_platform.errors import RecordingError
from gait_platform.readers import Chunk, Source, Stream

NAME = "JSON lines"
VERSION = 1  # raise it with any change, so that stored recordings are read again


def recognises(source: Source) -> bool:
    return source.head.startswith(b'{"t":')


def streams(source: Source, settings: object) -> list[Stream]:
    def chunks() -> Iterator[Chunk]:
        for block in filter(bytes.strip, source.line_blocks()):
            try:
                samples = [json.loads(line) for line in block.splitlines() if line.strip()]
                t, acc, gyr = (
                    np.array([s[k] for s in samples], float) for k in ("t", "acc", "gyr")
                )
            except (ValueError, KeyError) as error:
                raise RecordingError(f"a line is no sample ({error}). Export it again.") from None
            yield Chunk({"acc": acc, "gyr": gyr}, t)

    return [Stream("", chunks)]

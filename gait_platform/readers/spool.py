"""Caches a long file's parsed rows on disk, so that the file is not parsed again for each day."""

import json
from collections.abc import Iterator
from itertools import takewhile
from pathlib import Path

import numpy as np
from filelock import FileLock

from gait_platform.readers.timeline import Rows, Timeline
from gait_platform.signals.nonwear import MIN_NONWEAR_S

WORTH_IT_S = 12 * 3600  # a window that starts earlier is read directly from the file
_OVERLAP_S = 2 * MIN_NONWEAR_S + 10  # each day also reads an hour of its neighbours


class Spool:
    """A cache in `folder` for one file with one set of settings. Processes may share it."""

    def __init__(self, folder: Path, timeline: Timeline) -> None:
        self._folder, self._timeline, self._source = folder, timeline, timeline.source
        self._index, self._pauses = folder / "index.json", folder / "pauses.json"

    def between(self, chunks: Iterator[Rows], first_s: float, last_s: float) -> Iterator[Rows]:
        """Yield the chunks that overlap the span, and restore the warnings raised up to its end.

        Chunks that only this span needs are deleted, so the cache shrinks as the days are
        processed.
        """
        self._folder.mkdir(parents=True, exist_ok=True)
        with FileLock(self._folder / "lock"):
            if not self._index.exists():
                self._write(chunks, first_s - 4 * WORTH_IT_S)  # other workers may be days behind
        index = json.loads(self._index.read_bytes())
        self._timeline.paused_s = json.loads(self._pauses.read_bytes())
        reached = list(takewhile(lambda entry: entry["first_s"] <= last_s, index))
        self._source.restore_warnings(index[min(len(reached), len(index) - 1)]["warnings"])
        for number, entry in enumerate(reached):
            if entry["last_s"] >= first_s:
                with np.load(path := self._folder / f"{number}.npz") as arrays:
                    channels = dict(arrays)
                if (
                    first_s + _OVERLAP_S < entry["first_s"]
                    and entry["last_s"] < last_s - _OVERLAP_S
                ):
                    path.unlink()
                yield channels.pop("time_s"), channels

    def _write(self, chunks: Iterator[Rows], from_s: float) -> None:
        index = []
        for number, (time_s, channels) in enumerate(chunks):
            span = {"first_s": float(time_s.min()), "last_s": float(time_s.max())}
            index.append(span | {"warnings": self._source.warnings_by_topic})
            if span["last_s"] >= from_s:
                np.savez(
                    self._folder / f"{number}.npz", allow_pickle=False, time_s=time_s, **channels
                )
        self._pauses.write_text(json.dumps(self._timeline.paused_s))
        draft = self._folder / "draft.json"
        draft.write_text(json.dumps(index))
        draft.replace(self._index)

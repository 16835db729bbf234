"""Links the daily parts of a multi-day recording, so that splitting it does not alter estimates."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from gait_platform.pipeline.partition import EarlierStance, Partition
from gait_platform.study.trial import Trial

_MAX_PAUSE_S = 5  # as within a carry; strides right at the day boundary go undetected


def with_earlier_stances(partitions: Iterable[Partition]) -> Iterator[Partition]:
    """Attaches the reference trials of a multi-day recording's first day to its later days.

    They still apply because the sensor was not moved. The partitions must be sorted by day.
    """
    known: dict[tuple[str, ...], list[EarlierStance]] = {}
    for partition in partitions:
        own = [EarlierStance(partition, trial) for trial in partition.trials if trial.is_reference]
        walks = [trial for trial in partition.trials if not trial.is_reference]
        stances = {
            t.name: known[_source(t)]
            for t in walks
            if t.is_dated_by_clock and known.get(_source(t))
        }
        # A new reference trial applies to the recording that it was cut from, and to recordings
        # that start today. If none starts today, it applies to all of them.
        if own and len(stances) == len(walks):
            stances = {}
        renewed = {_source(stance.trial) for stance in own}
        stances = {
            t.name: stances[t.name]
            for t in walks
            if t.name in stances and _source(t) not in renewed
        }
        known |= {
            _source(t): stances.get(t.name, own) for t in partition.trials if t.is_dated_by_clock
        }
        yield replace(partition, earlier_stances=stances) if stances else partition


@dataclass(frozen=True)
class Continuation:
    """The part of `trial` on `day` begins `offset_s` after its part on `day_before` does."""

    trial: str
    day: str
    day_before: str
    offset_s: float


def continuations(partitions: Iterable[Partition]) -> list[Continuation]:
    """Lists each part but the first of one subject's multi-day trials, in reverse order."""
    found, latest = [], dict[tuple[str, ...], Trial]()
    for trial in (trial for p in partitions for trial in p.trials if trial.is_dated_by_clock):
        key = trial.name, *_source(trial)
        if before := latest.get(key):
            offset_s = trial.start_s - before.start_s
            found.append(Continuation(trial.name, trial.day, before.day, offset_s))
        latest[key] = trial
    return found[::-1]


def with_whole_walks(
    bouts: pd.DataFrame, frames: pd.DataFrame, parts: Sequence[Continuation]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Moves the rest of a walk that crosses a day's boundary to the day on which it began.

    A carry is then found once and whole, and its load is estimated from all of it.
    """
    for part in parts:
        earlier = bouts[_is_of(bouts, part.day_before, part.trial)]
        later = bouts[_is_of(bouts, part.day, part.trial)].sort_values("start_s")
        if earlier.empty:
            continue
        ends_s = np.r_[earlier["end_s"].max() - part.offset_s, later["end_s"]]
        is_stop = np.r_[later["start_s"], np.inf] - ends_s > _MAX_PAUSE_S
        if not is_stop[0]:
            bouts, frames = (_moved(t, part, ends_s[is_stop.argmax()]) for t in (bouts, frames))
    return bouts, frames


def _moved(rows: pd.DataFrame, part: Continuation, until_s: float) -> pd.DataFrame:
    is_moved = _is_of(rows, part.day, part.trial) & (rows["start_s"] < until_s)
    times = {name: rows[name] + part.offset_s * is_moved for name in ("start_s", "end_s")}
    return rows.assign(day=rows["day"].mask(is_moved, part.day_before), **times)


def _is_of(rows: pd.DataFrame, day: str, trial: str) -> pd.Series:
    return (rows["day"] == day) & (rows["trial"] == trial)


def _source(trial: Trial) -> tuple[str, ...]:
    """Identifies the recording that a trial was cut from."""
    return trial.subject, *sorted(trial.files.values())

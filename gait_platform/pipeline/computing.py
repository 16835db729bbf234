"""Brings subject-days up to date in the lake."""

import hashlib
import traceback
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from gait_platform.errors import ReadError
from gait_platform.pipeline.ingesting import segmented_trials
from gait_platform.pipeline.partition import Partition
from gait_platform.pipeline.stages import STAGES, Stage, with_upstream
from gait_platform.pipeline.work import Work
from gait_platform.segments.trial import SegmentedTrial
from gait_platform.store import lake_repair
from gait_platform.store.files import write_text
from gait_platform.store.lake import DamagedError, stack
from gait_platform.study.model import TRIAL_KEY


@dataclass(frozen=True)
class _Failure:
    """`trace` is there if it is an internal error."""

    cause: str
    trace: str = ""


def stale(partitions: Iterable[Partition], stages: Collection[str]) -> list[Partition]:
    return [p for p in partitions if not all(p.entry(stage).exists() for stage in stages)]


def compute(
    work: Work, study: str, stages: Iterable[str], keys: Collection[str] | None = None
) -> Iterator[Partition]:
    """Yields each subject-day as soon as it is current. One that fails stops no other."""
    names = with_upstream(stages)
    wanted = [p for key, p in work.plan(study).partitions.items() if keys is None or key in keys]
    behind = {partition.key: partition for partition in stale(wanted, names)}
    yield from (partition for partition in wanted if partition.key not in behind)
    waiting = [p for key, p in behind.items() if (study, key) not in work.failures]
    faults = work.workers.map(partial(_attempt, names), waiting)
    for done, partition in enumerate(waiting):
        work.progress(f"{study}: subject-days", done, len(waiting))
        failure = next(faults)
        if not failure and stale([partition], names):
            failure = _Failure(f"a worker does not share {work.home.lake}. Mount it there.")
        if failure:
            work.failures[study, partition.key] = _reported(work, partition, failure)
        else:
            work.computed.add((study, partition.key))
            yield partition
        work.progress(f"{study}: subject-days", done + 1, len(waiting))


def ensure(work: Work, study: str, stages: Iterable[str]) -> None:
    names = [name for name in stages if (study, name) not in work.ensured]
    if names:
        list(compute(work, study, names))
        work.ensured.update((study, name) for name in names)


def _attempt(stages: Sequence[str], partition: Partition) -> _Failure | None:
    try:
        day = _read_or_repaired(partition)
        for name in stages:
            if not partition.entry(name).exists():
                _write_stage(partition, STAGES[name], day)
    except (ReadError, DamagedError) as error:
        return _Failure(str(error))
    except OSError:
        raise  # a full disk fails every partition alike
    except Exception:
        trace = traceback.format_exc()
        return _Failure(f"an internal error ({trace.splitlines()[-1]}).", trace)
    return None


def _read_or_repaired(partition: Partition) -> list[SegmentedTrial]:
    try:
        return segmented_trials(partition)
    except DamagedError as error:
        if error.path.parent != partition.entry("recordings").folder or partition.kept:
            raise
        lake_repair.set_aside(partition.home, error.path.parent)
        return segmented_trials(partition)


def _reported(work: Work, partition: Partition, failure: _Failure) -> str:
    study, fix = partition.config.name, "The next run tries again."
    if failure.trace:
        write_text(log := work.home.logs / f"{study}.log", failure.trace)
        fix = f"Please report it with {log}."
    elif partition.lost:
        fix = "No stored signal can stand in: restore the recordings, or remove their trials."
    return (
        f"{study}: {partition.key} could not be processed: {failure.cause} Any earlier results are "
        f"kept, and may be outdated. {fix}"
    )


def _write_stage(partition: Partition, stage: Stage, day: list[SegmentedTrial]) -> None:
    with partition.entry(stage.name).writing() as draft:
        if stage.features:
            tables = stage.features.of_day(day)
            draft.summary["trials"] = {
                trial.name: _digest(table)
                for trial, table in zip(partition.trials, tables, strict=True)
                if len(table)
            }
        else:
            tables = [getattr(trial, stage.name) for trial in day]
        draft.write(stage.name, _keyed(partition, tables))
        draft.summary["rows"] = sum(map(len, tables))
        for name in stage.also_writes:
            draft.write(name, rows := _keyed(partition, [getattr(trial, name) for trial in day]))
            draft.summary[name] = len(rows)


def _keyed(partition: Partition, tables: list[pd.DataFrame]) -> pd.DataFrame:
    own = [
        (partition.config.name, partition.subject, partition.day, t.name) for t in partition.trials
    ]
    trials = np.repeat(np.arange(len(tables)), list(map(len, tables)))
    keys = pd.DataFrame(own, columns=TRIAL_KEY, dtype=str).take(trials).reset_index(drop=True)
    return pd.concat([keys, stack(tables)], axis=1)


def _digest(table: pd.DataFrame) -> str:
    """Of the values, so that a file saved anew with the same samples retrains nothing."""
    digest = hashlib.sha256()
    for _, column in table.items():
        values = column.to_numpy()
        if values.dtype != object:
            digest.update(values.tobytes())
            continue
        for cell in values:
            digest.update(cell.tobytes() if isinstance(cell, np.ndarray) else repr(cell).encode())
    return digest.hexdigest()[:20]

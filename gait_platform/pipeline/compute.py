"""Brings subject-days up to date in the lake."""

import traceback
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from gait_platform.errors import GaitError
from gait_platform.outcomes.subject_day import SubjectDay
from gait_platform.pipeline.feature_digest import feature_digest
from gait_platform.pipeline.ingest import segmented_trials
from gait_platform.pipeline.partition import Partition
from gait_platform.pipeline.stages import STAGES, Stage
from gait_platform.pipeline.workers import Workers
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
    partitions: Iterable[Partition], stages: Sequence[str], workers: Workers
) -> Iterator[tuple[str, str | None]]:
    """Yields the key of each that was stale, and why it failed if it did. That stops no other."""
    waiting = stale(partitions, stages)
    doing = f"{waiting[0].config.name}: subject-days" if waiting else ""
    failures = workers.map(partial(_attempt, stages), waiting, doing=doing)
    for partition, failure in zip(waiting, failures, strict=True):
        if not failure and stale([partition], stages):
            failure = _Failure(f"a worker does not share {partition.home.lake}. Mount it there.")
        yield partition.key, _described(partition, failure) if failure else None


def _attempt(stages: Sequence[str], partition: Partition) -> _Failure | None:
    try:
        names = [trial.name for trial in partition.trials]
        trials = dict(zip(names, _read_or_repaired(partition), strict=True))
        day = SubjectDay(trials, partition.body, partition.config)
        for name in stages:
            if not partition.entry(name).exists():
                _write_stage(partition, STAGES[name], day)
    except GaitError as error:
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


def _described(partition: Partition, failure: _Failure) -> str:
    study, fix = partition.config.name, "The next run tries again."
    if failure.trace:
        write_text(log := partition.home.logs / f"{study}.log", failure.trace)
        fix = f"Please report it with {log}."
    elif partition.lost:
        fix = "No stored signal can stand in: restore the recordings, or remove their trials."
    return (
        f"{study}: {partition.key} could not be processed: {failure.cause} Any earlier results are "
        f"kept, and may be outdated. {fix}"
    )


def _write_stage(partition: Partition, stage: Stage, day: SubjectDay) -> None:
    with partition.entry(stage.name).writing() as draft:
        if stage.features:
            tables = stage.features.of_day(list(day.trials.values()))
            draft.summary["trials"] = {
                trial.name: feature_digest(table)
                for trial, table in zip(partition.trials, tables, strict=True)
                if len(table)
            }
            rows = _keyed(partition, tables)
        elif stage.name == "daily_gait":
            key = {
                "study": partition.config.name,
                "subject": partition.subject,
                "day": partition.day,
            }
            rows = pd.concat([pd.DataFrame([key]), day.daily_gait], axis=1)
        else:
            rows = _keyed(partition, day.tables(stage.name))
        draft.write(stage.name, rows)
        draft.summary["rows"] = len(rows)
        draft.summary.update(day.notes_on(stage.name))
        for name in stage.also_writes:
            draft.write(name, rows := _keyed(partition, day.tables(name)))
            draft.summary[name] = len(rows)


def _keyed(partition: Partition, tables: list[pd.DataFrame]) -> pd.DataFrame:
    keys = [
        (partition.config.name, partition.subject, partition.day, t.name) for t in partition.trials
    ]
    trials = np.repeat(np.arange(len(tables)), list(map(len, tables)))
    of_rows = pd.DataFrame(keys, columns=TRIAL_KEY, dtype=str).take(trials).reset_index(drop=True)
    return pd.concat([of_rows, stack(tables)], axis=1)

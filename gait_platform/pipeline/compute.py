"""Computes the outdated stages of each subject-day, and stores them in the lake."""

import traceback
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from gait_platform.errors import GaitError
from gait_platform.outcomes.subject_day import StageOutput, SubjectDay
from gait_platform.pipeline.ingest import segmented_trials
from gait_platform.pipeline.partition import Partition
from gait_platform.pipeline.stages import STAGES, Stage, with_upstream
from gait_platform.pipeline.workers import Workers
from gait_platform.store import lake_repair
from gait_platform.store.lake import DamagedError, stack
from gait_platform.study.trial import TRIAL_KEY


@dataclass(frozen=True)
class _Failure:
    """The reason why a subject-day failed. `trace` is set only for an internal error."""

    cause: str
    trace: str = ""


def stale(partitions: Iterable[Partition], stages: Collection[str]) -> list[Partition]:
    return [p for p in partitions if not all(p.entry(stage).exists() for stage in stages)]


def compute(
    partitions: Iterable[Partition], stages: Sequence[str], workers: Workers
) -> Iterator[tuple[str, str | None]]:
    """Computes each stale partition, and yields its key with an error message or None.

    A failure in one partition does not stop the others.
    """
    waiting = stale(partitions, stages)
    doing = f"{waiting[0].config.name}: subject-days" if waiting else ""
    failures = workers.map(partial(_attempt, stages), waiting, doing=doing)
    for partition, failure in zip(waiting, failures, strict=True):
        if not failure and stale([partition], stages):
            failure = _Failure(f"a worker does not share {partition.home.lake}. Mount it there.")
        yield partition.key, _failure_message(partition, failure) if failure else None


def _attempt(stages: Sequence[str], partition: Partition) -> _Failure | None:
    try:
        _run_with_repairs(stages, partition)
    except GaitError as error:
        return _Failure(str(error))
    except OSError:
        raise  # stop the run: a full disk would fail every partition
    except Exception:
        trace = traceback.format_exc()
        return _Failure(f"an internal error ({trace.splitlines()[-1]}).", trace)
    return None


def _run_with_repairs(stages: Sequence[str], partition: Partition) -> None:
    """Sets aside and recomputes a damaged input, unless it is the only copy of missing files."""
    stage_folders, repaired = {partition.entry(name).folder for name in stages}, set[Path]()
    while True:
        try:
            return _run(stages, partition)
        except DamagedError as error:
            folder = error.path.parent
            is_irreplaceable = partition.kept and folder == partition.entry("recordings").folder
            if folder not in stage_folders - repaired or is_irreplaceable:
                raise
            lake_repair.set_aside(partition.home, folder)
            repaired.add(folder)


def _run(stages: Sequence[str], partition: Partition) -> None:
    """Computes the stale stages, reading their up-to-date inputs from the lake."""
    names = [trial.name for trial in partition.trials]
    trials = dict(zip(names, segmented_trials(partition), strict=True))
    day = SubjectDay(trials, partition.body, partition.config)
    needed = with_upstream(name for name in stages if not partition.entry(name).exists())
    for stage in map(STAGES.__getitem__, needed):
        if stage.function and partition.entry(stage.name).exists():
            _restore(partition, stage, day)
        elif stage.function:
            _store(partition, stage, output := stage.function(day))
            day.tables.update(output.by_trial)
            day.tables.update({n: [rows] * len(trials) for n, rows in output.by_day.items()})


def _failure_message(partition: Partition, failure: _Failure) -> str:
    study, fix = partition.config.name, "The next run tries again."
    if failure.trace:
        fix = f"Please report it with {partition.home.save_traceback(study, failure.trace)}."
    elif partition.lost:
        fix = "There is no stored copy of the signals. Restore the files, or remove their trials."
    return (
        f"{study}: {partition.key} could not be processed: {failure.cause} Any earlier results are "
        f"kept, and may be outdated. {fix}"
    )


def _restore(partition: Partition, stage: Stage, day: SubjectDay) -> None:
    for name in (stage.name, *stage.other_tables):
        rows = partition.entry(stage.name).read(name)
        if "trial" not in rows:  # a table of the whole day
            day.restore(name, [rows] * len(day.trials))
            continue
        trials, values = rows["trial"].to_numpy(), rows.drop(columns=TRIAL_KEY)
        day.restore(name, [values[trials == trial].reset_index(drop=True) for trial in day.trials])


def _store(partition: Partition, stage: Stage, output: StageOutput) -> None:
    key = {"study": partition.config.name, "subject": partition.subject, "day": partition.day}
    tables = {name: _with_trial_keys(partition, rows) for name, rows in output.by_trial.items()}
    for name, rows in output.by_day.items():
        tables[name] = pd.concat([pd.DataFrame(key, rows.index), rows], axis=1)
    with partition.entry(stage.name).writing() as draft:
        for name, rows in tables.items():
            draft.write(name, rows)
            draft.summary["rows" if name == stage.name else name] = len(rows)
        draft.summary.update(output.summary)


def _with_trial_keys(partition: Partition, tables: list[pd.DataFrame]) -> pd.DataFrame:
    keys = [
        (partition.config.name, partition.subject, partition.day, t.name) for t in partition.trials
    ]
    trials = np.repeat(np.arange(len(tables)), list(map(len, tables)))
    row_keys = pd.DataFrame(keys, columns=TRIAL_KEY, dtype=str).take(trials).reset_index(drop=True)
    return pd.concat([row_keys, stack(tables)], axis=1)

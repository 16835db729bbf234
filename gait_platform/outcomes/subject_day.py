"""Computes the tables of a person's day, with one function for each pipeline stage."""

from dataclasses import dataclass, field, replace
from typing import Any

import pandas as pd

from gait_platform.outcomes.bouts import bout_gait, plausible
from gait_platform.outcomes.days import daily_gait
from gait_platform.outcomes.duplicates import find_duplicates
from gait_platform.outcomes.strides import LENGTH_COLUMNS, lacks_height, measure_strides
from gait_platform.outcomes.trials import trial_gait
from gait_platform.segments.bouts import intervals
from gait_platform.segments.trial import SegmentedTrial, is_unsynchronised
from gait_platform.signals import periods
from gait_platform.signals.recording import excluding
from gait_platform.study.body import Body
from gait_platform.study.config import StudyConfig

DUPLICATE = "duplicate"  # a kind of signal fault


@dataclass(frozen=True, eq=False)
class SubjectDay:
    """The input of a stage. `tables` maps each table's name to one DataFrame for each trial."""

    trials: dict[str, SegmentedTrial]
    body: Body
    config: StudyConfig
    tables: dict[str, list[pd.DataFrame]] = field(default_factory=dict)

    def restore(self, name: str, rows: list[pd.DataFrame]) -> None:
        """Use a stored table, so that the trials do not compute it again."""
        self.tables[name] = rows
        if hasattr(SegmentedTrial, name):
            for trial, own in zip(self.trials.values(), rows, strict=True):
                setattr(trial, name, own.drop(columns=LENGTH_COLUMNS, errors="ignore"))


@dataclass(frozen=True, eq=False)
class StageOutput:
    """A stage's tables by name: those with rows for each trial, and those for the whole day.

    `summary` holds what a run needs to know about them without reading their rows.
    """

    by_trial: dict[str, list[pd.DataFrame]]
    by_day: dict[str, pd.DataFrame] = field(default_factory=dict)
    summary: dict[str, Any] = field(default_factory=dict)


def segment_table(name: str, day: SubjectDay) -> StageOutput:
    """Return the table of `SegmentedTrial` with this name."""
    return StageOutput({name: [getattr(trial, name) for trial in day.trials.values()]})


def gait_cycles_of(day: SubjectDay) -> StageOutput:
    trials = day.trials.values()
    strides = [measure_strides(trial, day.body) for trial in trials]
    needs_height = not day.body.height_m and any(map(lacks_height, trials, strides))
    return StageOutput(
        {"gait_cycles": strides, "dropped_cycles": [trial.dropped_cycles for trial in trials]},
        summary={"lacks_height": needs_height},
    )


def signal_faults_of(day: SubjectDay) -> StageOutput:
    """List each trial's own faults, and its periods that also appear in another trial."""
    tables, names, trials = [], list(day.trials), list(day.trials.values())
    for trial, duplicates in zip(trials, find_duplicates(trials), strict=True):
        faults = trial.signal_faults
        rows = [
            (sensor, *span, DUPLICATE, _duplicate_message(names[duplicate.original]))
            for duplicate in duplicates
            for span in duplicate.periods.tolist()
            for sensor in trial.recordings
        ]
        added = [*faults.itertuples(index=False, name=None), *rows]
        tables.append(pd.DataFrame(added, columns=faults.columns) if rows else faults)
    kinds = sorted({kind for faults in tables for kind in faults["kind"]})
    return StageOutput({"signal_faults": tables}, summary={"kinds": kinds})


def bout_gait_of(day: SubjectDay) -> StageOutput:
    bouts = map(bout_gait, day.trials.values(), day.tables["gait_cycles"])
    return StageOutput({"bout_gait": list(bouts)})


def trial_gait_of(day: SubjectDay) -> StageOutput:
    trials = day.trials.values()
    return StageOutput(
        {"trial_gait": list(map(trial_gait, trials, day.tables["bout_gait"]))},
        summary={"unsynchronised": sum(map(is_unsynchronised, trials))},
    )


def daily_gait_of(day: SubjectDay) -> StageOutput:
    """Compute `daily_gait`, and the `counted_bouts` that make up the day's minutes walked."""
    trials, bouts = list(day.trials.values()), list(day.tables["bout_gait"])
    for number, faults in enumerate(day.tables["signal_faults"]):
        if len(shared := faults[faults["kind"] == DUPLICATE]):
            trials[number] = trial = _without(trials[number], shared)
            bouts[number] = bout_gait(trial, measure_strides(trial, day.body))
    chest, rule = day.config.sensors.get("chest"), day.config.valid_day
    row = daily_gait(trials, bouts, **vars(rule), has_declared_axes=bool(chest and chest.axes))
    counted = [
        plausible(table, trial.parameters)[["start_s", "end_s", "speed_m_s"]]
        for trial, table in zip(trials, bouts, strict=True)
    ]
    return StageOutput({"counted_bouts": counted}, {"daily_gait": row})


def _without(trial: SegmentedTrial, shared: pd.DataFrame) -> SegmentedTrial:
    spans_s = periods.union(intervals(shared))
    rest = {name: excluding(recording, spans_s) for name, recording in trial.recordings.items()}
    return replace(trial, recordings={name: r for name, r in rest.items() if len(r) > 1})


def _duplicate_message(original: str) -> str:
    return f"This period is also in the trial '{original}'. The daily figures count it only there."

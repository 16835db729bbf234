"""Derives each subject's alerts, daily exposure and trends from the champion's predictions."""

from dataclasses import astuple, dataclass, replace
from itertools import groupby
from typing import Any

import pandas as pd

from gait_platform.evaluation.results import Scored
from gait_platform.methods.base import Analysis
from gait_platform.outcomes.subject_day import DUPLICATE
from gait_platform.pipeline.continued_trials import Continuation, continuations, with_whole_walks
from gait_platform.pipeline.score import TABLES, Scoring, as_predictions, champion_tables
from gait_platform.pipeline.train import feature_rows
from gait_platform.pipeline.workers import Workers
from gait_platform.store.files import fingerprint
from gait_platform.store.lake import ALL_DAYS, Entry, stack
from gait_platform.store.versions import Version
from gait_platform.study.trial import TRIAL_KEY

_VERSION = 2  # increase when the findings code that all methods share changes


@dataclass(frozen=True, eq=False)
class Subject:
    """A worker's task for one subject. With no model version, it has no inputs and no findings.

    `inputs` holds the lake's entries by stage, and each day's predictions under "predictions".
    """

    entry: Entry
    analysis: Analysis
    champion: Version | None
    trials: list[dict[str, Any]]
    inputs: dict[str, list[Entry]]
    continuations: list[Continuation]


def subjects_of(scoring: Scoring) -> list[Subject]:
    analysis, champion, days, subjects = scoring.analysis, scoring.champion, scoring.days(), []
    stages = ["recordings", "daily_gait", "signal_faults"]
    stages += scoring.stages if analysis.requirements.is_daily else []
    settings = analysis.model_dump(mode="json")
    common = [_VERSION, analysis.code_version, settings, champion and champion.identity]
    for name, group in groupby(scoring.plan.partitions.values(), lambda p: p.subject):
        partitions = list(group) if scoring.latest or champion else []
        used = [p for p in partitions if not all(map(p.config.is_excluded, p.trials))]
        inputs = {stage: [entry for p in used if (entry := p.stored(stage))] for stage in stages}
        inputs["predictions"] = [days[p.key].entry for p in partitions if p.key in days]
        trials = [trial for partition in partitions for trial in scoring.trials_of(partition)]
        read = [entry.fingerprint for entries in inputs.values() for entry in entries]
        # Only carries need whole walks. The other methods compare one day with another.
        parts = (
            [] if analysis.IS_PERSONAL or analysis.requirements.is_daily else continuations(used)
        )
        content = fingerprint(common, read, trials, *map(astuple, parts))
        entry = scoring.entry("findings", content, name, ALL_DAYS)
        subjects.append(Subject(entry, analysis, champion, trials, inputs, parts))
    return subjects


def summarise(scoring: Scoring, workers: Workers) -> list[Entry]:
    """Recomputes stale findings after the days are scored, and returns every subject's entry."""
    subjects = subjects_of(scoring)
    waiting = [subject for subject in subjects if not subject.entry.exists()]
    doing = f"{scoring.plan.study.name}: findings of {scoring.name}"
    for subject, _ in zip(waiting, workers.map(_write, waiting, doing=doing), strict=True):
        workers.require_shared(subject.entry)
    return [subject.entry for subject in subjects]


def _write(subject: Subject) -> None:
    entry = subject.entry
    found = subject.analysis.findings(_scored(subject)) if subject.inputs["daily_gait"] else {}
    version = {"model_version": subject.champion.number} if subject.champion else {}
    with entry.writing() as draft:
        for name, rows in found.items():
            if len(rows):
                draft.write(
                    name, rows.assign(study=entry.study, analysis=entry.analysis, **version)
                )


def _scored(subject: Subject) -> Scored:
    champion, inputs, needs = subject.champion, subject.inputs, subject.analysis.requirements
    summaries = {entry.day: entry.summary() for entry in inputs["recordings"]}
    read = [day for day, summary in summaries.items() if summary["rows"] > len(summary["refused"])]
    trials, days = pd.DataFrame(subject.trials), list(map(champion_tables, inputs["predictions"]))
    predictions, frames = (as_predictions(t, [d[t] for d in days if t in d]) for t in TABLES)
    days_read = [] if needs.is_daily else inputs["daily_gait"]
    worn = {entry.day: entry.read("daily_gait")["minutes_worn"].iloc[0] for entry in days_read}
    bouts, frames = with_whole_walks(
        stack([_counted_bouts(entry) for entry in days_read]),
        _without_duplicates(frames, inputs["signal_faults"]),
        subject.continuations,
    )
    scored = Scored(
        trials.assign(is_read=trials["day"].isin(read), minutes_worn=trials["day"].map(worn)),
        bouts,
        predictions,
        frames,
        champion.evaluation if champion else None,
        champion is not None and champion.is_simulated,
    )
    if not (champion and needs.is_daily):
        return scored
    tables = {table.name: feature_rows(inputs[table.name], trials) for table in needs.tables}
    return replace(scored, tables=tables, model=champion.model().estimator)


def _without_duplicates(frames: pd.DataFrame, faults: list[Entry]) -> pd.DataFrame:
    """Drops the frames in periods that duplicate another trial of the same day."""
    for entry in (entry for entry in faults if DUPLICATE in entry.summary()["kinds"]):
        for fault in entry.read("signal_faults").query("kind == @DUPLICATE").itertuples():
            middle_s = (frames["start_s"] + frames["end_s"]) / 2
            is_of_trial = (frames["day"] == fault.day) & (frames["trial"] == fault.trial)
            frames = frames[~(is_of_trial & middle_s.between(fault.start_s, fault.end_s))]
    return frames


def _counted_bouts(daily: Entry) -> pd.DataFrame:
    """Returns the day's counted bouts, or none if its stored result predates that table."""
    if daily.has("counted_bouts"):
        return daily.read("counted_bouts")
    return pd.DataFrame(columns=[*TRIAL_KEY, "start_s", "end_s"])

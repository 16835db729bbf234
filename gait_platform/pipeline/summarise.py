"""Derives each subject's alerts, daily exposure and trends from the champion's predictions."""

from dataclasses import dataclass
from itertools import groupby

import pandas as pd

from gait_platform.evaluation.results import Scored
from gait_platform.outcomes.subject_day import DUPLICATE
from gait_platform.pipeline.score import TABLES, Day, Scoring, as_predictions, champion_tables
from gait_platform.pipeline.workers import Workers
from gait_platform.store.files import fingerprint
from gait_platform.store.lake import ALL_DAYS, Entry, stack
from gait_platform.study.trial import TRIAL_KEY


@dataclass(frozen=True, eq=False)
class Subject:
    """A worker's task for one subject. With no model version, it has no `days` and no findings."""

    entry: Entry
    days: list[Day]
    recordings: list[Entry]
    daily: list[Entry]
    faults: list[Entry]


def subjects_of(scoring: Scoring) -> list[Subject]:
    analysis, champion, subjects = scoring.analysis, scoring.champion, []
    has_version = bool(scoring.latest or champion)
    common = [analysis.code_version, analysis.model_dump(mode="json"), champion and champion.run_id]
    for name, group in groupby(scoring.plan.partitions.values(), lambda p: p.subject):
        partitions = list(group) if has_version else []
        days = [scoring.days()[partition.key] for partition in partitions]
        used = [p for p in partitions if not all(map(p.config.is_excluded, p.trials))]
        recordings, daily, faults = (
            [entry for partition in used if (entry := partition.stored(stage))]
            for stage in ("recordings", "daily_gait", "signal_faults")
        )
        read = [entry.fingerprint for entry in (*(day.entry for day in days), *recordings, *daily)]
        entry = scoring.entry("findings", fingerprint(common, read), name, ALL_DAYS)
        subjects.append(Subject(entry, days, recordings, daily, faults))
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
    found = subject.days[0].analysis.findings(_scored(subject)) if subject.daily else {}
    with entry.writing() as draft:
        for name, rows in found.items():
            if len(rows):
                draft.write(name, rows.assign(study=entry.study, analysis=entry.analysis))


def _scored(subject: Subject) -> Scored:
    champion, days = subject.days[0].champion, [champion_tables(d.entry) for d in subject.days]
    summaries = {entry.day: entry.summary() for entry in subject.recordings}
    read = [day for day, summary in summaries.items() if summary["rows"] > len(summary["refused"])]
    trials = pd.DataFrame([trial for day in subject.days for trial in day.trials])
    predictions, frames = (as_predictions(t, [d[t] for d in days if t in d]) for t in TABLES)
    return Scored(
        trials.assign(is_read=trials["day"].isin(read)),
        stack([_counted_bouts(entry) for entry in subject.daily]),
        predictions,
        _without_duplicates(frames, subject.faults),
        champion.evaluation if champion else None,
        champion is not None and champion.is_simulated,
    )


def _without_duplicates(frames: pd.DataFrame, faults: list[Entry]) -> pd.DataFrame:
    """Drops the frames in periods that duplicate another trial of the same day."""
    for entry in (entry for entry in faults if DUPLICATE in entry.summary()["kinds"]):
        for fault in entry.read("signal_faults").query("kind == @DUPLICATE").itertuples():
            middle_s = (frames["start_s"] + frames["end_s"]) / 2
            is_of_trial = (frames["day"] == fault.day) & (frames["trial"] == fault.trial)
            frames = frames[~(is_of_trial & middle_s.between(fault.start_s, fault.end_s))]
    return frames


def _counted_bouts(daily: Entry) -> pd.DataFrame:
    """Returns no bouts for a day that could not be reprocessed since format 2."""
    if "counted_bouts.parquet" in daily.files():
        return daily.read("counted_bouts")
    return pd.DataFrame(columns=[*TRIAL_KEY, "start_s", "end_s"])

"""Scores each subject-day, using held-out predictions where they exist and else the champion."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from gait_platform.evaluation.results import Tables, is_among, of_trials
from gait_platform.methods.base import Analysis
from gait_platform.pipeline.partition import Partition
from gait_platform.pipeline.scan import Plan
from gait_platform.pipeline.stages import stage_name
from gait_platform.pipeline.train import feature_rows, trial_fingerprints
from gait_platform.pipeline.workers import Workers
from gait_platform.segments.bouts import intervals
from gait_platform.signals import filters, periods
from gait_platform.store import schema
from gait_platform.store.files import fingerprint
from gait_platform.store.home import Home
from gait_platform.store.lake import Entry, stack
from gait_platform.store.registry import Registry
from gait_platform.store.versions import Version
from gait_platform.study.trial import TEXT, TRIAL_KEY

TABLES = ("predictions", "frame_predictions")
_VERSION = 2  # increase when the rule that selects a trial's model version changes
_TEXT_COLUMNS = ("study", "subject", "day", "trial", "label", "level", "bound", "measure")


@dataclass(frozen=True, eq=False)
class Day:
    """One subject-day for a worker to score.

    `features` maps each stage to its entry. `is_training` is true if any of the `trials` is a
    training trial. Otherwise the latest version was not tested on this day, and `latest` is None.
    """

    entry: Entry
    analysis: Analysis
    trials: list[dict[str, Any]]
    is_training: bool
    features: dict[str, Entry]
    latest: Version | None
    champion: Version | None


@dataclass(frozen=True, eq=False)
class Scoring:
    """An analysis, with its latest model version and its champion (the version in use)."""

    home: Home
    plan: Plan
    name: str
    latest: Version | None
    champion: Version | None

    @classmethod
    def find(cls, plan: Plan, name: str, registry: Registry) -> Self:
        """Finds the latest and champion versions, if they match the task now set in study.yaml."""
        latest, champion = (
            version
            if version and version.tags.get("question") == plan.task_signature(name)
            else None
            for version in (registry.latest(), registry.champion())
        )
        return cls(
            registry.home, plan, name, None if latest and latest.damage else latest, champion
        )

    @property
    def analysis(self) -> Analysis:
        return self.plan.analyses[self.name]

    @property
    def trials(self) -> pd.DataFrame:
        return self.plan.trial_table(self.name)

    @property
    def is_damaged(self) -> bool:
        return bool(self.champion and self.champion.damage)

    @cached_property
    def stages(self) -> list[str]:
        """The feature stages that the latest and champion versions need."""
        versions = [version for version in (self.latest, self.champion) if version]
        stages = {stage for version in versions for stage in _stages_of(self.analysis, version)}
        return sorted(stages or map(stage_name, self.analysis.requirements.tables))

    def days(self, keys: Collection[str] | None = None) -> dict[str, Day]:
        """Returns the days to score, by partition key. Their features must be computed first."""
        if self.analysis.requirements.is_daily:
            return {}
        if keys is None:
            return self._all_days
        return {key: self._day(key) for key in self.plan.partitions if key in keys}

    def trials_of(self, partition: Partition) -> list[dict[str, Any]]:
        return [row for row, _ in self._trials_by_day[partition.subject, partition.day]]

    def entry(self, what: str, content: str, subject: str = "", day: str = "") -> Entry:
        study, stage = self.plan.study.name, f"{self.name}.{what}"
        return Entry(self.home, study, stage, content, subject, day, self.name)

    @cached_property
    def _all_days(self) -> dict[str, Day]:
        return {key: self._day(key) for key in self.plan.partitions}

    @cached_property
    def _trials_by_day(self) -> dict[tuple[str, str], list[tuple[dict[str, Any], bool]]]:
        found: dict[tuple[str, str], list[tuple[dict[str, Any], bool]]] = {}
        is_training = self.analysis.is_training(self.trials)
        for row, trains in zip(self.trials.to_dict("records"), is_training, strict=True):
            found.setdefault((row["subject"], row["day"]), []).append((row, trains))
        return found

    def _day(self, key: str) -> Day:
        partition, champion = self.plan.partitions[key], self.champion
        trials, is_training = zip(
            *self._trials_by_day[partition.subject, partition.day], strict=True
        )
        latest = self.latest if any(is_training) else None
        features = {name: entry for name in self.stages if (entry := partition.stored(name))}
        content = fingerprint(
            _VERSION,
            self.analysis.code_version,
            [version and version.identity for version in (latest, champion)],
            trials,
            [entry.fingerprint for entry in features.values()],
        )
        entry = self.entry("predictions", content, partition.subject, partition.day)
        return Day(entry, self.analysis, list(trials), any(is_training), features, latest, champion)


def score(days: Iterable[Day], workers: Workers) -> None:
    if waiting := [day for day in days if not day.entry.exists()]:
        first = waiting[0].entry
        doing = f"{first.study}: scoring {first.analysis}"
        for day, _ in zip(waiting, workers.map(_write_day, waiting, doing=doing), strict=True):
            workers.require_shared(day.entry)


def champion_tables(entry: Entry) -> Tables:
    """Returns a day's predictions as if no version had been trained after the champion.

    Findings use these predictions, so that a rejected version raises no alert.
    """
    names = {t: f"champion_{t}" if entry.has(f"champion_{t}") else t for t in TABLES}
    return {table: entry.read(name) for table, name in names.items() if entry.has(name)}


def as_predictions(name: str, parts: list[pd.DataFrame]) -> pd.DataFrame:
    """Stacks the parts into a table that has every column of the table `name`."""
    rows = stack(parts).reindex(columns=list(schema.tables()[name].columns))
    texts = {n: rows[n].astype(TEXT) for n in _TEXT_COLUMNS if n in rows and rows[n].dtype != TEXT}
    return rows.assign(**texts, is_unfamiliar=rows["is_unfamiliar"].eq(True))


def metrics_entry(scoring: Scoring) -> Entry:
    return scoring.entry("metrics", fingerprint(scoring.latest and scoring.latest.run_id))


def write_metrics(scoring: Scoring) -> Entry:
    if not (entry := metrics_entry(scoring)).exists():
        with entry.writing() as draft:
            if latest := scoring.latest:
                known = {"model_version": latest.number, "is_simulated": latest.is_simulated}
                keys = {"study": entry.study, "analysis": entry.analysis}
                draft.write("metrics", latest.evaluation.metrics.assign(**known, **keys))
    return entry


def _stages_of(analysis: Analysis, version: Version) -> list[str]:
    """Returns the stages of the features that the version was trained on."""
    return [stage_name(table) for table in analysis.tables_of(version.card)]


def _features_for(day: Day, version: Version | None) -> dict[str, Entry]:
    """Returns the version's features by table. An archived day may lack a newer table."""
    tables = day.analysis.tables_of(version.card) if version else []
    return {t.name: day.features[stage_name(t)] for t in tables if stage_name(t) in day.features}


def _write_day(day: Day) -> None:
    tables = _predict(day, day.latest)
    if day.is_training and day.latest != day.champion:
        tables |= {f"champion_{name}": rows for name, rows in _predict(day, day.champion).items()}
    with day.entry.writing() as draft:
        draft.summary["rows"] = len(tables["predictions"])
        for name, rows in tables.items():
            if len(rows) or name not in TABLES:
                draft.write(name, rows.assign(analysis=day.entry.analysis))


def _predict(day: Day, tested: Version | None) -> Tables:
    """Uses `tested`'s held-out predictions for unchanged trials, and the champion for the rest.

    The champion never scores one of its training trials as if it were new. Such a trial keeps its
    held-out prediction, even if it has changed since. If it has none, it is marked `in_sample`.
    """
    parts, trials, champion = [], pd.DataFrame(day.trials), day.champion
    if tested and tested != champion and (features := _features_for(day, tested)):
        fingerprints = trial_fingerprints(day.trials, [*features.values()])
        is_seen = [known in tested.trained_on for known in fingerprints]
        held_out, trials = _held_out(day, tested, trials[is_seen], trials)
        parts.append(_with_provenance(held_out, "held_out", tested))
    features = _features_for(day, champion)
    tables = {name: feature_rows([entry], trials) for name, entry in features.items()}
    rows = stack([table.filter([*TRIAL_KEY, "start_s", "end_s"]) for table in tables.values()])
    if champion and len(rows):
        held_out, trials = _held_out(day, champion, trials[is_among(trials, rows)], trials)
        parts.append(
            _with_provenance([held_out[0], _within(held_out[1], rows)], "held_out", champion)
        )
        digests = [*features.values()][-1].summary()["trials"]
        is_learned = [
            champion.has_learned_from(key, digests.get(key[-1]))
            for key in trials[TRIAL_KEY].itertuples(index=False, name=None)
        ]
        for kind, is_of_kind in (("in_sample", is_learned), ("scored", np.logical_not(is_learned))):
            if len(trials) and is_among(rows, trials[is_of_kind]).any():
                model, of_kind = champion.model(), of_trials(tables, trials[is_of_kind])
                scored = [model.predict_trials(of_kind), model.predict_frames(of_kind)]
                parts.append(_with_provenance(scored, kind, champion))
    return {name: as_predictions(name, [p[n] for p in parts]) for n, name in enumerate(TABLES)}


def _held_out(
    day: Day, version: Version, wanted: pd.DataFrame, trials: pd.DataFrame
) -> tuple[list[pd.DataFrame], pd.DataFrame]:
    """Returns the held-out trials and frames for `wanted`, and the `trials` that remain."""
    of_day = version.evaluation.of_day(day.entry.study, day.entry.subject, day.entry.day)
    found = [rows[is_among(rows, wanted)] for rows in of_day]
    return found, trials[~is_among(trials, found[0]) & ~is_among(trials, found[1])]


def _within(frames: pd.DataFrame, rows: pd.DataFrame) -> pd.DataFrame:
    """Keeps the frames whose midpoint lies within a feature row, which drops excluded periods."""
    is_kept = np.zeros(len(frames), bool)
    for trial, positions in frames.groupby("trial").indices.items() if len(frames) else ():
        spans = periods.union(intervals(rows[rows["trial"] == trial]))
        is_kept[positions] = filters.is_within(spans, intervals(frames)[positions].mean(axis=1))
    return frames[is_kept]


def _with_provenance(tables: list[pd.DataFrame], kind: str, version: Version) -> list[pd.DataFrame]:
    with_standing = (version.evidence.with_level_standing(table) for table in tables)
    return [table.assign(kind=kind, model_version=version.number) for table in with_standing]

"""Trains an analysis when its training data or settings have changed."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import groupby
from operator import itemgetter
from typing import Any

import numpy as np
import pandas as pd

from gait_platform.errors import TrainingError
from gait_platform.evaluation.results import Dataset
from gait_platform.features.table import FeatureTable
from gait_platform.methods.base import Analysis
from gait_platform.pipeline import promote
from gait_platform.pipeline.partition import Partition
from gait_platform.pipeline.scan import Plan
from gait_platform.pipeline.stages import stage_name
from gait_platform.pipeline.trial_order import trial_order
from gait_platform.pipeline.workers import Workers, single_thread
from gait_platform.reports.blocks import names
from gait_platform.store.files import fingerprint
from gait_platform.store.home import Home
from gait_platform.store.lake import Entry, stack
from gait_platform.store.registry import Registry
from gait_platform.store.versions import Key, Trained, Version
from gait_platform.study.trial import TRIAL_KEY


@dataclass(frozen=True, eq=False)
class TrainingSet:
    """The training trials, each with the fingerprint of its features and labels.

    The first of the `plans` is the analysis's own study. `left_out` counts archived trials whose
    stored results no longer fit the study, and `obstacle` says why no training can start.
    `upstream_model` is the champion that the analysis builds on. `order` is as in `Dataset`, and
    None if it cannot change the result.
    """

    home: Home
    name: str
    plans: list[Plan]
    partitions: list[Partition]
    trials: pd.DataFrame
    trial_fingerprints: list[str]
    fingerprint: str
    obstacle: str | None
    left_out: int
    upstream_model: Version | None
    order: pd.DataFrame | None

    @property
    def analysis(self) -> Analysis:
        return self.plans[0].analyses[self.name]

    @property
    def failure(self) -> str | None:
        """The error message of an earlier failed training on this same set, or None."""
        entry = self.entry("failed_training", self.fingerprint)
        return entry.summary()["problem"] if entry.exists() else None

    @property
    def keys(self) -> list[Key]:
        return list(self.trials[TRIAL_KEY].itertuples(index=False, name=None))

    def stored(self, stage: str) -> list[Entry]:
        return [entry for partition in self.partitions if (entry := partition.stored(stage))]

    def dataset(self, tables: Iterable[FeatureTable]) -> Dataset:
        found = {t.name: feature_rows(self.stored(stage_name(t)), self.trials) for t in tables}
        return Dataset(self.trials, found, order=self.order)

    def entry(self, what: str, content: str) -> Entry:
        study, stage = self.plans[0].study.name, f"{self.name}.{what}"
        return Entry(self.home, study, stage, content, analysis=self.name)


def gather(
    home: Home, name: str, plans: list[Plan], obstacle: str | None, upstream_model: Version | None
) -> TrainingSet:
    """Builds the training set. The studies' features must be computed first."""
    analysis = plans[0].analyses[name]
    stages = [stage_name(table) for table in analysis.requirements.tables]
    tables: list[pd.DataFrame] = []
    partitions, fingerprints, left_out = [], [], 0
    for plan in plans:
        trials = plan.trial_table(name) if plan is plans[0] else analysis.trial_table(plan.study)
        trials = trials[analysis.is_training(trials)]
        is_archived, pending = _out_of_date(plan, stages, trials)
        if pending:
            obstacle = obstacle or (
                f"training is postponed until these subject-days are up to date: {names(pending)}."
            )
        tables.append(trials[~is_archived])
        left_out += int(is_archived.sum())
        for day, rows in groupby(tables[-1].to_dict("records"), itemgetter("subject", "day")):
            partitions.append(plan.by_day[day])
            fingerprints += trial_fingerprints(rows, list(map(partitions[-1].stored, stages)))
    settings = analysis.model_dump(mode="json", exclude=analysis.SCORING_SETTINGS)
    settings |= {"helper": upstream_model.run_id} if upstream_model else {}
    simulated = [plan.study.config.simulated for plan in plans]
    trials = stack(tables)
    if (order := _order_within_days(analysis, plans, partitions, trials)) is not None:
        settings["trial order"] = order["order"].fillna(0).tolist()
    set_fingerprint = fingerprint(
        analysis.code_version, analysis.task_signature, settings, fingerprints, simulated, obstacle
    )
    return TrainingSet(
        home,
        name,
        plans,
        partitions,
        trials,
        fingerprints,
        set_fingerprint,
        obstacle,
        left_out,
        upstream_model,
        order,
    )


def _order_within_days(
    analysis: Analysis, plans: list[Plan], partitions: list[Partition], trials: pd.DataFrame
) -> pd.DataFrame | None:
    """Ranks the trials within each day, for the permutation test.

    Returns None if the test does not depend on the order, so that reordering does not retrain.
    """
    if analysis.requirements.is_daily or trials.empty:
        return None
    labelled = trials.dropna(subset="target").reset_index(drop=True)
    if labelled.empty or not analysis.design(labelled).depends_on_order:
        return None
    stored = [entry.read("recordings") for p in partitions if (entry := p.stored("recordings"))]
    order = trial_order(trials, [plan.study for plan in plans], stack(stored))
    days = [trials[name] for name in TRIAL_KEY[:3]]
    return trials[TRIAL_KEY].assign(order=order.groupby(days).rank())


def trial_fingerprints(
    trials: Iterable[Mapping[str, Any]], features: Sequence[Entry | None]
) -> list[str]:
    """Hashes the key, labels and features of a subject-day's trials, with one hash per table."""
    tables = [_digests(entry) for entry in features]
    labels = ({k: v for k, v in row.items() if k != "body_mass_kg"} for row in trials)
    return [
        " ".join(fingerprint(row, t.get(row["trial"], t.get(""))) for t in tables) for row in labels
    ]


def feature_rows(entries: Iterable[Entry], trials: pd.DataFrame) -> pd.DataFrame:
    """Returns the feature rows of `trials`, joined with their labels.

    A table of days gives its row once for each of the day's trials.
    """
    tables = [entry.read(entry.stage) for entry in entries] if len(trials) else []
    rows = stack([table for table in tables if len(table)])
    return (
        rows.merge(trials, on=[name for name in TRIAL_KEY if name in rows])
        if len(rows)
        else trials.iloc[:0]
    )


def is_trained(training_set: TrainingSet, registry: Registry) -> bool:
    latest = registry.latest()
    is_same = latest and latest.tags["fingerprint"] == training_set.fingerprint
    return bool(latest and is_same and not latest.damage)


def is_up_to_date(training_set: TrainingSet, registry: Registry) -> bool:
    """Whether `train` has nothing to do."""
    is_decided = (latest := registry.latest()) and "promotion" in latest.tags
    return bool(training_set.failure or (is_decided and is_trained(training_set, registry)))


def train(training_set: TrainingSet, registry: Registry, workers: Workers) -> bool:
    """Trains if needed, and returns whether there is a new version.

    A failure is stored, so that the same training is not tried again.
    """
    if latest := registry.latest():
        promote.decide_promotion(registry, latest)
    if is_trained(training_set, registry) or training_set.failure:
        return False
    plan = training_set.plans[0]
    try:
        with workers.busy(f"{plan.study.name}: training {training_set.name}"):
            trained = _fit(training_set, workers)
            tags = {
                "fingerprint": training_set.fingerprint,
                "question": plan.task_signature(training_set.name),
                "code_version": training_set.analysis.code_version,
                "data": "simulated" if trained.card["study"]["simulated"] else "recorded",
            }
            version = registry.register(trained, tags)
    except TrainingError as error:
        with training_set.entry("failed_training", training_set.fingerprint).writing() as draft:
            draft.summary["problem"] = str(error)
        return False
    promote.decide_promotion(registry, version)
    return True


def _fit(training_set: TrainingSet, workers: Workers) -> Trained:
    if training_set.obstacle:
        raise TrainingError(training_set.obstacle)
    analysis, needs = training_set.analysis, training_set.analysis.requirements
    data = training_set.dataset([*needs.evaluation_tables, *needs.tables])
    rows = stack([data.tables[table.name] for table in needs.tables])
    subjects = set(rows["subject"])
    if upstream_model := training_set.upstream_model:  # erasure must find its subjects too
        data = replace(data, upstream_model=upstream_model.model().estimator)
        subjects |= set(upstream_model.card["subjects"])
    with single_thread():
        model, evaluation = analysis.train(data, partial(workers.map, in_batches=True))
    configs = [plan.study.config for plan in training_set.plans]
    unused = {"analyses", "archived", "exclude", "webhook_detail", "compare", "expected_every_days"}
    study = configs[0].model_dump(mode="json", exclude_unset=True, exclude=unused)
    card = {
        "title": analysis.TITLE,
        "settings": analysis.model_dump(mode="json"),
        "features": stage_name(needs.tables[0]),
        "more_features": [stage_name(table) for table in needs.tables[1:]],
        "study": study | {"simulated": any(config.simulated for config in configs)},
        "subjects": sorted(subjects),
    }
    rows = rows.drop(columns=data.trials.columns.difference(TRIAL_KEY))
    keys, stage = set(training_set.keys), stage_name(needs.tables[-1])
    digests = [
        digest
        for entry in training_set.stored(stage)
        for trial, digest in _digests(entry).items()
        if (entry.study, entry.subject, entry.day, trial) in keys
    ]
    return Trained(model, evaluation, card, rows, training_set.trial_fingerprints, digests)


def _digests(entry: Entry | None) -> dict[str, str]:
    """Returns each trial's feature digest. An outcome table has one digest, with an empty key."""
    return dict(entry.summary().get("trials", {"": entry.fingerprint})) if entry else {}


def _out_of_date(
    plan: Plan, stages: list[str], trials: pd.DataFrame
) -> tuple[np.ndarray, list[str]]:
    """Finds the trials whose features are not up to date.

    Returns a mask of the archived trials, whose features cannot be recomputed, and the keys of the
    other subject-days, which training must wait for.
    """
    archived, pending = np.zeros(len(trials), bool), set()
    for number, trial in enumerate(trials[TRIAL_KEY].itertuples()):
        partition = plan.by_day[trial.subject, trial.day]
        if not all(partition.entry(stage).exists() for stage in stages):
            archived[number] = any(map(partition.is_archived, partition.lost))
        elif (kept := partition.kept.get(trial.trial)) and not kept.is_compatible:
            archived[number] = any(
                partition.is_archived(t) for t in partition.trials if t.name == trial.trial
            )
        else:
            continue
        if not archived[number]:
            pending.add(partition.key)
    return archived, sorted(pending)

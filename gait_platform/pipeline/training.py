"""Trains an analysis when what it learns from has changed."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from gait_platform.errors import GaitError, TrainingError
from gait_platform.evaluation.results import Dataset
from gait_platform.methods.base import Analysis
from gait_platform.pipeline import promotion
from gait_platform.pipeline.computing import ensure
from gait_platform.pipeline.plan import Plan
from gait_platform.pipeline.repairing import repairing
from gait_platform.pipeline.stages import stage_name
from gait_platform.pipeline.work import Work
from gait_platform.pipeline.workers import single_thread
from gait_platform.reports.blocks import names
from gait_platform.store.files import fingerprint
from gait_platform.store.lake import Entry, stack
from gait_platform.study.model import TRIAL_KEY


@dataclass(frozen=True)
class Inputs:
    """The trials to learn from, each with the fingerprint of its features and labels.

    `left_out` counts archived trials whose stored results no longer fit the study.
    """

    plans: list[Plan]
    trials: pd.DataFrame
    trial_fingerprints: list[str]
    fingerprint: str
    problem: str | None
    left_out: int


def inputs_of(work: Work, study: str, name: str) -> Inputs:
    plan = work.plan(study)
    analysis, plans, problem = plan.analyses[name], [plan], None
    try:
        plans += [_lender(work, analysis, n) for n in sorted({*analysis.other_studies} - {study})]
    except GaitError as error:
        problem = f"it also trains on another study, but {error}"
    tables, marks, left_out = [], [], 0
    for own in plans:
        ensure(work, own.study.name, [stage_name(analysis.features)])
        trials = analysis.trial_table(own.study)
        trials = trials[analysis.is_training(trials)]
        archived, waited_for = _out_of_date(own, stage_name(analysis.features), trials)
        if waited_for:
            problem = problem or (
                "it waits for subject-days whose results are not up to date, so as not to learn "
                f"from less: {names(waited_for)}."
            )
        tables.append(trials[~archived])
        left_out += int(archived.sum())
        marks += trial_fingerprints(own, analysis, tables[-1])
    settings = analysis.model_dump(mode="json", exclude=analysis.SCORING_SETTINGS)
    simulated = [own.study.config.simulated for own in plans]
    whole = fingerprint(analysis.VERSION, analysis.question, settings, marks, simulated, problem)
    return Inputs(plans, stack(tables), marks, whole, problem, left_out)


def trial_fingerprints(plan: Plan, analysis: Analysis, trials: pd.DataFrame) -> list[str]:
    entries = plan.entries(stage_name(analysis.features))
    digests = {(entry.subject, entry.day): entry.summary()["trials"] for entry in entries}
    return [
        fingerprint(row, digests.get((row["subject"], row["day"]), {}).get(row["trial"]))
        for row in trials.drop(columns="body_mass_kg").to_dict("records")
    ]


def feature_rows(entries: Iterable[Entry], trials: pd.DataFrame) -> pd.DataFrame:
    """Of those trials, with their labels. A subject-day with none of them is not read."""
    days = set(zip(trials["study"], trials["subject"], trials["day"], strict=True))
    tables = [e.read(e.stage) for e in entries if (e.study, e.subject, e.day) in days]
    rows = stack([table for table in tables if len(table)])
    return rows.merge(trials, on=TRIAL_KEY) if len(rows) else trials.iloc[:0]


def training_problem(work: Work, study: str, name: str, inputs: Inputs) -> str | None:
    """Why these very inputs could not be trained on, if that was tried."""
    failure = _failure(work, study, name, inputs)
    return failure.summary()["problem"] if failure.exists() else None


def is_trained(work: Work, study: str, name: str, inputs: Inputs) -> bool:
    latest = work.registry(study, name).latest()
    return bool(latest and latest.tags["fingerprint"] == inputs.fingerprint and not latest.damage)


@repairing
def train(work: Work, study: str, name: str) -> str | None:
    """Returns why it cannot be trained, in which case the champion stays."""
    inputs, registry = inputs_of(work, study, name), work.registry(study, name)
    if latest := registry.latest():
        promotion.settle(registry, latest)
    if not is_trained(work, study, name, inputs) and not training_problem(
        work, study, name, inputs
    ):
        work.progress(doing := f"{study}: training {name}", 0, 1)
        try:
            _train(work, study, name, inputs)
        except TrainingError as error:
            with _failure(work, study, name, inputs).writing() as draft:
                draft.summary["problem"] = str(error)
        work.progress(doing, 1, 1)
    return training_problem(work, study, name, inputs)


def _train(work: Work, study: str, name: str, inputs: Inputs) -> None:
    if inputs.problem:
        raise TrainingError(inputs.problem)
    analysis, config = inputs.plans[0].analyses[name], inputs.plans[0].study.config
    stage = stage_name(analysis.features)
    rows = feature_rows((e for plan in inputs.plans for e in plan.entries(stage)), inputs.trials)
    with single_thread():
        model, evaluation = analysis.train(
            Dataset(inputs.trials, rows), partial(work.workers.map, in_batches=True)
        )
    is_simulated = any(plan.study.config.simulated for plan in inputs.plans)
    described = config.model_dump(mode="json", exclude_unset=True, exclude={"analyses", "archived"})
    card = {
        "title": analysis.TITLE,
        "settings": analysis.model_dump(mode="json"),
        "study": described | {"simulated": is_simulated},
        "subjects": sorted(set(rows["subject"])),
    }
    tags = {
        "fingerprint": inputs.fingerprint,
        "question": inputs.plans[0].question(name),
        "code_version": str(analysis.VERSION),
        "data": "simulated" if is_simulated else "recorded",
    }
    registry = work.registry(study, name)
    version = registry.register(model, evaluation, card, inputs.trial_fingerprints, tags)
    work.trained.add((study, name))
    promotion.settle(registry, version)


def _out_of_date(plan: Plan, stage: str, trials: pd.DataFrame) -> tuple[np.ndarray, list[str]]:
    """Which trials lack fitting features for good, being archived; and the subject-days that lack
    them for now."""
    partitions = {(own.subject, own.day): own for own in plan.partitions.values()}
    archived, waited_for = np.zeros(len(trials), bool), set()
    for number, trial in enumerate(trials[TRIAL_KEY].itertuples()):
        partition = partitions[trial.subject, trial.day]
        if not partition.entry(stage).exists():
            archived[number] = any(map(partition.is_archived, partition.lost))
        elif (kept := partition.kept.get(trial.trial)) and not kept.is_compatible:
            archived[number] = any(
                partition.is_archived(t) for t in partition.trials if t.name == trial.trial
            )
        else:
            continue
        if not archived[number]:
            waited_for.add(partition.key)
    return archived, sorted(waited_for)


def _lender(work: Work, analysis: Analysis, study: str) -> Plan:
    plan = work.plan(study)
    if problem := next(analysis.check(plan.study, study), None):
        raise TrainingError(problem)
    return plan


def _failure(work: Work, study: str, name: str, inputs: Inputs) -> Entry:
    return Entry(work.home, study, "failed_training", inputs.fingerprint, analysis=name)

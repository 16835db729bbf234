"""The state of one study during a run: its plan, its results so far, and what went wrong."""

from collections.abc import Collection, Iterable
from functools import cached_property

import pandas as pd

from gait_platform.errors import GaitError
from gait_platform.methods.labels import label_mistakes
from gait_platform.pipeline import compute, publish, report, train
from gait_platform.pipeline.absent_files import absence_problem
from gait_platform.pipeline.context import RunContext
from gait_platform.pipeline.scan import Plan, scan
from gait_platform.pipeline.score import Scoring
from gait_platform.pipeline.stages import stage_name, with_upstream
from gait_platform.pipeline.train import TrainingSet
from gait_platform.store import lake_repair, queries
from gait_platform.store.lake import Entry
from gait_platform.store.registry import Registry

PartitionKeys = Collection[str] | None  # None stands for all subject-days


class StudyRun:
    """The state that a study's steps share. `StudyRun.of` returns one per study and context.

    Attributes
    ----------
    failures
        Why a subject-day could not be processed, by its partition's key.
    exceptions
        The exception that stopped an analysis, by its name.
    untrained
        Why an analysis could not be trained, by its name. Its champion stays in use.
    findings
        By analysis, the lake's entries with its predictions, findings and metrics.
    published
        The lake's entries whose rows are in the warehouse.
    """

    def __init__(self, context: RunContext, name: str) -> None:
        self.context, self.home, self.name = context, context.home, name
        self.failures: dict[str, str] = {}
        self.exceptions: dict[str, Exception] = {}
        self.untrained: dict[str, str] = {}
        self.findings: dict[str, list[Entry]] = {}
        self.published: list[Entry] = []
        self._complete_stages: set[str] = set()
        self._training_sets: dict[str, TrainingSet] = {}
        self._scorings: dict[str, Scoring] = {}

    @classmethod
    def of(cls, context: RunContext, name: str) -> "StudyRun":
        return context.studies.setdefault(name, cls(context, name))

    @cached_property
    def plan(self) -> Plan:
        context, prunes = self.context, self.name in self.context.prunes
        context.repaired += lake_repair.sweep(self.home, self.name, context.verifies)
        return scan(self.home, self.name, context.workers, context.settle_s, prunes)

    @cached_property
    def failed_checks(self) -> dict[str, pd.DataFrame]:
        """The rows that fail each check of the published tables."""
        return publish.check(self.home, self.plan, self.failures)

    @cached_property
    def previews(self) -> dict[str, queries.Preview]:
        """The row count and first rows of each published table."""
        return queries.previews(self.home, self.name)

    @property
    def absences(self) -> list[str]:
        """The problems that leave results missing or out of date."""
        return [*absence_problem(self.plan.study, self.plan.absent), *self.failures.values()]

    def registry(self, analysis: str) -> Registry:
        return self.context.registry(self.name, analysis)

    def compute(self, stages: Iterable[str], keys: PartitionKeys = None) -> None:
        """Updates the stages and their inputs. A failed subject-day does not stop the others."""
        names = with_upstream(stages)
        if self._complete_stages.issuperset(names):
            return
        partitions = [
            partition
            for key, partition in self.plan.partitions.items()
            if key not in self.failures and (keys is None or key in keys)
        ]
        for key, failure in compute.compute(partitions, names, self.context.workers):
            if failure:
                self.failures[key] = failure
            else:
                self.context.computed.add((self.name, key))
        if keys is None:
            self._complete_stages.update(names)

    def training_set(self, analysis: str) -> TrainingSet:
        if analysis not in self._training_sets:
            self._training_sets[analysis] = self._gather(analysis)
        return self._training_sets[analysis]

    def scoring(self, analysis: str) -> Scoring:
        if analysis not in self._scorings:
            self._scorings[analysis] = Scoring.find(self.plan, analysis, self.registry(analysis))
        return self._scorings[analysis]

    def forget_model(self, analysis: str) -> None:
        """Clears what is cached about a model, since training may have changed the champion."""
        self._scorings.pop(analysis, None)
        for name, other in self.plan.analyses.items():
            if other.requirements.upstream_model == analysis:
                self._training_sets.pop(name, None)

    def forget_results(self) -> None:
        """Clears all cached state, after a damaged result was removed from the lake."""
        for results in (self._complete_stages, self._training_sets, self._scorings, self.findings):
            results.clear()
        for name in ("plan", "failed_checks", "previews"):
            vars(self).pop(name, None)

    def problems(self) -> list[str]:
        """Returns the study's current problems. Every run reports them until they are fixed."""
        plan = self.plan
        refusals = [f"{plan.study.folder / file}: {why}" for file, why in plan.refusals]
        problems = [*plan.problems, *refusals, *self.absences]
        for name in plan.analyses:
            if self.context.verifies:
                problems += filter(None, (v.damage for v in self.registry(name).versions()))
            if problem := report.summary_of(self.home, self.name, name).get("problem"):
                problems.append(f"{self.name}/{name} could not be trained: {problem}")
        return list(dict.fromkeys(problems))

    def extra_training_plans(self) -> list[Plan]:
        """Returns the plans of the other studies that this study's analyses train on."""
        return [plan for name in self.plan.analyses for plan in self.training_set(name).plans[1:]]

    def _gather(self, name: str) -> TrainingSet:
        analysis, runs, problem = self.plan.analyses[name], [self], None
        needs = analysis.requirements
        try:
            names = sorted({*needs.extra_training_studies} - {self.name})
            others = [StudyRun.of(self.context, other) for other in names]
            for other in others:
                for mistake in label_mistakes(other.plan.study, analysis.roles, other.name):
                    raise GaitError(mistake)
            runs += others
        except GaitError as error:
            problem = f"it also trains on another study, but {error}"
        for run in runs:
            run.compute(map(stage_name, needs.tables))
        for table in needs.evaluation_tables:
            trials = self.plan.trial_table(name)
            days = trials.loc[analysis.is_training(trials), ["subject", "day"]].to_numpy()
            self.compute([stage_name(table)], {self.plan.by_day[s, d].key for s, d in days})
        upstream = self.scoring(needs.upstream_model).champion if needs.upstream_model else None
        if upstream and upstream.damage:
            problem = f"it builds on {needs.upstream_model}, but {upstream.damage}"
        return train.gather(self.home, name, [run.plan for run in runs], problem, upstream)

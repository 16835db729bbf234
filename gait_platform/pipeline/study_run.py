"""Takes one study through the steps. Each first brings up to date what it depends on."""

from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import contextmanager
from functools import wraps
from typing import TYPE_CHECKING, Any, Concatenate, ParamSpec, TypeVar

import pandas as pd

from gait_platform.errors import GaitError
from gait_platform.pipeline import compute, publish, report, score, summarise, train
from gait_platform.pipeline.absent_files import absence_problem
from gait_platform.pipeline.overview import Overview
from gait_platform.pipeline.report import Reported
from gait_platform.pipeline.scan import Plan, scan
from gait_platform.pipeline.score import Scoring
from gait_platform.pipeline.stages import stage_name, with_upstream
from gait_platform.pipeline.train import TrainingSet
from gait_platform.store import lake_repair, queries
from gait_platform.store.lake import DamagedError, Entry
from gait_platform.store.registry import Registry

if TYPE_CHECKING:
    from gait_platform.pipeline.context import RunContext

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


def _repairing(
    step: Callable[Concatenate["StudyRun", Arguments], Result],
) -> Callable[Concatenate["StudyRun", Arguments], Result]:
    """A damaged result that the step meets is set aside, and the step starts again."""

    @wraps(step)
    def repeated(run: "StudyRun", /, *args: Arguments.args, **kwargs: Arguments.kwargs) -> Result:
        met = set()
        while True:
            try:
                return step(run, *args, **kwargs)
            except DamagedError as error:
                if error.path in met:
                    cause = f"{error} Writing it again did not help: check the disk."
                    raise GaitError(cause) from None
                met.add(error.path)
                run.context.repaired.append(error.path)
                lake_repair.set_aside(run.home, error.path.parent)
                run.context.forget_results()

    return repeated


class StudyRun:
    """`failures` says why a subject-day could not be processed, by its partition's key, and
    `faults` holds what stopped an analysis. Neither holds up the rest of the study."""

    def __init__(self, context: "RunContext", name: str) -> None:
        self.context, self.home, self.name = context, context.home, name
        self.failures: dict[str, str] = {}
        self.faults: dict[str, Exception] = {}
        self._results: dict[object, Any] = {}

    @property
    def plan(self) -> Plan:
        return self._once("plan", self._scan)

    def registry(self, analysis: str) -> Registry:
        return self.context.registry(self.name, analysis)

    def compute(self, stages: Iterable[str], keys: Collection[str] | None = None) -> None:
        """Those stages and the ones above them, for the partitions with these keys or for all."""
        names = [name for name in with_upstream(stages) if ("stage", name) not in self._results]
        partitions = [
            partition
            for key, partition in (self.plan.partitions.items() if names else ())
            if key not in self.failures and (keys is None or key in keys)
        ]
        for key, failure in compute.compute(partitions, names, self.context.workers):
            if failure:
                self.failures[key] = failure
            else:
                self.context.computed.add((self.name, key))
        if keys is None:
            self._results |= {("stage", name): True for name in names}

    @_repairing
    def training_set(self, analysis: str) -> TrainingSet:
        return self._once(("training set", analysis), lambda: self._gather(analysis))

    @_repairing
    def train(self, analysis: str) -> str | None:
        """Returns why it cannot be trained, in which case the champion stays."""
        self.compute(self.plan.stages)
        training_set = self.training_set(analysis)
        if train.train(training_set, self.registry(analysis), self.context.workers):
            self.context.trained.add((self.name, analysis))
        self._results.pop(("scoring", analysis), None)
        self._results.pop("published", None)
        for name, other in self.plan.analyses.items():
            if other.helper == analysis:
                self._results.pop(("training set", name), None)
        return training_set.failure

    def scoring(self, analysis: str) -> Scoring:
        def find() -> Scoring:
            return Scoring.find(self.plan, analysis, self.registry(analysis))

        return self._once(("scoring", analysis), find)

    @_repairing
    def score(self, analysis: str, keys: Collection[str] | None = None) -> dict[str, Entry]:
        """The predictions, by partition. A damaged champion raises GaitError."""
        scoring = self.scoring(analysis)
        self.compute(scoring.stages, keys)
        days = scoring.days(keys)
        score.score(days.values(), self.context.workers)
        return {key: day.entry for key, day in days.items()}

    @_repairing
    def summarise(self, analysis: str) -> list[Entry]:
        """The findings, by subject."""
        self.score(analysis)
        self.compute(["daily_gait"])
        return summarise.summarise(self.scoring(analysis), self.context.workers)

    @_repairing
    def publish(self) -> list[Entry]:
        """All of the study's rows, in one step. An analysis with a fault keeps those it had."""
        return self._once("published", self._publish)

    @_repairing
    def report(self, analysis: str) -> dict[str, Any]:
        """Returns the report's summary."""
        entries = self.publish()
        if not any(entry.analysis == analysis for entry in entries):
            raise self.faults[analysis]
        subject = self._reported(analysis, entries)
        if not subject.is_written():
            with self.context.workers.busy(f"{self.name}: reporting {analysis}"):
                report.write_report(subject, self.registry(analysis))
        report.write_index(self.home)
        return report.summary_of(self.home, self.name, analysis)

    @_repairing
    def overview(self) -> Overview:
        """Writes it and the subjects' pages. Call it after the reports, whose answers it gives."""
        overview = self._overview(self.publish())
        if not overview.is_written():
            with self.context.workers.busy(f"{self.name}: overview"):
                self.context.drawn |= {(self.name, subject) for subject in overview.write()}
        report.write_index(self.home)
        return overview

    def check(self) -> dict[str, pd.DataFrame]:
        """The rows that fail each check of the published tables."""
        return self._once("checks", lambda: publish.check(self.home, self.plan, self.failures))

    def previews(self) -> dict[str, queries.Preview]:
        """Of the published tables."""
        return self._once("previews", lambda: queries.previews(self.home, self.name))

    @contextmanager
    def isolated(self, analysis: str) -> Iterator[None]:
        """Notes a fault in `faults`, and carries on."""
        try:
            yield
        except (DamagedError, OSError):
            raise  # the one is repaired, and the other stops everything alike
        except Exception as error:
            self.faults.setdefault(analysis, error)

    @_repairing
    def is_current(self) -> bool:
        """Whether a run would change nothing."""
        if compute.stale(self.plan.partitions.values(), self.plan.stages):
            return False
        entries = publish.table_entries(self.home, self.plan)
        for analysis in self.plan.analyses:
            scoring, training_set = self.scoring(analysis), self.training_set(analysis)
            if scoring.is_damaged or not train.is_settled(training_set, self.registry(analysis)):
                return False
            self.compute(scoring.stages)
            entries += [day.entry for day in scoring.days().values()]
            entries += [subject.entry for subject in summarise.subjects_of(scoring)]
            entries.append(score.metrics_entry(scoring))
        return (
            publish.is_published(self.home, self.name, entries)
            and all(self._reported(name, entries).is_written() for name in self.plan.analyses)
            and self._overview(entries).is_written()
        )

    def problems(self) -> list[str]:
        """Each is reported in every run, for as long as it lasts."""
        plan = self.plan
        problems = [
            *plan.problems,
            *(f"{plan.study.folder / f}: {why}" for f, why in plan.refusals),
        ]
        problems += self._absences()
        for name in plan.analyses:
            if self.context.verifies:
                problems += filter(None, (v.damage for v in self.registry(name).versions()))
            if problem := report.summary_of(self.home, self.name, name).get("problem"):
                problems.append(f"{self.name}/{name} could not be trained: {problem}")
        return list(dict.fromkeys(problems))

    def lenders(self) -> list[Plan]:
        """The other studies that its analyses train on."""
        return [plan for name in self.plan.analyses for plan in self.training_set(name).plans[1:]]

    def forget_results(self) -> None:
        self._results.clear()

    def _once(self, name: object, step: Callable[[], Result]) -> Result:
        if name not in self._results:
            self._results[name] = step()
        return self._results[name]

    def _scan(self) -> Plan:
        context, prunes = self.context, self.name in self.context.prunes
        context.repaired += lake_repair.sweep(self.home, self.name, context.verifies)
        return scan(self.home, self.name, context.workers, context.settle_s, prunes)

    def _gather(self, name: str) -> TrainingSet:
        analysis, runs, problem = self.plan.analyses[name], [self], None
        try:
            lenders = [*map(self.context.study, sorted({*analysis.other_studies} - {self.name}))]
            for lender in lenders:
                if mistake := next(analysis.check(lender.plan.study, lender.name), None):
                    raise GaitError(mistake)
            runs += lenders
        except GaitError as error:
            problem = f"it also trains on another study, but {error}"
        for run in runs:
            run.compute([stage_name(table) for table in analysis.feature_tables])
        if table := analysis.evaluation_table:
            trials = self.plan.trial_table(name)
            days = trials.loc[analysis.is_training(trials), ["subject", "day"]].to_numpy()
            self.compute([stage_name(table)], {self.plan.by_day[s, d].key for s, d in days})
        helper = self.scoring(analysis.helper).champion if analysis.helper else None
        if helper and helper.damage:
            problem = f"it builds on {analysis.helper}, but {helper.damage}"
        return train.gather(self.home, name, [run.plan for run in runs], problem, helper)

    def _publish(self) -> list[Entry]:
        self.compute(self.plan.stages)
        entries, kept = publish.table_entries(self.home, self.plan), set(self.plan.analyses)
        for analysis in self.plan.analyses:
            with self.isolated(analysis):
                findings, scoring = self.summarise(analysis), self.scoring(analysis)
                predictions = [day.entry for day in scoring.days().values()]
                entries += [*predictions, *findings, score.write_metrics(scoring)]
                kept.remove(analysis)
        publish.publish(self.home, self.plan, entries, kept)
        report.remove_other_reports(self.home, self.name, self.plan.analyses)
        return entries

    def _reported(self, analysis: str, entries: list[Entry]) -> Reported:
        training_set = self.training_set(analysis)
        is_trained = train.is_trained(training_set, self.registry(analysis))
        rows = [entry for entry in entries if entry.analysis in ("", analysis)]
        return Reported(self.scoring(analysis), training_set, is_trained, self._absences(), rows)

    def _overview(self, entries: list[Entry]) -> Overview:
        return Overview(self.home, self.plan, entries, [*self._absences(), *self.plan.problems])

    def _absences(self) -> list[str]:
        return [*absence_problem(self.plan.study, self.plan.absent), *self.failures.values()]

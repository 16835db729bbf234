"""The function of each kind of step in `graph`. The runner has already run the step's inputs."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

from gait_platform.pipeline import compute, publish, report, score, summarise, train
from gait_platform.pipeline.overview import Overview
from gait_platform.pipeline.report import Reported
from gait_platform.pipeline.statistics import Statistics
from gait_platform.pipeline.study_run import PartitionKeys, StudyRun
from gait_platform.store.files import fingerprint
from gait_platform.store.lake import Entry
from gait_platform.store.registry import Registry
from gait_platform.store.versions import Version

Metadata = dict[str, Any]


class Url(str):
    """A value in `Metadata` that is shown as a link."""


@dataclass(frozen=True)
class Result:
    """A step's result. `version` changes whenever the content does. `metadata` is called lazily.

    `link` is the address of its page in MLflow, if the metadata have links.
    """

    version: str
    metadata: Callable[[], Metadata] = dict
    link: str = ""


def list_trials(run: StudyRun) -> Result:
    study = run.plan.study
    metadata = {
        "dagster/row_count": len(study.trials),
        "subjects": len({trial.subject for trial in study.trials}),
        "subject_days": len(run.plan.partitions),
        "folder": study.folder,
    }
    return Result(run.plan.fingerprint, lambda: metadata)


def compute_stage(stage: str, run: StudyRun, keys: PartitionKeys) -> dict[str, Result]:
    run.compute([stage], keys)
    partitions = run.plan.partitions.items()
    return _by_day(run, {k: p.entry(stage) for k, p in partitions if keys is None or k in keys})


def gather_training_set(analysis: str, run: StudyRun) -> Result:
    found = run.training_set(analysis)
    metadata = {"trials": len(found.trials), "subjects": found.trials["subject"].nunique()}
    return Result(found.fingerprint, lambda: metadata)


def train_model(analysis: str, run: StudyRun) -> Result | None:
    """Trains the analysis if needed. Returns None if it cannot be trained."""
    training_set = run.training_set(analysis)
    if train.train(training_set, run.registry(analysis), run.context.workers):
        run.context.trained.add((run.name, analysis))
    run.forget_model(analysis)
    if problem := training_set.failure:
        run.untrained[analysis] = problem
        return None
    is_new = (run.name, analysis) in run.context.trained
    return _of_version(run.registry(analysis), run.scoring(analysis).latest, retrained=is_new)


def find_champion(analysis: str, run: StudyRun) -> Result:
    return _of_version(run.registry(analysis), run.scoring(analysis).champion)


def predict(analysis: str, run: StudyRun, keys: PartitionKeys) -> dict[str, Result]:
    """Scores the subject-days. Raises GaitError if the champion's files are damaged."""
    scoring = run.scoring(analysis)
    run.compute(scoring.stages, keys)  # an older champion may need the features of another preset
    days = scoring.days(keys)
    score.score(days.values(), run.context.workers)
    return _by_day(run, {key: day.entry for key, day in days.items()})


def draw_findings(analysis: str, run: StudyRun) -> Result:
    scoring = run.scoring(analysis)
    by_subject = summarise.summarise(scoring, run.context.workers)
    predictions = [day.entry for day in scoring.days().values()]
    run.findings[analysis] = [*predictions, *by_subject, score.write_metrics(scoring)]
    return Result(_joined(by_subject), lambda: {"subjects": len(by_subject)})


def compute_statistics(run: StudyRun) -> Result:
    statistics = Statistics(run.home, run.plan)
    statistics.write()
    return Result(statistics.entry.fingerprint, lambda: {"folder": statistics.entry.folder})


def publish_rows(run: StudyRun) -> None:
    """Publishes all of the study's rows at once. An analysis that failed keeps its earlier rows."""
    entries = publish.table_entries(run.home, run.plan)
    entries += [entry for found in run.findings.values() for entry in found]
    publish.publish(run.home, run.plan, entries, run.plan.analyses.keys() - run.findings.keys())
    report.remove_other_reports(run.home, run.name, run.plan.analyses)
    run.published = entries


def describe_table(table: str, source: str, run: StudyRun) -> Result:
    """Describes a table. Its version covers the labels, which a user's asset gets with it."""
    sources = ("trials", source)
    entries = [entry for entry in run.published if entry.stage.rpartition(".")[2] in sources]

    def metadata() -> Metadata:
        rows, first = run.previews.get(table, (0, []))
        shown = {"preview": first} if rows else {}
        return {"dagster/table_name": f"{run.name}.{table}", "dagster/row_count": rows, **shown}

    return Result(_joined(entries), metadata)


def describe_warehouse(run: StudyRun) -> Result:
    return Result(_joined(run.published), lambda: {"warehouse": run.home.warehouse})


def write_report(analysis: str, run: StudyRun) -> Result | None:
    """Writes the analysis's report. Returns None if an earlier step of the analysis failed."""
    if analysis not in run.findings:
        return None
    registry = run.registry(analysis)
    if not (content := _report_content(run, analysis, run.published)).is_written():
        with run.context.workers.busy(f"{run.name}: reporting {analysis}"):
            report.write_report(content, registry)
    report.write_index(run.home)
    summary = report.summary_of(run.home, run.name, analysis)
    metadata = {key: summary[key] for key in ("answer", "status", "is_simulated")}
    metadata["file"] = report.page_of(run.home, run.name, analysis)
    metadata |= {"alerts": sum(summary["alerts"].values()), "notes": "\n".join(summary["notes"])}
    metadata |= _of_version(registry, run.scoring(analysis).latest).metadata()
    return Result(summary["fingerprint"], lambda: metadata)


def write_overview(run: StudyRun) -> Result:
    """Writes the study's overview and the subjects' pages."""
    if not (overview := _overview(run, run.published)).is_written():
        with run.context.workers.busy(f"{run.name}: overview"):
            run.context.drawn |= {(run.name, subject) for subject in overview.write()}
    report.write_index(run.home)
    return Result(overview.fingerprint, lambda: {"file": overview.folder / "index.html"})


def is_current(run: StudyRun) -> bool:
    """Whether running every step would change nothing."""
    if compute.stale(run.plan.partitions.values(), run.plan.stages):
        return False
    entries = publish.table_entries(run.home, run.plan)
    for analysis in run.plan.analyses:
        scoring, training_set = run.scoring(analysis), run.training_set(analysis)
        if scoring.is_damaged or not train.is_up_to_date(training_set, run.registry(analysis)):
            return False
        run.compute(scoring.stages)
        entries += [day.entry for day in scoring.days().values()]
        entries += [subject.entry for subject in summarise.subjects_of(scoring)]
        entries.append(score.metrics_entry(scoring))
    return (
        publish.is_published(run.home, run.name, entries)
        and all(_report_content(run, name, entries).is_written() for name in run.plan.analyses)
        and _overview(run, entries).is_written()
    )


def _report_content(run: StudyRun, analysis: str, entries: list[Entry]) -> Reported:
    training_set = run.training_set(analysis)
    is_trained = train.is_trained(training_set, run.registry(analysis))
    rows = [entry for entry in entries if entry.analysis in ("", analysis)]
    return Reported(run.scoring(analysis), training_set, is_trained, run.absences, rows)


def _overview(run: StudyRun, entries: list[Entry]) -> Overview:
    return Overview(run.home, run.plan, entries, [*run.absences, *run.plan.problems])


def _by_day(run: StudyRun, entries: Mapping[str, Entry]) -> dict[str, Result]:
    """Returns a result for each subject-day that did not fail."""
    return {
        key: Result(entry.fingerprint, partial(_describe_entry, entry))
        for key, entry in entries.items()
        if key not in run.failures
    }


def _describe_entry(entry: Entry) -> Metadata:
    summary = entry.summary()
    counts = {name: value for name, value in summary.items() if isinstance(value, int | float)}
    refused = "\n".join(f"{file}: {why}" for file, why in summary.get("refused", ()))
    return {
        "dagster/partition_row_count": counts.pop("rows"),
        **counts,
        **({"refused": refused} if refused else {}),
        "folder": entry.folder,
    }


def _of_version(registry: Registry, version: Version | None, **more: object) -> Result:
    """Describes a model version. Its metrics are numeric metadata, which Dagster plots."""
    if version is None:
        return Result("none", lambda: {"evidence": "none", **more})
    metrics = version.evaluation.metrics
    headlines = metrics[metrics["is_headline"]].dropna(subset="value").itertuples()
    metadata = {
        "version": version.number,
        **{f"{row.protocol} {row.metric}": float(row.value) for row in headlines},
        **{tag: version.tags.get(tag, "") for tag in ("data", "evidence", "promotion", "reason")},
        "mlflow": Url(registry.version_page(version)),
        "report": Url(registry.report_page(version)),
    }
    return Result(version.identity, lambda: metadata | more, registry.version_page(version))


def _joined(entries: list[Entry]) -> str:
    return fingerprint([entry.fingerprint for entry in entries])

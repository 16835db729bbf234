"""Brings each kind of asset up to date, and gives its version and what Dagster shows of it."""

from collections.abc import Callable, Collection
from functools import partial
from typing import Any

import dagster as dg

from gait_platform.orchestration.provenance import Result
from gait_platform.orchestration.specs import WAREHOUSE, source_of
from gait_platform.pipeline import report
from gait_platform.pipeline.study_run import StudyRun
from gait_platform.store.files import fingerprint
from gait_platform.store.lake import Entry
from gait_platform.store.registry import Registry
from gait_platform.store.versions import Version

Metadata = dict[str, Any]


def of_partitions(
    run: StudyRun, spec: dg.AssetSpec, keys: Collection[str] | None
) -> dict[str, Result]:
    """A subject-day that failed has none."""
    _, name, *is_of_analysis = spec.key.path
    if is_of_analysis:
        entries = run.score(name, keys)
    else:
        partitions = run.plan.partitions.items()
        entries = {key: p.entry(name) for key, p in partitions if keys is None or key in keys}
    return {
        key: Result(f"{entry.fingerprint}-{spec.code_version}", partial(_of_entry, entry))
        for key, entry in entries.items()
        if key not in run.failures
    }


def of_whole(run: StudyRun, key: dg.AssetKey) -> Result:
    first, *others = key.path
    if first == WAREHOUSE:
        return _table(run, others[-1])
    *analysis, part = others
    return _WHOLE[part](run, *analysis)


def _of_entry(entry: Entry) -> Metadata:
    summary = entry.summary()
    counts = {name: value for name, value in summary.items() if isinstance(value, int | float)}
    refused = "\n".join(f"{file}: {why}" for file, why in summary.get("refused", ()))
    return {
        "dagster/partition_row_count": counts.pop("rows"),
        **counts,
        **({"refused": refused} if refused else {}),
        "folder": dg.MetadataValue.path(entry.folder),
    }


def _trials(run: StudyRun) -> Result:
    study = run.plan.study
    metadata = {
        "dagster/row_count": len(study.trials),
        "subjects": len({trial.subject for trial in study.trials}),
        "subject_days": len(run.plan.partitions),
        "folder": dg.MetadataValue.path(study.folder),
    }
    return Result(run.plan.fingerprint, lambda: metadata)


def _table(run: StudyRun, name: str) -> Result:
    """The labels count, since a user's asset is given them."""
    sources = ("trials", source_of(name))
    entries = [entry for entry in run.publish() if entry.stage.rpartition(".")[2] in sources]

    def metadata() -> Metadata:
        rows, first = run.previews().get(name, (0, []))
        shown = {"preview": dg.MetadataValue.table([*map(dg.TableRecord, first)])} if rows else {}
        return {"dagster/table_name": f"{run.name}.{name}", "dagster/row_count": rows, **shown}

    return Result(_joined(entries), metadata)


def _tables(run: StudyRun) -> Result:
    return Result(
        _joined(run.publish()), lambda: {"warehouse": dg.MetadataValue.path(run.home.warehouse)}
    )


def _training_set(run: StudyRun, analysis: str) -> Result:
    found = run.training_set(analysis)
    metadata = {"trials": len(found.trials), "subjects": found.trials["subject"].nunique()}
    return Result(found.fingerprint, lambda: metadata)


def _model(run: StudyRun, analysis: str) -> Result:
    version = run.scoring(analysis).latest
    metadata = _of_version(run.registry(analysis), version)
    metadata["retrained"] = (run.name, analysis) in run.context.trained
    return Result(version.run_id if version else "none", lambda: metadata)


def _champion(run: StudyRun, analysis: str) -> Result:
    version = run.scoring(analysis).champion
    metadata = _of_version(run.registry(analysis), version)
    return Result(version.run_id if version else "none", lambda: metadata)


def _findings(run: StudyRun, analysis: str) -> Result:
    entries = run.summarise(analysis)
    return Result(_joined(entries), lambda: {"subjects": len(entries)})


def _report(run: StudyRun, analysis: str) -> Result:
    summary, registry = run.report(analysis), run.registry(analysis)
    metadata = {key: summary[key] for key in ("answer", "status", "is_simulated")}
    metadata["file"] = dg.MetadataValue.path(report.page_of(run.home, run.name, analysis))
    metadata |= {"alerts": sum(summary["alerts"].values()), "notes": "\n".join(summary["notes"])}
    metadata |= _of_version(registry, run.scoring(analysis).latest)
    return Result(summary["fingerprint"], lambda: metadata)


def _overview(run: StudyRun) -> Result:
    overview = run.overview()
    metadata = {"file": dg.MetadataValue.path(overview.folder / "index.html")}
    return Result(overview.fingerprint, lambda: metadata)


def _of_version(registry: Registry, version: Version | None) -> Metadata:
    """Dagster plots each number over time."""
    if version is None:
        return {"evidence": "none"}
    metrics = version.evaluation.metrics
    headlines = metrics[metrics["is_headline"]].dropna(subset="value").itertuples()
    return {
        "version": version.number,
        **{f"{row.protocol} {row.metric}": float(row.value) for row in headlines},
        **{tag: version.tags.get(tag, "") for tag in ("data", "evidence", "promotion", "reason")},
        "mlflow": dg.MetadataValue.url(registry.version_page(version)),
        "report": dg.MetadataValue.url(registry.report_page(version)),
    }


def _joined(entries: list[Entry]) -> str:
    return fingerprint([entry.fingerprint for entry in entries])


_WHOLE: dict[str, Callable[..., Result]] = {
    "trials": _trials,
    "tables": _tables,
    "training_set": _training_set,
    "model": _model,
    "champion": _champion,
    "findings": _findings,
    "report": _report,
    "overview": _overview,
}

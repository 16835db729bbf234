"""A study's unpartitioned assets: its tables, and each analysis's model, predictions and report."""

from collections import Counter
from collections.abc import Iterator
from typing import Any

import dagster as dg
import pandas as pd

from gait_platform.methods.base import Analysis
from gait_platform.pipeline import reporting
from gait_platform.pipeline.publishing import check_tables, publish_tables
from gait_platform.pipeline.scoring import publish_predictions
from gait_platform.pipeline.stages import STAGES, stage_name
from gait_platform.pipeline.training import train
from gait_platform.pipeline.work import Work
from gait_platform.store.files import fingerprint
from gait_platform.store.schema import sql_files
from gait_platform.store.versions import Version

_GRAVE_CHECKS = ("complete", "present", "readable", "finite_features")
_ROWS_SHOWN = 20


def tables_asset(study: str, stages: list[str]) -> dg.AssetsDefinition:
    key = dg.AssetKey([study, "tables"])
    checks = {name: check.about for name, check in sql_files("checks").items()}
    checks["complete"] = "Every subject-day could be processed."
    checks["present"] = "Every recording with results is still there, or is archived."

    @dg.asset(
        key=key,
        deps=[dg.AssetKey([study, name]) for name in stages if STAGES[name].is_published],
        check_specs=[
            dg.AssetCheckSpec(n, asset=key, description=text) for n, text in checks.items()
        ],
        group_name=study,
        kinds={"duckdb"},
        description="The study's rows and views in gait.duckdb.",
    )
    def tables(work: dg.ResourceParam[Work]) -> dg.MaterializeResult:
        entries, rows = publish_tables(work, study), Counter[str]()
        for entry in entries:
            rows[entry.stage] += entry.summary()["rows"]
        return dg.MaterializeResult(
            data_version=dg.DataVersion(fingerprint([entry.fingerprint for entry in entries])),
            metadata={**rows, "warehouse": dg.MetadataValue.path(work.home.warehouse)},
            check_results=list(_table_checks(work, study)),
        )

    return tables


def analysis_assets(study: str, name: str, analysis: Analysis) -> list[dg.AssetsDefinition]:
    keys = {part: dg.AssetKey([study, name, part]) for part in ("model", "predictions", "report")}
    tables, features = dg.AssetKey([study, "tables"]), stage_name(analysis.features)
    own_features = [] if STAGES[features].is_published else [dg.AssetKey([study, features])]
    lenders = [dg.AssetKey([other, "tables"]) for other in {*analysis.other_studies} - {study}]
    about = "It beats the best constant, and passes the permutation test where the study allows."

    @dg.asset(
        key=keys["model"],
        deps=[tables, *own_features, *lenders],
        check_specs=[dg.AssetCheckSpec("beats_baseline", asset=keys["model"], description=about)],
        group_name=study,
        kinds={"scikitlearn", "mlflow"},
        code_version=str(analysis.VERSION),
        description=f"{analysis.TITLE}: cross-validated, registered, and promoted if good enough.",
    )
    def model(work: dg.ResourceParam[Work]) -> dg.MaterializeResult:
        try:
            problem, version = train(work, study, name), work.registry(study, name).latest()
            if problem or version is None:
                raise dg.Failure(f"{study}/{name} could not be trained: {problem}")
        except Exception:
            reporting.write_report(work, study, name)  # the champion goes on scoring
            raise
        evidence = version.evidence
        return dg.MaterializeResult(
            data_version=dg.DataVersion(version.tags["fingerprint"]),
            metadata=_model_metadata(work, version) | {"retrained": (study, name) in work.trained},
            check_results=[
                dg.AssetCheckResult(passed=not evidence.is_failed, description=evidence.reason)
            ],
        )

    @dg.asset(
        key=keys["predictions"],
        deps=[tables, keys["model"]],
        group_name=study,
        kinds={"duckdb"},
        description="Held-out predictions, the champion's for the other trials, and findings.",
    )
    def predictions(work: dg.ResourceParam[Work]) -> dg.MaterializeResult:
        entry = publish_predictions(work, study, name).entry
        summary = entry.summary()
        return dg.MaterializeResult(
            data_version=dg.DataVersion(entry.fingerprint),
            metadata=summary | {"notes": "\n".join(summary["notes"])},
        )

    @dg.asset(
        key=keys["report"],
        deps=[keys["predictions"]],
        group_name=study,
        description="A self-contained HTML page, also kept with the model's version in MLflow.",
    )
    def report(work: dg.ResourceParam[Work]) -> dg.MaterializeResult:
        summary, registry = reporting.write_report(work, study, name), work.registry(study, name)
        metadata = {key: summary[key] for key in ("answer", "status", "is_simulated")}
        metadata["file"] = dg.MetadataValue.path(reporting.page_of(work.home, study, name))
        if version := registry.latest():
            metadata["report"] = _in_mlflow(work, registry.report_page(version))
        return dg.MaterializeResult(
            data_version=dg.DataVersion(summary["fingerprint"]), metadata=metadata
        )

    return [model, predictions, report]


def _table_checks(work: Work, study: str) -> Iterator[dg.AssetCheckResult]:
    failures = pd.DataFrame({"problem": work.failures_of(study)})
    own = {"complete": failures, "present": pd.DataFrame({"file": work.plan(study).absent})}
    for name, rows in (check_tables(work, study) | own).items():
        shown = {"first": rows.head(_ROWS_SHOWN).to_string(index=False)} if len(rows) else {}
        is_grave = name in _GRAVE_CHECKS
        yield dg.AssetCheckResult(
            check_name=name,
            passed=rows.empty,
            severity=dg.AssetCheckSeverity.ERROR if is_grave else dg.AssetCheckSeverity.WARN,
            metadata={"offending": len(rows), **shown},
        )


def _model_metadata(work: Work, version: Version) -> dict[str, Any]:
    metrics = version.evaluation().metrics
    return {
        "version": version.number,
        **{
            f"{r.protocol} {r.metric}": float(r.value)
            for r in metrics[metrics["is_headline"]].itertuples()
        },
        **{tag: version.tags[tag] for tag in ("data", "evidence", "promotion", "reason")},
        "mlflow": _in_mlflow(work, f"#/models/{version.name}/versions/{version.number}"),
    }


def _in_mlflow(work: Work, page: str) -> dg.UrlMetadataValue:
    return dg.MetadataValue.url(f"http://127.0.0.1:{work.settings.mlflow_port}/{page}")

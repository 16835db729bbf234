"""Defines asset checks for a study's recordings, its tables, and each model."""

from collections.abc import Iterator
from typing import Any

import dagster as dg
import pandas as pd

from gait_platform.pipeline.partition import partition_key
from gait_platform.pipeline.study_run import StudyRun
from gait_platform.store import queries
from gait_platform.store.schema import sql_files

_OF_TABLES = {name: check.about for name, check in sql_files("checks").items()} | {
    "complete": "Every subject-day could be processed.",
    "present": "Every recording with results is still there, or is archived.",
}
_OF_MODEL = "It beats the best constant, and passes the permutation test where the study allows."
_OF_RECORDINGS = f"Every subject-day passes the checks {', '.join(queries.RECORDING_CHECKS)}."
_ERROR_CHECKS = ("complete", "present", "readable", "finite_features")
_ROWS_SHOWN = 20


def check_specs(specs: list[dg.AssetSpec]) -> list[dg.AssetCheckSpec]:
    """Declares the checks for these assets.

    The recordings check, `sound`, covers all subject-days at once. Dagster shows a partitioned
    check's latest result for the whole asset, so one good day would hide a refused recording.
    """
    found = []
    for spec in specs:
        if spec.key.path[1:] == ["tables"]:
            found += [
                dg.AssetCheckSpec(n, asset=spec.key, description=t) for n, t in _OF_TABLES.items()
            ]
        elif spec.key.path[2:] == ["model"]:
            found.append(dg.AssetCheckSpec("beats_baseline", asset=spec.key, description=_OF_MODEL))
        elif spec.key.path[1:] == ["recordings"]:
            found.append(dg.AssetCheckSpec("sound", asset=spec.key, description=_OF_RECORDINGS))
    return found


def of_asset(
    context: dg.AssetExecutionContext, run: StudyRun, asset: dg.AssetKey
) -> Iterator[dg.AssetCheckResult | dg.AssetCheckEvaluation]:
    """Runs an asset's selected checks. The recordings check, `sound`, runs even if not selected."""
    if asset.path[1:] == ["recordings"]:
        found = queries.check_recordings(run.home, run.name, run.plan.entries("recordings"))
        yield dg.AssetCheckEvaluation(asset, "sound", **_outcome(found))
        return
    for name in sorted(k.name for k in context.selected_asset_check_keys if k.asset_key == asset):
        if name in _OF_TABLES:
            outcome = _outcome({name: run.failed_checks[name]})
        elif version := run.scoring(asset.path[1]).latest:
            outcome = {
                "passed": not version.evidence.is_failed,
                "description": version.evidence.reason,
            }
        else:
            continue
        yield dg.AssetCheckResult(asset_key=asset, check_name=name, **outcome)


def _outcome(offending: dict[str, pd.DataFrame]) -> dict[str, Any]:
    failed = {name: rows for name, rows in offending.items() if len(rows)}
    days = sorted(
        {partition_key(*day) for rows in failed.values() for day in rows[["subject", "day"]].values}
    )
    metadata: dict[str, Any] = {"offending": sum(map(len, failed.values()))}
    for name, rows in failed.items():
        shown = rows.head(_ROWS_SHOWN).astype(str).fillna("").to_dict("records")
        metadata[name] = dg.MetadataValue.table([*map(dg.TableRecord, shown)])
    named = ", ".join(days[:_ROWS_SHOWN]) + ", ..." * (len(days) > _ROWS_SHOWN)
    is_error = any(name in _ERROR_CHECKS for name in failed)
    return {
        "passed": not failed,
        "severity": dg.AssetCheckSeverity.ERROR if is_error else dg.AssetCheckSeverity.WARN,
        "description": f"{', '.join(failed)} failed on {named}." if failed else None,
        "metadata": metadata | ({"subject_days": dg.MetadataValue.json(days)} if days else {}),
    }

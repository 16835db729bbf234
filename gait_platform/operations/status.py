"""Describes a home's health. It changes no results, and loads neither Dagster nor MLflow."""

import os
import shutil
from collections.abc import Iterator
from contextlib import suppress
from datetime import UTC, date, datetime
from pathlib import Path
from typing import Any

from gait_platform import __version__
from gait_platform.errors import GaitError, count
from gait_platform.pipeline import last_run, notify
from gait_platform.pipeline.digests import description_fingerprint, digest_files
from gait_platform.pipeline.scan import load_registered
from gait_platform.reports.blocks import names
from gait_platform.store import open_warehouse, queries
from gait_platform.store.catalog import Catalog
from gait_platform.store.files import read_json
from gait_platform.store.home import Home
from gait_platform.store.opening import open_home
from gait_platform.store.settings import read_settings
from gait_platform.study import Study
from gait_platform.study.labels import as_flag

_MIN_FREE_BYTES = 2**30
_STORES = ("lake", "gait.duckdb", "spare", "mlflow", "dagster", "reports", "logs")


def status(home: Home) -> dict[str, Any]:
    """Returns what `gait status --json` prints. `attention` is empty if all is well."""
    read_settings(open_home(home))
    is_running, is_up = home.is_locked("work"), home.is_locked("up")
    studies = {name: _of_study(home, name, is_running) for name in home.studies}
    attention = [
        f"{name}: {text}" for name, own in studies.items() for text in own.pop("attention")
    ]
    attention += filter(None, [last_run.lost_models(home)])
    if read_json(home.services_record).get("is_up") and not is_up:
        attention.append(f"`gait up` stopped unexpectedly. See {home.logs}, and start it again.")
    disk = {name: _size(home.path / name) for name in _STORES}
    free = min(shutil.disk_usage(p).free for p in (home.path, home.lake, home.mlflow) if p.exists())
    if free < max(_MIN_FREE_BYTES, disk["gait.duckdb"]):  # a run may copy the warehouse
        attention.append(f"Only {free / 1e6:,.0f} MB of the disk is free. Make room.")
    return {
        "home": str(home.path),
        "attention": attention,
        "is_running": is_running,
        "is_up": is_up,
        "studies": studies,
        "disk_bytes": disk,
        "free_bytes": free,
    }


def why_stale(home: Home, name: str) -> list[str]:
    """Says why a run would change a study's results. Raises GaitError if it cannot be loaded."""
    return list(_of_files(home, load_registered(home, name), last_run.read(home, name))["stale"])


def _of_study(home: Home, name: str, is_running: bool) -> dict[str, Any]:
    record, now = last_run.read(home, name), datetime.now(UTC)
    models = record.get("models", {})
    for model in models.values():
        trained_at = model["trained_at"]
        model["age_days"] = trained_at and (now - datetime.fromisoformat(trained_at)).days
    found: dict[str, Any] = {
        "last_success": record.get("succeeded_at"),
        **dict.fromkeys(["stale", "refused", "missing", "overdue"]),  # null if they are unknown
        "models": models,
        "unsent_notifications": notify.unsent(home, name),
    }
    attention = list(record.get("problems", ()))
    attention += [last_run.KILLED] * bool(record.get("running") and not is_running)
    try:
        found |= _of_files(home, load_registered(home, name), record)
    except GaitError as error:
        attention.append(str(error))
    if found["stale"] and not is_running:
        attention.append(f"Its results are stale: {'; '.join(found['stale'])}. Run `gait run`.")
    if unreported := [
        f for f in found["missing"] or () if not any(f in text for text in attention)
    ]:
        attention.append(f"{count(len(unreported), 'recording')} missing: {names(unreported)}.")
    if overdue := found["overdue"]:
        late = names(f"{subject} (last {day or 'never'})" for subject, day in overdue.items())
        attention.append(f"No recent recording from {late}.")
    if waiting := found["unsent_notifications"]:
        attention.append(f"The webhook has not accepted {count(waiting, 'notification')} yet.")
    return found | {"attention": list(dict.fromkeys(attention))}


def _of_files(home: Home, study: Study, record: dict[str, Any]) -> dict[str, Any]:
    catalog, config = Catalog.load(home, study.name), study.config
    listed = {file for trial in study.trials for file in trial.files.values()}
    states = digest_files(study.folder, listed | {*catalog.vanished}, catalog)
    changed = [
        f for f, state in states.items() if catalog.files.get(f, [None] * 2)[1] != state.digest
    ]
    refused, last_days = [], {}
    if home.warehouse.exists():
        with open_warehouse(home.path) as connection:
            refused = queries.refused_files(connection, study.name)
            last_days = queries.last_recorded_days(connection, study.name)
    missing = [f for f, state in states.items() if state.is_missing and not config.is_archived(f)]
    return {
        "stale": list(_changes(home, study, record, changed)),
        "refused": sorted({*refused} - {*missing}),
        "missing": sorted(missing),
        "overdue": _overdue(study, last_days),
    }


def _changes(home: Home, study: Study, record: dict[str, Any], changed: list[str]) -> Iterator[str]:
    if record.get("version") != __version__:
        yield "there is no record of a run with this release"
    elif not (home.warehouse.exists() and (home.lake / study.name).exists()):
        yield "its warehouse or its lake is missing"
    elif changed:
        yield f"{count(len(changed), 'file')} new or changed ({names(changed)})"
    elif record.get("description") != description_fingerprint(study):
        yield "its settings, trials or labels have changed"


def _overdue(study: Study, last_days: dict[str, date]) -> dict[str, str | None] | None:
    """Maps each person whose recordings have stopped to their last day. None if none are expected.

    A person whose label `finished` is yes is no longer expected.
    """
    if (interval := study.config.expected_every_days) is None:
        return None
    today, overdue = datetime.now(study.config.zone).date(), {}
    for subject in sorted({*study.bodies, *study.subjects}):
        is_finished = as_flag(study.subjects.get(subject, {}).get("finished", ""))
        last = last_days.get(subject)
        if not is_finished and (last is None or (today - last).days > interval):
            overdue[subject] = last.isoformat() if last else None
    return overdue


def _size(path: Path) -> int:
    """Counts a file with several hard links once."""
    files = (f"{top}{os.sep}{name}" for top, _, listed in os.walk(path) for name in listed)
    sizes = {}
    for file in [path] if path.is_file() else files:
        with suppress(FileNotFoundError):  # a run may have just replaced it
            found = os.lstat(file)
            sizes[found.st_ino] = found.st_size
    return sum(sizes.values())

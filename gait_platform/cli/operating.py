"""Implements `gait status`, `gait backup` and `gait restore`."""

import json
from pathlib import Path
from typing import Any

from gait_platform.cli.output import complain, progress, say
from gait_platform.errors import count
from gait_platform.operations import backup
from gait_platform.operations.status import status
from gait_platform.pipeline.context import RunContext
from gait_platform.store.home import Home
from gait_platform.store.opening import open_home
from gait_platform.store.settings import read_settings

_EXTERNAL_STORES = ("dagster_database_url", "mlflow_database_url", "mlflow_tracking_uri")


def show_status(home: Home, as_json: bool) -> int:
    found = status(home)
    if as_json:
        print(json.dumps(found, indent=1))
        return int(bool(found["attention"]))
    services = "`gait up` is running." if found["is_up"] else "`gait up` is not running."
    say(f"{found['home']}\n{services}{' A run is in progress.' * found['is_running']}")
    for name, study in found["studies"].items():
        _describe(name, study)
    sizes = ", ".join(f"{name} {_megabytes(size)}" for name, size in found["disk_bytes"].items())
    say(f"\nDisk: {sizes}. Free: {_megabytes(found['free_bytes'])}.\n")
    for text in found["attention"]:
        say(f"Needs attention: {text}", "red")
    if not found["attention"]:
        say("Nothing needs attention.", "green")
    return int(bool(found["attention"]))


def back_up(home: Home, file: Path) -> None:
    with progress() as show, RunContext(open_home(home), progress=show):
        backup.back_up(home, file)
    say(f"Wrote {file} ({_megabytes(file.stat().st_size)}).")
    if outside := [
        name for name, path in home.studies.items() if not path.is_relative_to(home.path)
    ]:
        say(f"It lacks the folders of these studies, so back them up too: {', '.join(outside)}.")
    _warn_of_external_stores(home, "is not in the backup. Back it up now, with its own tools")


def restore(home: Home, file: Path) -> None:
    backup.restore(file, home)
    say(f"Restored {home.path}.")
    for name, folder in home.studies.items():
        if not folder.is_dir():
            fix = "Put it back, or give `gait run` its new folder."
            complain(f"the folder of {name} is not at {folder}. {fix}", kind="warning")
    _warn_of_external_stores(home, "was not in the backup. Restore it from the same time")


def _warn_of_external_stores(home: Home, advice: str) -> None:
    settings = read_settings(home)
    for key in (key for key in _EXTERNAL_STORES if getattr(settings, key)):
        complain(f"the store at `{key}` {advice}.", kind="warning")


def _describe(name: str, study: dict[str, Any]) -> None:
    say(f"\n{name}", "bold")
    say(f"  Last successful run: {study['last_success'] or 'none recorded'}")
    if study["stale"] is not None:
        files = ", ".join(f"{len(study[kind])} {kind}" for kind in ("refused", "missing"))
        say(f"  Results: {'stale' if study['stale'] else 'up to date'}. Recordings: {files}.")
    if study["overdue"] is not None:
        say(f"  People whose recordings have stopped: {len(study['overdue'])}")
    say(f"  Unsent notifications: {study['unsent_notifications']}")
    for analysis, model in study["models"].items():
        if model["version"]:
            age = count(model["age_days"], "day")
            say(f"  {analysis}: version {model['version']}, {age} old, {model['evidence']}")
        else:
            say(f"  {analysis}: no model is in use")


def _megabytes(size: int) -> str:
    return f"{size / 1e6:,.0f} MB"

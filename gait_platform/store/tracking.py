"""Opens a home's MLflow store, creating it if needed and updating it after a move or an upgrade."""

import logging
import os
import subprocess
import sys
from collections.abc import Collection
from importlib import metadata
from pathlib import Path
from typing import TYPE_CHECKING
from urllib.parse import urlsplit
from urllib.request import url2pathname

from gait_platform.errors import GaitError
from gait_platform.store import databases
from gait_platform.store.files import fingerprint, put_in_place, read_json, write_json
from gait_platform.store.home import Home
from gait_platform.store.settings import read_settings

if TYPE_CHECKING:
    from mlflow import MlflowClient

# Disables MLflow's telemetry, and its server's download of a catalogue of language models.
OFFLINE = {"MLFLOW_DISABLE_TELEMETRY": "true", "MLFLOW_MODEL_CATALOG_URI": ""}
_PATH_COLUMNS = {
    "experiments": ["artifact_location"],
    "runs": ["artifact_uri"],
    "model_versions": ["source", "storage_location"],
}
# Runs MLflow's CLI with arguments from standard input, so that no password shows in `ps`.
_COMMAND = "import sys; from mlflow.cli import cli; cli(sys.stdin.read().splitlines())"


def store_uri(home: Home) -> str:
    return read_settings(home).mlflow_database_url or _sqlite(home.mlflow / "mlflow.db")


def is_remote(home: Home) -> bool:
    """Whether the models are on a team's own tracking server."""
    return bool(read_settings(home).mlflow_tracking_uri)


def ui_url(home: Home) -> str:
    """Returns the address of MLflow's UI, without any credentials.

    The port is the one that `gait up` last used, which may not be the default.
    """
    settings = read_settings(home)
    port = read_json(home.services_record).get("mlflow_port", settings.mlflow_port)
    parts = urlsplit(settings.mlflow_tracking_uri or f"http://127.0.0.1:{port}")
    return f"{parts.scheme}://{parts.netloc.rpartition('@')[2]}{parts.path.rstrip('/')}"


def artifacts_uri(home: Home) -> str:
    return (home.mlflow / "artifacts").as_uri()


def connect(home: Home) -> "MlflowClient":
    """Returns an MLflow client. The store of a read-only home is neither created nor upgraded."""
    os.environ.update(OFFLINE)
    from mlflow import MlflowClient

    logging.getLogger("mlflow").setLevel(logging.CRITICAL)  # it also raises what it logs
    logging.getLogger("alembic").setLevel(logging.ERROR)
    if server := read_settings(home).mlflow_tracking_uri:
        return _connect_to_server(home, server)
    uri, database = store_uri(home), home.mlflow / "mlflow.db"
    if uri == _sqlite(database) and database.exists():
        databases.require_intact(database, f"Restore {home.mlflow}, or move it away to train anew.")
    if home.is_writable:
        with home.lock("mlflow"):  # two first starts collide in MLflow's migrations
            return _prepare_store(home, uri)
    if uri != _sqlite(database):
        databases.claim(home, uri, "mlflow_database_url")
    elif not database.exists():
        raise GaitError(f"{home.path} has no models yet. Train them with `gait run`.")
    return MlflowClient(uri, uri)


def purge_runs(home: Home, run_ids: Collection[str]) -> None:
    """Deletes runs permanently. MLflow's `delete_run` only hides them."""
    uri = store_uri(home)
    stores = ["--backend-store-uri", uri, "--tracking-uri", uri]
    if run_ids and (failure := _run_cli(home, "gc", *stores, "--run-ids", ",".join(run_ids))):
        raise GaitError(f"MLflow could not remove its runs ({failure}). Try again.")
    databases.vacuum(uri)


def _connect_to_server(home: Home, server: str) -> "MlflowClient":
    from mlflow import MlflowClient
    from mlflow.exceptions import MlflowException

    # The default retries take four minutes.
    os.environ.setdefault("MLFLOW_HTTP_REQUEST_MAX_RETRIES", "2")
    os.environ.setdefault("MLFLOW_ENABLE_ARTIFACTS_PROGRESS_BAR", "false")
    os.environ.setdefault("MLFLOW_SUPPRESS_PRINTING_URL_TO_STDOUT", "true")
    try:
        (client := MlflowClient(server, server)).search_registered_models(max_results=1)
    except MlflowException as error:
        raise GaitError(
            f"the MLflow server at {ui_url(home)} cannot be used ({error.error_code}). Check "
            "`mlflow_tracking_uri`, that the server runs, and any credentials that it asks for."
        ) from None
    return client


def _prepare_store(home: Home, uri: str) -> "MlflowClient":
    from mlflow import MlflowClient

    marker, database = home.mlflow / "store.json", home.mlflow / "mlflow.db"
    is_embedded, before = uri == _sqlite(database), read_json(marker)
    now = {
        "store": "embedded" if is_embedded else fingerprint(uri.rpartition("@")[2]),
        "mlflow": metadata.version("mlflow"),
        "artifacts": artifacts_uri(home),
    }
    is_known = before.get("store") == now["store"]
    home.mlflow.mkdir(exist_ok=True)
    if not is_embedded:
        came_from = (
            Path(url2pathname(urlsplit(before["artifacts"]).path)).parents[1] if is_known else None
        )
        databases.claim(home, uri, "mlflow_database_url", came_from)
    elif not database.exists():
        # Build it in a draft folder: a store whose migrations were interrupted cannot be opened.
        draft = home.draft(home.mlflow) / database.name
        MlflowClient(_sqlite(draft))
        put_in_place(draft, database)
    is_older = is_known and before["mlflow"] != now["mlflow"]
    if is_older and (failure := _run_cli(home, "db", "upgrade", uri)):
        raise GaitError(
            f"MLflow {now['mlflow']} cannot open the store that {before['mlflow']} wrote "
            f"({failure}). Install that version or a later one."
        )
    client = MlflowClient(uri, uri)
    if is_known and before["artifacts"] != now["artifacts"]:
        _update_artifact_paths(uri, before["artifacts"], now["artifacts"])
    write_json(marker, now)
    return client


def _run_cli(home: Home, *arguments: str) -> str | None:
    """Runs an MLflow command. Returns the last line of its error output if it failed."""
    done = subprocess.run(
        [sys.executable, "-c", _COMMAND],
        input="\n".join(arguments),
        capture_output=True,
        text=True,
        cwd=home.mlflow,
    )
    if not done.returncode:
        return None
    last = done.stderr.strip().rpartition("\n")[2] or f"exit status {done.returncode}"
    return (
        last.replace(password, "***") if (password := urlsplit(store_uri(home)).password) else last
    )


def _sqlite(path: Path) -> str:
    return f"sqlite:///{path}"


def _update_artifact_paths(uri: str, old: str, new: str) -> None:
    """MLflow keeps absolute paths, so a copied home would read and write the original's files."""
    from sqlalchemy import text

    with databases.engine(uri).begin() as connection:
        for table, columns in _PATH_COLUMNS.items():
            changes = ", ".join(f"{name} = replace({name}, :old, :new)" for name in columns)
            connection.execute(text(f"UPDATE {table} SET {changes}"), {"old": old, "new": new})

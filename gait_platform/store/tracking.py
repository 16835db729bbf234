"""Opens a home's MLflow store: creates it once, and keeps it whole through moves and upgrades."""

import logging
import os
import subprocess
import sys
from importlib import metadata
from typing import TYPE_CHECKING

from gait_platform.errors import GaitError
from gait_platform.store.files import fingerprint, put_in_place, read_json, write_json
from gait_platform.store.home import Home
from gait_platform.store.settings import read_settings

if TYPE_CHECKING:
    from mlflow import MlflowClient

# MLflow's telemetry, and the catalogue of language models that its server would download.
OFFLINE = {"MLFLOW_DISABLE_TELEMETRY": "true", "MLFLOW_MODEL_CATALOG_URI": ""}
_PATH_COLUMNS = {
    "experiments": ["artifact_location"],
    "runs": ["artifact_uri"],
    "model_versions": ["source", "storage_location"],
}


def store_uri(home: Home) -> str:
    return read_settings(home).mlflow_database_url or _sqlite(str(home.mlflow / "mlflow.db"))


def artifacts_uri(home: Home) -> str:
    return (home.mlflow / "artifacts").as_uri()


def connect(home: Home) -> "MlflowClient":
    """Under a lock, because two first starts collide in MLflow's migrations."""
    os.environ.update(OFFLINE)
    from mlflow import MlflowClient

    logging.getLogger("mlflow").setLevel(logging.CRITICAL)  # it also raises what it logs
    logging.getLogger("alembic").setLevel(logging.ERROR)
    uri, marker, database = store_uri(home), home.mlflow / "store.json", home.mlflow / "mlflow.db"
    is_embedded = uri == _sqlite(str(database))
    now = {
        "store": "embedded" if is_embedded else fingerprint(uri.rpartition("@")[2]),
        "mlflow": metadata.version("mlflow"),
        "artifacts": artifacts_uri(home),
    }
    with home.lock("mlflow"):
        before = read_json(marker)
        home.mlflow.mkdir(exist_ok=True)
        if is_embedded and not database.exists():
            # Built aside, since a store whose migrations were cut off can never be opened.
            draft = home.draft() / database.name
            MlflowClient(_sqlite(str(draft)))
            put_in_place(draft, database)
        elif not is_embedded:
            reach_database(uri, "mlflow_database_url")
        is_known = before.get("store") == now["store"]
        if is_known and before["mlflow"] != now["mlflow"]:
            upgrade = [sys.executable, "-m", "mlflow", "db", "upgrade", uri]
            if (done := subprocess.run(upgrade, capture_output=True, text=True)).returncode:
                raise GaitError(
                    f"MLflow {now['mlflow']} cannot open the store that {before['mlflow']} wrote "
                    f"({done.stderr.splitlines()[-1]}). Install that version or a later one."
                )
        client = MlflowClient(uri, uri)
        if is_known and before["artifacts"] != now["artifacts"]:
            _follow_move(uri, before["artifacts"], now["artifacts"])
        if before != now:
            write_json(marker, now)
    return client


def _sqlite(path: str) -> str:
    return f"sqlite:///{path}"


def reach_database(uri: str, setting: str) -> None:
    """Dagster and MLflow would go on trying for minutes, in silence."""
    from sqlalchemy import NullPool, create_engine, exc

    try:
        create_engine(uri, poolclass=NullPool).connect().close()
    except (exc.SQLAlchemyError, ImportError) as error:
        raise GaitError(
            f"the database cannot be reached: {str(error).splitlines()[0]}. Check "
            f"`{setting}`, and that gait-platform[postgres] is installed."
        ) from None


def _follow_move(uri: str, old: str, new: str) -> None:
    """MLflow keeps absolute paths, so a copied home would read and write the original's files."""
    from sqlalchemy import NullPool, create_engine, text

    with create_engine(uri, poolclass=NullPool).begin() as connection:
        for table, columns in _PATH_COLUMNS.items():
            changes = ", ".join(f"{name} = replace({name}, :old, :new)" for name in columns)
            connection.execute(text(f"UPDATE {table} SET {changes}"), {"old": old, "new": new})

"""Erases one person from the lake, the warehouse and the model registry."""

import shutil
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

from gait_platform.errors import GaitError
from gait_platform.store import lake, ledger, spare, tracking, warehouse_file
from gait_platform.store.files import read_json
from gait_platform.store.home import Home
from gait_platform.store.registry import Registry

if TYPE_CHECKING:
    from mlflow import MlflowClient

Run = tuple[str, str]  # a training run: its study and its MLflow run id


def days_of(home: Home, study: str, subject: str) -> list[Path]:
    """Returns the lake folders of the person's days, for every stage."""
    start, end = lake.folder_name(subject, "\n").split("\n")
    return sorted((home.lake / study).glob(f"[!.]*/{start}*{end}"))


def runs_using(home: Home, study: str) -> dict[Run, list[str] | None]:
    """Maps each training run that may have used the study to its subjects, or to None if unknown.

    It searches the artifact files, which remain after a run is killed or a version is deleted by
    hand.
    """
    found = {}
    for folder in sorted((home.mlflow / "artifacts").glob("*/*/artifacts")):
        trainer, card = folder.parts[-3], read_json(folder / "model" / "card.json")
        if card and study in (trainer, *card["settings"].get("studies", ())):
            found[trainer, folder.parent.name] = card["subjects"]
        elif not card and (folder / "evaluation").exists():
            found[trainer, folder.parent.name] = None
    return found


def folder_of(home: Home, run: Run) -> Path:
    return home.mlflow.joinpath("artifacts", *run)


def erase_rows(home: Home, study: str, subject: str, models: Collection[str]) -> None:
    """Deletes the person's rows from every table with a `subject` column, including the user's own
    tables, and deletes all predictions of the `models`."""
    warehouse_file.check(home, is_forced=True)
    warehouse_file.set_aside_path(home.warehouse).unlink(missing_ok=True)
    spare.drop(home)
    if not home.warehouse.exists():
        return
    with warehouse_file.editing(home, is_rewritten=True) as connection:
        for table, names in warehouse_file.tables_of(connection).items():
            columns = {name.lower() for name in names}  # DuckDB ignores case
            given = {"study": study, "subject": subject}
            if "subject" in columns:
                given = {name: value for name, value in given.items() if name in columns}
                same = " AND ".join(f"{name}::VARCHAR = ${name}" for name in given)
                connection.execute(f"DELETE FROM {table} WHERE {same}", given)
            if {"study", "analysis"} <= columns and models:
                query = f"DELETE FROM {table} WHERE list_contains(?, concat(study, '.', analysis))"
                connection.execute(query, [list(models)])
        for table in ("group_comparisons", "reliability"):  # a small group's mean reveals a person
            connection.execute(f"DELETE FROM {table} WHERE study = ?", [study])
        for stage in ("trials", "statistics"):
            ledger.expire(connection, study, stage)


def versions_of(client: "MlflowClient", runs: Collection[Run]) -> list[tuple[str, str]]:
    """Returns the name and number of each model version from these runs, whoever registered it."""
    found = (client.search_model_versions(f"run_id = '{run_id}'") for _, run_id in runs)
    return sorted((v.name, str(v.version)) for versions in found for v in versions)


def erase_reports(home: Home, client: "MlflowClient", runs: Collection[Run]) -> None:
    for run in runs:
        _blank_on_server(home, client, run, ["report/index.html"])
        remove(folder_of(home, run) / "artifacts" / "report")


def erase_runs(home: Home, client: "MlflowClient", runs: Collection[Run]) -> None:
    """Deletes the runs and their model versions.

    The files are deleted last, so that an interrupted erasure can use them to find what remains.
    """
    from mlflow.exceptions import MlflowException

    versions, known = versions_of(client, runs), []
    for name, number in versions:
        client.delete_model_version(name, number)
    for name in {name for name, _ in versions if name.count(".") == 1}:
        registry = Registry(home, client, *name.split("."))
        # Without this tag, the next run decides the version's promotion again.
        if (latest := registry.latest()) and not registry.champion():
            client.delete_model_version_tag(name, str(latest.number), "promotion")
    for run in runs:
        folder = folder_of(home, run) / "artifacts"
        files = [path.relative_to(folder) for path in folder.rglob("*") if path.is_file()]
        _blank_on_server(home, client, run, files)
        with suppress(MlflowException):  # the run is not in this MLflow database
            client.delete_run(run[1])
            known.append(run[1])
    if not tracking.is_remote(home):
        tracking.purge_runs(home, known)
    for run in runs:
        remove(folder_of(home, run))


def _blank_on_server(
    home: Home, client: "MlflowClient", run: Run, files: Collection[Path | str]
) -> None:
    """Overwrites files on a remote MLflow server, because a client cannot delete them."""
    from mlflow.exceptions import MlflowException

    if not tracking.is_remote(home):
        return
    draft = home.draft()
    for name in files:
        (draft / name).parent.mkdir(parents=True, exist_ok=True)
        (draft / name).write_text("Erased.")
    try:
        client.log_artifacts(run[1], str(draft))
    except MlflowException as error:
        if error.error_code != "RESOURCE_DOES_NOT_EXIST":  # the run may predate the server
            raise GaitError(f"MLflow could not erase the run {run[1]}. Try again.") from error


def remove(folder: Path) -> None:
    """Removes a file or folder. A symbolic link to a folder is kept, and the folder is emptied."""
    if folder.is_symlink():
        for path in folder.iterdir():
            remove(path)
    elif folder.is_dir():
        shutil.rmtree(folder)
    else:
        folder.unlink(missing_ok=True)

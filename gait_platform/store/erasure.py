"""Takes one person out of the lake, the warehouse and the model registry."""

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

Run = tuple[str, str]  # a training, by its study and MLflow's id


def days_of(home: Home, study: str, subject: str) -> list[Path]:
    """Each stage's folder for each of the person's days."""
    start, end = lake.folder_name(subject, "\n").split("\n")
    return sorted((home.lake / study).glob(f"[!.]*/{start}*{end}"))


def runs_using(home: Home, study: str) -> dict[Run, list[str] | None]:
    """Every training that could draw on the study, with its subjects; None if it cannot be told.

    It goes by the files, since a killed training, or a version deleted by hand, leaves those.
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
    """From every table with a `subject`, a user's own too, and all that the `models` predicted."""
    warehouse_file.check(home, is_forced=True)
    warehouse_file.set_aside_path(home.warehouse).unlink(missing_ok=True)
    spare.drop(home)
    if not home.warehouse.exists():
        return
    with warehouse_file.editing(home, is_rewritten=True) as connection:
        for table, names in warehouse_file.tables_of(connection).items():
            columns = {name.lower() for name in names}  # as DuckDB reads them
            given = {"study": study, "subject": subject}
            if "subject" in columns:
                given = {name: value for name, value in given.items() if name in columns}
                same = " AND ".join(f"{name}::VARCHAR = ${name}" for name in given)
                connection.execute(f"DELETE FROM {table} WHERE {same}", given)
            if {"study", "analysis"} <= columns and models:
                query = f"DELETE FROM {table} WHERE list_contains(?, concat(study, '.', analysis))"
                connection.execute(query, [list(models)])
        ledger.expire(connection, study, "trials")


def versions_of(client: "MlflowClient", runs: Collection[Run]) -> list[tuple[str, str]]:
    """Their models' names and version numbers, whoever registered them."""
    found = (client.search_model_versions(f"run_id = '{run_id}'") for _, run_id in runs)
    return sorted((v.name, str(v.version)) for versions in found for v in versions)


def erase_reports(home: Home, client: "MlflowClient", runs: Collection[Run]) -> None:
    for run in runs:
        _blank_on_server(home, client, run, ["report/index.html"])
        remove(folder_of(home, run) / "artifacts" / "report")


def erase_runs(home: Home, client: "MlflowClient", runs: Collection[Run]) -> None:
    """The files go last, so that an erasure that is cut off finds the rest by them."""
    from mlflow.exceptions import MlflowException

    versions, known = versions_of(client, runs), []
    for name, number in versions:
        client.delete_model_version(name, number)
    for name in {name for name, _ in versions if name.count(".") == 1}:
        registry = Registry(home, client, *name.split("."))
        if (latest := registry.latest()) and not registry.champion():  # so that it is judged again
            client.delete_model_version_tag(name, str(latest.number), "promotion")
    for run in runs:
        folder = folder_of(home, run) / "artifacts"
        files = [path.relative_to(folder) for path in folder.rglob("*") if path.is_file()]
        _blank_on_server(home, client, run, files)
        with suppress(MlflowException):  # unknown to this database
            client.delete_run(run[1])
            known.append(run[1])
    if not tracking.is_remote(home):
        tracking.purge_runs(home, known)
    for run in runs:
        remove(folder_of(home, run))


def _blank_on_server(
    home: Home, client: "MlflowClient", run: Run, files: Collection[Path | str]
) -> None:
    """A client cannot delete files from a team's server, but it can write over them."""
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
        if error.error_code != "RESOURCE_DOES_NOT_EXIST":  # as when trained before the move there
            raise GaitError(f"MLflow could not erase the run {run[1]}. Try again.") from error


def remove(folder: Path) -> None:
    """A linked folder is emptied, and stays linked."""
    if folder.is_symlink():
        for path in folder.iterdir():
            remove(path)
    elif folder.is_dir():
        shutil.rmtree(folder)
    else:
        folder.unlink(missing_ok=True)

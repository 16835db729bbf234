"""Records how each study's last run ended, for `gait status`, and notices runs that were killed."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from gait_platform import __version__
from gait_platform.pipeline import notify
from gait_platform.pipeline.study_run import StudyRun
from gait_platform.store.files import read_json, write_json
from gait_platform.store.home import Home
from gait_platform.store.versions import Version

KILLED = "The last run was killed before it finished. The next run carries on."


def read(home: Home, study: str) -> dict[str, Any]:
    """Returns the record, which is empty before the first run. Its keys are:

    - `running`: the id of a run that has started and not ended.
    - `succeeded_at`: when a run last ended with no failed step. A refused file is not a failure.
    - `problems`: those that the last run reported.
    - `version`, `description`, `models`: the release, the study's `description_fingerprint` and
      each analysis's model in use, when a run last published.
    """
    return read_json(path_of(home, study))


def path_of(home: Home, study: str) -> Path:
    return home.path / "runs" / f"{study}.json"


def lost_models(home: Home) -> str | None:
    """Returns an error message if the last run used a model but the MLflow store is now empty."""
    models = [m for study in home.studies for m in read(home, study).get("models", {}).values()]
    if not any(model["version"] for model in models) or any(home.mlflow.glob("[!.]*")):
        return None
    return (
        f"{home.mlflow} is missing or empty, although the last run used models from it. Mount its "
        "disk, or restore a backup. If the models are lost, `gait run` trains new ones."
    )


@contextmanager
def recording(run: StudyRun, run_id: str, is_attended: bool = True) -> Iterator[list[str]]:
    """Records a run of the whole study, and queues a notification if it had problems.

    The caller can add problems to the yielded list. An unattended run notifies only of a problem
    that the previous run did not have, since there may be many runs in a day.
    """
    home, study = run.home, run.name
    notice_kills(home)
    record, faults, problems = read(home, study), list[str](), list[str]()
    write_json(path_of(home, study), record | {"running": run_id})
    reason, earlier = "failed", set(record.get("problems", ()))
    try:
        yield faults
    except BaseException as error:
        faults.append(str(error) or f"The last run was stopped ({type(error).__name__}).")
        raise
    else:
        problems, models = run.problems(), {name: _model(run, name) for name in run.plan.analyses}
        record |= {"version": __version__, "description": run.plan.description, "models": models}
        faults += [f"{study}/{name}: {error}" for name, error in run.exceptions.items()] * (
            not faults
        )
        if not (faults or run.failures):
            record["succeeded_at"], reason = datetime.now(UTC).isoformat("T", "seconds"), "problems"
    finally:
        record["problems"] = [*problems, *faults]
        if set(record["problems"]) - (set() if is_attended else earlier):
            notify.note_failure(home, study, run_id, reason)
        write_json(path_of(home, study), record)


def notice_kills(home: Home) -> None:
    """Queues a notification for each run that never ended. The caller must hold the work lock."""
    for study in home.studies:
        if run_id := (record := read(home, study)).pop("running", None):
            notify.note_failure(home, study, run_id, "killed")
            record["problems"] = list(dict.fromkeys([*record.get("problems", ()), KILLED]))
            write_json(path_of(home, study), record)


def _model(run: StudyRun, analysis: str) -> dict[str, Any]:
    champion: Version | None = run.scoring(analysis).champion
    if champion is None or champion.damage:
        return {"version": None, "trained_at": None, "evidence": "none"}
    trained_at = datetime.fromtimestamp(champion.created_s, UTC).isoformat("T", "seconds")
    return {"version": champion.number, "trained_at": trained_at, "evidence": champion.standing}

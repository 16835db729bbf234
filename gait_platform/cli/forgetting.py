"""Implements `gait forget`, which removes a study or erases a subject."""

import sys

from filelock import Timeout

from gait_platform.cli.output import complain, progress, say
from gait_platform.errors import GaitError
from gait_platform.pipeline import erase
from gait_platform.pipeline.context import RunContext
from gait_platform.store.home import Home
from gait_platform.store.opening import open_home
from gait_platform.study.labels import plain_text


def forget_study(home: Home, study: str) -> None:
    with progress() as show, RunContext(open_home(home), progress=show) as context:
        erase.forget_study(context, study)
    say(f"Removed {study} from {home.path}.")


def forget_subject(home: Home, study: str, subject: str, is_confirmed: bool) -> None:
    from gait_platform.orchestration.history import erase_history

    try:
        up_lock = open_home(home).lock("up").acquire(timeout=0)
    except Timeout:
        raise GaitError("`gait up` holds Dagster's history and the logs. Stop it first.") from None
    with up_lock, RunContext(home) as context:
        found = erase.find_erasure(context, study, plain_text(subject).strip())
        say(str(found))
        if not found.days and not found.runs:
            complain(f"no result or model has '{subject}'. Check the spelling.", kind="warning")
        for name in found.later_names:
            fix = "If that is the same person, erase them under that name too."
            complain(
                f"recordings of '{subject}' now belong to '{name}', and stay. {fix}", kind="warning"
            )
        if not is_confirmed and not _confirm():
            raise GaitError("nothing was removed. Answer yes, or give --yes.")
        erase_history(home)
        erase.erase(context, found)
    say("Erased. Delete their recordings and any backups yourself. `gait run` retrains the models.")


def _confirm() -> bool:
    print("Erase? [y/N] ", end="", flush=True)
    return sys.stdin.readline().strip().lower() in ("y", "yes")

"""Queues new alerts and failed runs for the home's webhook, and sends each until it is accepted.

A message is given an id and saved before it is first sent. If the response is lost, the message is
sent again with the same id, so that the receiver can detect duplicates.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import pandas as pd

from gait_platform.errors import GaitError, count
from gait_platform.pipeline import webhook
from gait_platform.store import open_warehouse, queries
from gait_platform.store.files import fingerprint, read_json, write_json
from gait_platform.store.home import Home
from gait_platform.store.renames import Renames
from gait_platform.store.settings import HomeSettings, read_settings
from gait_platform.study.config import StudyConfig, read_config

_MAX_ALERTS_PER_MESSAGE, _MAX_FAILURES_KEPT = 100, 1000
_IDENTITY = ["subject", "day", "analysis", "kind"]
_SHOWN = {"subject": _IDENTITY, "full": [*_IDENTITY, "side", "value", "threshold", "message"]}
_FAILURES = {  # the text for each reason
    "failed": "A run of {} failed.",
    "problems": "A run of {} has a problem, such as a refused or missing recording.",
    "killed": "A run of {} was killed before it finished.",
    "stopped": "{} is no longer being processed, because a service of `gait up` has stopped.",
}
Ledger = dict[str, Any]


def note_failure(home: Home, study: str, run_id: str, reason: str = "failed") -> None:
    """Queues a failure, once for each run. It omits the cause, which may name a person or file."""
    if read_settings(home).webhook_url:
        with _editing(home, study) as ledger:
            if run_id not in ledger["failures"]:
                ledger["failures"][run_id] = datetime.now(UTC).isoformat(timespec="seconds")
                ledger["reasons"][run_id] = reason


def deliver(home: Home) -> str | None:
    """Sends the pending messages. Returns a warning if some could not be delivered."""
    settings = read_settings(home)
    try:
        for study in home.studies if settings.webhook_url else ():
            with _editing(home, study) as ledger:
                _send_failures(settings, study, ledger)
                _send_alerts(settings, home, study, ledger)
    except webhook.UndeliveredError as error:
        return f"the webhook {error}. Check `webhook_url`. Its messages will be sent again."
    return None


def unsent(home: Home, study: str) -> int:
    """Counts the alerts and failures that the webhook has not accepted yet."""
    if not read_settings(home).webhook_url:
        return 0
    ledger = _read(home, study)
    return len(_unsent_alerts(home, study, ledger)) + sum(map(bool, ledger["failures"].values()))


def forget(home: Home, study: str, subject: str | None = None) -> None:
    """Deletes the record of what was sent about a person, or about the whole study."""
    if subject is None:
        _path(home, study).unlink(missing_ok=True)
    elif _path(home, study).exists():
        with _editing(home, study) as ledger:
            for by_subject in (ledger["alerts"], *ledger["outbox"].values()):
                by_subject.pop(subject, None)


def _path(home: Home, study: str) -> Path:
    return home.path / "webhook" / f"{study}.json"


def _read(home: Home, study: str) -> Ledger:
    """Returns the study's delivery record.

    `alerts` holds the keys of the sent alerts, by subject. `outbox` holds the same for each message
    that has not been accepted yet, by its id. `failures` maps each failed run to the time when it
    was noticed, or to None once it has been sent, and `reasons` says why an unsent one failed.
    """
    return {"alerts": {}, "outbox": {}, "failures": {}, "reasons": {}} | read_json(
        _path(home, study)
    )


@contextmanager
def _editing(home: Home, study: str) -> Iterator[Ledger]:
    with home.lock("webhook"):
        before = repr(ledger := _read(home, study))
        try:
            yield ledger
        finally:
            if repr(ledger) != before:
                write_json(_path(home, study), ledger)


def _send_failures(settings: HomeSettings, study: str, ledger: Ledger) -> None:
    failures = ledger["failures"]
    for run_id, noticed_at in failures.items():
        if noticed_at:
            reason = ledger["reasons"].get(run_id, "failed")
            text = f"{_FAILURES[reason].format(study)} `gait status` says more."
            details = {"id": run_id, "reason": reason, "noticed_at": noticed_at, "text": text}
            webhook.post(settings, {"event": "run_failed", "study": study} | details)
            failures[run_id] = None
            ledger["reasons"].pop(run_id, None)
    for run_id in list(failures)[:-_MAX_FAILURES_KEPT]:
        del failures[run_id]


def _unsent_alerts(home: Home, study: str, ledger: Ledger) -> pd.DataFrame:
    """Returns the unsent alerts. `keys` hashes each under the person's current and former names."""
    try:
        with open_warehouse(home.path) as connection:
            alerts = queries.rows_of(connection, "alerts", study)
            subjects = set(queries.rows_of(connection, "subjects", study)["subject"])
    except GaitError:  # nothing is published yet
        return pd.DataFrame(columns=[*_IDENTITY, "keys"])
    former = Renames.load(home, study).former_names
    alerts["keys"] = [
        [fingerprint(study, name, *rest) for name in (own, *{*former.get(own, ())} - subjects)]
        for own, *rest in alerts[_IDENTITY].to_numpy().tolist()
    ]
    return alerts[~_is_among(alerts, ledger["alerts"])]


def _is_among(alerts: pd.DataFrame, *keys_by_subject: dict[str, list[str]]) -> pd.Series:
    known = {key for by_subject in keys_by_subject for keys in by_subject.values() for key in keys}
    return pd.Series([not known.isdisjoint(keys) for keys in alerts["keys"]], alerts.index, bool)


def _send_alerts(settings: HomeSettings, home: Home, study: str, ledger: Ledger) -> None:
    try:
        config = read_config(home.folder_of(study))
    except GaitError:  # send nothing, since the study's `webhook_detail` is unknown
        return
    alerts, outbox = _unsent_alerts(home, study, ledger), ledger["outbox"]
    new = alerts[~_is_among(alerts, *outbox.values())]
    for start in range(0, len(new), _MAX_ALERTS_PER_MESSAGE):
        by_subject = new[start : start + _MAX_ALERTS_PER_MESSAGE].groupby("subject")["keys"]
        batch = {subject: [keys[0] for keys in own] for subject, own in by_subject}
        # The home's identity salts the id, so it cannot be matched by guessing a person and day.
        outbox[fingerprint(home.identity, batch)] = batch
    if len(new):
        write_json(_path(home, study), ledger)
    for message_id, batch in list(outbox.items()):
        if len(rows := alerts[_is_among(alerts, batch)]):
            webhook.post(settings, {"id": message_id, "study": study} | _about(rows, config))
        for subject, keys in batch.items():
            ledger["alerts"].setdefault(subject, []).extend(keys)
        del outbox[message_id]


def _about(alerts: pd.DataFrame, config: StudyConfig) -> dict[str, Any]:
    counts = alerts["kind"].value_counts(sort=False).to_dict()
    kinds = ", ".join(count(number, f"new {kind} alert") for kind, number in counts.items())
    text = (
        f"{config.name}{' (simulated)' * config.simulated}: {kinds}. An alert is not a diagnosis."
    )
    message = {"event": "alerts", "is_simulated": config.simulated, "counts": counts, "text": text}
    if config.webhook_detail in _SHOWN:
        shown = alerts[_SHOWN[config.webhook_detail]].astype(object)
        message["alerts"] = shown.where(shown.notna(), None).to_dict("records")
    return message

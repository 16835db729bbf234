"""Posts new alerts and failed runs to the home's webhook, retrying each until it is accepted."""

import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import pandas as pd

from gait_platform.errors import GaitError, count
from gait_platform.store import open_warehouse, queries
from gait_platform.store.files import fingerprint, read_json, write_json
from gait_platform.store.home import Home
from gait_platform.study.config import WebhookDetail, read_config

_WAITS_S, _TIMEOUT_S = (0, 1, 3), 10
_MAX_ALERTS_PER_MESSAGE, _MAX_FAILURES_KEPT = 100, 1000
_IDENTITY = ["subject", "day", "analysis", "kind"]
_SHOWN = {"subject": _IDENTITY, "full": [*_IDENTITY, "side", "value", "threshold", "message"]}
Message = dict[str, Any]


class _UndeliveredError(Exception):
    """A message was not delivered. The error never includes the URL, which is often a secret."""


def note_failure(home: Home, study: str, run_id: str) -> None:
    """Queues a failed run for `deliver`, omitting the cause, which may name a person or file."""
    with _ledger(home, study) as ledger:
        if run_id not in ledger["failures"]:
            ledger["failures"][run_id] = datetime.now(UTC).isoformat(timespec="seconds")


def deliver(home: Home, url: str) -> str | None:
    """Sends the pending messages. Returns a warning if some could not be delivered."""
    try:
        for study in home.studies:
            with _ledger(home, study) as ledger:
                _send_failures(url, study, ledger["failures"])
                _send_alerts(url, home, study, ledger["alerts"])
    except _UndeliveredError as error:
        return f"the webhook {error}. Check `webhook_url`. Its messages will be sent again."
    return None


def forget(home: Home, study: str, subject: str | None = None) -> None:
    """Deletes the record of what was sent about a person, or about the whole study."""
    if subject is None:
        _path(home, study).unlink(missing_ok=True)
    elif _path(home, study).exists():
        with _ledger(home, study) as ledger:
            ledger["alerts"].pop(subject, None)


def _path(home: Home, study: str) -> Path:
    return home.path / "webhook" / f"{study}.json"


@contextmanager
def _ledger(home: Home, study: str) -> Iterator[dict[str, Any]]:
    """Yields the study's delivery record, and saves it if it changed.

    `alerts` holds the ids of the sent alerts, by subject. `failures` maps each failed run to the
    time when it was noticed, or to None once it has been sent.
    """
    path = _path(home, study)
    with home.lock("webhook"):
        ledger: dict[str, Any] = {"alerts": {}, "failures": {}} | read_json(path)
        before = repr(ledger)
        try:
            yield ledger
        finally:
            if repr(ledger) != before:
                write_json(path, ledger)


def _send_failures(url: str, study: str, failures: dict[str, str | None]) -> None:
    for run_id, noticed_at in failures.items():
        if noticed_at:
            text = f"A run of {study} failed. Dagster's UI, or `gait run`, shows why."
            details = {"id": run_id, "noticed_at": noticed_at, "text": text}
            _post(url, {"event": "run_failed", "study": study} | details)
            failures[run_id] = None
    for run_id in list(failures)[:-_MAX_FAILURES_KEPT]:
        del failures[run_id]


def _send_alerts(url: str, home: Home, study: str, sent: dict[str, list[str]]) -> None:
    try:
        config = read_config(home.folder_of(study))
        with open_warehouse(home.path) as connection:
            alerts = queries.rows_of(connection, "alerts", study)
    except GaitError:  # nothing is published yet, or it is unknown what the study allows
        return
    alerts["id"] = [fingerprint(study, *key) for key in alerts[_IDENTITY].to_numpy().tolist()]
    new = alerts[~alerts["id"].isin({known for ids in sent.values() for known in ids})]
    for start in range(0, len(new), _MAX_ALERTS_PER_MESSAGE):
        batch = new[start : start + _MAX_ALERTS_PER_MESSAGE]
        # The home's identity salts the id, so it cannot be matched by guessing a person and day.
        known = {"id": fingerprint(home.identity, list(batch["id"])), "study": study}
        _post(url, known | _about(batch, study, config.webhook_detail, config.simulated))
        for subject, ids in batch.groupby("subject")["id"]:
            sent.setdefault(subject, []).extend(ids)


def _about(alerts: pd.DataFrame, study: str, detail: WebhookDetail, is_simulated: bool) -> Message:
    counts = alerts["kind"].value_counts(sort=False).to_dict()
    kinds = ", ".join(count(number, f"new {kind} alert") for kind, number in counts.items())
    text = f"{study}{' (simulated)' * is_simulated}: {kinds}. An alert is not a diagnosis."
    message = {"event": "alerts", "is_simulated": is_simulated, "counts": counts, "text": text}
    if detail in _SHOWN:
        shown = alerts[_SHOWN[detail]].astype(object)
        message["alerts"] = shown.where(shown.notna(), None).to_dict("records")
    return message


def _post(url: str, message: Mapping[str, Any]) -> None:
    """Posts with retries. Redirects are not followed, so data go only to the configured URL."""
    import requests

    for wait_s in _WAITS_S:
        time.sleep(wait_s)
        try:
            answer = requests.post(url, json=message, timeout=_TIMEOUT_S, allow_redirects=False)
        except requests.RequestException as error:
            cause = f"could not be reached ({type(error).__name__})"
            continue
        if 200 <= answer.status_code < 300:
            return
        cause = f"answered with status {answer.status_code}"
    raise _UndeliveredError(cause)

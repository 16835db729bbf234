"""Sends a message to the webhook in the format that its service needs, and pings the heartbeat."""

import time
from collections.abc import Mapping
from typing import Any
from urllib.parse import urlsplit

from gait_platform.store.settings import HomeSettings

Message = Mapping[str, Any]
_WAITS_S, _TIMEOUT_S = (0, 1, 3), 10
_FORMATS_BY_DOMAIN = {
    "discord.com": "discord",
    "discordapp.com": "discord",
    "logic.azure.com": "teams",
    "api.powerplatform.com": "teams",
}


class UndeliveredError(Exception):
    """A request was not accepted. The error never includes the URL, which is often a secret."""


def post(settings: HomeSettings, message: Message) -> None:
    url = str(settings.webhook_url)
    _request("POST", url, _formatted(message, settings.webhook_format or format_for(url)))


def ping_heartbeat(settings: HomeSettings) -> str | None:
    """Requests `heartbeat_url`, if it is set. Returns a warning if that fails."""
    try:
        if settings.heartbeat_url:
            _request("GET", settings.heartbeat_url)
    except UndeliveredError as error:
        return f"the heartbeat {error}. Check `heartbeat_url`."
    return None


def format_for(url: str) -> str:
    host = f".{urlsplit(url).hostname}"
    return next(
        (name for end, name in _FORMATS_BY_DOMAIN.items() if host.endswith(f".{end}")), "json"
    )


def _formatted(message: Message, name: str) -> Message:
    """Formats a message. Chat services show only text, so the id is appended to reveal repeats."""
    text = f"{message['text']} (id {message['id']})"
    if name == "discord":
        return {"content": text, "allowed_mentions": {"parse": []}}
    if name == "teams":
        body = [{"type": "TextBlock", "text": text, "wrap": True}]
        card = {"type": "AdaptiveCard", "version": "1.2", "body": body}
        attachment = {"contentType": "application/vnd.microsoft.card.adaptive", "content": card}
        return {"type": "message", "attachments": [attachment]}
    return message


def _request(method: str, url: str, body: Message | None = None) -> None:
    """Tries three times. Redirects are not followed, so data go only to the configured URL."""
    import requests

    for wait_s in _WAITS_S:
        time.sleep(wait_s)
        try:
            answer = requests.request(
                method, url, json=body, timeout=_TIMEOUT_S, allow_redirects=False
            )
        except requests.RequestException as error:
            cause = f"could not be reached ({type(error).__name__})"
            continue
        if 200 <= answer.status_code < 300:
            return
        cause = f"answered with status {answer.status_code}"
    raise UndeliveredError(cause)

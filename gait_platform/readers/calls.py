"""Adapts the readers' settings and messages to a call from Python, which has no study.yaml."""

import os
import re

import yaml
from pydantic import ValidationError

from gait_platform.readers.spec import SensorSpec

_YAML_SETTING = re.compile(r"`(\w+): (\{[^`]*\})`")
_WORDING = {
    "study.yaml": "the call",
    "'...'": "...",
    "`gravity: removed`": "`acc={'gravity': 'removed'}`",
    " and its file in trials.csv": "",
    "`start_s` and `end_s` in trials.csv": "a slice of the rows",
    " Fill in `day`.": "",
}


def is_path(data: object) -> bool:
    return isinstance(data, str | os.PathLike)


def as_spec(settings: dict[str, object]) -> SensorSpec:
    """Validate a call's settings. Raise ValueError with one line that names each mistake."""
    try:
        return SensorSpec.model_validate(settings)
    except ValidationError as error:
        mistakes = (
            (".".join(map(str, one["loc"])), one["msg"].removeprefix("Value error, ").rstrip("."))
            for one in error.errors()
        )
        lines = (f"`{key}`: {cause}." if key else f"{cause}." for key, cause in mistakes)
        raise ValueError(" ".join(lines)) from None


def reworded(message: str) -> str:
    """Reword a message about a study, so that its advice can be followed in a call."""
    message = _YAML_SETTING.sub(lambda m: f"`{m[1]}={yaml.safe_load(m[2])}`", message)
    for in_study, in_call in _WORDING.items():
        message = message.replace(in_study, in_call)
    return message


def for_caller(message: str, data: object, sensor: str) -> str:
    """Reword a reader's message, and say which file or sensor it concerns."""
    if is_path(data):
        return f"{data}: {reworded(message)}"
    return f"{sensor}: {reworded(message).replace('the file', 'the table')}"

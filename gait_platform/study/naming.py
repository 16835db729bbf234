"""Guesses the subject, day and trial from the path of a recording."""

import datetime as dt
import re
from dataclasses import dataclass
from pathlib import PurePosixPath

from gait_platform.readers.places import only_names
from gait_platform.study.labels import plain_text

_DATE = re.compile(r"(?<!\d)((?:19|20)\d\d)([-_.]?)(\d\d)\2(\d\d)(?!\d)")
_SUBJECT = re.compile(
    r"(?<![^\W_])(?:(?:subj?|subject|participant|patient|user|person|volunteer|id)[-_ ]?|s|pp?|u)"
    r"\d+(?![^\W_])",
    re.IGNORECASE,
)
_INSTRUMENT = re.compile(
    r"(?:(?<![A-Za-z])|(?<=[a-z])(?=[A-Z]))"
    r"(?i:acc(?:el(?:erometer|eration)?)?|gyr(?:o(?:scope)?)?|[\d.]+ ?Hz)(?![a-z])"
)
_PLAIN_FOLDERS = {"raw", "data", "export", "exports", "recordings", "incoming", "files", "csv"}


@dataclass(frozen=True)
class Names:
    """`day` is empty if the path holds no date."""

    subject: str
    day: str
    trial: str


def bare_path(file: str) -> str:
    """Without the endings that tell the format."""
    path = PurePosixPath(re.sub(r"(?<=[^/])\.gz$", "", file, flags=re.I))
    return str(path.with_suffix("")) if path.suffix[1:2].isalpha() else str(path)


def without_instrument(file: str) -> str:
    """The same for an accelerometer's file and for its gyroscope's, whatever their rates."""
    return _INSTRUMENT.sub("_", file)


def guess_names(file: str, sensor: str | None) -> Names:
    """The subject is a code such as s01, else the first folder, else the name's first word.

    The trial is whatever remains once the date and the words for `sensor` are gone too.
    """
    day, path = _take_date(plain_text(bare_path(file)))
    code = _SUBJECT.search(path)
    if code:
        path = _SUBJECT.sub(lambda other: " " if other[0] == code[0] else other[0], path)
    *folders, stem = (_words(part, sensor) for part in path.split("/"))
    folders = [
        words for words in folders if words and "_".join(words).lower() not in _PLAIN_FOLDERS
    ]
    if code:
        subject = code[0]
    elif folders:
        subject_words = folders.pop(0)
        subject = "_".join(subject_words)
        if stem[: len(subject_words)] == subject_words:
            stem = stem[len(subject_words) :]
    else:
        subject, stem = (stem[0], stem[1:]) if stem else ("subject1", [])
    trial = "_".join(word for words in (*folders, stem) for word in words)
    return Names(subject, day, trial or "recording")


def _take_date(path: str) -> tuple[str, str]:
    for match in _DATE.finditer(path):
        try:
            day = dt.date(int(match[1]), int(match[3]), int(match[4]))
        except ValueError:
            continue
        return day.isoformat(), path.replace(match[0], " ")
    return "", path


def _words(text: str, sensor: str | None) -> list[str]:
    """Letters and digits only, so that no name can start a formula in a spreadsheet."""
    words = re.findall(r"[^\W_]+(?:\.\d[^\W_]*)?", text)
    return [word for word in words if not (sensor and only_names(word, sensor))]

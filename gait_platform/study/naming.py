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
_SUFFIXES = {"lb": "lower_back", "lf": "left_foot", "rf": "right_foot", "he": "head"}
_SUFFIX = re.compile(rf"(?<=[_. -])(?:{'|'.join(_SUFFIXES)})$", re.IGNORECASE)
_LOAD = re.compile(r"(?<![\d.,])(\d{1,2}(?:[.,p]\d+)?)[_ ]?kg(?![a-z])", re.IGNORECASE)
_GENERIC_FOLDERS = {"raw", "data", "export", "exports", "recordings", "incoming", "files", "csv"}


@dataclass(frozen=True)
class Names:
    """The names guessed from a path. `day` is empty if the path has no date."""

    subject: str
    day: str
    trial: str


def bare_path(file: str) -> str:
    """Remove the file extensions from a path."""
    path = PurePosixPath(re.sub(r"(?<=[^/])\.gz$", "", file, flags=re.I))
    return str(path.with_suffix("")) if path.suffix[1:2].isalpha() else str(path)


def spelled_out(file: str) -> str:
    """Remove the extensions, and spell out a suffix that abbreviates a place, such as `_lf`."""
    return _SUFFIX.sub(lambda match: _SUFFIXES[match[0].lower()], bare_path(file))


def load_named_in(file: str) -> str:
    """Return the kilograms that a path such as s01/12.5kg.csv states, or an empty string."""
    loads = {re.sub("[,pP]", ".", load) for load in _LOAD.findall(file)}
    return f"{float(loads.pop()):g}" if len(loads) == 1 else ""


def without_instrument(file: str) -> str:
    """Remove instrument names and rates, so that accelerometer and gyroscope paths match."""
    return _INSTRUMENT.sub("_", file)


def guess_names(file: str, sensor: str | None) -> Names:
    """Guess the subject, day and trial from a path.

    The subject is a code such as s01, else the first folder, else the first word of the file name.
    The trial is what remains after also removing the date and the words that name `sensor`.
    """
    day, path = _take_date(plain_text(spelled_out(file) if sensor else bare_path(file)))
    code = _SUBJECT.search(path)
    if code:
        path = _SUBJECT.sub(lambda other: " " if other[0] == code[0] else other[0], path)
    *folders, stem = (_words(part, sensor) for part in path.split("/"))
    folders = [
        words for words in folders if words and "_".join(words).lower() not in _GENERIC_FOLDERS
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
    """Split into words of letters and digits, so that no name can start a spreadsheet formula."""
    words = re.findall(r"[^\W_]+(?:\.\d[^\W_]*)?", text)
    if not sensor:
        return words
    # Keep the number in a word such as wrist34: it may be all that tells subjects or trials apart.
    numbered = (re.fullmatch(r"(\D{3,})(\d+)", word) for word in words)
    words = [
        match[2] if match and only_names(match[1], sensor) else word
        for word, match in zip(words, numbered, strict=True)
    ]
    return [word for word in words if not only_names(word, sensor)]

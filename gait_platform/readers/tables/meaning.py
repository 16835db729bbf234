"""What a column's name claims that it holds, and of which sensor."""

import re
from dataclasses import dataclass

import numpy as np

from gait_platform.readers.places import words_of
from gait_platform.readers.spec import FILE_UNITS, TIME_UNITS
from gait_platform.readers.tables.heading import Heading

# A word outweighs the unit, since G is also gauss. A single letter does not.
_KIND_WORDS = {
    "other": r"mag|magn|magnet\w*|compass|quat\w*|orientation|euler|angle|position|pos|pressure"
    r"|attitude|vel|dv|dq|bias|drift|trajector\w*|cop|moment|force",
    "gravity": r"gravity|grav",
    "gyr": r"gyr\w*|angular|rotation",
    "acc": r"acc|accel\w*|accl|acce|gf",
}
_KIND_LETTERS = {"m": "other", "b": "other", "q": "other", "w": "gyr", "g": "gyr", "a": "acc"}
_KIND_OF_UNIT = {unit: kind for kind, units in FILE_UNITS.items() for unit in units}
_AXES = {"x": 0, "y": 1, "z": 2, "lateral": 0, "longitudinal": 1, "vertical": 2}
_WITHOUT_GRAVITY = {"linear", "lin", "free", "user", "without"}
_SECOND_BEST = {"ln", "low", "raw", "uncalibrated"}
_FILLER = {
    *("axis", "velocity", "rate", "cal", "uncal", "wr", "wide", "range", "noise", "total"),
    *("motion", "with", "including"),
}
_TELLING_NOTHING = {"sensor", "segments", "noraxon", "myo", "ultium"}  # of which sensor it is
TIME_WORDS = {
    *("time", "times", "timestamp", "timestamps", "datetime", "epoch", "epoc", "elapsed", "t"),
    *("ts", "seconds", "sec", "secs", "millis", "milliseconds", "ms", "micros", "unixtime", "zeit"),
}
_INSTRUMENT = re.compile(r"acc|accel\w*|gyr\w*|gravity|magnet\w*|orientation")
_FORCE = re.compile(r"force\w*|v?grf|f[xyz]|kraft|load|fsr|insole|heel|toes?|total|left|right")
_COUNT = re.compile(r"(number|count|sample|step|label|state|floor|index|packet|frame)\w*|id|no")


@dataclass(frozen=True)
class Claim:
    """`kind` is acc, gyr, gravity or other. It `is_guess` if neither a word nor a unit says so."""

    kind: str
    unit: str | None
    owner: str
    reason: str
    has_gravity: bool
    is_guess: bool
    rank: int  # of several of a kind, the lowest is read

    @property
    def drawback(self) -> str:
        if self.is_guess or self.unit == "counts":
            return "names no quantity" if self.is_guess else "is in counts"
        return "is named as the less complete one" if self.has_gravity else "lacks gravity"


def is_time(heading: Heading) -> bool:
    """Delsys calls its clocks `X [s]` and `ACC X Time Series (s)`."""
    is_named, is_in_seconds = TIME_WORDS.intersection(heading.words), heading.unit in TIME_UNITS
    if {"x", "y", "z"}.isdisjoint(heading.words):
        return bool(is_named)
    return is_in_seconds and (bool(is_named) or heading.words == ("x",))


def axis_of(heading: Heading) -> tuple[int, tuple[str, ...]] | None:
    """Its number, and the heading's other words."""
    axes = [word for word in heading.words if word in _AXES]
    if len(axes) != 1 or is_time(heading) or heading.unit == "N":
        return None
    return _AXES[axes[0]], tuple(word for word in heading.words if word != axes[0])


def claim_of(heading: Heading, title: str) -> Claim:
    """Of one of three axes."""
    words, unit = tuple(word for word in heading.words if word not in _AXES), heading.unit
    owner, named_by = heading.owner or _owner(words, heading.name), "its name"
    if not set(words) - _FILLER:
        words, named_by = _words_of_title(title), "the file's name"
    kinds = _kinds_named(words)
    # Gauss, where the letter says magnetometer.
    by_unit = None if words in (("m",), ("b",)) else _KIND_OF_UNIT.get(unit or "")
    letters = [_KIND_LETTERS[word] for word in words if word in _KIND_LETTERS]
    if kinds[:1] == ["gravity"] and {"with", "without", "including"}.intersection(words):
        kind = "acc"
    elif kinds == ["gyr", "acc"]:  # angular acceleration, or a file that is named for both
        kind = "other" if "angular" in words else by_unit or "acc"
    else:
        unnamed = "other" if heading.unknown_unit else "acc"
        kind = next(filter(None, [*kinds, by_unit, *letters]), unnamed)
    if "uncal" in words:
        unit = "counts"
    elif unit is None and words == ("w",):  # Physics Toolbox
        unit = "rad/s"
    has_gravity, is_guess = not _WITHOUT_GRAVITY.intersection(words), not (kinds or unit or letters)
    rank = 8 * (unit == "counts") + 4 * (not has_gravity) + bool(_SECOND_BEST.intersection(words))
    rank += 16 * is_guess - ("gf" in words or "total" in words)
    reason = "its unit says so" if by_unit and not kinds else f"{named_by} says so"
    reason = "it has three axes, and nothing says otherwise" if is_guess else reason
    return Claim(kind, unit, owner, reason, has_gravity, is_guess, rank)


def identity(owner: str) -> frozenset[str]:
    """The same for two ways of naming one sensor."""
    return frozenset(words_of(owner)) - _TELLING_NOTHING


def names_force(heading: Heading) -> bool:
    return any(map(_FORCE.fullmatch, heading.words))


def is_component(heading: Heading) -> bool:
    return not {"x", "y", "z", "fx", "fy", "fz"}.isdisjoint(heading.words)


def is_count(heading: Heading, values: np.ndarray) -> bool:
    """Of a column that is marked N: whole numbers that are named as a count, or that only rise."""
    if names_force(heading) or (values % 1).any():
        return False
    steps = np.diff(values)
    return any(map(_COUNT.fullmatch, heading.words)) or bool(steps.any() and (steps >= 0).all())


def _kinds_named(words: tuple[str, ...]) -> list[str]:
    return [kind for kind, said in _KIND_WORDS.items() if any(re.fullmatch(said, w) for w in words)]


def _words_of_title(title: str) -> tuple[str, ...]:
    """Only a title that names an instrument counts: free_walk and pos_2 say nothing of the data."""
    words = Heading.parse(0, title).words
    said = [n for n, word in enumerate(words) if _INSTRUMENT.fullmatch(word)]
    before = [words[n - 1] for n in said if n and words[n - 1] in _WITHOUT_GRAVITY]
    return (*before, *(words[n] for n in said))


def _owner(words: tuple[str, ...], name: str) -> str:
    """The words that say whose a channel is, spelled as in the file."""
    ignored = _FILLER | _WITHOUT_GRAVITY | _SECOND_BEST
    # Beside a word for the quantity, a letter names the sensor: A_acc_x, B_acc_x.
    ignored |= {"g"} if _kinds_named(words) else _KIND_LETTERS.keys()
    sensor_words = [word for word in words if word not in ignored and not _kinds_named((word,))]
    spelled = (re.search(re.escape(word), name, re.I) for word in dict.fromkeys(sensor_words))
    return " ".join(match[0] for match in spelled if match)

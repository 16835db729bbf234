"""Interprets a table's column names.

There are three steps. `Heading` splits one name into words and a unit. `Header` finds the rows
above the data that hold the names. `interpret_axis` and the functions after it work out from a
heading which quantity the column holds, and which sensor it belongs to.
"""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Self

import numpy as np

from gait_platform.errors import RecordingError, suggest
from gait_platform.readers.places import words_of
from gait_platform.readers.spec import FILE_UNITS, HIGHEST_RATE_HZ, LOWEST_RATE_HZ, TIME_UNITS
from gait_platform.readers.tables.table import Table, is_value

# For parsing one name.
_UNIT_SPELLINGS = {
    "m/s2": r"m/s(ec)?2|m/s/s|ms-2|m_?s2|mps2|m/s_2",
    "mm/s2": r"mm/s(ec)?2|mm/s/s",
    "cm/s2": r"cm/s(ec)?2|cm/s/s",
    "g": r"g|g's|gs",
    "mg": r"mg|milli-?g",
    "deg/s": r"deg(ree)?s?/s(ec(ond)?)?|dps|deg_s|o/s|degs-1",
    "mdeg/s": r"mdps|mdeg/s(ec)?",
    "rad/s": r"rad(ian)?s?/s(ec(ond)?)?|rad_s|rads-1",
    "N": r"n|newtons?",
    "s": r"s|secs?|seconds?",
    "ms": r"ms|msecs?|millis|milliseconds?",
    "us": r"us|usecs?|micros|microseconds?",
    "ns": r"ns|nanos|nanoseconds?",
    "counts": r"counts?|lsb|adc|uncal|raw|no_?units?",
}
_MAX_NAME_LENGTH = 200
_BRACKET = re.compile(r"\[([^\[\]]*)\]|\(((?:[^()]|\([^()]*\))*)\)")
_NORTH = re.compile(r"(vel|pos|acc|mag|sample)\w*[ _]n$", re.I)  # N for north, not newtons

# For finding the sampling rate in the lines above the data.
_NUMBER = r"(?<![\w.])(\d{1,5}(?:[.,]\d+)?)"
_NAMED_RATE = re.compile(
    r"(?:(?:sampl\w*|acquisition|recording|measurement)[ _-]?(?:rate|freq\w*)"
    r"|(?:data|output|update|frame)[ _]?rate|\bfs|\bodr"
    rf"|^\W*(?:rate|frequency))(?:[ _(\[]+hz)?\W{{1,6}}{_NUMBER}(?![\d.e]|\s*(?:k|ms))",
    re.I,
)
_ANY_RATE = re.compile(rf"{_NUMBER} ?Hz\b", re.I)
_BRACKETED_RATE = re.compile(r"[(\[] *([1-9]\d{0,4}(?:[.,]\d+)?) ?Hz *[)\]]", re.I)
_OTHER_FREQUENCY = re.compile(r"filter|pass|cut-?off|bandwidth|notch|[lh]pf|mains", re.I)

# For identifying the quantity. A word overrides the unit, since G also stands for gauss. A single
# letter does not override it.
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
_LESS_PREFERRED = {"ln", "low", "raw", "uncalibrated"}
_FILLER = {
    *("axis", "velocity", "rate", "cal", "uncal", "wr", "wide", "range", "noise", "total"),
    *("motion", "with", "including"),
}
# The names of Apple's Core Motion, whose acceleration has the opposite sign to that of physics.
_CORE_MOTION = re.compile(r"(accelerometer|user)[ _.]?acceleration[ _.]?[xyz](?![a-z])", re.I)
_GENERIC_SENSOR_WORDS = {"sensor", "segments", "noraxon", "myo", "ultium"}
_TIME_WORDS = {
    *("time", "times", "timestamp", "timestamps", "datetime", "epoch", "epoc", "elapsed", "t"),
    *("ts", "seconds", "sec", "secs", "millis", "milliseconds", "ms", "micros", "unixtime", "zeit"),
    *("microseconds", "nanos", "nanoseconds", "uptime"),
}
_INSTRUMENT = re.compile(r"acc|accel\w*|gyr\w*|gravity|magnet\w*|orientation")
_FORCE = re.compile(r"force\w*|v?grf|f[xyz]|kraft|load|fsr|insole|heel|toes?|total|left|right")
_COUNT = re.compile(r"(number|count|sample|step|label|state|floor|index|packet|frame)\w*|id|no")


@dataclass(frozen=True)
class Heading:
    """One column's name, split into lower-case `words` and a `unit`.

    `unknown_unit` is text that stands where a unit would, but is not a known unit. The name or a
    vendor's format may also give the column's `rate_hz`, and the format its sensor (`owner`).
    """

    position: int
    name: str
    words: tuple[str, ...]
    unit: str | None
    unknown_unit: str = ""
    owner: str = ""
    rate_hz: float | None = None

    @classmethod
    def parse(cls, position: int, name: str, unit_text: str = "") -> Self:
        plain = unicodedata.normalize("NFKC", name[:_MAX_NAME_LENGTH])
        rate = None if _OTHER_FREQUENCY.search(plain) else _BRACKETED_RATE.search(plain)
        rate_hz = float(rate[1].replace(",", ".")) if rate else None
        plain = _BRACKETED_RATE.sub(" ", plain)
        bare, brackets = _BRACKET.sub(" ", plain), ["".join(b) for b in _BRACKET.findall(plain)]
        stated = [text for text in (unit_text, *reversed(brackets)) if text.strip()]
        unit = next(filter(None, map(_parse_unit, stated)), None)
        if not unit and (tail := re.search(r"[ _,](m_s2|deg_s|rad_s|[^ _,]+)$", bare.strip())):
            unit = None if _NORTH.search(bare) else _parse_unit(tail[1])
            bare = bare.strip()[: tail.start()] if unit else bare
        if gf := re.fullmatch(r"gF([xyz])", bare.strip(), re.I):  # Physics Toolbox's g-force
            return cls(position, name, ("gf", gf[1].lower()), "g")
        # If one bracket holds the unit, any other is part of the name: Acc X (left) [g].
        bare = " ".join([bare, *(text for text in brackets if unit and not _parse_unit(text))])
        bare = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", bare).lower()
        bare = re.sub(
            r"(?<![a-z])(a|g|w|m|b|acc|accel|gyr|gyro|mag)([xyz])(?![a-z])", r"\1 \2", bare
        )
        unit = unit or (_parse_unit(bare) if bare.startswith(("milli", "micro", "nano")) else None)
        unknown = stated[0] if stated and not unit else ""
        words = tuple(re.findall(r"[^\W_]+", bare))
        return cls(position, name, words, unit, unknown, rate_hz=rate_hz)

    @property
    def is_inverted(self) -> bool:
        """Whether the column holds acceleration as iOS gives it: in g, with the opposite sign."""
        return self.unit in ("g", None) and bool(_CORE_MOTION.search(self.name))


def _parse_unit(text: str) -> str | None:
    plain = text.lower().replace("²", "2").replace("°", "deg").replace("º", "deg").replace("−", "-")
    plain = re.sub(r"[\s^()*·â]", "", re.sub("[µμ]", "u", plain))
    return next((u for u, spelled in _UNIT_SPELLINGS.items() if re.fullmatch(spelled, plain)), None)


@dataclass
class Header:
    headings: list[Heading]
    rows: list[list[str]] = field(default_factory=list)  # every row that may name columns

    @classmethod
    def of(cls, table: Table) -> Self:
        rows = [_without_comment_mark(row) for row in table.above]
        filled = max(
            (p + 1 for row in table.sample[:50] for p, c in enumerate(row) if c), default=0
        )
        # A row that is one name short would shift every column, so it is not used.
        named = [row for row in rows if len(row) >= filled and _has_names(row)]
        named = [(row + [""] * table.width)[: table.width] for row in named]
        units = [""] * table.width
        names = list(named)
        if len(names) > 1 and _are_units(names[-1]):
            units = [cell if cell[:1] not in "([" else cell[1:-1] for cell in names.pop()]
        while len(names) > 1 and set(names[-1]) <= {"CAL", "UNCAL", "RAW", ""}:  # Shimmer
            calibration_flags = names.pop()
            units = [
                "counts" if flag in ("UNCAL", "RAW") else unit
                for flag, unit in zip(calibration_flags, units, strict=True)
            ]
        pairs = zip(names[-1], units, strict=True) if names else []
        return cls([Heading.parse(p, name, unit) for p, (name, unit) in enumerate(pairs)], named)

    def locate(self, column: int | str, width: int) -> int:
        """Return the 0-based position of a column given by name or 1-based position."""
        if isinstance(column, int):
            if column > width:
                raise RecordingError(
                    f"column {column} is needed, but the rows have {width} columns. "
                    "Correct `columns` in study.yaml."
                )
            return column - 1
        for row in reversed(self.rows):
            found = [p for p, name in enumerate(row) if _fold(name) == _fold(column)]
            if len(found) > 1:
                raise RecordingError(
                    f"two columns are named '{column}'. Give `columns` by position in study.yaml."
                )
            if found:
                return found[0]
        if not self.headings:
            raise RecordingError(
                f"no header names every column, so '{column}' cannot be found. "
                "Give `columns` by position in study.yaml."
            )
        names = [_fold(heading.name) for heading in self.headings if heading.name]
        raise RecordingError(f"the header has no column '{column}'. {suggest(column, names)}")

    def at(self, position: int) -> Heading:
        return self.headings[position] if self.headings else Heading.parse(position, "")


def stated_rate_hz(table: Table) -> float | None:
    """Return the sampling rate from the lines above the data, if they state exactly one."""
    lines = [" ".join(row)[:1000] for row in table.above]
    unfiltered = [line for line in lines if not _OTHER_FREQUENCY.search(line)]
    for pattern, searched in ((_NAMED_RATE, lines), (_ANY_RATE, unfiltered)):
        rates = {float(n.replace(",", ".")) for line in searched for n in pattern.findall(line)}
        if rates:
            is_valid = len(rates) == 1 and LOWEST_RATE_HZ <= min(rates) <= HIGHEST_RATE_HZ
            return min(rates) if is_valid else None
    return None


def forward_fill(cells: Sequence[str], width: int) -> list[str]:
    """Repeat a name that is written once above several columns for each of those columns."""
    filled = [""]
    for cell in [*cells, *[""] * width][:width]:
        filled.append(cell or filled[-1])
    return filled[1:]


def _are_units(row: list[str]) -> bool:
    """Return whether a row holds units. Unknown units are recognised by repeating on three axes."""
    cells = [cell.strip("()[]") for cell in row if cell]
    is_repeated = any(a == b == c for a, b, c in zip(cells, cells[1:], cells[2:], strict=False))
    return is_repeated or sum(bool(_parse_unit(cell)) for cell in cells) > 1


def _has_names(row: list[str]) -> bool:
    """Return whether a row holds names, rather than being a damaged first row of data."""
    cells = [cell for cell in row if cell]
    return len(cells) > 1 and sum(map(is_value, cells)) < max(2, len(cells) / 2)


def _without_comment_mark(row: list[str]) -> list[str]:
    return row[1:] if row[0] in ("#", "%", "//") else [row[0].lstrip("#%/ "), *row[1:]]


def _fold(name: str) -> str:
    return " ".join(name.lstrip("#% ").casefold().split())


@dataclass(frozen=True)
class AxisMeaning:
    """What a heading says about one axis of a three-axis channel.

    `kind` is acc, gyr, gravity or other. `is_guess` is true if nothing in the name or the unit
    indicates the kind.
    """

    kind: str
    unit: str | None
    owner: str
    reason: str
    has_gravity: bool
    is_guess: bool
    rank: int  # among columns of the same kind, those with the lowest rank are read

    @property
    def drawback(self) -> str:
        if self.is_guess or self.unit == "counts":
            return "names no quantity" if self.is_guess else "is in counts"
        return "is named as raw or low-range" if self.has_gravity else "lacks gravity"


def is_time(heading: Heading) -> bool:
    """Return whether a heading names a time column.

    Delsys names its time columns `X [s]` and `ACC X Time Series (s)`, which look like axes.
    """
    is_named, is_in_seconds = _TIME_WORDS.intersection(heading.words), heading.unit in TIME_UNITS
    if {"x", "y", "z"}.isdisjoint(heading.words):
        return bool(is_named)
    return is_in_seconds and (bool(is_named) or heading.words == ("x",))


def axis_of(heading: Heading) -> tuple[int, tuple[str, ...]] | None:
    """Return the index of the axis that a heading names, and the heading's other words."""
    axes = [word for word in heading.words if word in _AXES]
    if len(axes) != 1 or is_time(heading) or heading.unit == "N":
        return None
    return _AXES[axes[0]], tuple(word for word in heading.words if word != axes[0])


def interpret_axis(heading: Heading, title: str) -> AxisMeaning:
    """Infer an axis's quantity, unit and sensor from its heading, or else the file's `title`."""
    words, unit = tuple(word for word in heading.words if word not in _AXES), heading.unit
    owner, named_by = heading.owner or _sensor_name(words, heading.name), "its name"
    if not set(words) - _FILLER:
        words, named_by = _words_of_title(title), "the file's name"
    kinds = _kinds_named(words)
    # If the letter indicates a magnetometer, the unit G is gauss.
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
    rank = (
        8 * (unit == "counts") + 4 * (not has_gravity) + bool(_LESS_PREFERRED.intersection(words))
    )
    rank += 16 * is_guess - ("gf" in words or "total" in words)
    reason = "its unit says so" if by_unit and not kinds else f"{named_by} says so"
    reason = "it has three axes, and nothing says otherwise" if is_guess else reason
    return AxisMeaning(kind, unit, owner, reason, has_gravity, is_guess, rank)


def sensor_key(owner: str) -> frozenset[str]:
    """Return a key that is equal for different spellings of one sensor's name."""
    return frozenset(words_of(owner)) - _GENERIC_SENSOR_WORDS


def names_force(heading: Heading) -> bool:
    return any(map(_FORCE.fullmatch, heading.words))


def is_component(heading: Heading) -> bool:
    return not {"x", "y", "z", "fx", "fy", "fz"}.isdisjoint(heading.words)


def is_count(heading: Heading, values: np.ndarray) -> bool:
    """Return whether a column marked N is a count: integers that are named so or never decrease."""
    if names_force(heading) or (values % 1).any():
        return False
    steps = np.diff(values)
    return any(map(_COUNT.fullmatch, heading.words)) or bool(steps.any() and (steps >= 0).all())


def _kinds_named(words: tuple[str, ...]) -> list[str]:
    return [
        kind
        for kind, pattern in _KIND_WORDS.items()
        if any(re.fullmatch(pattern, w) for w in words)
    ]


def _words_of_title(title: str) -> tuple[str, ...]:
    """Return the words of a file's name that name an instrument, such as 'linear acc'.

    Other words are ignored: free_walk and pos_2 say nothing about the data.
    """
    words = Heading.parse(0, title).words
    matches = [n for n, word in enumerate(words) if _INSTRUMENT.fullmatch(word)]
    before = [words[n - 1] for n in matches if n and words[n - 1] in _WITHOUT_GRAVITY]
    return (*before, *(words[n] for n in matches))


def _sensor_name(words: tuple[str, ...], name: str) -> str:
    """Return the words that identify a channel's sensor, spelled as in the file."""
    ignored = _FILLER | _WITHOUT_GRAVITY | _LESS_PREFERRED
    # If a word names the quantity, a single letter names the sensor: A_acc_x, B_acc_x.
    ignored |= {"g"} if _kinds_named(words) else _KIND_LETTERS.keys()
    sensor_words = [word for word in words if word not in ignored and not _kinds_named((word,))]
    spelled = (re.search(re.escape(word), name, re.I) for word in dict.fromkeys(sensor_words))
    return " ".join(match[0] for match in spelled if match)

"""What a table's header says: the columns' names and units, and which sensor each belongs to."""

import re
import unicodedata
from collections import defaultdict
from dataclasses import dataclass, field
from typing import Self

from gait_platform.errors import RecordingError, suggest
from gait_platform.readers.tables.table import Table, is_value

_UNIT_SPELLINGS = {
    "m/s2": r"m/s(ec)?2|m/s/s|ms-2|m_?s2|mps2",
    "g": r"g|g's|gs",
    "mg": r"mg|millig",
    "deg/s": r"deg(ree)?s?/s(ec(ond)?)?|dps|deg_s|o/s",
    "rad/s": r"rad(ian)?s?/s(ec)?|rad_s",
    "N": r"n|newtons?",
    "s": r"s|secs?|seconds?",
    "ms": r"ms|msecs?|millis|milliseconds?",
    "us": r"us|usecs?|micros|microseconds?",
    "ns": r"ns|nanos|nanoseconds?",
    "counts": r"counts?|lsb|adc|uncal|raw|no_?units?",
}
_KIND_OF_UNIT = {"m/s2": "acc", "g": "acc", "mg": "acc", "deg/s": "gyr", "rad/s": "gyr"}
# A word outweighs the unit, since G is also gauss. A single letter does not.
_KIND_WORDS = {
    "other": r"mag|magn|magnet\w*|compass|quat\w*|orientation|euler|angle|position|pos|pressure"
    r"|attitude|vel|dv|dq|bias|drift",
    "gravity": r"gravity|grav",
    "gyr": r"gyr\w*|angular|rotation",
    "acc": r"acc|accel\w*|accl|acce|gf",
}
_KIND_LETTERS = {"m": "other", "b": "other", "q": "other", "w": "gyr", "g": "gyr", "a": "acc"}
_LONGEST_NAME = 200
_AXES = {"x": 0, "y": 1, "z": 2, "lateral": 0, "longitudinal": 1, "vertical": 2}
_WITHOUT_GRAVITY = {"linear", "lin", "free", "user", "without"}
_SECOND_BEST = {"ln", "low", "raw", "uncalibrated"}
_FILLER = {
    *("axis", "velocity", "rate", "cal", "uncal", "wr", "wide", "range", "noise", "total"),
    *("motion", "with", "including"),
}
_NORTH = re.compile(r"(vel|pos|acc|mag|sample)\w*[ _]n$", re.I)  # N, but no newtons


@dataclass(frozen=True)
class Heading:
    """One column's name, split into lower-case words, and its unit if it states one."""

    position: int
    name: str
    words: tuple[str, ...]
    unit: str | None

    @classmethod
    def parse(cls, position: int, name: str, unit_text: str = "") -> Self:
        plain = unicodedata.normalize("NFKC", name[:_LONGEST_NAME])
        bare = re.sub(r"\(.*\)|\[.*\]", " ", plain)
        bracket = re.search(r"\((.*)\)|\[(.*)\]", plain)
        unit = _unit(unit_text) or (_unit(bracket[1] or bracket[2] or "") if bracket else None)
        if not unit and (tail := re.search(r"[ _](m_s2|deg_s|rad_s|[^ _]+)$", bare.strip())):
            unit = None if _NORTH.search(bare) else _unit(tail[1])
            bare = bare.strip()[: tail.start()] if unit else bare
        if gf := re.fullmatch(r"gF([xyz])", bare.strip(), re.I):  # Physics Toolbox's g-force
            return cls(position, name, ("gf", gf[1].lower()), "g")
        bare = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", bare).lower()
        bare = re.sub(
            r"(?<![a-z])(a|g|w|m|b|acc|accel|gyr|gyro|mag)([xyz])(?![a-z])", r"\1 \2", bare
        )
        return cls(position, name, tuple(re.findall(r"[^\W_]+", bare)), unit)


@dataclass(frozen=True)
class Channel:
    """Columns that make up one channel. A `unit` of None is not stated."""

    positions: tuple[int, ...]
    unit: str | None
    has_gravity: bool = True
    rank: int = 0  # of several channels of a kind, the lowest is read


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
        # A header one name short would shift every column, so it names none.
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
        """The position from 0 of a column that study.yaml names, or counts from 1."""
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

    def unit_at(self, position: int) -> str | None:
        return self.headings[position].unit if self.headings else None

    def sensors(self, title: str = "") -> dict[str, dict[str, Channel]]:
        """The channels of each sensor in the table. The file's `title` explains a bare x, y, z."""
        axes: dict[tuple[tuple[str, ...], str | None], dict[int, Heading]] = defaultdict(dict)
        for heading in self.headings:
            axis = [word for word in heading.words if word in _AXES]
            if len(axis) == 1:
                other_words = tuple(word for word in heading.words if word != axis[0])
                by_axis = axes[other_words, heading.unit]
                if by_axis.setdefault(_AXES[axis[0]], heading) is not heading:
                    raise RecordingError(
                        f"two columns are named like '{heading.name}'. "
                        "Give `columns` by position in study.yaml."
                    )
        sensors: dict[str, dict[str, Channel]] = defaultdict(dict)
        for (words, unit), found in axes.items():
            kind, channel = _describe(words, unit, found, title)
            if len(found) == 3 and kind != "other":
                channels = sensors[_owner(words, found[0].name)]
                if kind not in channels or channel.rank < channels[kind].rank:
                    channels[kind] = channel
        for heading in self.headings:
            if heading.unit == "N":
                self._add_force(sensors, heading)
        return dict(sensors)

    @staticmethod
    def _add_force(sensors: dict[str, dict[str, Channel]], heading: Heading) -> None:
        side = {"left": "left", "l": "left", "right": "right", "r": "right"}
        owner = next((side[word] for word in heading.words if word in side), "")
        channels = sensors[next((name for name in sensors if name.lower() == owner), owner)]
        known, rank = channels.get("force"), int("total" in heading.words)
        if known is None or rank < known.rank:  # a total would count each sensor twice
            channels["force"] = Channel((heading.position,), "N", rank=rank)
        elif rank == known.rank:
            channels["force"] = Channel((*known.positions, heading.position), "N", rank=rank)


def _describe(
    words: tuple[str, ...], unit: str | None, found: dict[int, Heading], title: str
) -> tuple[str, Channel]:
    if not set(words) - _FILLER:
        words = _words_of_title(title)
    kinds = _kinds_named(words)
    if kinds[:1] == ["gravity"] and {"with", "without", "including"}.intersection(words):
        named = "acc"
    elif kinds == ["gyr", "acc"] and "angular" in words:
        named = "other"
    elif kinds == ["gyr", "acc"]:  # a file named for both
        named = _KIND_OF_UNIT.get(unit or "", "acc")
    else:
        letters = [_KIND_LETTERS[word] for word in words if word in _KIND_LETTERS]
        # Gauss, where the letter says magnetometer.
        by_unit = None if words in (("m",), ("b",)) else _KIND_OF_UNIT.get(unit or "")
        has_other_unit = unit is None and any(re.search(r"[(\[]", h.name) for h in found.values())
        named = next(
            filter(None, [*kinds, by_unit, *letters]), "other" if has_other_unit else "acc"
        )
    if "uncal" in words:
        unit = "counts"
    elif unit is None and words == ("w",):  # Physics Toolbox
        unit = "rad/s"
    has_gravity = not _WITHOUT_GRAVITY.intersection(words)
    rank = 8 * (unit == "counts") + 4 * (not has_gravity) + bool(_SECOND_BEST.intersection(words))
    rank -= "gf" in words or "total" in words
    rank += 16 * (not kinds and not unit)  # a bare x, y, z beside an accelerometer is a position
    positions = tuple(found[axis].position for axis in sorted(found))
    return named, Channel(positions, unit, has_gravity, rank)


def _kinds_named(words: tuple[str, ...]) -> list[str]:
    return [kind for kind, said in _KIND_WORDS.items() if any(re.fullmatch(said, w) for w in words)]


def _words_of_title(title: str) -> tuple[str, ...]:
    """Only a title that names an instrument counts: free_walk and pos_2 say nothing of the data."""
    words = Heading.parse(0, title).words
    is_instrument = re.compile(r"acc|accel\w*|gyr\w*|gravity|magnet\w*|orientation").fullmatch
    said = [n for n, word in enumerate(words) if is_instrument(word)]
    before = [words[n - 1] for n in said if n and words[n - 1] in _WITHOUT_GRAVITY]
    return (*before, *(words[n] for n in said))


def _owner(words: tuple[str, ...], name: str) -> str:
    """The words that say whose a channel is, spelled as in the file."""
    ignored = _FILLER | _WITHOUT_GRAVITY | _SECOND_BEST
    # Beside a word for the quantity, a letter names the sensor: A_acc_x, B_acc_x.
    ignored |= {"g"} if _kinds_named(words) else _KIND_LETTERS.keys()
    sensor_words = [word for word in words if word not in ignored and not _kinds_named((word,))]
    spelled = (re.search(re.escape(word), name, re.I) for word in sensor_words)
    return " ".join(match[0] for match in spelled if match)


def _unit(text: str) -> str | None:
    plain = text.lower().replace("²", "2").replace("°", "deg").replace("º", "deg").replace("−", "-")
    plain = re.sub(r"[\s^()*·â]", "", re.sub("[µμ]", "u", plain))
    return next((u for u, spelled in _UNIT_SPELLINGS.items() if re.fullmatch(spelled, plain)), None)


def _are_units(row: list[str]) -> bool:
    """Even unknown units give themselves away: the three axes repeat one."""
    cells = [cell.strip("()[]") for cell in row if cell]
    is_repeated = any(a == b == c for a, b, c in zip(cells, cells[1:], cells[2:], strict=False))
    return is_repeated or sum(bool(_unit(cell)) for cell in cells) > 1


def _has_names(row: list[str]) -> bool:
    """And is no damaged first row of data."""
    cells = [cell for cell in row if cell]
    return len(cells) > 1 and sum(map(is_value, cells)) < max(2, len(cells) / 2)


def _without_comment_mark(row: list[str]) -> list[str]:
    return row[1:] if row[0] in ("#", "%", "//") else [row[0].lstrip("#%/ "), *row[1:]]


def _fold(name: str) -> str:
    return " ".join(name.lstrip("#% ").casefold().split())

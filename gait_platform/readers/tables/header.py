"""What a table's header says: the columns' names and units, and which sensor each belongs to."""

import re
from collections import defaultdict
from dataclasses import dataclass, field
from typing import Self

from gait_platform.errors import RecordingError, suggest
from gait_platform.readers.tables.table import Table

_UNIT_SPELLINGS = {
    "m/s2": r"m/s(ec)?2|m/s/s|ms-2|m_?s2|mps2",
    "g": r"g|g's|gs",
    "mg": r"mg|millig",
    "deg/s": r"deg(ree)?s?/s(ec(ond)?)?|dps|deg_s",
    "rad/s": r"rad(ian)?s?/s(ec)?|rad_s",
    "N": r"n|newtons?",
    "s": r"s|secs?|seconds?",
    "ms": r"ms|msecs?|millis|milliseconds?",
    "us": r"us|usecs?|micros|microseconds?",
    "ns": r"ns|nanos|nanoseconds?",
    "counts": r"counts?|lsb|adc|no_?units?",
}
_KIND_OF_UNIT = {"m/s2": "acc", "g": "acc", "mg": "acc", "deg/s": "gyr", "rad/s": "gyr"}
_KIND_WORDS = {
    "gravity": r"gravity|grav",
    "other": r"mag\w*|m|b|quat\w*|q|orientation|euler|position|pos|pressure|attitude|vel|dv|dq",
    "gyr": r"gyr\w*|angular|rotation|w|g",
    "acc": r"acc\w*|a|gf",
}
_AXES = {"x": 0, "y": 1, "z": 2, "lateral": 0, "longitudinal": 1, "vertical": 2}
_WITHOUT_GRAVITY = {"linear", "lin", "free", "user"}
_SECOND_BEST = {"ln", "low", "raw", "uncalibrated"}
_FILLER = {"axis", "velocity", "rate", "cal", "uncal", "wr", "wide", "range", "noise", "total"}


@dataclass(frozen=True)
class Heading:
    """One column's name, split into lower-case words, and its unit if it states one."""

    position: int
    name: str
    words: tuple[str, ...]
    unit: str | None

    @classmethod
    def parse(cls, position: int, name: str, unit_text: str = "") -> Self:
        bare = re.sub(r"\(.*\)|\[.*\]", " ", name)
        bracket = re.search(r"\((.*)\)|\[(.*)\]", name)
        unit = _unit(unit_text) or (_unit(bracket[1] or bracket[2] or "") if bracket else None)
        if not unit and (tail := re.search(r"[ _](m_s2|deg_s|rad_s|[^ _]+)$", bare.strip())):
            unit = _unit(tail[1])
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
        named = [row for row in rows if len(row) >= filled and sum(map(bool, row)) > 1]
        named = [(row + [""] * table.width)[: table.width] for row in named]
        units = [""] * table.width
        names = list(named)
        if len(names) > 1 and sum(bool(_unit(cell.strip("()[]"))) for cell in names[-1]) > 1:
            units = [cell if cell[:1] not in "([" else cell[1:-1] for cell in names.pop()]
        while len(names) > 1 and set(names[-1]) <= {"CAL", "UNCAL", "RAW", ""}:  # Shimmer
            marks = names.pop()
            units = [
                "counts" if m in ("UNCAL", "RAW") else u for m, u in zip(marks, units, strict=True)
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
                rest = tuple(word for word in heading.words if word != axis[0])
                if axes[rest, heading.unit].setdefault(_AXES[axis[0]], heading) is not heading:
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
        words = Heading.parse(0, title).words
        words = tuple(word for word in words if len(word) > 2)
    named = next(
        (k for k, p in _KIND_WORDS.items() if any(re.fullmatch(p, w) for w in words)), None
    )
    has_other_unit = unit is None and any(re.search(r"[(\[]", h.name) for h in found.values())
    if named == "gravity" and "without" in words:
        named, words = "acc", ("linear",)
    if named != "gravity":
        named = _KIND_OF_UNIT.get(unit or "") or named or ("other" if has_other_unit else "acc")
    if "uncal" in words:
        unit = "counts"
    elif unit is None and words == ("w",):  # Physics Toolbox
        unit = "rad/s"
    has_gravity = not _WITHOUT_GRAVITY.intersection(words)
    rank = 8 * (unit == "counts") + 4 * (not has_gravity) + bool(_SECOND_BEST.intersection(words))
    rank -= "gf" in words or "total" in words
    positions = tuple(found[axis].position for axis in sorted(found))
    return named, Channel(positions, unit, has_gravity, rank)


def _owner(words: tuple[str, ...], name: str) -> str:
    """The words that say whose a channel is, spelled as in the file."""
    ignored = _FILLER | _WITHOUT_GRAVITY | _SECOND_BEST
    kinds = "|".join(_KIND_WORDS.values())
    own = [word for word in words if word not in ignored and not re.fullmatch(kinds, word)]
    spelled = (re.search(re.escape(word), name, re.I) for word in own)
    return " ".join(match[0] for match in spelled if match)


def _unit(text: str) -> str | None:
    plain = text.lower().replace("²", "2").replace("°", "deg").replace("º", "deg")
    plain = re.sub(r"[\s^()*·â]", "", re.sub("[µμ]", "u", plain))
    return next((u for u, spelled in _UNIT_SPELLINGS.items() if re.fullmatch(spelled, plain)), None)


def _without_comment_mark(row: list[str]) -> list[str]:
    return row[1:] if row[0] in ("#", "%", "//") else [row[0].lstrip("#%/ "), *row[1:]]


def _fold(name: str) -> str:
    return " ".join(name.lstrip("#% ").casefold().split())

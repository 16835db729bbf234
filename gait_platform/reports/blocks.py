"""The building blocks of a report, as plain data. Text is never HTML: the page escapes it."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

import pandas as pd

from gait_platform.evaluation.metrics import Figure

MISSING = "–"
NOBODY_WATCHED = "No model is in use, so nobody is watched for alerts."
_MAX_NAMES, _MAX_CELL_LENGTH = 10, 20


@dataclass(frozen=True)
class Link:
    """A link to another report page. `href` never contains unescaped text from a user."""

    text: str
    href: str

    def __str__(self) -> str:
        return self.text


@dataclass(frozen=True)
class Table:
    """The first `text_columns` align left. `marked` is the row of the model in use."""

    caption: str
    header: Sequence[str]
    rows: Sequence[Sequence[str | Link]]
    text_columns: int = 1
    marked: int | None = None

    @property
    def has_long_cells(self) -> bool:
        """Whether a phone should show each row as a list, because the columns would not fit."""
        return any(len(str(cell)) > _MAX_CELL_LENGTH for row in self.rows for cell in row[1:])


@dataclass(frozen=True)
class Chart:
    caption: str
    svg: bytes


Mark = tuple[str, dict[str, object], str | Link]  # an SVG element: its tag, attributes and text


@dataclass(frozen=True)
class Drawing:
    """A figure of plain SVG shapes, which renders a thousand times faster than a Chart."""

    caption: str
    height: float
    marks: Sequence[Mark]
    width: float = 880


@dataclass(frozen=True)
class Panels:
    """Small drawings that share a caption, and flow into as many columns as there is room for."""

    caption: str
    drawings: Sequence[Drawing]


@dataclass(frozen=True)
class Listing:
    text: str


@dataclass(frozen=True)
class Folded:
    """A group of blocks that is collapsed until the reader opens it."""

    title: str
    blocks: Sequence["Block"]


Block = str | Table | Chart | Drawing | Panels | Listing | Folded


@dataclass(frozen=True)
class Section:
    title: str
    blocks: Sequence[Block]


@dataclass(frozen=True)
class KeyFigure:
    value: str
    meaning: str
    detail: str = ""


@dataclass(frozen=True)
class Report:
    """`answer` is one or two sentences. `cautions` list the ways it could mislead."""

    answer: str
    key_figures: Sequence[KeyFigure]
    sections: Sequence[Section]
    cautions: Sequence[str] = field(default_factory=list)


def number(value: float | None, digits: int = 2, sign: str = "") -> str:
    if value is None or not math.isfinite(value):
        return MISSING
    return f"{round(value, digits) + 0:{sign},.{digits}f}".replace("-", "−")


def quantity(value: float, unit: str, digits: int = 1) -> str:
    return number(value, digits) + {"": "", "deg": "°", "%": "%"}.get(unit, f" {unit}")


def duration(minutes: float) -> str:
    if pd.isna(minutes):
        return MISSING
    if minutes > 120:
        return f"{number(minutes / 60, 1)} h"
    return f"{number(minutes, int(minutes < 10))} min"


def percent(share: float | Figure | None) -> str:
    share = share.value if isinstance(share, Figure) else share
    return MISSING if share is None or not math.isfinite(share) else f"{100 * share:.1f}%"


def interval(figure: Figure | None, scale: float = 1, unit: str = "", digits: int = 1) -> str:
    if figure is None or not math.isfinite(figure.low):
        return "no interval from only one person"
    low, high = number(scale * figure.low, digits), quantity(scale * figure.high, unit, digits)
    return f"95% interval {low} to {high}"


def share_figure(figure: Figure | None, meaning: str) -> KeyFigure:
    return KeyFigure(
        percent(figure), meaning, interval(figure, 100, "%") if figure else "needs more data"
    )


def constant_figure(constant: float, simple: float, where: str = "") -> KeyFigure:
    meaning = f"correct by always guessing the most common class{where}"
    return KeyFigure(percent(constant), meaning, f"from walking pace alone: {percent(simple)}")


def with_interval(figure: Figure | None) -> str:
    if figure is None or not math.isfinite(figure.low):
        return percent(figure)
    return f"{percent(figure)} ({100 * figure.low:.0f}–{100 * figure.high:.0f})"


def with_limits(value: float, low: float, high: float, digits: int, sign: str = "") -> str:
    shown, *limits = (number(figure, digits, sign) for figure in (value, low, high))
    return shown if MISSING in limits else "{} ({}\xa0to\xa0{})".format(shown, *limits)


def p_value(p: float) -> str:
    return "< 0.001" if p < 0.001 else number(p, 3)


def names(people: Iterable[str]) -> str:
    """List the distinct names in order, and abbreviate a long list."""
    known = sorted(set(people))
    unlisted = len(known) - _MAX_NAMES
    return ", ".join(known[:_MAX_NAMES]) + f" and {unlisted:,} more" * (unlisted > 0)


def words(name: str) -> str:
    return name.replace("_", " ")

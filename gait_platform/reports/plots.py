"""Draws dot plots of groups and Bland-Altman plots, as small SVG panels."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.ticker import MaxNLocator

from gait_platform.reports.blocks import Drawing, Mark, number
from gait_platform.reports.charts import BLUE, GREY
from gait_platform.reports.drawings import text_mark

_WIDTH, _HEIGHT = 280, 220
_LEFT, _RIGHT, _TOP, _BOTTOM = 60, 272, 28, 178
_MAX_DOTS = 150  # in a panel, so that the page has a bounded size
_LETTER_WIDTH = 7
Scale = Callable[[Any], Any]


def dot_plot(title: str, groups: Mapping[str, pd.Series]) -> Drawing:
    """Draw a dot for each person, and each group's mean and standard deviation."""
    y, ticks = _scale(pd.concat(groups.values()).to_numpy(), _BOTTOM, _TOP)
    marks, width = [*_frame(title, y, ticks)], (_RIGHT - _LEFT) / len(groups)
    for place, (name, values) in enumerate(groups.items()):
        x, shown = _LEFT + (place + 0.5) * width, _evenly(values, _MAX_DOTS // len(groups))
        offsets = (np.arange(len(shown)) * 0.618 + 0.5) % 1 - 0.5  # golden-ratio jitter
        marks += map(_dot, x + min(0.6 * width, 44) * offsets, y(shown.to_numpy()))
        if len(values) > 1:
            mean, sd = values.mean(), values.std()
            ends = np.clip(y(np.array([mean - sd, mean + sd])), _TOP, _BOTTOM)
            marks += [_line(x - 14, y(mean), x + 14, y(mean), 2), _line(x, ends[0], x, ends[1])]
        letters = int(width / _LETTER_WIDTH)
        label = name if len(name) <= letters else f"{name[: letters - 1]}…"
        label = "".join(filter(str.isprintable, label))  # XML cannot hold control characters
        marks += [
            text_mark(x, _BOTTOM + 18, label, "middle"),
            text_mark(x, _BOTTOM + 34, f"n={len(values)}", "middle"),
        ]
    return Drawing(title, _HEIGHT, marks, _WIDTH)


def bland_altman(title: str, pairs: pd.DataFrame, figures: Any) -> Drawing:
    """Draw each person's change against their mean. `figures` is a row of `reliability`."""
    first, second = pairs["first_value"], pairs["second_value"]
    changes, means = second - first, (first + second) / 2
    limits = [figures.agreement_low, figures.agreement_high]
    y, y_ticks = _scale(np.r_[changes, limits], _BOTTOM, _TOP)
    x, x_ticks = _scale(means.to_numpy(), _LEFT, _RIGHT - 10)
    shown, middle = _evenly(changes, _MAX_DOTS).index, (_TOP + _BOTTOM) / 2
    tag, attributes, text = text_mark(12, middle, "second day − first", "middle")
    marks = [
        *_frame(title, y, y_ticks),
        *map(_dot, x(means[shown]), y(changes[shown])),
        _line(_LEFT, y(figures.bias), _RIGHT, y(figures.bias)),
        *(_line(_LEFT, y(limit), _RIGHT, y(limit), dashes="4 3") for limit in limits),
        *(text_mark(x(tick), _BOTTOM + 18, _tick(tick), "middle") for tick in x_ticks),
        text_mark((_LEFT + _RIGHT) / 2, _BOTTOM + 36, "mean of the two days", "middle"),
        (tag, attributes | {"transform": f"rotate(-90 12 {middle})"}, text),
    ]
    return Drawing(title, _HEIGHT, marks, _WIDTH)


def _scale(values: np.ndarray, start: float, end: float) -> tuple[Scale, np.ndarray]:
    """Return a function from values to positions, and round ticks that span the values."""
    padding = 0.02 * np.ptp(values) or 1
    ticks = np.asarray(MaxNLocator(4).tick_values(values.min() - padding, values.max() + padding))
    return lambda value: start + (end - start) * (value - ticks[0]) / np.ptp(ticks), ticks


def _frame(title: str, y: Scale, ticks: np.ndarray) -> Iterator[Mark]:
    tag, attributes, text = text_mark(2, 14, title)
    yield tag, attributes | {"font-weight": 600}, text
    for tick in ticks:
        yield _line(_LEFT, y(tick), _RIGHT, y(tick), 0.3, GREY)
        yield text_mark(_LEFT - 5, y(tick) + 4, _tick(tick), "end")


def _tick(value: float) -> str:
    text = number(value, 4)
    return text.rstrip("0").removesuffix(".")


def _evenly(values: pd.Series, limit: int) -> pd.Series:
    """Return at most `limit` values, evenly spaced by rank, with the lowest and the highest."""
    ranks = np.linspace(0, len(values) - 1, min(limit, len(values))).round().astype(int)
    return values.sort_values(kind="stable").iloc[ranks]


def _dot(x: float, y: float) -> Mark:
    return "circle", {"cx": round(x), "cy": round(y, 1), "r": 3, "fill": BLUE, "opacity": 0.6}, ""


def _line(
    x1: float,
    y1: float,
    x2: float,
    y2: float,
    width: float = 1,
    colour: str = "black",
    dashes: str | None = None,
) -> Mark:
    ends = {"x1": round(x1, 1), "y1": round(y1, 1), "x2": round(x2, 1), "y2": round(y2, 1)}
    return "line", ends | {"stroke": colour, "stroke-width": width, "stroke-dasharray": dashes}, ""

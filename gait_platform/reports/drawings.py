"""Draws calendars, daily activity strips and small time series as plain SVG.

Values are shown by height and position, so the drawings can be read without colour.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.ticker import MaxNLocator

from gait_platform.reports.blocks import Drawing, Link, Mark, number
from gait_platform.reports.charts import BLUE, GREY, RED, dates

_WIDTH, _LEFT, _ROW = 880, 130, 24
_PLOT = _WIDTH - _LEFT - 30
_PLOT_HEIGHT = 56
_PALE, _BAND = "#C9D3DB", "#E3EEF6"
_MAX_COLUMNS, _MAX_COLUMN_WIDTH, _MAX_NAME_LENGTH = 92, 60, 18
_STEPS = 365  # the time resolution of a strip
STATES = {  # the height and colour of each state
    "not worn": (1.5, GREY),
    "still": (6, _PALE),
    "walking": (12, BLUE),
    "carrying": (20, "black"),
    "excluded": (3, RED),
}


def calendar(days: pd.DataFrame, people: pd.DataFrame, link: Callable[[str], Link]) -> Drawing:
    """Draw the wear and walking time in `days`. `people` counts all subjects on each day."""
    first, last = dates(people["day"])[[0, -1]]
    per_column = -(-((last - first).astype(int) + 1) // _MAX_COLUMNS)
    columns = (last - first).astype(int) // per_column + 1
    width = min(_PLOT / columns, _MAX_COLUMN_WIDTH)

    def by_column(rows: pd.DataFrame) -> np.ndarray:
        return (dates(rows["day"]) - first).astype(int) // per_column

    def bar(row: int, column: int, share: float, colour: str, title: str) -> Mark:
        height = max(share * (_ROW - 4), 1.5)
        return _box(
            _LEFT + column * width, (row + 2) * _ROW - height, 0.85 * width, height, colour, title
        )

    marks = [
        text_mark(_LEFT + column * width, 12, str(first + column * per_column))
        for column in range(0, columns - int(60 // width) or 1, int(np.ceil(100 / width)))
    ]
    counts = people["subjects"].groupby(by_column(people)).mean()
    marks += [_label(1, f"people (up to {counts.max():.0f})")]
    marks += [
        bar(0, column, n / counts.max(), GREY, f"{n:.0f} people") for column, n in counts.items()
    ]
    minutes = days.groupby(["subject", by_column(days)])[["minutes_worn", "minutes_walked"]].mean()
    max_minutes = max(minutes.max().fillna(0).max(), 1e-9)
    for row, (subject, cells) in enumerate(minutes.groupby(level=0), 1):
        marks.append(_label(row + 1, link(subject)))
        for (_, column), (worn, walked) in cells.iterrows():
            title = f"{first + column * per_column}: {number(walked, 1)} of {number(worn, 1)} min"
            marks.append(bar(row, column, np.nan_to_num(worn) / max_minutes, _PALE, title))
            marks += [bar(row, column, walked / max_minutes, BLUE, title)] if walked > 0 else []
    period = "day" if per_column == 1 else f"{per_column} days (the mean of the recorded days)"
    caption = (
        f"One bar for each {period}. The top row counts the people recorded. In a person's row, "
        f"the height is the wear time, up to {number(max_minutes, 0)} minutes, and the dark "
        "part is the walking time."
    )
    height = (days["subject"].nunique() + 2) * _ROW + 4
    return Drawing(caption, height, marks, min(_LEFT + columns * width + 80, _WIDTH))


def strips(trials: pd.DataFrame, spans: pd.DataFrame, day_start_s: int = 0) -> Drawing:
    """Draw a row per day: by clock time if any day has over 2 h of trials, else end to end."""
    trials = trials.sort_values(["day", "started_at", "trial"]).assign(
        length_s=trials["length_s"].fillna(0)
    )
    before_s = trials.groupby("day")["length_s"].cumsum() - trials["length_s"]
    clock_s = (
        trials["started_at"] - pd.to_datetime(trials["day"], errors="coerce")
    ).dt.total_seconds() - day_start_s
    is_by_clock = clock_s.between(0, 86_400).all() and (before_s + trials["length_s"]).max() > 7200
    trials = trials.assign(zero_s=clock_s if is_by_clock else before_s)
    whole = trials.assign(state="not worn", start_s=0.0, end_s=trials["length_s"])
    spans = pd.concat([whole, spans.merge(trials[["day", "trial", "zero_s", "length_s"]])])
    spans = spans.reset_index(drop=True)
    spans = spans.fillna({"start_s": 0, "end_s": spans["length_s"]})  # exclusions may lack these
    total_s = max((whole["zero_s"] + whole["end_s"]).max(), 86_400 if is_by_clock else 1)
    marks = list(_legend())
    if is_by_clock:
        hours = range(0, 49, 4)
        ticks = {h * 3600.0 - day_start_s: f"{h if h <= 24 else h - 24:02}:00" for h in hours}
    else:
        ticks = {m * 60: f"{m:g} min" for m in MaxNLocator(7).tick_values(0, total_s / 60)}
    marks += [
        text_mark(_LEFT + time_s / total_s * _PLOT, 1.7 * _ROW, tick, "middle")
        for time_s, tick in ticks.items()
        if 0 <= time_s <= total_s
    ]
    for row, (day, of_day) in enumerate(spans.groupby("day"), 2):
        marks += [_label(row, day or "undated"), *_strip(row, of_day, total_s)]
    caption = (
        f"Each row is a day, {'by time of day' if is_by_clock else 'with its trials end to end'}. "
        "Still means worn but not walking. Not worn includes gaps in the signal. Carrying is "
        f"shown only with a load analysis. Periods are drawn as at least {total_s / _STEPS:.2g} s."
    )
    return Drawing(caption, (trials["day"].nunique() + 2) * _ROW + 4, marks)


def time_series(series: Mapping[str, pd.DataFrame], caption: str) -> Drawing:
    """Draw one small plot for each title, from a `value` by day.

    Rows of `gait_changes` also show their baseline, their usual range and the flagged days.
    """
    days = dates([day for rows in series.values() for day in rows.index])
    first, span = days.min(), max(np.ptp(days).astype(int), 1)
    marks: list[Mark] = []
    for place, (title, rows) in enumerate(series.items()):
        top = place * (_PLOT_HEIGHT + 36) + 24
        x = _LEFT + _PLOT * (dates(rows.index) - first).astype(int) / span
        marks += [text_mark(_LEFT, top - 10, title), *_plot(rows, x, top)]
    bottom = len(series) * (_PLOT_HEIGHT + 36) + 8
    marks += [
        text_mark(_LEFT, bottom, str(first)),
        text_mark(_LEFT + _PLOT, bottom, str(days.max()), "end"),
    ]
    return Drawing(caption, bottom + 6, marks)


def _plot(rows: pd.DataFrame, x: np.ndarray, top: float) -> Iterator[Mark]:
    levels = rows.reindex(columns=["value", "baseline", "usual_low", "usual_high"]).astype(float)
    # The first days' ranges can be very wide, and would flatten the plot.
    shown = [*levels["value"], *levels[["usual_low", "usual_high"]].dropna().median().dropna()]
    low, high = min(shown), max(shown)
    shares = ((high - levels) / (high - low)).clip(0, 1) if high > low else 0 * levels + 0.5
    y, is_tested = top + _PLOT_HEIGHT * shares, levels["baseline"].notna().to_numpy()
    if is_tested.any():
        # Each day's range reaches back to the day before, so that a single tested day shows too.
        across = np.column_stack([np.r_[x[0], x[:-1]], x])[is_tested].ravel()
        line, lower, upper = (
            np.column_stack([across, y[n][is_tested].repeat(2)]) for n in levels.columns[1:]
        )
        yield "polygon", {"points": _points([*upper, *lower[::-1]]), "fill": _BAND}, "usual range"
        yield "polyline", {"points": _points(line), "fill": "none", "stroke": GREY}, "baseline"
    for edge, level in {top: high, top + _PLOT_HEIGHT: low}.items():
        yield _box(_LEFT, edge, _PLOT, 0.6, _PALE)
        yield text_mark(_LEFT - 10, edge + 4, _short(level), "end")
    statuses = rows.get("status", [""] * len(rows))
    for day, value, status, cx, cy in zip(
        rows.index, rows["value"], statuses, x, y["value"], strict=True
    ):
        if tip := {"lower": 6, "higher": -6}.get(status):
            corners = [(cx - 5, cy - tip / 2), (cx + 5, cy - tip / 2), (cx, cy + tip)]
            words = f"{day}: {_short(value)}, {status} than usual"
            yield "polygon", {"points": _points(corners), "fill": RED}, words
        else:
            centre = {"cx": round(cx, 1), "cy": round(cy, 1), "r": 3, "fill": BLUE}
            yield "circle", centre, f"{day}: {_short(value)}"


def _points(corners: Iterable[Any]) -> str:
    return " ".join(f"{x:.0f},{y:.1f}" for x, y in corners)


def _strip(row: int, spans: pd.DataFrame, total_s: float) -> Iterator[Mark]:
    shown = np.full(_STEPS + 1, -1)
    times_s = spans[["start_s", "end_s"]].to_numpy(float) + spans[["zero_s"]].to_numpy(float)
    steps, states = np.rint(times_s * _STEPS / total_s).astype(int), spans["state"].to_numpy()
    for rank, state in enumerate(STATES):
        for start, end in steps[states == state].clip(0, [_STEPS - 1, _STEPS]):
            shown[start : max(end, start + 1)] = rank
    edges = np.flatnonzero(np.diff(shown, prepend=-1))
    for start, end in pairwise(edges):
        if shown[start] >= 0:
            height, colour = list(STATES.values())[shown[start]]
            x, width = _LEFT + start * _PLOT / _STEPS, (end - start) * _PLOT / _STEPS
            yield _box(x, (row + 1) * _ROW - height, width, height, colour)


def _legend() -> Iterator[Mark]:
    for place, (state, (height, colour)) in enumerate(STATES.items()):
        yield _box(_LEFT + 110 * place, 21 - height, 24, height, colour)
        yield text_mark(_LEFT + 110 * place + 30, 20, state)


def _short(value: float) -> str:
    return number(value, 0 if abs(value) >= 200 else 1 if abs(value) >= 10 else 2)


def _label(row: int, name: str | Link) -> Mark:
    if isinstance(name, Link) and len(name.text) > _MAX_NAME_LENGTH:
        name = Link(f"{name.text[: _MAX_NAME_LENGTH - 1]}…", name.href)
    return text_mark(_LEFT - 10, (row + 1) * _ROW - 2, name, "end")


def text_mark(x: float, y: float, text: str | Link, anchor: str = "start") -> Mark:
    return "text", {"x": round(x, 1), "y": round(y, 1), "text-anchor": anchor}, text


def _box(x: float, y: float, width: float, height: float, colour: str, title: str = "") -> Mark:
    sizes = {"x": x, "y": y, "width": width, "height": height}
    rounded: dict[str, Any] = {name: round(float(size), 1) for name, size in sizes.items()}
    return "rect", rounded | {"fill": colour}, title

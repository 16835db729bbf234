"""Renders Matplotlib charts as SVG, in one shared style."""

import io
import warnings
from collections.abc import Callable, Sequence
from functools import partial, wraps
from typing import Any, ParamSpec

import matplotlib as mpl
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gait_platform.reports.blocks import Chart, Table, percent

# Okabe and Ito's palette, which colour-blind readers can distinguish.
COLOURS = ["#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#7A5C00", "#000000"]
BLUE, ORANGE, GREEN, RED, GREY = *COLOURS[:3], COLOURS[5], "#8A939B"
_LINES, _SHAPES = ("-", "--", "-.", ":"), "os^Dv<>PX*"
_STYLE: Any = {
    "axes.prop_cycle": f"cycler(color={COLOURS})",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlesize": 10,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "#E6E9EC",
    "font.size": 9,
    "legend.frameon": False,
    "text.parse_math": False,  # dollar signs in a label are not mathematics
    "svg.fonttype": "none",  # the browser's fonts cover more writing systems than Matplotlib's
    "svg.hashsalt": "gait",
    "date.converter": "concise",
}
Parameters = ParamSpec("Parameters")


def chart(draw: Callable[Parameters, tuple[Figure, str]]) -> Callable[Parameters, Chart]:
    """Turn a function that returns a figure and its caption into one that returns a Chart."""

    @wraps(draw)
    def rendered(*args: Parameters.args, **kwargs: Parameters.kwargs) -> Chart:
        return _render(partial(draw, *args, **kwargs))

    return rendered


def _render(draw: Callable[[], tuple[Figure, str]]) -> Chart:
    with mpl.rc_context(_STYLE), warnings.catch_warnings(action="ignore", category=UserWarning):
        figure, caption = draw()
        no_metadata = {"Date": None, "Creator": None, "Type": None}
        figure.savefig(svg := io.BytesIO(), format="svg", metadata=no_metadata)
    return Chart(caption, svg.getvalue())


def panels(
    columns: int = 1, height: float = 3.0, rows: int = 1, **options: Any
) -> tuple[Figure, list[Axes]]:
    figure = Figure(figsize=(8.4, height), layout="constrained")
    return figure, list(figure.subplots(rows, columns, squeeze=False, **options).ravel())


def line(place: int) -> str:
    """Return the line style of a series, so that a plot can be read without colour."""
    return _LINES[place % len(_LINES)]


def shape(place: int) -> str:
    return _SHAPES[place % len(_SHAPES)]


def dates(days: Sequence[str] | pd.Series) -> np.ndarray:
    return np.array(list(days), "datetime64[D]")


def mark_days(axes: Axes, days: Sequence[str] | pd.Series) -> None:
    """Put the horizontal axis's ticks on whole days, however few days there are."""
    first, last = dates(days).min(), dates(days).max()
    ticks = np.arange(first, last + 1, 1 + (last - first).astype(int) // 8)
    labels = [tick.item().strftime("%d %b" if n else "%d %b\n%Y") for n, tick in enumerate(ticks)]
    axes.set_xticks(ticks, [label.lstrip("0") for label in labels])
    axes.set_xlim(first - 1, last + 1)


@chart
def confusion_chart(counts: pd.DataFrame, caption: str) -> tuple[Figure, str]:
    table = _square(counts)
    shares = table.div(table.sum(axis=1).clip(lower=1), axis=0).to_numpy()
    figure, [axes] = panels(height=1.7 + 0.36 * len(table))
    axes.pcolormesh(shares, cmap="Blues", vmin=0, vmax=1, edgecolors="white", linewidth=1)
    for (row, column), share in np.ndenumerate(shares):
        if share >= 0.005:
            colour = "white" if share > 0.55 else "black"
            axes.text(column + 0.5, row + 0.5, f"{share:.0%}", ha="center", va="center", c=colour)
    places = np.arange(len(table)) + 0.5
    label_style: Any = {"rotation": 25, "ha": "right"} if max(map(len, table.columns)) > 10 else {}
    axes.set_xticks(places, table.columns, **label_style)
    axes.set_yticks(places, table.index)
    axes.set(xlabel="predicted", ylabel="true", aspect=0.5, ylim=(len(table), 0))
    axes.grid(False)
    axes.spines[:].set_visible(False)
    axes.tick_params(length=0)
    return figure, caption


def class_table(counts: pd.DataFrame, caption: str, unit: str) -> Table:
    table = _square(counts)
    correct, true, predicted = np.diag(table), table.sum(axis=1), table.sum(axis=0)
    rows = [
        [
            name,
            f"{true[name]:,}",
            percent(hits / true[name] if true[name] else None),
            percent(hits / predicted[name] if predicted[name] else None),
        ]
        for name, hits in zip(table.index, correct, strict=True)
    ]
    return Table(caption, ["class", unit, "sensitivity", "precision"], rows)


def _square(counts: pd.DataFrame) -> pd.DataFrame:
    classes = sorted({*counts["target"], *counts["label"]})
    table = counts.pivot_table("count", "target", "label", "sum", fill_value=0)
    return table.reindex(index=classes, columns=classes, fill_value=0)

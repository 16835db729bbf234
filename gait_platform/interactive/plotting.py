"""Draws the figure of `GaitResult.plot`."""

import io

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gait_platform.reports.charts import BLUE, GREEN, ORANGE
from gait_platform.segments.trial import SegmentedTrial
from gait_platform.signals import Recording, filters

_MAX_POINTS = 4000
_LABELS = {"cadence_steps_per_min": "Cadence\n(steps/min)", "speed_m_s": "Speed\n(m/s)"}


class NotebookFigure(Figure):
    """A figure that a notebook displays without pyplot, which would keep it open for good."""

    def _repr_png_(self) -> bytes:
        image = io.BytesIO()
        self.savefig(image, format="png")
        return image.getvalue()


def plot_gait(
    trial: SegmentedTrial,
    bouts: pd.DataFrame,
    strides: pd.DataFrame,
    start_s: float | None,
    end_s: float | None,
) -> Figure:
    last_s = max(recording.end_s for recording in trial.recordings.values())
    span_s = start_s or 0, last_s if end_s is None else min(end_s, last_s)
    signals = {name: part for name, r in trial.recordings.items() if (part := r.between(*span_s))}
    if not signals:
        raise ValueError(f"there are no samples in that period. The data run to {last_s:g} s.")
    strides = strides[strides["start_s"].between(*span_s)]
    strides = strides.assign(cadence_steps_per_min=120 / strides["stride_s"])
    series = [name for name in _LABELS if strides[name].notna().any() or bouts[name].notna().any()]
    rows = len(signals) + len(series)
    figure = NotebookFigure((10, 0.8 + 1.6 * rows), layout="constrained")
    axes = figure.subplots(rows, sharex=True, squeeze=False)[:, 0]
    for panel, (name, recording) in zip(axes, signals.items(), strict=False):
        _draw_signal(panel, name, recording)
    for panel, name in zip(axes[len(signals) :], series, strict=True):
        panel.plot((strides["start_s"] + strides["end_s"]) / 2, strides[name], ".", color=BLUE)
        panel.hlines(bouts[name], bouts["start_s"], bouts["end_s"], GREEN)
        panel.set(ylabel=_LABELS[name], ylim=(0, 1.1 * panel.get_ylim()[1]))
    for panel in axes:
        _shade(panel, bouts, "Walking bout", GREEN, (0, 1), 0.15)
        panel.spines[["top", "right"]].set_visible(False)
    _shade(axes[0], trial.turns, "Turn", ORANGE, (0.94, 0.06), 1)
    axes[-1].set(xlabel="Time (s)", xlim=span_s)
    if len(bouts) or len(trial.turns):
        handles, labels = axes[0].get_legend_handles_labels()
        figure.legend(handles, labels, loc="outside upper right", ncols=2, frameon=False)
    figure.align_ylabels()
    return figure


def _draw_signal(panel: Axes, name: str, recording: Recording) -> None:
    kind = next(kind for kind in ("force", "acc", "gyr") if kind in recording.channels)
    channel = recording.channels[kind]
    values = channel.sum(axis=1) if kind == "force" else filters.norm(channel)
    # Each column of pixels shows its lowest and highest value, so that no peak is lost.
    columns = recording.ticks // (1 + np.ptp(recording.ticks) // _MAX_POINTS)
    firsts = np.flatnonzero(np.diff(columns, prepend=columns[0] - 1))
    lows, highs = (extreme.reduceat(values, firsts) for extreme in (np.minimum, np.maximum))
    time_s = (recording.ticks[firsts] / recording.rate_hz).repeat(2)
    points = np.column_stack([time_s, np.column_stack([lows, highs]).ravel()])
    gaps = 2 * (np.flatnonzero(np.diff(columns[firsts]) > 1) + 1)
    panel.plot(*np.insert(points, gaps, np.nan, axis=0).T, color="#333333", linewidth=0.6)
    quantity = {"force": "force (N)", "acc": "|acc| (m/s²)", "gyr": "|gyr| (deg/s)"}[kind]
    panel.set_ylabel(f"{name}\n{quantity}")


def _shade(
    panel: Axes,
    rows: pd.DataFrame,
    label: str,
    colour: str,
    band: tuple[float, float],
    alpha: float,
) -> None:
    """Shade the rows' periods, over a `band` (bottom, height) in fractions of the panel."""
    if len(rows):
        spans = list(zip(rows["start_s"], rows["end_s"] - rows["start_s"], strict=True))
        style: dict = {"color": colour, "alpha": alpha, "linewidth": 0, "label": label}
        panel.broken_barh(spans, band, transform=panel.get_xaxis_transform(), **style)

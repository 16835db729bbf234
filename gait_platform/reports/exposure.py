"""Builds the report sections on alerts and on daily load exposure."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gait_platform.reports import charts
from gait_platform.reports.blocks import MISSING, Block, Section, number, quantity, words
from gait_platform.reports.facts import Facts
from gait_platform.reports.tables import MAX_ROWS, long_table

_TIME_COLUMNS = {
    "minutes_walked": ("walked, min", 1),
    "minutes_loaded": ("loaded, min", 1),
    "minutes_unscored": ("not scored, min", 1),
    "minutes_unfamiliar": ("unlike the training data, min", 1),
}
_LOAD_COLUMNS = {
    "carries": ("carries", 0),
    "carries_per_hour": ("carries an hour", 1),
    "carried_distance_m": ("carried, m", 0),
    "cumulative_mass_kg": ("total, kg", 0),
    "load_kg_minutes": ("kg × min", 0),
    "mean_load": ("mean load", 1),
    "peak_load": ("peak load", 1),
    "mean_load_pct": ("% of body mass", 0),
}
_MAP_COLUMNS = {"minutes_by_mode": "minutes by class", "minutes_by_level": "minutes by level"}


def alerts(facts: Facts) -> Section | None:
    found = sorted(facts.rows("alerts"), key=lambda alert: alert.day, reverse=True)
    if not found:
        return None
    rows = [[alert.subject, alert.day, words(alert.kind), alert.message] for alert in found]
    table = long_table(
        "Alerts, newest first.", ["subject", "day", "kind", "what was found"], rows, 4
    )
    return Section("Alerts", ["An alert calls for review. It is not a diagnosis.", *table])


def daily(facts: Facts) -> Section | None:
    days = facts.tables["daily_exposure"]
    if days.empty:
        return None
    unit = next(iter(days["load_unit"].dropna()), "")
    map_columns = {name: title for name, title in _MAP_COLUMNS.items() if days[name].notna().any()}
    if "minutes_by_level" in map_columns and days["is_level_proven"].eq(False).any():
        map_columns["minutes_by_level"] += " (unproven)"
    blocks: list[Block] = [_timeline(facts.timelines, unit)] if len(facts.timelines) else []
    blocks += _days("What was carried", days, _LOAD_COLUMNS, {}, unit)
    blocks += _days("Time spent", days, _TIME_COLUMNS, map_columns, unit)
    blocks += _carries(facts.tables["carries"], unit)
    return Section("Daily exposure", blocks)


def _days(
    what: str,
    days: pd.DataFrame,
    columns: dict[str, tuple[str, int]],
    map_columns: dict[str, str],
    unit: str,
) -> list[Block]:
    if not (
        shown := {name: layout for name, layout in columns.items() if days[name].notna().any()}
    ):
        return []
    titles = [
        f"{title}, {unit}" if unit and name.endswith("_load") else title
        for name, (title, _) in shown.items()
    ]
    rows = [
        [day["subject"], day["day"], *(_minutes_by_name(day[name]) for name in map_columns)]
        + [_cell(day, name, digits) for name, (_, digits) in shown.items()]
        for day in days[:MAX_ROWS].to_dict("records")
    ]
    caption = f"{what}, by subject and day. A dash means not measured."
    caption += " Brackets give the 90% interval." * bool(days["minutes_loaded_low"].notna().any())
    header = ["subject", "day", *map_columns.values(), *titles]
    return long_table(caption, header, rows, 2 + len(map_columns), len(days))


def _carries(carries: pd.DataFrame, unit: str) -> list[Block]:
    newest = carries.sort_values("day", ascending=False, kind="stable")[:MAX_ROWS]
    rows = [
        [
            *(carry.subject, carry.day, carry.trial),
            f"{quantity(carry.value, unit)} ({number(carry.low, 0)}–{number(carry.high, 0)})"
            if pd.isna(carry.label)
            else carry.label,
            MISSING if pd.isna(carry.level) else carry.level,
            *(number(carry.start_s, 0), number(carry.end_s - carry.start_s, 0)),
        ]
        for carry in newest.itertuples()
    ]
    header = ["subject", "day", "trial", "load", "level", "start, s", "duration, s"]
    return long_table("Carries, newest day first.", header, rows, 5, len(carries)) if rows else []


def _cell(day: dict[str, Any], name: str, digits: int) -> str:
    stem, unit = name.removesuffix("_kg"), "_kg" * name.endswith("_kg")
    low, high = (number(day.get(f"{stem}_{end}{unit}"), 0) for end in ("low", "high"))
    return number(day[name], digits) + f" ({low}–{high})" * (MISSING not in (low, high))


def _minutes_by_name(minutes: object) -> str:
    given = minutes if isinstance(minutes, dict) else {}
    return ", ".join(f"{mode} {value:.1f}" for mode, value in given.items())


@charts.chart
def _timeline(frames: pd.DataFrame, unit: str) -> tuple[Figure, str]:
    days = frames.groupby(["subject", "day"], sort=False)
    chosen = [key for key, _ in days]
    classes = sorted(frames["label"].dropna().unique())
    height = 0.9 + len(chosen) * (0.25 + 0.14 * len(classes) if classes else 0.9)
    figure, panels = charts.panels(rows=len(chosen), height=height, sharex=True, sharey=True)
    for axes, key in zip(panels, chosen, strict=True):
        day = _end_to_end(days.get_group(key))
        _draw_classes(axes, day, classes) if classes else _draw_values(axes, day)
        axes.set_ylabel("\n".join(key), rotation=0, ha="right", va="center")
    panels[-1].set_xlabel("minutes, with the day's trials end to end")
    in_unit = f" in {unit}" if unit else ""
    what = "Each stride's class" if classes else f"Each frame's estimate{in_unit}"
    what += " and 90% interval" * bool(frames["low"].notna().any())
    return figure, (
        f"{what}, on {len(chosen)} of {frames['scored_days'].iloc[0]:,} subject-days. "
        "Pale grey marks walking that is unlike the training data."
        + " A triangle is at a limit of the training range, so the true value may lie beyond it."
        * bool(frames["bound"].notna().any())
    )


def _end_to_end(frames: pd.DataFrame) -> pd.DataFrame:
    lengths_s = frames.groupby("trial")["end_s"].max()
    before_s = frames["trial"].map(lengths_s.cumsum() - lengths_s)
    minutes = {name: (frames[f"{name}_s"] + before_s) / 60 for name in ("start", "end")}
    return frames.assign(**minutes).sort_values("start")


def _draw_classes(axes: Axes, frames: pd.DataFrame, classes: list[str]) -> None:
    """Draw each run of one class as a bar, with one row per class."""
    frames = frames.dropna(subset="label")
    kinds = frames[["label", "is_unfamiliar"]]
    starts_run = (kinds != kinds.shift()).any(axis=1) | (
        frames["start"] - frames["end"].shift() > 0.1
    )
    runs = frames.groupby(starts_run.cumsum())
    spans = runs.agg({"start": "min", "end": "max", "label": "first", "is_unfamiliar": "first"})
    colours = ["#C9CED3" if unfamiliar else charts.BLUE for unfamiliar in spans["is_unfamiliar"]]
    heights = list(map(classes.index, spans["label"]))
    axes.hlines(heights, spans["start"], spans["end"], colours, linewidth=6)
    axes.set_yticks(range(len(classes)), classes, fontsize=7)
    axes.set_ylim(len(classes) - 0.4, -0.6)


def _draw_values(axes: Axes, frames: pd.DataFrame) -> None:
    middles = (frames["start"] + frames["end"]) / 2
    colours = np.where(frames["is_unfamiliar"], charts.GREY, charts.BLUE)
    axes.vlines(
        middles, frames["low"], frames["high"], colors=list(colours), alpha=0.25, linewidth=3
    )
    for bound, marker in {"": "o", "at least": "^", "at most": "v"}.items():
        selected = (frames["bound"].fillna("") == bound).to_numpy()
        axes.scatter(
            middles[selected], frames["value"][selected], 12, list(colours[selected]), marker=marker
        )

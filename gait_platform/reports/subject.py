"""Builds a subject's page: days, outcomes, alerts, and the command to view each trial."""

import shlex
from collections.abc import Mapping
from typing import Any

import pandas as pd

from gait_platform.errors import count, plural
from gait_platform.evaluation.results import Tables
from gait_platform.reports import drawings, provenance
from gait_platform.reports.blocks import (
    Block,
    Folded,
    KeyFigure,
    Section,
    Table,
    duration,
    number,
    words,
)
from gait_platform.reports.changes import TITLES
from gait_platform.reports.outcomes import DAILY_OUTCOMES
from gait_platform.reports.overview import NOT_MONITORED, subject_breadcrumbs
from gait_platform.reports.pages import plain_page
from gait_platform.reports.tables import MAX_ROWS, long_table
from gait_platform.study import Study

_STRIPS_PER_DRAWING, _MAX_STRIPS, _MAX_POINTS = 28, 364, 400
_OPEN_ALERTS, _MAX_ALERTS, _MAX_WALKS, _MAX_LABELS = 3, 50, 20, 8


def subject_page(study: Study, subject: str, tables: Tables, quantities: Mapping[str, str]) -> str:
    """Return the HTML of a subject's page. `quantities` says what each analysis estimates."""
    days, alerts = tables["days"], tables["alerts"]
    worn, walked = (days[name].sum(min_count=1) for name in ("minutes_worn", "minutes_walked"))
    key_figures = [
        KeyFigure(
            f"{len(days):,}",
            f"{plural(len(days), 'day')} recorded",
            count(len(tables["trials"]), "trial"),
        ),
        KeyFigure(duration(walked), "of walking", f"in {duration(worn)} of wearing a sensor"),
        KeyFigure(f"{len(alerts):,}", plural(len(alerts), "alert"), _watched(tables["changes"]))
        if len(tables["monitored"])
        else NOT_MONITORED,
    ]
    trials = [*_trials(study, tables["trials"]), *provenance.exclusions(study, subject)]
    sections = [
        _alerts(study, alerts, tables["predictions"]),
        Section("Outcomes over time", _outcomes(tables, quantities)),
        Section("Days", _strips(study, tables["trials"], tables["spans"])),
        Section("Trials", trials),
        _signal_faults(tables["faults"]),
    ]
    labels = [
        f"{name}: {own[subject]}" for name, own in study.subject_labels.items() if subject in own
    ]
    title, about = f"Subject {subject}", "; ".join(labels[:_MAX_LABELS])
    return plain_page(study, subject_breadcrumbs(study), title, sections, key_figures, about)


def view_command(study: Study, trial: Any) -> str:
    names = [study.name, trial.subject, trial.day, trial.trial]
    return shlex.join(["gait", "view", *["--"] * any(n.startswith("-") for n in names), *names])


def _strips(study: Study, trials: pd.DataFrame, spans: pd.DataFrame) -> list[Block]:
    newest, blocks = sorted(set(trials["day"]), reverse=True)[:_MAX_STRIPS], list[Block]()
    for first in range(0, len(newest), _STRIPS_PER_DRAWING):
        days = newest[first : first + _STRIPS_PER_DRAWING]
        drawing = drawings.strips(trials[trials["day"].isin(days)], spans, study.config.day_start_s)
        blocks.append(Folded(f"{days[-1]} to {days[0]}", [drawing]) if first else drawing)
    return blocks or ["No recording has been read yet."]


def _watched(changes: pd.DataFrame) -> str:
    tested = set(changes.dropna(subset="baseline")["outcome"])
    return "watching " * bool(tested) + ", ".join(t.name for n, t in TITLES.items() if n in tested)


def _series(tables: Tables, quantities: Mapping[str, str]) -> dict[str, pd.DataFrame]:
    """Return each plot's daily values by title. Monitored outcomes come from `gait_changes`."""
    changes, by_day, series = tables["changes"], tables["days"].set_index("day"), {}
    for analysis, own in changes.groupby("analysis"):
        prefix = f"{analysis}: " * (changes["analysis"].nunique() > 1)
        for name, title in TITLES.items():
            series[prefix + title.heading] = (
                own[own["outcome"] == name].set_index("day").sort_index()
            )
    for name, (heading, _) in DAILY_OUTCOMES.items():
        if (changes["outcome"] == name).sum() < 2:
            series[heading] = by_day[name].astype(float).to_frame("value")
    for name, walks in tables["predictions"].groupby("analysis"):
        heading = f"{name}: {quantities.get(name, 'estimate')}, the mean of a day's trials"
        series[heading] = walks.groupby("day")[["value"]].mean()
    dated = {t: s.drop("", errors="ignore").dropna(subset="value") for t, s in series.items()}
    return {title: rows[-_MAX_POINTS:] for title, rows in dated.items() if len(rows) > 1}


def _outcomes(tables: Tables, quantities: Mapping[str, str]) -> list[Block]:
    days, drawn = tables["days"], _series(tables, quantities)
    caption = "One point per day. Each plot is scaled to its values, so small changes look large."
    if len(tables["changes"]):
        caption = (
            "One point per day. The line is the person's baseline, and the band is their usual "
            "range, which should hold 95% of unchanged days. A triangle marks a change that is too "
            "large, or has lasted too long, to be put down to chance. Monitored values are "
            "weighted by steps, so they can differ from the means over bouts in the table."
        )
    rows = [
        [
            day["day"] or "undated",
            *(number(day[n], digits) for n, (_, digits) in DAILY_OUTCOMES.items()),
        ]
        for day in days.astype(dict.fromkeys(DAILY_OUTCOMES, float))[::-1][:MAX_ROWS].to_dict(
            "records"
        )
    ]
    header = ["day", *(title for title, _ in DAILY_OUTCOMES.values())]
    table = long_table("Newest first. A dash means not measured.", header, rows, 1, len(days))
    return [drawings.time_series(drawn, caption), *table] if drawn else table


def _alerts(study: Study, alerts: pd.DataFrame, predictions: pd.DataFrame) -> Section | None:
    blocks: list[Block] = [
        "Newest first. An alert calls for review. It is not a diagnosis."
        + f" Only the latest {_MAX_ALERTS} are shown." * (len(alerts) > _MAX_ALERTS)
    ]
    for place, alert in enumerate(alerts[::-1][:_MAX_ALERTS].itertuples()):
        walks = predictions[
            (predictions["analysis"] == alert.analysis) & (predictions["day"] <= alert.day)
        ]
        week = walks["day"].isin(sorted(set(walks["day"]))[-7:])
        rows = [
            [w.day, w.trial, view_command(study, w), _estimate(w), number(w.threshold, 1)]
            for w in walks[week][::-1][:_MAX_WALKS].itertuples()
        ]
        header = ["day", "trial", "command to view it", "result", "threshold"]
        columns = len(header) - walks["threshold"].isna().all()
        caption = f"Results of {alert.analysis} for the trials of that day and the days before."
        table = Table(caption, header[:columns], [row[:columns] for row in rows], 3)
        title = f"{alert.day or 'Undated'}, {words(alert.kind)}"
        shown: list[Block] = [f"{title}: {alert.message}", *[table] * bool(rows)]
        blocks += shown if place < _OPEN_ALERTS else [Folded(title, shown)]
    return Section("Alerts", blocks) if len(alerts) else None


def _signal_faults(faults: pd.DataFrame) -> Section | None:
    newest = faults.sort_values("day", ascending=False, kind="stable")[:MAX_ROWS]
    rows = [
        [f.day, f.trial, f.sensor, f.message, number(f.start_s, 0), number(f.end_s, 0)]
        for f in newest.itertuples()
    ]
    header = ["day", "trial", "sensor", "fault", "start, s", "end, s"]
    table = long_table("Times count from the start of the trial.", header, rows, 4, len(faults))
    return Section("Signal faults", table) if rows else None


def _estimate(walk: Any) -> str:
    interval = f"({number(walk.low, 1)} to {number(walk.high, 1)})" if pd.notna(walk.low) else ""
    value = number(walk.value, 1) if pd.notna(walk.value) else ""
    label = walk.label if pd.notna(walk.label) else ""
    return " ".join(filter(None, [value, interval, label, "unfamiliar" * bool(walk.is_unfamiliar)]))


def _trials(study: Study, trials: pd.DataFrame) -> list[Block]:
    newest = trials.sort_values("day", ascending=False, kind="stable").fillna({"problem": ""})
    rows = [
        [t.day, t.trial, view_command(study, t), t.problem, duration(t.length_s / 60)]
        for t in newest[:MAX_ROWS].itertuples()
    ]
    header = ["day", "trial", "command to view it", "problem", "length"]
    caption = "Newest day first. Run a command in the folder that holds gait_home, or add --home."
    return long_table(caption, header, rows, 4, len(trials))

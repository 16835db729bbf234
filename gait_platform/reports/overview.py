"""Builds a study's overview page and its lists of subjects. Each page has a bounded size."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import pandas as pd

from gait_platform.errors import count, plural
from gait_platform.evaluation import comparisons
from gait_platform.evaluation.results import Tables
from gait_platform.reports import changes, drawings, provenance
from gait_platform.reports.blocks import (
    MISSING,
    Block,
    Folded,
    KeyFigure,
    Link,
    Section,
    Table,
    duration,
    number,
    words,
)
from gait_platform.reports.outcomes import BOUT_OUTCOMES, DAILY_OUTCOMES
from gait_platform.reports.pages import plain_page
from gait_platform.reports.tables import long_table
from gait_platform.study import Study
from gait_platform.study.valid_day import ValidDay, hours_for

SUBJECTS_FOLDER = "_subjects"  # no analysis can have this name
NOT_MONITORED = KeyFigure(
    MISSING, "not monitored", "for alerts, add a gait_change analysis and two days of walking"
)
CALENDAR_SUBJECTS, OPEN_DAYS = 30, 14
_SUBJECTS_PER_LIST, _OPEN_COMPARISONS = 250, 2
_ALPHA = 0.05
_SHORT_TRIALS_SHARE = 0.1  # of a valid day's wear time; a laboratory visit is far below it
FileOf = Callable[[str], str]  # returns the file name of a subject's page


def overview_pages(
    study: Study,
    tables: Tables,
    analyses: Mapping[str, Mapping[str, Any]],
    problems: Sequence[str],
    file_of: FileOf,
) -> dict[str, str]:
    """Return the HTML of each page by its path.

    `analyses` holds each report's summary. `problems` are those not tied to a single recording.
    """

    def link(subject: str) -> Link:
        return Link(subject, f"{SUBJECTS_FOLDER}/{file_of(subject)}")

    subjects, file_problems, alerts = (tables[name] for name in ("subjects", "problems", "alerts"))
    parts = [
        subjects[first : first + _SUBJECTS_PER_LIST]
        for first in range(0, len(subjects), _SUBJECTS_PER_LIST)
    ]
    lists = {f"list-{n}.html": part for n, part in enumerate(parts, 1) if len(parts) > 1}
    worn, walked = (subjects[name].sum(min_count=1) for name in ("minutes_worn", "minutes_walked"))
    flagged, refused = _first(file_problems, "total"), _first(file_problems, "refused")
    open_alerts, monitored = _first(alerts, "total"), int(subjects["is_monitored"].sum())
    changed = changes.latest_changes(tables["changes"])
    key_figures = [
        KeyFigure(
            f"{len(subjects):,}",
            plural(len(subjects), "subject"),
            _describe_days(subjects, study.config.valid_day),
        ),
        KeyFigure(duration(walked), "walked", f"of {duration(worn)} worn"),
        KeyFigure(
            f"{refused:,}",
            f"{plural(refused, 'recording')} refused",
            f"and {flagged - refused:,} used with a warning",
        ),
        KeyFigure(
            f"{open_alerts:,}",
            plural(open_alerts, "open alert"),
            f"{monitored:,} of {count(len(subjects), 'subject')} monitored",
        )
        if monitored
        else NOT_MONITORED,
    ]
    sections = [
        Section("Who changed", changes.who_changed(changed, link)) if len(changed) else None,
        Section("Who was recorded when", _recorded(tables, lists, link)),
        Section(
            "Refused, excluded, or used with a warning",
            [*problems, *_file_problems(file_problems, link), *provenance.exclusions(study)],
        ),
        Section("Signal faults", _signal_faults(tables["faults"], link)),
        _alerts(alerts, link),
        _analyses(analyses),
        Section("Gait outcomes", [_outcomes(tables["outcomes"])]),
        _comparisons(comparisons.compare(tables["conditions"])),
    ]
    breadcrumbs = [Link("All reports", "../index.html")]
    pages = {
        "index.html": plain_page(
            study, breadcrumbs, study.name, sections, key_figures, study.config.description
        )
    }
    for name, part in lists.items():
        table = _subjects(part, lambda subject: Link(subject, file_of(subject)))
        page = plain_page(
            study, subject_breadcrumbs(study), "Subjects", [Section(_range(part), [table])]
        )
        pages[f"{SUBJECTS_FOLDER}/{name}"] = page
    return pages


def subject_breadcrumbs(study: Study) -> list[Link]:
    return [Link("All reports", "../../index.html"), Link(study.name, "../index.html")]


def _describe_days(subjects: pd.DataFrame, rule: ValidDay) -> str:
    """Count the days and, unless the study has only short trials, count and define valid days."""
    days, valid = count(int(subjects["days"].sum()), "subject-day"), subjects["valid_days"].sum()
    daily_wear = subjects["minutes_worn"] / subjects["days"]
    if not valid and not (daily_wear >= _SHORT_TRIALS_SHARE * rule.minutes_worn).any():
        return days
    wear = f"at least {rule.minutes_worn:g} min of wear" if rule.minutes_worn else "any wear"
    if rule.minutes_worn and (hours := hours_for(rule.minutes_worn, rule.between)):
        wear += " between {:%H:%M} and {:%H:%M}".format(*hours)
    walking = f", and at least {rule.minutes_walked:g} min of walking" * bool(rule.minutes_walked)
    return f"{days}, {valid:,.0f} valid. A valid day has {wear}{walking}."


def _first(table: pd.DataFrame, column: str) -> int:
    return int(table[column].iloc[0]) if len(table) else 0


def _range(part: pd.DataFrame) -> str:
    return f"{part['subject'].iloc[0]} to {part['subject'].iloc[-1]}"


def _recorded(tables: Tables, lists: Tables, link: Callable[[str], Link]) -> list[Block]:
    subjects, days, blocks = tables["subjects"], tables["calendar"], list[Block]()
    if len(days):
        blocks.append(drawings.calendar(days, tables["people_by_day"], link))
    if len(subjects) > CALENDAR_SUBJECTS:
        blocks.append(
            f"The calendar shows the {CALENDAR_SUBJECTS} most recently recorded subjects."
        )
    if lists:
        rows = [[Link(_range(part), f"{SUBJECTS_FOLDER}/{name}")] for name, part in lists.items()]
        return [*blocks, *long_table("All subjects, each with a page.", ["list"], rows, 1)]
    return [*blocks, Folded(f"All {count(len(subjects), 'subject')}", [_subjects(subjects, link)])]


def _subjects(subjects: pd.DataFrame, link: Callable[[str], Link]) -> Table:
    rows: list[list[str | Link]] = [
        [
            link(s.subject),
            s.first,
            s.last,
            f"{s.days}",
            duration(s.minutes_worn),
            duration(s.minutes_walked),
            f"{s.alerts}" if s.is_monitored else NOT_MONITORED.meaning,
        ]
        for s in subjects.itertuples()
    ]
    header = ["subject", "first day", "last day", "days", "worn", "walked", "open alerts"]
    return Table("Each name links to that subject's page.", header, rows, 3)


def _file_problems(problems: pd.DataFrame, link: Callable[[str], Link]) -> list[Block]:
    rows = [[link(r.subject), r.day, r.file, r.status, r.problem] for r in problems.itertuples()]
    if not rows:
        return [
            "No recording was refused or has a warning, apart from any that the study excludes."
        ]
    caption = "Worst first: refused, then outdated, then by the share of gaps and clipped samples."
    header = ["subject", "day", "file", "status", "problem"]
    return long_table(caption, header, rows, 5, _first(problems, "total"))


def _signal_faults(faults: pd.DataFrame, link: Callable[[str], Link]) -> list[Block]:
    rows = [
        [link(f.subject), f.day, f.trial, f.sensor, f.message, f"{f.periods}", duration(f.minutes)]
        for f in faults.itertuples()
    ]
    if not rows:
        return ["No fault was found in any signal."]
    caption = (
        "Longest first. Where one sensor could not be used, another took over if there was one. "
        "Each subject's page gives the times."
    )
    header = ["subject", "day", "trial", "sensor", "fault", "periods", "length"]
    return long_table(caption, header, rows, 5, _first(faults, "total"))


def _alerts(alerts: pd.DataFrame, link: Callable[[str], Link]) -> Section | None:
    rows = [[link(a.subject), a.day, words(a.kind), a.message] for a in alerts.itertuples()]
    caption = (
        f"Alerts from each subject's last {OPEN_DAYS} days, newest first. An alert calls for "
        "review. It is not a diagnosis."
    )
    table = long_table(
        caption, ["subject", "day", "kind", "evidence"], rows, 4, _first(alerts, "total")
    )
    return Section("Open alerts", table) if rows else None


def _analyses(analyses: Mapping[str, Mapping[str, Any]]) -> Section | None:
    rows = [
        [
            Link(name, f"{name}/index.html"),
            summary.get("champion_standing") or "none",
            summary["answer"],
        ]
        for name, summary in analyses.items()
    ]
    table = Table(
        "Each name links to the full report.", ["analysis", "evidence", "answer"], rows, 3
    )
    return Section("Analyses", [table]) if rows else None


def _outcomes(outcomes: pd.DataFrame) -> Block:
    found = {row.name: row for row in outcomes.itertuples()}
    rows = [
        [title, f"{found[name].subjects:,}", *(number(q, digits) for q in found[name].quartiles)]
        for name, (title, digits) in DAILY_OUTCOMES.items()
        if name in found
    ]
    header = [
        "outcome",
        "subjects",
        "minimum",
        "lower quartile",
        "median",
        "upper quartile",
        "maximum",
    ]
    caption = "Distribution over subjects. Each contributes the mean of all their recorded days."
    return Table(caption, header, rows) if rows else "No worn sensor could measure steps."


def _comparisons(found: pd.DataFrame) -> Section | None:
    if found.empty:
        return None
    blocks: list[Block] = [
        "Each person is compared with themselves, using the mean over their strides. The effect "
        "size is the mean difference divided by its standard deviation across people (Cohen's dz). "
        f"The 95% intervals are not adjusted. p is adjusted for all {found['p'].count()} "
        f"comparisons by Holm's method, and a star marks p ≤ {_ALPHA}. A difference may be due to "
        "the order or pace of the trials rather than to the label."
    ]
    header = ["outcome", "subjects", "reference", "difference", "effect size", "adjusted p"]
    for place, (names, part) in enumerate(
        found.groupby(["label", "condition", "reference"], sort=False)
    ):
        title = "{}: {} against {}".format(*names)
        table = Table(f"{title}.", header, [_comparison(row) for row in part.itertuples()])
        title += f" ({(part['p'] <= _ALPHA).sum()} of {len(part)} outcomes differ)"
        blocks.append(table if place < _OPEN_COMPARISONS else Folded(title, [table]))
    return Section("Conditions compared within people", blocks)


def _comparison(row: Any) -> list[str]:
    title, digits = BOUT_OUTCOMES[row.outcome]

    def with_interval(value: float, low: float, high: float, digits: int) -> str:
        return "{} ({} to {})".format(*(number(x, digits, "+") for x in (value, low, high)))

    p = "< 0.001" if row.p < 0.001 else number(row.p, 3)
    return [
        title,
        number(row.subjects, 0),
        number(row.usual, digits),
        with_interval(row.difference, row.low, row.high, digits),
        with_interval(row.effect, row.effect_low, row.effect_high, 1),
        p + " *" * (row.p <= _ALPHA),
    ]

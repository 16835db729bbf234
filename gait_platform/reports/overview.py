"""Builds a study's overview page and its lists of subjects. Each page has a bounded size."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import pandas as pd

from gait_platform.errors import count, plural
from gait_platform.evaluation import comparisons
from gait_platform.evaluation.results import Tables
from gait_platform.reports import changes, drawings, groups, provenance
from gait_platform.reports.blocks import (
    Block,
    Folded,
    KeyFigure,
    Link,
    Section,
    Table,
    duration,
    names,
    number,
    p_value,
    with_limits,
    words,
)
from gait_platform.reports.outcomes import BOUT_OUTCOMES, SUBJECT_OUTCOMES
from gait_platform.reports.pages import plain_page
from gait_platform.reports.tables import long_table
from gait_platform.study import Study
from gait_platform.study.valid_day import ValidDay

SUBJECTS_FOLDER = "_subjects"  # no analysis can have this name
NOT_MONITORED = KeyFigure(
    "Alerts off",
    "not monitored",
    "Alerts need a gait_change analysis, and two days of walking.",
)
CALENDAR_SUBJECTS, OPEN_DAYS = 30, 14
_SUBJECTS_PER_LIST, _OPEN_COMPARISONS = 250, 2
_QUARTILES = [0, 0.25, 0.5, 0.75, 1]
_SHORT_TRIALS_SHARE = 0.1  # below this share of a valid day's wear time, days are lab visits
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
        KeyFigure(duration(walked), "of walking", f"in {duration(worn)} of wearing a sensor"),
        KeyFigure(
            f"{refused:,}",
            f"{plural(refused, 'recording')} refused",
            f"and {flagged - refused:,} used with a warning. Refused means unreadable.",
        ),
        KeyFigure(
            f"{open_alerts:,}",
            plural(open_alerts, "open alert"),
            f"from each person's last {OPEN_DAYS} days. {monitored:,} of "
            f"{count(len(subjects), 'subject')} monitored",
        )
        if monitored
        else NOT_MONITORED,
    ]
    quality = [*problems, *_file_problems(file_problems, link), *provenance.exclusions(study)]
    sections = [
        Section("Who changed", changes.who_changed(changed, link)) if len(changed) else None,
        _alerts(alerts, link),
        _analyses(analyses),
        groups.comparisons(tables),
        Section("Gait outcomes", _outcomes(tables)),
        groups.reliability(tables),
        _comparisons(comparisons.compare(tables["conditions"])),
        Section("Who was recorded when", _recorded(tables, lists, link)),
        Section("Refused, excluded, or used with a warning", quality),
        Section("Signal faults", _signal_faults(tables["faults"], link)),
    ]
    breadcrumbs = [Link("All reports", "../index.html")]
    pages = {
        "index.html": plain_page(
            study,
            breadcrumbs,
            study.name,
            sections,
            key_figures,
            study.config.description,
            " ".join([*_who_changed(changed), *groups.findings(tables)]),
        )
    }
    for name, part in lists.items():
        table = _subjects(part, lambda subject: Link(subject, file_of(subject)))
        page = plain_page(
            study, subject_breadcrumbs(study), "Subjects", [Section(_range(part), [table])]
        )
        pages[f"{SUBJECTS_FOLDER}/{name}"] = page
    return pages


def index_entry(study: Study, tables: Tables, problems: Sequence[str]) -> dict[str, Any]:
    """Return what the list of all studies shows of this one."""
    subjects, refused = tables["subjects"], _first(tables["problems"], "refused")
    return {
        "description": study.config.description,
        "size": f"{count(len(subjects), 'subject')}, with "
        f"{count(int(subjects['days'].sum()), 'recorded day')} in all.",
        "findings": " ".join(groups.findings(tables)),
        "warnings": [
            *["simulated"] * study.config.simulated,
            *[f"{count(refused, 'recording')} refused"] * bool(refused),
            *[count(len(problems), "other problem" if refused else "problem")] * bool(problems),
        ],
    }


def subject_breadcrumbs(study: Study) -> list[Link]:
    return [Link("All reports", "../../index.html"), Link(study.name, "../index.html")]


def _who_changed(changed: pd.DataFrame) -> list[str]:
    return [
        f"Walking has changed for {count(len(changed), 'subject')}. The largest change is that of "
        f"{row.subject}: {changes.describe(row)}. A change is a reason to look, and not a "
        "diagnosis."
        for row in changed[:1].itertuples()
    ]


def _describe_days(subjects: pd.DataFrame, rule: ValidDay) -> str:
    """Count the days and, unless the study has only short trials, count and define valid days."""
    days, valid = (
        f"{count(int(subjects['days'].sum()), 'recorded day')} in all",
        subjects["valid_days"].sum(),
    )
    daily_wear = subjects["minutes_worn"] / subjects["days"]
    if not valid and not (daily_wear >= _SHORT_TRIALS_SHARE * rule.minutes_worn).any():
        return days
    return f"{days}, {valid:,.0f} valid. A valid day has {rule.describe()}."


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
        caption, ["subject", "day", "kind", "what was found"], rows, 4, _first(alerts, "total")
    )
    return Section("Open alerts", table) if rows else None


def _analyses(analyses: Mapping[str, Mapping[str, Any]]) -> Section | None:
    rows = [
        [
            Link(name, f"{name}/index.html"),
            summary.get("champion_standing") or "no model in use",
            summary["answer"],
        ]
        for name, summary in analyses.items()
    ]
    table = Table(
        "Each name links to the full report. Proven means that the model beat guessing on data "
        "that it did not learn from.",
        ["analysis", "evidence", "result"],
        rows,
        3,
    )
    return Section("Analyses", [table]) if rows else None


def _outcomes(tables: Tables) -> list[Block]:
    people = tables["subject_gait"]
    rows = [
        [title, f"{len(values):,}", *(number(q, digits) for q in values.quantile(_QUARTILES))]
        for name, (title, digits) in SUBJECT_OUTCOMES.items()
        if len(values := people[name].dropna())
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
    caption = (
        f"The spread over people. Each contributes their mean over their "
        f"{groups.averaged_over(tables)}. `gait export` gives a row for each person."
    )
    missing = [
        f"{names(subjects)}: {reason}" for reason, subjects in people.groupby("reason")["subject"]
    ]
    return [Table(caption, header, rows) if rows else "No gait was measured.", *missing]


def _comparisons(found: pd.DataFrame) -> Section | None:
    if found.empty:
        return None
    blocks: list[Block] = [
        "Each person is compared with themselves, using the mean over their strides. The effect "
        "size is the mean difference divided by its standard deviation across people (Cohen's dz). "
        f"The 95% intervals are not adjusted. p is adjusted for all {found['p'].count()} "
        f"comparisons by Holm's method, and a star marks p ≤ {groups.ALPHA}. A difference may "
        "be due to the order or pace of the trials rather than to the label."
    ]
    header = ["outcome", "subjects", "reference", "difference", "effect size", "adjusted p"]
    for place, (compared, part) in enumerate(
        found.groupby(["label", "condition", "reference"], sort=False)
    ):
        title = "{}: {} against {}".format(*compared)
        table = Table(f"{title}.", header, [_comparison(row) for row in part.itertuples()])
        title += f" ({(part['p'] <= groups.ALPHA).sum()} of {len(part)} outcomes differ)"
        blocks.append(table if place < _OPEN_COMPARISONS else Folded(title, [table]))
    return Section("Conditions compared within people", blocks)


def _comparison(row: Any) -> list[str]:
    title, digits = BOUT_OUTCOMES[row.outcome]
    return [
        title,
        number(row.subjects, 0),
        number(row.usual, digits),
        with_limits(row.difference, row.low, row.high, digits, "+"),
        with_limits(row.effect, row.effect_low, row.effect_high, 1, "+"),
        p_value(row.p) + " *" * (row.p <= groups.ALPHA),
    ]

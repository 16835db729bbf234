"""Builds the report on who has changed, and on what the alerts can and cannot detect."""

from functools import partial

import pandas as pd

from gait_platform.errors import count
from gait_platform.evaluation.results import Evaluation, Outcome
from gait_platform.methods.gait_change.findings import DETECTION_DAYS
from gait_platform.methods.gait_change.outcomes import OUTCOMES
from gait_platform.methods.gait_change.protocol import PLANTED_SLOWING, PROTOCOL, TRAINING_DAYS
from gait_platform.reports import changes as shown
from gait_platform.reports.blocks import (
    MISSING,
    NOBODY_WATCHED,
    Block,
    KeyFigure,
    Report,
    Section,
    Table,
    number,
)
from gait_platform.reports.tables import limits_table, long_table

_CAUTION = (
    "An alert says that a person's walking differs from their own baseline, and not why. It is not "
    "a diagnosis. A different route, shoe or sensor position can cause one, and so can a baseline "
    "that was itself unusual."
)


def build(outcome: Outcome, false_alarm_rate: float) -> Report:
    changes, limits = (outcome.tables[name] for name in ("gait_changes", "alert_limits"))
    people, tested = outcome.trials["subject"].nunique(), changes.dropna(subset="baseline")
    watched, latest = tested["subject"].nunique(), shown.latest_changes(changes)
    if not outcome.has_champion:
        answer = NOBODY_WATCHED
    elif not watched:
        answer = "Nobody is monitored yet: that takes two days with enough walking."
    else:
        answer = (
            f"Walking changed for {len(latest)} of the {count(watched, 'subject')} who "
            f"{'is' if watched == 1 else 'are'} monitored."
        )
        for row in latest[:1].itertuples():
            answer += f" The largest change is that of {row.subject}: {shown.describe(row, True)}."
    pace = next((name for name in OUTCOMES if (limits["outcome"] == name).any()), "speed_m_s")
    smallest = limits[limits["outcome"] == pace]
    one_day, lasting = (
        smallest[name].astype(float).dropna().median() / 100
        for name in ("smallest_change_pct", "smallest_lasting_change_pct")
    )
    key_figures = [
        KeyFigure(
            str(len(latest)) if watched else MISSING,
            "changed" if watched else "not monitored",
            f"{watched} of {count(people, 'subject')} monitored",
        ),
        KeyFigure(
            f"{100 * false_alarm_rate:g}%",
            "false-alarm rate",
            "the intended share of weeks with an alert when nothing has changed",
        ),
        KeyFigure(
            MISSING if pd.isna(one_day) else f"{lasting if lasting < one_day else one_day:.0%}",
            f"smallest detectable change in {shown.TITLES[pace].name}",
            f"for a typical person, if it lasts. A single day shows a change of {one_day:.0%}"
            if lasting < one_day
            else "for a typical person, on a single day. A smaller change may be missed",
        ),
    ]
    sections = [
        Section("Who changed", shown.who_changed(latest)) if len(latest) else None,
        Section("False alarms and power", _rates(outcome.evaluation, false_alarm_rate))
        if watched
        else None,
        Section("What an alert can catch", _detectable(tested, limits, outcome.evaluation))
        if watched
        else None,
        _not_monitored(changes[~changes["subject"].isin(tested["subject"])]),
    ]
    return Report(answer, key_figures, [section for section in sections if section], [_CAUTION])


def _rates(evaluation: Evaluation, false_alarm_rate: float) -> list[Block]:
    blocks: list[Block] = [
        f"The limits are set so that {100 * false_alarm_rate:g}% of weeks have an alert when "
        "nothing has changed. Expect more in a person's first week, while little is known of how "
        "much their days vary."
    ]
    value = partial(evaluation.value, PROTOCOL, "model")
    if (weeks := value("weeks")) > 0:
        blocks.append(
            f"In this study, {value('share_of_weeks_alerted') * weeks:,.0f} of "
            f"{count(int(weeks), 'week')} had an alert, counting each person's first "
            f"{TRAINING_DAYS} recorded days. That includes real changes, so it is an upper limit "
            "on the false alarms."
        )
    if (people := value("people_slowed")) > 0:
        blocks.append(
            f"As a test, speed and cadence were lowered by {PLANTED_SLOWING:.0%} on each person's "
            f"last usual day among those. That day was flagged for {value('power') * people:,.0f} "
            f"of {count(int(people), 'subject')}. A change that lasts is found more often."
        )
    return blocks


def _detectable(tested: pd.DataFrame, limits: pd.DataFrame, evaluation: Evaluation) -> list[Block]:
    latest = tested.drop_duplicates(["subject", "outcome"], keep="last")
    learned = evaluation.details["scatter"].set_index("outcome")["people"]
    rows = [
        [
            shown.TITLES[name].heading,
            f"{len(own):,}",
            *(
                number(own[c].median(), shown.TITLES[name].digits)
                for c in ("baseline", "detectable_change")
            ),
            f"{learned[name]:,}",
        ]
        for name in OUTCOMES
        if len(own := latest[latest["outcome"] == name])
    ]
    header = ["outcome", "people", "baseline", "detectable change", "people learned from"]
    caption = (
        "Medians over people. The detectable change is the smallest change for the worse that one "
        "day shows with 80% power. The day-to-day scatter is learned from people with days at most "
        "two weeks apart, and is a built-in value if there are none."
    )
    columns = {
        "outcome": "outcome",
        "smallest_change_pct": "one day (%)",
        "smallest_lasting_change_pct": "lasting (%)",
        "lasting_delay_days": "lasting: days to alert",
    }
    by_person = limits.dropna(subset="outcome")
    by_person = by_person.assign(outcome=[shown.TITLES[n].name for n in by_person["outcome"]])
    person_caption = (
        "Each person's smallest detectable change, in percent of their baseline. A lasting change "
        f"must be found within {DETECTION_DAYS} days, at that person's rate of recording."
    )
    return [Table(caption, header, rows), *limits_table(by_person, columns, person_caption)]


def _not_monitored(changes: pd.DataFrame) -> Section | None:
    latest = changes[changes["outcome"] == "cadence_steps_per_min"]
    latest = latest.sort_values(["subject", "value", "day"], na_position="first")
    rows = latest.drop_duplicates("subject", keep="last")[["subject", "reason"]].to_numpy().tolist()
    table = long_table("No day of these people could be compared.", ["subject", "reason"], rows, 2)
    return Section("Not monitored", table) if rows else None

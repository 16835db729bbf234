"""Builds the asymmetry report: the paper's figures, and each person's scores over time."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from gait_platform.errors import count, people_and_trials
from gait_platform.evaluation.results import Evaluation, Outcome, is_among
from gait_platform.features.table import Preset
from gait_platform.methods.asymmetry.aucs import TRIALS_IN_BASELINE
from gait_platform.methods.asymmetry.background import FEATURE_SETS
from gait_platform.methods.asymmetry.evidence import LATER_WALKS
from gait_platform.methods.asymmetry.known import known_walks
from gait_platform.methods.asymmetry.protocol import PROTOCOL, shortest_baseline_s
from gait_platform.methods.asymmetry.usual import MIN_TRIALS
from gait_platform.reports import charts
from gait_platform.reports.blocks import (
    MISSING,
    NOBODY_WATCHED,
    Block,
    KeyFigure,
    Report,
    Section,
    Table,
    interval,
    number,
    percent,
    quantity,
)
from gait_platform.reports.charts import chart, panels
from gait_platform.reports.tables import first_subjects, limits_table, other_subjects
from gait_platform.study.trial import TRIAL_KEY


def build(
    outcome: Outcome, preset: Preset, feature_set: int, false_alarm_rate: float, unit: str
) -> Report:
    evaluation, alerts = outcome.evaluation, outcome.tables["alerts"]
    subjects = sorted(set(outcome.trials["subject"]))
    baselines = (
        evaluation.details["baselines"].drop_duplicates("subject", keep="last").set_index("subject")
    )
    trend, limits = (outcome.tables[name] for name in ("asymmetry_trend", "alert_limits"))
    rate = f"{100 * false_alarm_rate:g}%"
    watched = int(baselines["threshold"].notna().sum()) * outcome.has_champion
    protocol = LATER_WALKS if evaluation.figure(LATER_WALKS, "model", "auc") else PROTOCOL
    detection = evaluation.figure(protocol, "model", "auc")
    alarms = evaluation.details["alarms"]["is_alarm"]
    scored = outcome.tables["predictions"]
    answer = f"{people_and_trials(scored['subject'].nunique(), len(scored))} were scored. " + (
        f"For {alerts['subject'].nunique()} of the {count(watched, 'monitored subject')}, "
        "the balance between the feet departed from their own baseline on some day."
        if watched
        else f"So far no alert can be raised: nobody has the {MIN_TRIALS} baseline trials that "
        "a threshold requires."
        if outcome.has_champion
        else NOBODY_WATCHED
    )
    key_figures = [
        KeyFigure(
            str(len(alerts)) if watched else MISSING, "alerts", "one per person and day at most"
        ),
        KeyFigure(
            f"{watched} of {len(subjects)}",
            "people monitored",
            f"requires {MIN_TRIALS} baseline trials"
            + ", or other people's baselines" * (preset == "default"),
        ),
        KeyFigure(
            percent(alarms.mean() if len(alarms) else None),
            "false alarms",
            f"{alarms.sum()} of {len(alarms)} unseen normal walks. The target is {rate}"
            if len(alarms)
            else "no usual walk could be held out",
        ),
    ]
    sections = [Section("What an alert can catch", _limits(limits))] if len(limits) else []
    if detection:
        answer += (
            f" A walk with a known asymmetry scores higher than the same person's normal walk in "
            f"{detection.value:.0%} of pairs ({evaluation.basis(protocol)}); guessing gets 50%. "
            f"{evaluation.evidence.conclusion}"
        )
        meaning = "AUC: the share of pairs in the right order"
        key_figures.append(
            KeyFigure(number(detection.value), meaning, interval(detection, digits=2))
        )
    if evaluation.figure(PROTOCOL, "model", "auc"):
        aucs = evaluation.details["aucs"]
        sections.append(
            Section(
                "Detecting a known asymmetry",
                [
                    _auc_table(evaluation, feature_set, unit),
                    _by_trials(aucs[aucs["feature_set"] == feature_set], unit),
                ],
            )
        )
    known = evaluation.trials.merge(outcome.trials[[*TRIAL_KEY, "is_baseline", "target"]])
    known = known.assign(target=known["target"].mask(known["is_baseline"], 0)).dropna(
        subset="target"
    )
    if known["target"].any():
        sections.append(Section("Walks with a known asymmetry", [known_walks(known, unit)]))
    walks = outcome.tables["predictions"].merge(outcome.trials[[*TRIAL_KEY, "is_baseline"]])
    # A baseline walk's score means something only if the walk was held out.
    walks = walks[~walks["is_baseline"] | is_among(walks, evaluation.trials)]
    alerted = set(alerts["subject"])
    for subject in first_subjects(subjects, alerted):
        blocks: list[Block] = [
            f"No baseline yet, so nothing is scored. It takes {shortest_baseline_s(preset)} s of "
            "steady walking in trials marked as baseline."
        ]
        if subject in baselines.index:
            days = trend[trend["subject"] == subject]
            own = walks[walks["subject"] == subject]
            blocks = _person(own, days, baselines.loc[subject])
        sections.append(Section(f"Subject {subject}", blocks))
    caution = (
        "An alert says that a walk differed from this person's baseline, not why, and is not a "
        "diagnosis. The side is the foot whose motion became larger, or whose step or stance "
        "became longer. That need not be the affected leg: a weak leg may move less."
    )
    return Report(answer, key_figures, [*sections, *other_subjects(subjects)], [caution])


def _limits(limits: pd.DataFrame) -> list[Block]:
    headings = {
        "smallest_si_std_change": "one walk: change in index",
        "smallest_change_pct": "one walk: motion (%)",
        "smallest_lasting_change_pct": "lasting: motion (%)",
        "lasting_delay_days": "lasting: days to alert",
        "false_alarms_per_month": "false alarms a month",
    }
    caption = (
        "The smallest change that is detected with 80% power, estimated by amplifying one leg's "
        "motion in the person's own baseline walks. A single walk raises an alert on the same day. "
        "For a lasting change, the typical delay is given in days with a walk. The false-alarm "
        "rate is an upper limit for one walk a day. If the baseline comes from one day, the "
        "variation between days is assumed. A shorter walk needs a larger change."
    )
    return limits_table(limits, headings, caption)


def _state(trend: pd.DataFrame) -> str:
    episodes = trend[trend["state"] != "usual"] if len(trend) else trend
    if episodes.empty:
        return ""
    last = episodes.iloc[-1]
    if last["state"] == "recovered":
        return f" After a change, the index was back within its limits by {last['day']}."
    where = "outside" if last["state"] == "changed" else "newly back within"
    return (
        f" On {last['day']} the index was {where} its limits, and {last['recovery_pct']:.0f}% of "
        "the peak change had reversed."
    )


def _person(walks: pd.DataFrame, trend: pd.DataFrame, baseline: pd.Series) -> list[Block]:
    since = f" from {baseline['first_day']}" if baseline["first_day"] else ""
    text = (
        f"Baseline: {count(int(baseline['trials']), 'trial')}{since}, "
        f"with a mean symmetry index of {number(baseline['si_std'], sign='+')} (positive is "
        "left). "
    )
    if np.isnan(baseline["threshold"]):
        text += f"No threshold, and so no alerts, until there are {MIN_TRIALS} baseline trials."
    else:
        text += f"Alerts start at a score of {number(baseline['threshold'], 1)}.{_state(trend)}"
    if walks.empty:
        return [text + " There are no other walks to score yet."]
    if len(walks) > 3:
        return [text, _time_course(walks, trend, baseline["threshold"])]
    rows = [
        [w.day, w.trial, number(w.value, 1), number(w.si_std_change, sign="+"), w.label]
        for w in walks.fillna({"label": MISSING}).tail(10).itertuples()
    ]
    return [
        text,
        Table(
            "The latest walks against the baseline. A higher score is more unusual.",
            ["day", "trial", "score", "change in symmetry index", "towards"],
            rows,
            2,
        ),
    ]


def _auc_table(evaluation: Evaluation, chosen: int, unit: str) -> Table:
    aucs = evaluation.details["aucs"]
    levels = sorted(set(aucs.loc[aucs["trials"] == TRIALS_IN_BASELINE, "level"]))
    rows = [
        [
            f"{n} {features.title}",
            *(
                number(evaluation.value(PROTOCOL, f"set {n} at {level:g}", "auc"))
                for level in levels
            ),
            number(evaluation.value(PROTOCOL, f"set {n}", "rank_sum_p"), 3),
        ]
        for n, features in FEATURE_SETS.items()
    ]
    caption = (
        "Mean AUC by the size of the asymmetry, over choices of three normal trials as the "
        "baseline (the paper's Figure 14). p is the rank-sum test against the marked set, which is "
        "in use. This is the paper's test. The AUC at the top of the page uses each person's "
        "actual baseline instead."
    )
    return Table(
        caption,
        ["feature set", *(quantity(level, unit, 2) for level in levels), "p"],
        rows,
        marked=chosen - 1,
    )


@chart
def _by_trials(aucs: pd.DataFrame, unit: str) -> tuple[Figure, str]:
    figure, [left, right] = panels(2, 2.9, sharey=True)
    # Use the same people at every baseline size, so that the points are comparable.
    max_trials = aucs.groupby("subject")["trials"].transform("max")
    for place, (level, level_aucs) in enumerate(aucs.groupby("level")):
        shape = charts.shape(place)
        people = level_aucs.loc[level_aucs["trials"] == TRIALS_IN_BASELINE, "auc"]
        left.plot(place + np.linspace(-0.1, 0.1, len(people)), people, shape, markersize=4)
        curve = (
            level_aucs[max_trials[level_aucs.index] == max_trials.max()]
            .groupby("trials")["auc"]
            .mean()
        )
        right.plot(curve.index, curve, f"{shape}-", label=quantity(level, unit, 2), markersize=4)
    left.set_xticks(
        range(aucs["level"].nunique()),
        [quantity(level, unit, 2) for level in sorted(set(aucs["level"]))],
    )
    left.set(xlabel="size of the asymmetry", ylabel="AUC", ylim=(-0.03, 1.03))
    right.set(xlabel="baseline trials", xticks=sorted(set(aucs["trials"])))
    for axes in (left, right):
        axes.axhline(0.5, color=charts.GREY, linestyle="--", linewidth=0.8)
    figure.legend(loc="outside right center")
    return figure, (
        "Each subject's AUC (Figure 13), and the mean against the number of baseline trials "
        "(Figure 15). The dashed line is chance."
    )


@chart
def _time_course(walks: pd.DataFrame, trend: pd.DataFrame, threshold: float) -> tuple[Figure, str]:
    figure, [score, side] = panels(1, 3.7, rows=2, sharex=True)
    is_over = (walks["value"] > walks["threshold"]) & ~walks["is_baseline"]
    kinds = {
        "baseline, held out": (walks["is_baseline"], charts.GREY),
        "later walk": (~walks["is_baseline"] & ~is_over, charts.BLUE),
        "over the threshold": (is_over, charts.RED),
    }
    for shape, (label, (is_kind, colour)) in zip("Do^", kinds.items(), strict=True):
        shown = walks[is_kind]
        for axes, column in ((score, "value"), (side, "si_std_change")) if len(shown) else ():
            axes.plot(
                charts.dates(shown["day"]),
                shown[column],
                shape,
                color=colour,
                markersize=4.5,
                label=label if axes is score else None,
            )
    for state, marker in (("changed", "s"), ("recovered", "*")) if len(trend) else ():
        if len(days := trend[trend["state"] == state]):
            where = charts.dates(days["day"]), days["lasting_change"]
            side.plot(*where, f"k{marker}", fillstyle="none", markersize=8, mew=0.7, label=state)
    if np.isfinite(threshold):
        score.axhline(threshold, color=charts.RED, linestyle="--", linewidth=0.9, label="threshold")
    if 0 < 30 * walks["value"].min() < walks["value"].max():  # one walk would dominate the axis
        score.set_yscale("log")
        score.yaxis.set_major_formatter("{x:g}")
    for axes in (score, side):
        axes.margins(y=0.12)
    figure.align_ylabels()
    side.axhline(0, color="black", linewidth=0.6)
    score.set_ylabel("score")
    side.set_ylabel("change in index\n← right      left →")
    charts.mark_days(side, walks["day"])
    figure.legend(loc="outside upper right", ncols=3)
    return figure, (
        "Each walk's score, where higher is more unusual, and the change in its symmetry index "
        "from baseline (Figure 16). Squares mark days whose mean, alone or with the days before, "
        "was outside its limits."
    )

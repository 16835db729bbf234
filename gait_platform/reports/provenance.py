"""The sections on where the figures come from: the data, and the model's standing."""

from collections import defaultdict
from typing import Any

import yaml

from gait_platform.errors import count
from gait_platform.reports.blocks import Block, Folded, Listing, Section, duration
from gait_platform.reports.facts import Facts
from gait_platform.reports.tables import long_table
from gait_platform.study import Study
from gait_platform.study.exclusions import Exclusion


def status(standing: dict[str, Any]) -> str:
    latest, champion = standing["version"], standing["champion"]
    if champion is None:
        return f"version {latest} not promoted; no champion" if latest else "no model"
    proof = standing["champion_standing"]
    if latest in (None, champion):
        return f"version {champion} is champion, {proof}"
    fate = "rolled back" if standing["promotion"] == "promoted" else "not promoted"
    return f"version {latest} {fate}; version {champion} is champion, {proof}"


def model(facts: Facts) -> Section:
    standing, study = facts.standing, facts.study.name
    blocks: list[Block] = []
    if paper := facts.analysis.PAPER:
        blocks.append(
            f"The method follows {paper}. The numbers of tables and figures in the captions are "
            "that paper's."
        )
    if standing["version"]:
        blocks.append(
            f"The figures above are those of version {standing['version']} of {study}.{facts.name} "
            f"in MLflow, which was {standing['promotion'] or 'not yet judged'}. "
            f"{_comparison(facts)}"
        )
    blocks.append(
        f"Version {standing['champion']} is the champion: it scores every trial that has no "
        "held-out prediction."
        if standing["champion"]
        else "There is no champion, so trials without a held-out prediction are not scored."
    )
    settings = yaml.safe_dump(facts.analysis.model_dump(mode="json"), sort_keys=False)
    query = f"gait sql \"SELECT * FROM {study}.predictions WHERE analysis = '{facts.name}'\""
    blocks.append(
        Folded("Settings, and how to query the results", [Listing(settings), Listing(query)])
    )
    return Section("The model", blocks)


def _comparison(facts: Facts) -> str:
    """The part of the promotion's reason that the section on evidence has not given."""
    given = facts.evaluation.evidence.reason if facts.evaluation else ""
    return str(facts.standing["reason"] or "").removeprefix(given)


def data(facts: Facts) -> Section:
    trials, recordings = facts.study.trials, list(facts.recordings.itertuples())
    kinds = {(row.subject, row.day, row.trial): row.kind for row in facts.rows("predictions")}
    seconds: dict[tuple[str, str, str], float] = defaultdict(float)
    refusals = {}
    for row in recordings:
        key = row.subject, row.day, row.trial
        if row.status == "refused":
            refusals[key] = f"{row.file} was refused: {row.problem}"
        else:
            seconds[key] = max(seconds[key], row.duration_s)
    held_out = sum(kind == "held_out" for kind in kinds.values())
    length = duration(sum(seconds.values()) / 60)
    blocks: list[Block] = [
        f"The study has {count(len(trials), 'trial')} of "
        f"{count(len({trial.subject for trial in trials}), 'subject')}, with {length} of signal. "
        f"Held out in cross-validation: {held_out:,}. Scored by the champion: "
        f"{len(kinds) - held_out:,}. With no prediction: {len(trials) - len(kinds):,}."
    ]
    config = facts.study.config
    refusals |= {
        trial.key: "The study excludes it." for trial in trials if config.is_excluded(trial)
    }
    left_out = [
        [*trial.key, refusals.get(trial.key) or _why_unscored(facts, trial.key, trial.is_reference)]
        for trial in trials
        if trial.key not in kinds
    ]
    if left_out:
        header = ["subject", "day", "trial", "why"]
        blocks += long_table("Trials with no prediction.", header, left_out, 4)
    doubts = [[r.file, r.sensor, r.status, r.problem] for r in recordings if r.status != "ok"]
    if doubts:
        header = ["file", "sensor", "status", "problem"]
        blocks += long_table("Recordings with a problem.", header, doubts, 4)
    blocks += exclusions(facts.study)
    return Section("Data used and left out", blocks)


def exclusions(study: Study, subject: str | None = None) -> list[Block]:
    rows = [
        [
            one.subject,
            str(one.day or "all"),
            one.trial or "all",
            one.sensor or "all",
            _span(one),
            one.reason,
        ]
        for one in study.config.exclude
        if subject in (None, one.subject)
    ]
    header = ["subject", "day", "trial", "sensor", "seconds", "reason"]
    return (
        long_table("Excluded by the study. No result rests on these.", header, rows, 6)
        if rows
        else []
    )


def _span(one: Exclusion) -> str:
    end = "the end" if one.end_s is None else f"{one.end_s:g}"
    return f"{one.start_s or 0:g} to {end}" if one.is_span else "all"


def _why_unscored(facts: Facts, key: tuple[str, str, str], is_reference: bool) -> str:
    if is_reference:
        return "It is the day's quiet stance."
    if key not in facts.with_walking:
        return "No walking was found in it."
    if key not in facts.with_features:
        return f"It gave no features, which need {facts.analysis.feature_needs}."
    if not facts.standing["champion"]:
        return "There is no champion to score it."
    baseline = ", or this person has no baseline" if facts.analysis.IS_PERSONAL else ""
    return f"It has too little steady walking{baseline}."

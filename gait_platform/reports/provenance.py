"""Builds the report sections on which data were used and which model version is in use."""

from collections import defaultdict

import yaml

from gait_platform.errors import count
from gait_platform.reports.advice import confounders
from gait_platform.reports.blocks import Block, Folded, Listing, Section, duration
from gait_platform.reports.facts import Facts
from gait_platform.reports.tables import long_table
from gait_platform.study import Study
from gait_platform.study.exclusions import Exclusion


def status(facts: Facts) -> str:
    """Say which version is in use and how far it can be trusted, or else why none is."""
    standing = facts.standing
    latest, champion = standing["version"], standing["champion"]
    if champion is None:
        if latest is None:
            return "No model is in use: none has been trained."
        advice = " Add people or trials, and run again." * (standing["promotion"] != "promoted")
        return f"No model is in use: version {latest} {_why_unused(facts)}.{advice}"
    withdrawn = ": its proof was withdrawn" * bool(standing["withdrawal"])
    sentences = [
        f"Version {champion} is in use, and is {standing['champion_standing']}{withdrawn}."
    ]
    if latest not in (None, champion):
        sentences.append(f"Version {latest} {_why_unused(facts)}.")
    if factors := confounders(facts):
        sentences.append(
            f"The label is confounded with {' and '.join(factors)}, which may explain the result."
        )
    return " ".join(sentences)


def _why_unused(facts: Facts) -> str:
    if facts.standing["promotion"] == "promoted":
        return "was rolled back"
    if facts.evaluation is None or not facts.standing["promotion"]:
        return "was not promoted"
    evidence = facts.evaluation.evidence
    if evidence.false_alarms is not None and not evidence.skill <= 0:
        return "did not detect changes well enough"
    return evidence.weakness or "did worse than an earlier version"


def model(facts: Facts) -> Section:
    standing, study = facts.standing, facts.study.name
    blocks: list[Block] = []
    if paper := facts.analysis.PAPER:
        blocks.append(
            f"The method follows {paper}. Table and figure numbers in the captions refer to that "
            "paper."
        )
    if standing["version"]:
        blocks.append(
            f"The figures above describe version {standing['version']} of {study}.{facts.name} "
            f"in MLflow, which was {standing['promotion'] or 'not yet assessed'}. "
            f"{_comparison(facts)}"
        )
    scope, table = "trial that has no held-out prediction", "predictions"
    if facts.is_daily:
        scope, table = "day", "gait_changes"
    blocks.append(
        f"Version {standing['champion']} is the model in use. It scores every {scope}."
        if standing["champion"]
        else f"No model is in use, so no {scope} is scored."
    )
    settings = yaml.safe_dump(facts.analysis.model_dump(mode="json"), sort_keys=False)
    query = f"gait sql \"SELECT * FROM {study}.{table} WHERE analysis = '{facts.name}'\""
    blocks.append(
        Folded("Settings, and how to query the results", [Listing(settings), Listing(query)])
    )
    return Section("The model", blocks)


def _comparison(facts: Facts) -> str:
    """Return the reason for the promotion decision, without what the Evidence section says."""
    already_shown = facts.evaluation.evidence.reason if facts.evaluation else ""
    return str(facts.standing["reason"] or "").removeprefix(already_shown)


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
        f"{count(len({trial.subject for trial in trials}), 'subject')}, with {length} of signal."
    ]
    if not facts.is_daily:
        blocks.append(
            f"Held out in cross-validation: {held_out:,}. Scored by the model in use: "
            f"{len(kinds) - held_out:,}. With no prediction: {len(trials) - len(kinds):,}."
        )
    config = facts.study.config
    refusals |= {
        trial.key: "The study excludes it." for trial in trials if config.is_excluded(trial)
    }
    left_out = [
        [*trial.key, refusals.get(trial.key) or _why_unscored(facts, trial.key, trial.is_reference)]
        for trial in trials
        if trial.key not in kinds
    ]
    if left_out and not facts.is_daily:
        header = ["subject", "day", "trial", "reason"]
        blocks += long_table("Trials with no prediction.", header, left_out, 4)
    problems = [[r.file, r.sensor, r.status, r.problem] for r in recordings if r.status != "ok"]
    if problems:
        header = ["file", "sensor", "status", "problem"]
        blocks += long_table("Recordings with a problem.", header, problems, 4)
    blocks += exclusions(facts.study)
    return Section("Data used and left out", blocks)


def exclusions(study: Study, subject: str | None = None) -> list[Block]:
    rows = [
        [
            exclusion.subject,
            str(exclusion.day or "all"),
            exclusion.trial or "all",
            exclusion.sensor or "all",
            _span(exclusion),
            exclusion.reason,
        ]
        for exclusion in study.config.exclude
        if subject in (None, exclusion.subject)
    ]
    header = ["subject", "day", "trial", "sensor", "seconds", "reason"]
    return (
        long_table("Excluded by the study. No result uses these data.", header, rows, 6)
        if rows
        else []
    )


def _span(exclusion: Exclusion) -> str:
    end = "the end" if exclusion.end_s is None else f"{exclusion.end_s:g}"
    return f"{exclusion.start_s or 0:g} to {end}" if exclusion.is_span else "all"


def _why_unscored(facts: Facts, key: tuple[str, str, str], is_reference: bool) -> str:
    if is_reference:
        return "It is the day's quiet-standing reference trial."
    if key not in facts.with_walking:
        return "No walking was found in it."
    if key not in facts.with_features:
        return f"It has no features, which need {facts.feature_needs}."
    if not facts.standing["champion"]:
        return "No model is in use."
    baseline = ", or this person has no baseline" if facts.analysis.IS_PERSONAL else ""
    return f"It has too little steady walking{baseline}."

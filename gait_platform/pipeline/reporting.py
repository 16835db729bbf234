"""Writes an analysis's report, and the index above all of them."""

import shutil
import zlib
from pathlib import Path
from typing import Any

from gait_platform import __version__
from gait_platform.evaluation.audit import Audit
from gait_platform.evaluation.results import Dataset, Outcome
from gait_platform.pipeline.auditing import audit
from gait_platform.pipeline.keeping import absence_problem
from gait_platform.pipeline.repairing import repairing
from gait_platform.pipeline.scoring import Scoring, publish_predictions
from gait_platform.pipeline.stages import stage_name
from gait_platform.pipeline.training import feature_rows, inputs_of, is_trained, training_problem
from gait_platform.pipeline.work import Work
from gait_platform.reports.facts import Facts
from gait_platform.reports.pages import analysis_page, index_page
from gait_platform.store.files import fingerprint, read_json, write_json, write_text
from gait_platform.store.home import Home
from gait_platform.store.lake import stack

_SUMMARY = "summary.json"


def page_of(home: Home, study: str, name: str) -> Path:
    return home.reports / study / name / "index.html"


def summary_of(home: Home, study: str, name: str) -> dict[str, Any]:
    """The answer and standing that the index and `gait run` show. Empty before the first report,
    and if the page is not the one that was written."""
    page = page_of(home, study, name)
    summary = read_json(page.with_name(_SUMMARY)) if page.exists() else {}
    if "seal" not in summary:  # of format 1, which the next run replaces
        return summary if summary.keys() >= {"title", "answer", "status", "alerts"} else {}
    return summary if summary.pop("seal") == _seal(summary, page) else {}


def is_reported(scoring: Scoring) -> bool:
    summary = summary_of(scoring.work.home, scoring.study, scoring.name)
    return summary.get("fingerprint") == _fingerprint(scoring, _standing(scoring))


@repairing
def write_report(work: Work, study: str, name: str) -> dict[str, Any]:
    """Returns its summary."""
    scoring, page = publish_predictions(work, study, name), page_of(work.home, study, name)
    standing = _standing(scoring)
    wanted = _fingerprint(scoring, standing)
    if summary_of(work.home, study, name).get("fingerprint") != wanted:
        work.progress(doing := f"{study}: reporting {name}", 0, 1)
        html, summary = analysis_page(_facts(scoring, standing))
        write_text(page, html)
        if scoring.latest:
            work.registry(study, name).attach_report(scoring.latest, page)
        summary |= standing | {"fingerprint": wanted}
        write_json(page.with_name(_SUMMARY), summary | {"seal": _seal(summary, page)})
        work.progress(doing, 1, 1)
    write_index(work.home)
    return summary_of(work.home, study, name)


def remove_other_reports(home: Home, study: str, kept: set[str]) -> None:
    for page in list((home.reports / study).glob("*/index.html")):
        if page.parent.name not in kept:
            shutil.rmtree(page.parent)
    write_index(home)


def write_index(home: Home) -> None:
    summaries = {
        study: {
            page.parent.name: summary
            for page in sorted((home.reports / study).glob("*/index.html"))
            if (summary := summary_of(home, study, page.parent.name))
        }
        for study in home.studies
    }
    write_text(home.reports / "index.html", index_page(summaries))


def _seal(summary: dict[str, Any], page: Path) -> str:
    return fingerprint(summary, zlib.crc32(page.read_bytes()))


def _standing(scoring: Scoring) -> dict[str, Any]:
    work, study, name, latest = scoring.work, scoring.study, scoring.name, scoring.latest
    inputs, champion = inputs_of(work, study, name), scoring.champion
    return {
        "version": latest and latest.number,
        "promotion": latest and latest.tags.get("promotion"),
        "reason": latest and latest.tags.get("reason"),
        "champion": champion and champion.number,
        "champion_standing": champion and champion.standing,
        "evidence": champion.standing.split()[0] if champion else "none",
        "is_trained": is_trained(work, study, name, inputs),
        "problem": training_problem(work, study, name, inputs),
        "absences": [
            *absence_problem(work.plan(study).study, work.plan(study).absent),
            *work.failures_of(study),
        ],
        "left_out": inputs.left_out,
        "changed_since_champion": len(champion.trained_on - {*inputs.trial_fingerprints})
        if champion and champion != latest
        else 0,
        "is_simulated": work.plan(study).study.config.simulated
        or any(version.is_simulated for version in (latest, champion) if version),
    }


def _fingerprint(scoring: Scoring, standing: dict[str, Any]) -> str:
    plan = scoring.work.plan(scoring.study)
    recordings = [entry.fingerprint for entry in plan.entries("recordings")]
    described = plan.study.config.description
    rows = [trial.row for trial in plan.study.trials]  # their order is audited
    return fingerprint(
        __version__, scoring.entry.fingerprint, standing, recordings, described, rows
    )


def _audit(scoring: Scoring) -> Audit | None:
    """Of the trials as they are now, so that it also says why a training failed."""
    inputs = inputs_of(scoring.work, scoring.study, scoring.name)
    days = set(inputs.trials[["study", "subject", "day"]].itertuples(index=False, name=None))
    features, recordings, bouts = (
        [
            e
            for plan in inputs.plans
            for e in plan.entries(stage)
            if (e.study, e.subject, e.day) in days
        ]
        for stage in (stage_name(scoring.analysis.features), "recordings", "walking_bouts")
    )
    if not recordings:
        return None
    return audit(
        scoring.analysis,
        [plan.study for plan in inputs.plans],
        Dataset(inputs.trials, feature_rows(features, inputs.trials)),
        *(stack([entry.read(entry.stage) for entry in own]) for own in (recordings, bouts)),
    )


def _facts(scoring: Scoring, standing: dict[str, Any]) -> Facts:
    plan, analysis = scoring.work.plan(scoring.study), scoring.analysis
    summary = scoring.entry.summary()
    notes, tables = summary.pop("notes"), {name: scoring.entry.read(name) for name in summary}
    bouts = [entry.read("walking_bouts") for entry in plan.entries("walking_bouts")]
    evaluation = scoring.latest.evaluation() if scoring.latest and bouts else None
    is_readable = scoring.latest and scoring.latest.tags["code_version"] == str(analysis.VERSION)
    outcome = (
        Outcome(evaluation, scoring.trials, tables, bool(scoring.champion))
        if evaluation and is_readable
        else None
    )
    with_features = {
        (entry.subject, entry.day, trial)
        for entry in plan.entries(stage_name(analysis.features))
        for trial in entry.summary()["trials"]
    }
    return Facts(
        study=plan.study,
        name=scoring.name,
        analysis=analysis,
        report=analysis.report(outcome) if outcome else None,
        evaluation=evaluation,
        audit=_audit(scoring),
        notes=notes,
        standing=standing,
        tables=tables,
        recordings=stack([entry.read("recordings") for entry in plan.entries("recordings")]),
        with_walking={(row.subject, row.day, row.trial) for row in stack(bouts).itertuples()},
        with_features=with_features,
    )

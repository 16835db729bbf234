"""Writes each analysis's report, and the index page that lists them."""

import shutil
import zlib
from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from gait_platform import __version__
from gait_platform.evaluation.results import Outcome
from gait_platform.pipeline.audit import audit_training_set
from gait_platform.pipeline.score import Scoring
from gait_platform.pipeline.stages import stage_name
from gait_platform.pipeline.train import TrainingSet
from gait_platform.reports.facts import Facts
from gait_platform.reports.pages import analysis_page, index_page
from gait_platform.store import open_warehouse, queries
from gait_platform.store.files import fingerprint, read_json, write_json, write_text
from gait_platform.store.home import Home
from gait_platform.store.lake import Entry
from gait_platform.store.registry import Registry

INDEX_ENTRY = "overview.json"  # what the index shows of a study
_SUMMARY = "summary.json"
_TABLES = (
    "predictions",
    "alerts",
    "daily_exposure",
    "carries",
    "weight_trend",
    "asymmetry_trend",
    "alert_limits",
    "gait_changes",
)


@dataclass(frozen=True, eq=False)
class Reported:
    """The inputs of an analysis's report. `entries` hold the published rows that it uses."""

    scoring: Scoring
    training_set: TrainingSet
    is_trained: bool
    absences: list[str]
    entries: list[Entry]

    @cached_property
    def standing(self) -> dict[str, Any]:
        latest, champion = self.scoring.latest, self.scoring.champion
        return {
            "version": latest and latest.number,
            "promotion": latest and latest.tags.get("promotion"),
            "reason": latest and latest.tags.get("reason"),
            "champion": champion and champion.number,
            "champion_standing": champion and champion.standing,
            "evidence": champion.standing.split()[0] if champion else "none",
            "withdrawal": champion and champion.evidence.withdrawal,
            "is_trained": self.is_trained,
            "problem": self.training_set.failure,
            "absences": self.absences,
            "left_out": self.training_set.left_out,
            "changed_since_champion": champion.changed_trials(
                self.training_set.trial_fingerprints, self.training_set.keys
            )
            if champion and champion != latest
            else 0,
            "is_simulated": self.scoring.plan.study.config.simulated
            or any(version.is_simulated for version in (latest, champion) if version),
        }

    @cached_property
    def fingerprint(self) -> str:
        study = self.scoring.plan.study
        rows = [trial.row for trial in study.trials]  # the design audit uses the row order
        published = [entry.fingerprint for entry in self.entries]
        settings = self.scoring.analysis.model_dump(mode="json"), study.config.description
        return fingerprint(
            __version__, published, self.training_set.fingerprint, self.standing, settings, rows
        )

    def is_written(self) -> bool:
        summary = summary_of(self.scoring.home, self.scoring.plan.study.name, self.scoring.name)
        return summary.get("fingerprint") == self.fingerprint


def page_of(home: Home, study: str, name: str) -> Path:
    return home.reports / study / name / "index.html"


def summary_of(home: Home, study: str, name: str) -> dict[str, Any]:
    """Returns the report's summary, which the index page and `gait run` show.

    It is empty before the first report, and if the page has changed since it was written.
    """
    page = page_of(home, study, name)
    summary = read_json(page.with_name(_SUMMARY)) if page.exists() else {}
    if "seal" not in summary:  # from a home of format version 1; the next run replaces it
        return summary if summary.keys() >= {"title", "answer", "status", "alerts"} else {}
    return summary if summary.pop("seal") == _checksum(summary, page) else {}


def write_report(reported: Reported, registry: Registry) -> None:
    """Writes the report and its summary. The study must be published first."""
    scoring = reported.scoring
    page = page_of(scoring.home, scoring.plan.study.name, scoring.name)
    html, summary = analysis_page(_facts(reported))
    write_text(page, html)
    if scoring.latest:
        registry.attach_report(scoring.latest, page)
    summary |= reported.standing | {"fingerprint": reported.fingerprint}
    write_json(page.with_name(_SUMMARY), summary | {"seal": _checksum(summary, page)})


def remove_other_reports(home: Home, study: str, kept: Collection[str]) -> None:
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
    overviews = {
        study: read_json(home.reports / study / INDEX_ENTRY)
        for study in summaries
        if (home.reports / study / "index.html").exists()
    }
    write_text(home.reports / "index.html", index_page(summaries, overviews))


def _checksum(summary: dict[str, Any], page: Path) -> str:
    return fingerprint(summary, zlib.crc32(page.read_bytes()))


def _facts(reported: Reported) -> Facts:
    scoring = reported.scoring
    plan, analysis, latest, champion = (
        scoring.plan,
        scoring.analysis,
        scoring.latest,
        scoring.champion,
    )
    study, name = plan.study.name, scoring.name
    with open_warehouse(scoring.home.path) as connection:
        tables = {table: queries.rows_of(connection, table, study, name) for table in _TABLES}
        timelines = queries.timelines(connection, study, name)
        recordings = queries.rows_of(connection, "recordings", study)
        with_walking = queries.trials_in(connection, "walking_bouts", study)
        unscored = with_walking - queries.trials_in(connection, "predictions", study, name)
    evaluation = latest.evaluation if latest and len(recordings) else None
    in_use = champion.evaluation if champion else evaluation
    is_readable = latest and latest.tags["code_version"] == analysis.code_version
    with_features = {
        (subject, day, trial)
        for subject, day in {key[:2] for key in unscored} & plan.by_day.keys()
        if (entry := plan.by_day[subject, day].stored(stage_name(analysis.requirements.tables[-1])))
        for trial in entry.summary().get("trials", ())
    }
    return Facts(
        study=plan.study,
        name=name,
        analysis=analysis,
        is_daily=analysis.requirements.is_daily,
        feature_needs=analysis.requirements.tables[-1].needs,
        report=analysis.report(Outcome(evaluation, scoring.trials, tables, bool(champion)))
        if evaluation and is_readable
        else None,
        evaluation=evaluation,
        evidence_in_use=in_use.evidence if in_use else None,
        audit=audit_training_set(reported.training_set),
        notes=list(analysis.notes(scoring.trials, champion.evaluation)) if champion else [],
        standing=reported.standing,
        tables=tables,
        timelines=timelines,
        recordings=recordings,
        with_walking=with_walking,
        with_features=with_features,
    )

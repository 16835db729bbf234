"""An analysis's rows in the warehouse: held-out predictions, the champion's, and findings."""

from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from gait_platform.evaluation.results import Findings, Scored, Tables, is_among
from gait_platform.methods.base import Analysis
from gait_platform.pipeline.computing import ensure
from gait_platform.pipeline.repairing import repairing
from gait_platform.pipeline.stages import stage_name
from gait_platform.pipeline.training import feature_rows, trial_fingerprints
from gait_platform.pipeline.work import Work
from gait_platform.pipeline.workers import single_thread
from gait_platform.store import warehouse
from gait_platform.store.files import fingerprint
from gait_platform.store.lake import Entry, stack
from gait_platform.store.schema import sql_files
from gait_platform.store.versions import Version

_DAYS_AT_ONCE = 50


@dataclass(frozen=True)
class Scoring:
    """A version counts only while it answers the question that study.yaml now asks."""

    work: Work
    study: str
    name: str

    @property
    def analysis(self) -> Analysis:
        return self.work.plan(self.study).analyses[self.name]

    @cached_property
    def trials(self) -> pd.DataFrame:
        return self.analysis.trial_table(self.work.plan(self.study).study)

    @cached_property
    def latest(self) -> Version | None:
        latest = self._if_relevant(self.work.registry(self.study, self.name).latest())
        return None if latest and latest.damage else latest

    @cached_property
    def champion(self) -> Version | None:
        return self._if_relevant(self.work.registry(self.study, self.name).champion())

    @cached_property
    def entry(self) -> Entry:
        plan, versions = self.work.plan(self.study), [self.latest, self.champion]
        stages = ["walking_bouts", *(self._stage_of(version) for version in versions if version)]
        ensure(self.work, self.study, stages)
        content = fingerprint(
            self.analysis.VERSION,
            self.analysis.model_dump(mode="json"),
            [version and version.run_id for version in versions],
            self.trials.to_dict("list"),
            [entry.fingerprint for stage in stages for entry in plan.entries(stage)],
        )
        return Entry(self.work.home, self.study, "predictions", content, analysis=self.name)

    def write(self) -> None:
        with self.entry.writing() as draft, single_thread():
            found = self._results() if self.latest or self.champion else Findings({})
            draft.summary["notes"] = found.notes
            for name, table in found.tables.items():
                draft.write(name, table.assign(study=self.study, analysis=self.name))
                draft.summary[name] = len(table)

    def _if_relevant(self, version: Version | None) -> Version | None:
        question = self.work.plan(self.study).question(self.name)
        return version if version and version.tags.get("question") == question else None

    def _stage_of(self, version: Version) -> str:
        """A model is fed the features that it was trained on."""
        return stage_name(self.analysis.FEATURES.with_preset(version.card["settings"]["preset"]))

    def _results(self) -> Findings:
        """Findings rest on the champion alone, so a rejected version raises no alert."""
        tables, notes, champion = self._predictions(self.latest), [], self.champion
        trusted = tables if self.latest == champion else self._predictions(champion)
        plan = self.work.plan(self.study)
        if entries := plan.entries("walking_bouts"):
            summaries = {(e.subject, e.day): e.summary() for e in plan.entries("recordings")}
            read = [day for day, own in summaries.items() if own["rows"] > len(own["refused"])]
            is_read = pd.MultiIndex.from_frame(self.trials[["subject", "day"]]).isin(read)
            scored = Scored(
                self.trials.assign(is_read=is_read),
                stack([entry.read("walking_bouts") for entry in entries]),
                trusted["predictions"],
                trusted["frame_predictions"],
                champion.evaluation() if champion else None,
                champion is not None and champion.is_simulated,
            )
            found = self.analysis.findings(scored)
            tables, notes = tables | found.tables, found.notes
        if self.latest:
            tables["metrics"] = self.latest.evaluation().metrics.assign(
                model_version=self.latest.number, is_simulated=self.latest.is_simulated
            )
        return Findings(tables, notes)

    def _predictions(self, version: Version | None) -> Tables:
        """Its held-out ones for the trials that are as it saw them, and else the champion's."""
        parts, rest, tables = [], self.trials, {}
        if version:
            evaluation = version.evaluation()
            marks = trial_fingerprints(self.work.plan(self.study), self.analysis, self.trials)
            unchanged = self.trials[pd.Index(marks).isin(version.trained_on)]
            held_out = [t[is_among(t, unchanged)] for t in (evaluation.trials, evaluation.frames)]
            parts.append(_marked(held_out, "held_out", version))
            rest = rest[~is_among(rest, held_out[0]) & ~is_among(rest, held_out[1])]
        if self.champion and len(rest):
            parts += self._scored(self.champion, rest)
        for number, name in enumerate(("predictions", "frame_predictions")):
            columns = list(sql_files("tables")[name].columns)
            rows = stack([part[number] for part in parts]).reindex(columns=columns)
            texts = dict.fromkeys(
                ["study", "subject", "day", "trial", "label", "level", "bound"], "str"
            )
            tables[name] = rows.astype(texts).assign(is_unfamiliar=rows["is_unfamiliar"].eq(True))
        return tables

    def _scored(self, champion: Version, trials: pd.DataFrame) -> list[list[pd.DataFrame]]:
        entries = self.work.plan(self.study).entries(self._stage_of(champion))
        model, parts = None, []
        for first in range(0, len(entries), _DAYS_AT_ONCE):
            rows = feature_rows(entries[first : first + _DAYS_AT_ONCE], trials)
            if len(rows):
                model = model or champion.model()
                scored = [model.predict_trials(rows), model.predict_frames(rows)]
                parts.append(_marked(scored, "scored", champion))
        return parts


@repairing
def publish_predictions(work: Work, study: str, name: str) -> Scoring:
    """A damaged champion raises GaitError, and the published rows stay."""
    scoring = Scoring(work, study, name)
    if not scoring.entry.exists():
        scoring.write()
    warehouse.publish_analysis(work.home, scoring.entry)
    return scoring


def _marked(tables: list[pd.DataFrame], kind: str, version: Version) -> list[pd.DataFrame]:
    marked = (version.evidence.with_level_standing(table) for table in tables)
    return [table.assign(kind=kind, model_version=version.number) for table in marked]

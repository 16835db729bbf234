"""Load, or any other number, from how a person walks."""

from collections.abc import Iterator
from typing import ClassVar

import pandas as pd
from pydantic import Field

from gait_platform.estimators.rows import RowEstimator
from gait_platform.evaluation.evidence import standing
from gait_platform.evaluation.relabelling import Relabellings
from gait_platform.evaluation.results import Dataset, Evaluation, Outcome, Scored, Tables
from gait_platform.evaluation.splits import FoldMap
from gait_platform.features.load import LOAD_FEATURES
from gait_platform.features.table import FeatureTable
from gait_platform.features.torso import TORSO_FEATURES
from gait_platform.methods import carries, exposure
from gait_platform.methods.base import Analysis, Requirements
from gait_platform.methods.labels import Label, unit_of
from gait_platform.methods.load_estimation import (
    figures,
    findings,
    paper_protocol,
    protocol,
    simulation,
)
from gait_platform.methods.load_estimation.estimator import LoadEstimator
from gait_platform.methods.load_estimation.scores import FEATURES as COLUMNS
from gait_platform.methods.load_estimation.stacked import StackedLoadEstimator
from gait_platform.methods.load_estimation.walks import is_window
from gait_platform.reports.blocks import Report
from gait_platform.simulation.folder import Design, Options
from gait_platform.study.labels import LabelType

_PAPER_STEP_LB = 5
_PAPER_STEP_KG = _PAPER_STEP_LB * exposure.KG_PER_UNIT["lb"]


class LoadEstimation(Analysis):
    TITLE: ClassVar[str] = "Load estimation"
    PAPER: ClassVar[str] = (
        "Williamson et al., “Using gait dynamics to estimate load from a body-worn accelerometer”"
    )
    VERSION: ClassVar[int] = 3
    FEATURES: ClassVar[FeatureTable] = TORSO_FEATURES
    ROLES: ClassVar[dict[str, LabelType]] = {"target": "number", "baseline": "flag"}
    SCORING_SETTINGS: ClassVar[set[str]] = {"loaded_above", "overload_pct", "levels"}

    target: Label
    unit: str | None = None
    baseline: Label | None = None
    studies: tuple[str, ...] = ()
    step: float | None = Field(None, gt=0)
    factors: int = Field(50, ge=1, le=249)
    loaded_above: float | None = None
    overload_pct: float = Field(30, gt=0)
    levels: dict[str, float] = Field(default_factory=dict)

    @property
    def target_unit(self) -> str:
        return unit_of(self.target, self.unit)

    @property
    def requirements(self) -> Requirements:
        if self.preset == "paper":
            needs = "a trunk accelerometer, and 60 s of unbroken walking"
            return Requirements(
                [self.features], needs, COLUMNS, extra_training_studies=self.studies
            )
        tables = [self.features, LOAD_FEATURES]
        return Requirements(tables, LOAD_FEATURES.needs, [], extra_training_studies=self.studies)

    def fit(self, data: Dataset, map_folds: FoldMap) -> tuple[RowEstimator, Evaluation]:
        if self.preset == "default":
            stacked = StackedLoadEstimator(self.step, self.factors)
            return protocol.evaluate(stacked, data, self.target, map_folds)
        paper_step = _PAPER_STEP_KG if self.target_unit == "kg" else _PAPER_STEP_LB
        estimator = LoadEstimator("paper", self.step or paper_step, self.factors)
        return paper_protocol.evaluate(estimator, data, self.target, map_folds)

    def usable_rows(self, rows: pd.DataFrame) -> pd.DataFrame:
        return super().usable_rows(rows) if self.preset == "paper" else rows[is_window(rows)]

    def design(self, trials: pd.DataFrame) -> Relabellings:
        return figures.design(trials)

    def findings(self, scored: Scored) -> Tables:
        frames, unit = exposure.with_seconds(scored.frames, scored.bouts), self.target_unit
        limits, proof = findings.overload_limits(scored.trials, self.overload_pct, unit), ""
        found = {}
        if evaluation := scored.evaluation:
            trained = findings.trained_range(evaluation)
            if "lengths" in evaluation.details:
                frames = findings.pooled(frames, evaluation.details["lengths"])
            if not findings.why_not_loaded(trained, self.loaded_above, unit):
                frames = findings.with_loaded(frames, evaluation, self.loaded_above)
                frames = findings.with_levels(frames, self.levels, trained)
                found["carries"] = carries.of_estimates(exposure.familiar(frames))
            limits = limits[findings.is_inside(limits, trained)]
            proof = standing(evaluation.evidence.is_proven, scored.is_simulated)
        days = exposure.per_day(frames, scored.bouts, scored.trials, unit)
        return found | {
            "daily_exposure": exposure.with_carries(days, found.get("carries")),
            "alerts": findings.overloads(frames, limits, self.overload_pct, unit, proof),
        }

    def notes(self, trials: pd.DataFrame, evaluation: Evaluation) -> Iterator[str]:
        trained, unit = findings.trained_range(evaluation), self.target_unit
        if why := findings.why_not_loaded(trained, self.loaded_above, unit):
            yield why
        limits = findings.overload_limits(trials, self.overload_pct, unit)
        yield from findings.why_no_overloads(limits, evaluation, unit)

    @classmethod
    def simulated_design(cls, options: Options) -> Design:
        return simulation.design(options)

    def report(self, outcome: Outcome) -> Report:
        from gait_platform.methods.load_estimation.report import build

        return build(outcome, self.target, self.target_unit)

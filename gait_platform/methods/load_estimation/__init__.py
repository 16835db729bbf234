"""Load, or any other number, from one trunk accelerometer."""

from collections.abc import Iterator
from typing import ClassVar

import pandas as pd
from pydantic import Field

from gait_platform.estimators.rows import RowEstimator
from gait_platform.evaluation.evidence import standing
from gait_platform.evaluation.relabelling import Relabellings
from gait_platform.evaluation.results import Dataset, Evaluation, Outcome, Scored, Tables
from gait_platform.evaluation.splits import FoldMap
from gait_platform.features.table import FeatureTable
from gait_platform.features.torso import TORSO_FEATURES
from gait_platform.methods import exposure
from gait_platform.methods.base import Analysis, Label, unit_of
from gait_platform.methods.load_estimation import findings, protocol, simulation
from gait_platform.methods.load_estimation.estimator import LoadEstimator
from gait_platform.methods.load_estimation.scores import FEATURES as COLUMNS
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
    FEATURES: ClassVar[FeatureTable] = TORSO_FEATURES
    ROLES: ClassVar[dict[str, LabelType]] = {"target": "number", "baseline": "flag"}
    TYPICAL_COLUMNS: ClassVar[list[str]] = COLUMNS
    SCORING_SETTINGS: ClassVar[set[str]] = {"loaded_above", "overload_pct"}
    TRIAL_NEEDS: ClassVar[str] = "a trunk accelerometer, and 60 s of unbroken walking"

    target: Label
    unit: str | None = None
    baseline: Label | None = None
    studies: tuple[str, ...] = ()
    step: float | None = Field(None, gt=0)
    factors: int = Field(50, ge=1, le=249)
    loaded_above: float | None = None
    overload_pct: float = Field(30, gt=0)

    @property
    def other_studies(self) -> tuple[str, ...]:
        return self.studies

    @property
    def target_unit(self) -> str:
        return unit_of(self.target, self.unit)

    def is_training(self, trials: pd.DataFrame) -> pd.Series:
        return trials["target"].notna() | trials["is_baseline"]

    def fit(self, data: Dataset, map_folds: FoldMap) -> tuple[RowEstimator, Evaluation]:
        paper_step = _PAPER_STEP_KG if self.target_unit == "kg" else _PAPER_STEP_LB
        step = self.step or (paper_step if self.preset == "paper" else None)
        estimator = LoadEstimator(self.preset, step, self.factors)
        return protocol.evaluate(estimator, data, self.target, map_folds)

    def design(self, trials: pd.DataFrame) -> Relabellings:
        return protocol.design(trials)

    def findings(self, scored: Scored) -> Tables:
        frames, unit = exposure.with_seconds(scored.frames, scored.bouts), self.target_unit
        limits, proof = findings.overload_limits(scored.trials, self.overload_pct, unit), ""
        if evaluation := scored.evaluation:
            trained = findings.trained_range(evaluation)
            if not findings.why_not_loaded(trained, self.loaded_above, unit):
                frames = findings.with_loaded(frames, evaluation, self.loaded_above)
            limits = limits[findings.is_inside(limits, trained)]
            proof = standing(evaluation.evidence.is_proven, scored.is_simulated)
        return {
            "daily_exposure": exposure.per_day(frames, scored.bouts, scored.trials, unit),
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

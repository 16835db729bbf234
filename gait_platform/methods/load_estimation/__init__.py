"""Load, or any other number, from how a person walks."""

import math
from collections.abc import Mapping, Sequence
from typing import ClassVar

import pandas as pd
from pydantic import Field, ValidationInfo, field_validator

from gait_platform.estimators.rows import RowEstimator
from gait_platform.evaluation.harness import Harness
from gait_platform.evaluation.relabelling import Relabellings
from gait_platform.evaluation.results import Dataset, Evaluation, Outcome
from gait_platform.features.load import LOAD_FEATURES
from gait_platform.features.table import FeatureTable
from gait_platform.features.torso import TORSO_FEATURES
from gait_platform.methods import exposure
from gait_platform.methods.base import Requirements
from gait_platform.methods.estimates import NumberEstimation
from gait_platform.methods.labels import Label
from gait_platform.methods.load_estimation import (
    figures,
    paper_protocol,
    protocol,
    simulation,
)
from gait_platform.methods.load_estimation.estimator import LoadEstimator
from gait_platform.methods.load_estimation.scores import FEATURES as COLUMNS
from gait_platform.methods.load_estimation.stacked import StackedLoadEstimator
from gait_platform.reports.blocks import Report
from gait_platform.simulation.folder import Design, Options
from gait_platform.study.labels import LabelType

_PAPER_STEP_LB = 5
_PAPER_STEP_KG = _PAPER_STEP_LB * exposure.KG_PER_UNIT["lb"]


class LoadEstimation(NumberEstimation):
    TITLE: ClassVar[str] = "Load estimation"
    PURPOSE: ClassVar[str] = "The value of {target} during a walk, from the way the body moves."
    PAPER: ClassVar[str] = (
        "Williamson et al., “Using gait dynamics to estimate load from a body-worn accelerometer”"
    )
    VERSION: ClassVar[int] = 4
    FEATURES: ClassVar[FeatureTable] = TORSO_FEATURES
    ROLES: ClassVar[dict[str, LabelType]] = {"target": "number", "baseline": "flag"}
    SCORING_SETTINGS: ClassVar[set[str]] = {
        "loaded_above",
        "overload_pct",
        "cumulative_limit_kg",
        "levels",
    }

    baseline: Label | None = None
    studies: tuple[str, ...] = ()
    step: float | None = Field(None, gt=0)
    factors: int = Field(50, ge=1, le=249)
    levels: dict[str, float] = Field(default_factory=dict)
    masses: tuple[float, ...] | None = None

    @field_validator("masses")
    @classmethod
    def _check_masses(
        cls, masses: tuple[float, ...] | None, info: ValidationInfo
    ) -> tuple[float, ...] | None:
        if masses is not None and info.data.get("preset") == "paper":
            raise ValueError("the `paper` preset cannot use it. Remove one of the two")
        if masses is not None and (
            len(set(masses)) < 2 or not all(0 <= m < math.inf for m in masses)
        ):
            raise ValueError("give at least two loads of 0 or more, such as [0, 12, 25]")
        return masses and tuple(sorted(set(masses)))

    @property
    def known_masses(self) -> Sequence[float]:
        return self.masses or ()

    @property
    def load_levels(self) -> Mapping[str, float]:
        return self.levels

    @property
    def requirements(self) -> Requirements:
        if self.preset == "paper":
            needs = "a trunk accelerometer, and 60 s of unbroken walking"
            return Requirements(
                [self.features], needs, COLUMNS, extra_training_studies=self.studies
            )
        tables = [LOAD_FEATURES]
        return Requirements(tables, LOAD_FEATURES.needs, [], extra_training_studies=self.studies)

    def fit(self, data: Dataset, harness: Harness) -> tuple[RowEstimator, Evaluation]:
        if self.preset == "default":
            stacked = StackedLoadEstimator(masses=self.masses)
            return protocol.evaluate(stacked, data, self.target, harness)
        paper_step = _PAPER_STEP_KG if self.target_unit == "kg" else _PAPER_STEP_LB
        estimator = LoadEstimator("paper", self.step or paper_step, self.factors)
        return paper_protocol.evaluate(estimator, data, self.target, harness)

    def design(self, trials: pd.DataFrame) -> Relabellings:
        return figures.design(trials)

    @classmethod
    def simulated_design(cls, options: Options) -> Design:
        return simulation.design(options)

    def report(self, outcome: Outcome) -> Report:
        from gait_platform.methods.load_estimation.report import build

        return build(outcome, self.target, self.target_unit, self.detection(outcome))

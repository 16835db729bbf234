"""How a load is carried by hand, and how heavy it is, from trunk sway and gait timing."""

from typing import ClassVar

from pydantic import Field

from gait_platform.estimators.rows import RowEstimator
from gait_platform.evaluation.harness import Harness
from gait_platform.evaluation.results import Dataset, Evaluation, Outcome
from gait_platform.features.coordination import COORDINATION_FEATURES, PHASES, PREDICTORS
from gait_platform.features.table import FeatureTable
from gait_platform.methods.base import Requirements
from gait_platform.methods.carry_mode import simulation
from gait_platform.methods.carry_mode.estimator import CarryClassifier
from gait_platform.methods.carry_mode.protocol import evaluate
from gait_platform.methods.classes import MIN_STRIDES, StrideClassification
from gait_platform.methods.labels import Label
from gait_platform.reports.blocks import Report
from gait_platform.simulation.folder import Design, Options
from gait_platform.study.labels import LabelType


class CarryMode(StrideClassification):
    TITLE: ClassVar[str] = "Carrying mode and level"
    PURPOSE: ClassVar[str] = "How a load is carried ({target}), from the way a person walks."
    PAPER: ClassVar[str] = (
        "Lim and D'Souza, on predicting the mode and level of a carried load from inertial sensors"
    )
    FEATURES: ClassVar[FeatureTable] = COORDINATION_FEATURES
    ROLES: ClassVar[dict[str, LabelType]] = {"target": "text", "level": "text"}

    level: Label | None = None
    trees: int = Field(500, ge=1, le=5000)
    predictors: int = Field(4, ge=1)

    @property
    def requirements(self) -> Requirements:
        columns = [name for name in PREDICTORS if name not in PHASES]
        needs = f"a trunk gyroscope, and {MIN_STRIDES} strides"
        return Requirements([self.features], needs, columns, MIN_STRIDES)

    def fit(self, data: Dataset, harness: Harness) -> tuple[RowEstimator, Evaluation]:
        rows = self.labelled_strides(data, harness.notes)
        estimator = CarryClassifier(self.preset, self.trees, self.predictors)
        return evaluate(estimator, rows.assign(level=rows["level"].fillna("")), harness)

    @classmethod
    def simulated_design(cls, options: Options) -> Design:
        return simulation.design(options)

    def report(self, outcome: Outcome) -> Report:
        from gait_platform.methods.carry_mode.report import build

        return build(outcome, self.target)

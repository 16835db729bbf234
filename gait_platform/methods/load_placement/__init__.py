"""Where a bag is carried, or any other class, from the trunk's posture."""

from typing import ClassVar

import pandas as pd

from gait_platform.estimators.rows import RowEstimator
from gait_platform.evaluation.harness import Harness
from gait_platform.evaluation.relabelling import Relabellings
from gait_platform.evaluation.results import Dataset, Evaluation, Outcome
from gait_platform.features.posture import DYNAMICS, PAPER_FEATURES, POSTURE_FEATURES
from gait_platform.features.table import FeatureTable
from gait_platform.features.turned import TURNED_FEATURES
from gait_platform.methods.base import Requirements
from gait_platform.methods.classes import MIN_STRIDES, StrideClassification
from gait_platform.methods.load_placement import simulation
from gait_platform.methods.load_placement.estimator import (
    Classifier,
    PlacementClassifier,
    StrideClassifier,
)
from gait_platform.methods.load_placement.protocol import design, evaluate
from gait_platform.reports.blocks import Report
from gait_platform.simulation.folder import Design, Options


class LoadPlacement(StrideClassification):
    TITLE: ClassVar[str] = "Load placement"
    PURPOSE: ClassVar[str] = "Where a load is carried ({target}), from the trunk's movement."
    PAPER: ClassVar[str] = (
        "Benocci et al., “Wearable assistant for load monitoring: recognition of on-body load "
        "placement from gait alterations”"
    )
    VERSION: ClassVar[int] = 4
    FEATURES: ClassVar[FeatureTable] = POSTURE_FEATURES

    classifier: Classifier | None = None

    @property
    def requirements(self) -> Requirements:
        return Requirements(
            [self.features],
            f"a trunk accelerometer that includes gravity, and {MIN_STRIDES} strides",
            PAPER_FEATURES + DYNAMICS,
            MIN_STRIDES,
            evaluation_tables=[TURNED_FEATURES],
        )

    def fit(self, data: Dataset, harness: Harness) -> tuple[RowEstimator, Evaluation]:
        rows = self.labelled_strides(data, harness.notes)
        settings = self.preset, self.classifier
        turned = data.tables[TURNED_FEATURES.name]
        evaluation = evaluate(StrideClassifier(*settings), rows, turned, harness)
        return PlacementClassifier(*settings).fit(rows, rows["target"]), evaluation

    def design(self, trials: pd.DataFrame) -> Relabellings:
        return design(trials)

    @classmethod
    def simulated_design(cls, options: Options) -> Design:
        return simulation.design(options)

    def report(self, outcome: Outcome) -> Report:
        from gait_platform.methods.load_placement.report import build

        return build(outcome, self.target)

"""Walking, running or stairs, or any other class, from an insole's strides."""

from typing import ClassVar

from gait_platform.estimators.rows import RowEstimator
from gait_platform.evaluation.harness import Harness
from gait_platform.evaluation.results import Dataset, Evaluation, Outcome
from gait_platform.features.insole import INSOLE_FEATURES
from gait_platform.features.table import FeatureTable
from gait_platform.methods.base import Requirements
from gait_platform.methods.classes import MIN_STRIDES, StrideClassification
from gait_platform.methods.insole_activity import simulation
from gait_platform.methods.insole_activity.estimator import BEST, SIGNALS, TREE, ActivityClassifier
from gait_platform.methods.insole_activity.protocol import evaluate
from gait_platform.reports.blocks import Report
from gait_platform.simulation.folder import Design, Options


class InsoleActivity(StrideClassification):
    TITLE: ClassVar[str] = "Activity from an insole"
    PURPOSE: ClassVar[str] = "What the wearer is doing ({target}), from an insole."
    PAPER: ClassVar[str] = (
        "Campo et al., “Activity recognition by classification method for weight variation "
        "measurement with an insole device for monitoring frail people”"
    )
    VERSION: ClassVar[int] = 3
    FEATURES: ClassVar[FeatureTable] = INSOLE_FEATURES
    COUNTS_RUNNING: ClassVar[bool] = True

    @property
    def requirements(self) -> Requirements:
        needs = f"a force insole, and {MIN_STRIDES} strides"
        return Requirements([self.features], needs, ["stride_s", *SIGNALS["both"]], MIN_STRIDES)

    def fit(self, data: Dataset, harness: Harness) -> tuple[RowEstimator, Evaluation]:
        rows = self.labelled_strides(data, harness.notes)
        classifier = BEST if self.preset == "default" else TREE
        return evaluate(ActivityClassifier(self.preset, classifier), rows, harness)

    @classmethod
    def simulated_design(cls, options: Options) -> Design:
        return simulation.design(options)

    def report(self, outcome: Outcome) -> Report:
        from gait_platform.methods.insole_activity.report import build

        return build(outcome, self.target)

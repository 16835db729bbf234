"""Whether a person's walk has become more uneven than their own baseline."""

from typing import ClassVar

import pandas as pd
from pydantic import Field

from gait_platform.estimators.rows import RowEstimator
from gait_platform.evaluation.harness import Harness
from gait_platform.evaluation.relabelling import Relabellings
from gait_platform.evaluation.results import Dataset, Evaluation, Outcome, Scored, Tables
from gait_platform.features.asymmetry import ASYMMETRY_FEATURES
from gait_platform.features.balance import BALANCE_FEATURES, SHORTEST_S
from gait_platform.features.table import FeatureTable
from gait_platform.methods.asymmetry import simulation
from gait_platform.methods.asymmetry.background import BEST_SET
from gait_platform.methods.asymmetry.estimator import AsymmetryDetector
from gait_platform.methods.asymmetry.evidence import design
from gait_platform.methods.asymmetry.findings import findings
from gait_platform.methods.asymmetry.protocol import evaluate
from gait_platform.methods.base import Analysis, Requirements
from gait_platform.methods.labels import Label, unit_of
from gait_platform.reports.blocks import Report
from gait_platform.simulation.folder import Design, Options
from gait_platform.study.labels import LabelType


class Asymmetry(Analysis):
    TITLE: ClassVar[str] = "Gait asymmetry"
    PURPOSE: ClassVar[str] = (
        "Whether a walk is more uneven between the left and right leg than that person's usual "
        "walks."
    )
    QUANTITY: ClassVar[str] = "asymmetry score"
    PAPER: ClassVar[str] = (
        "Williamson et al., “Detecting gait asymmetry with wearable accelerometers”"
    )
    IS_PERSONAL: ClassVar[bool] = True
    VERSION: ClassVar[int] = 4
    FEATURES: ClassVar[FeatureTable] = ASYMMETRY_FEATURES
    ROLES: ClassVar[dict[str, LabelType]] = {"target": "number", "baseline": "flag"}
    SCORING_SETTINGS: ClassVar[set[str]] = {"daily_false_alarm_rate"}

    baseline: Label | None = None
    target: Label | None = None
    unit: str | None = None
    feature_set: int = Field(BEST_SET, ge=1, le=7)
    false_alarm_rate: float = Field(0.01, gt=0, lt=0.5)
    daily_false_alarm_rate: float | None = Field(None, gt=0, lt=1)
    renew_after_days: int | None = Field(None, ge=1)

    @property
    def requirements(self) -> Requirements:
        if self.preset == "paper":
            return Requirements(
                [self.features],
                "an accelerometer on each leg, and 20 s of unbroken walking",
                # Not the asymmetry itself, since a change in that is the finding.
                ["left_autocorrelation", "right_autocorrelation"],
            )
        return Requirements(
            [self.features, BALANCE_FEATURES],
            f"an accelerometer on each leg, and {SHORTEST_S} s of walking",
            range_columns=[],
            is_walking_only=True,
        )

    def fit(self, data: Dataset, harness: Harness) -> tuple[RowEstimator, Evaluation]:
        settings = self.preset, self.feature_set, self.false_alarm_rate, self.renew_after_days
        return evaluate(AsymmetryDetector(*settings), data, harness)

    def design(self, trials: pd.DataFrame) -> Relabellings:
        return design(trials)

    def findings(self, scored: Scored) -> Tables:
        return findings(scored, self.false_alarm_rate, self.daily_false_alarm_rate)

    @classmethod
    def simulated_design(cls, options: Options) -> Design:
        return simulation.design(options)

    def report(self, outcome: Outcome) -> Report:
        from gait_platform.methods.asymmetry.report import build

        unit = unit_of(self.target, self.unit)
        return build(outcome, self.preset, self.feature_set, self.false_alarm_rate, unit)

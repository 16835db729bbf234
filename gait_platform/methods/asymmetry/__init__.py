"""Whether a person's walk has become more uneven than their own baseline."""

from typing import ClassVar

import pandas as pd
from pydantic import Field

from gait_platform.estimators.registered import Familiarity
from gait_platform.estimators.rows import RowEstimator
from gait_platform.evaluation.relabelling import Relabellings
from gait_platform.evaluation.results import Dataset, Evaluation, Outcome, Scored, Tables
from gait_platform.evaluation.splits import FoldMap
from gait_platform.features.asymmetry import ASYMMETRY_FEATURES
from gait_platform.features.balance import BALANCE_FEATURES, SHORTEST_S
from gait_platform.features.table import FeatureTable
from gait_platform.methods.asymmetry import simulation
from gait_platform.methods.asymmetry.background import BEST_SET
from gait_platform.methods.asymmetry.estimator import AsymmetryDetector
from gait_platform.methods.asymmetry.evidence import design
from gait_platform.methods.asymmetry.findings import findings
from gait_platform.methods.asymmetry.protocol import evaluate
from gait_platform.methods.base import Analysis, Label, unit_of, with_first_day_as_baseline
from gait_platform.reports.blocks import Report
from gait_platform.simulation.folder import Design, Options
from gait_platform.study import Study
from gait_platform.study.labels import LabelType


class Asymmetry(Analysis):
    TITLE: ClassVar[str] = "Gait asymmetry"
    PAPER: ClassVar[str] = (
        "Williamson et al., “Detecting gait asymmetry with wearable accelerometers”"
    )
    IS_PERSONAL: ClassVar[bool] = True
    VERSION: ClassVar[int] = 3
    FEATURES: ClassVar[FeatureTable] = ASYMMETRY_FEATURES
    ROLES: ClassVar[dict[str, LabelType]] = {"target": "number", "baseline": "flag"}
    # Not the asymmetry itself: being unlike the baseline in that is the finding.
    TYPICAL_COLUMNS: ClassVar[list[str]] = ["left_autocorrelation", "right_autocorrelation"]
    SCORING_SETTINGS: ClassVar[set[str]] = {"daily_false_alarm_rate"}
    SCORED_TABLE: ClassVar[int] = 0
    TRIAL_NEEDS: ClassVar[str] = "an accelerometer on each leg, and 20 s of unbroken walking"

    baseline: Label | None = None
    target: Label | None = None
    unit: str | None = None
    feature_set: int = Field(BEST_SET, ge=1, le=7)
    false_alarm_rate: float = Field(0.01, gt=0, lt=0.5)
    daily_false_alarm_rate: float | None = Field(None, gt=0, lt=1)
    renew_after_days: int | None = Field(None, ge=1)

    @property
    def feature_tables(self) -> list[FeatureTable]:
        return [self.features, *[BALANCE_FEATURES] * (self.preset == "default")]

    @property
    def trial_needs(self) -> str:
        short = f"an accelerometer on each leg, and {SHORTEST_S} s of walking"
        return short if self.preset == "default" else self.TRIAL_NEEDS

    @property
    def task_signature(self) -> str:
        return repr([self.method, self.FEATURES.version])  # the target only evaluates

    def trial_table(self, study: Study) -> pd.DataFrame:
        trials = super().trial_table(study)
        return trials if self.baseline else with_first_day_as_baseline(trials, study)

    def is_training(self, trials: pd.DataFrame) -> pd.Series:
        return trials["is_baseline"] | trials["target"].notna()

    def fit(self, data: Dataset, map_folds: FoldMap) -> tuple[RowEstimator, Evaluation]:
        settings = self.preset, self.feature_set, self.false_alarm_rate, self.renew_after_days
        return evaluate(AsymmetryDetector(*settings), data, map_folds)

    def familiarity(self, rows: pd.DataFrame) -> Familiarity | None:
        return super().familiarity(rows) if self.preset == "paper" else None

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

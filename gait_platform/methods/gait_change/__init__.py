"""Detects whether a person's daily gait outcomes have departed from their own baseline."""

from typing import ClassVar

import pandas as pd
from pydantic import Field

from gait_platform.estimators.rows import RowEstimator
from gait_platform.evaluation.harness import Harness
from gait_platform.evaluation.results import Dataset, Evaluation, Outcome, Scored, Tables
from gait_platform.features.table import BOUT_GAIT, DAILY_GAIT, FeatureTable
from gait_platform.methods.base import Analysis, Requirements
from gait_platform.methods.gait_change import simulation
from gait_platform.methods.gait_change.estimator import ChangeDetector
from gait_platform.methods.gait_change.findings import findings
from gait_platform.methods.gait_change.protocol import TRAINING_DAYS, evaluate
from gait_platform.methods.labels import Label, label_table
from gait_platform.reports.blocks import Report
from gait_platform.simulation.folder import Design, Options
from gait_platform.study import Study
from gait_platform.study.labels import LabelType


class GaitChange(Analysis):
    TITLE: ClassVar[str] = "Change in gait"
    PURPOSE: ClassVar[str] = (
        "Whether each person's speed, cadence, stride length, steps, variability or asymmetry has "
        "changed from their own usual level."
    )
    QUANTITY: ClassVar[str] = "change"
    PAPER: ClassVar[str] = ""
    IS_PERSONAL: ClassVar[bool] = True
    VERSION: ClassVar[int] = 1
    FEATURES: ClassVar[FeatureTable] = BOUT_GAIT
    ROLES: ClassVar[dict[str, LabelType]] = {"baseline": "flag", "walking_aid": "text"}

    baseline: Label | None = None
    walking_aid: Label | None = None
    false_alarm_rate: float = Field(0.05, gt=0, lt=0.5)
    min_steps: int = Field(20, ge=1)
    baseline_days: int = Field(14, ge=0)
    renew_after_days: int | None = Field(None, ge=1)

    @property
    def requirements(self) -> Requirements:
        needs = f"{self.min_steps} steps on each of two days"
        return Requirements([BOUT_GAIT, DAILY_GAIT], needs, range_columns=[])

    def trial_table(self, study: Study) -> pd.DataFrame:
        aid: tuple[str, LabelType] = self.walking_aid or "walking_aid", "text"
        return label_table(study, {**self.roles, "walking_aid": aid})

    def is_training(self, trials: pd.DataFrame) -> pd.Series:
        return trials.groupby("subject")["day"].rank("dense") <= TRAINING_DAYS

    def fit(self, data: Dataset, harness: Harness) -> tuple[RowEstimator, Evaluation]:
        settings = self.false_alarm_rate, self.min_steps, self.baseline_days, self.renew_after_days
        return evaluate(ChangeDetector(*settings), data, harness)

    def findings(self, scored: Scored) -> Tables:
        model = scored.model
        return findings(model, scored.tables) if isinstance(model, ChangeDetector) else {}

    @classmethod
    def simulated_design(cls, options: Options) -> Design:
        return simulation.design(options)

    def report(self, outcome: Outcome) -> Report:
        from gait_platform.methods.gait_change.report import build

        return build(outcome, self.false_alarm_rate)

"""Whether a person's weight is changing, from the force under their feet."""

from typing import ClassVar

import pandas as pd
from pydantic import Field, ValidationInfo, field_validator

from gait_platform.errors import suggest
from gait_platform.estimators.rows import RowEstimator
from gait_platform.evaluation.harness import Harness
from gait_platform.evaluation.relabelling import Relabellings
from gait_platform.evaluation.results import Dataset, Evaluation, Outcome, Scored, Tables
from gait_platform.features.insole import INSOLE_FEATURES
from gait_platform.features.table import FeatureTable
from gait_platform.methods.base import Analysis, Requirements
from gait_platform.methods.insole_weight import simulation
from gait_platform.methods.insole_weight.estimator import MIN_STRIDES, WALKING, WeightBaseline
from gait_platform.methods.insole_weight.findings import findings
from gait_platform.methods.insole_weight.protocol import design, evaluate
from gait_platform.methods.labels import Label
from gait_platform.reports.blocks import Report
from gait_platform.simulation.folder import Design, Options
from gait_platform.study import Study
from gait_platform.study.labels import LabelType

_NO_ACTIVITY = "none"


class InsoleWeight(Analysis):
    TITLE: ClassVar[str] = "Weight change from an insole"
    PURPOSE: ClassVar[str] = (
        "Whether each person is losing weight, from the force under their feet."
    )
    QUANTITY: ClassVar[str] = "change in force, %"
    PAPER: ClassVar[str] = (
        "Campo et al., “Activity recognition by classification method for weight variation "
        "measurement with an insole device for monitoring frail people”"
    )
    IS_PERSONAL: ClassVar[bool] = True
    VERSION: ClassVar[int] = 4
    FEATURES: ClassVar[FeatureTable] = INSOLE_FEATURES
    ROLES: ClassVar[dict[str, LabelType]] = {"target": "number", "baseline": "flag"}
    SCORING_SETTINGS: ClassVar[set[str]] = {"loss_kg", "false_alarm_rate"}

    baseline: Label | None = None
    target: Label | None = None
    loss_kg: float = Field(3, gt=0)
    false_alarm_rate: float = Field(0.01, gt=0, lt=0.5)
    activity: str | None = Field(None, validate_default=True)
    walking: tuple[str, ...] = WALKING

    @field_validator("activity")
    @classmethod
    def _find_activity_model(cls, name: str | None, info: ValidationInfo) -> str | None:
        """Defaults to the study's first insole_activity analysis, except with the paper preset.

        `info.context` holds the settings of the study's analyses.
        """
        if info.context is None:
            return name
        found = [n for n, other in info.context.items() if other.get("method") == "insole_activity"]
        if name and name not in (choices := [*found, _NO_ACTIVITY]):
            raise ValueError(
                f"the study has no insole_activity analysis '{name}'. {suggest(name, choices)}"
            )
        return name or (found[0] if found and info.data.get("preset") == "default" else None)

    @field_validator("walking", mode="before")
    @classmethod
    def _as_list(cls, classes: object) -> object:
        listed = classes if isinstance(classes, list | tuple) else [classes]
        return [str(name) if isinstance(name, int) else name for name in listed]

    def trial_table(self, study: Study) -> pd.DataFrame:
        trials = super().trial_table(study)
        return trials.assign(is_baseline=trials["is_baseline"] & (trials["target"].fillna(0) == 0))

    def is_training(self, trials: pd.DataFrame) -> pd.Series:
        return trials["is_baseline"] | (trials["target"].fillna(0) != 0)

    @property
    def requirements(self) -> Requirements:
        return Requirements(
            [self.features],
            f"a force insole, and {MIN_STRIDES} steady walking strides",
            ["stride_s", "force_duration_s"],
            MIN_STRIDES,
            is_walking_only=True,
            upstream_model=None if self.activity == _NO_ACTIVITY else self.activity,
        )

    def fit(self, data: Dataset, harness: Harness) -> tuple[RowEstimator, Evaluation]:
        return evaluate(WeightBaseline(self.preset, self.walking), data, harness)

    def design(self, trials: pd.DataFrame) -> Relabellings:
        return design(trials)

    def findings(self, scored: Scored) -> Tables:
        return findings(scored, self.preset, self.loss_kg, self.false_alarm_rate)

    @classmethod
    def simulated_design(cls, options: Options) -> Design:
        return simulation.design(options)

    def report(self, outcome: Outcome) -> Report:
        from gait_platform.methods.insole_weight.report import build

        return build(outcome, self.loss_kg)

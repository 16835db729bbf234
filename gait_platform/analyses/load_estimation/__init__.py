"""Load, or any other number, from one trunk accelerometer."""

from typing import ClassVar

import numpy as np
import pandas as pd
from pydantic import Field

from gait_platform.analyses import exposure
from gait_platform.analyses.base import Analysis, Label, unit_of
from gait_platform.analyses.load_estimation.protocol import evaluate
from gait_platform.analyses.presentation.blocks import Report, quantity
from gait_platform.analyses.results import Dataset, Evaluation, Outcome, Tables
from gait_platform.evaluation.splits import FoldMap
from gait_platform.features import TORSO_FEATURES
from gait_platform.features.table import FeatureTable
from gait_platform.models import LoadEstimator
from gait_platform.models.load_scores import FEATURES as COLUMNS
from gait_platform.models.rows import RowEstimator
from gait_platform.study.labels import LabelType

_PAPER_STEP_LB = 5
_PAPER_STEP_KG = _PAPER_STEP_LB * exposure.KG_PER_UNIT["lb"]
_SHORTEST_OVERLOAD_MIN = 2


class LoadEstimation(Analysis):
    TITLE: ClassVar[str] = "Load estimation"
    PAPER: ClassVar[str] = (
        "Williamson et al., “Using gait dynamics to estimate load from a body-worn accelerometer”"
    )
    FEATURES: ClassVar[FeatureTable] = TORSO_FEATURES
    ROLES: ClassVar[dict[str, LabelType]] = {"target": "number", "baseline": "flag"}
    TYPICAL_COLUMNS: ClassVar[list[str]] = COLUMNS
    SCORING_SETTINGS: ClassVar[set[str]] = {"loaded_above", "overload_pct"}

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
        return evaluate(estimator, data, self.target, map_folds)

    def findings(self, trials: pd.DataFrame, scored: Tables) -> Tables:
        frames, unit = scored["frame_predictions"], self.target_unit
        if self.loaded_above is None:  # loaded beyond doubt: the interval leaves out zero
            frames = frames.assign(is_loaded=frames["low"] > 0)
        else:
            frames = frames.assign(is_loaded=frames["value"] > self.loaded_above)
        days = exposure.per_day(frames, scored["walking_bouts"], trials, unit)
        return {"daily_exposure": days, "alerts": self._overloads(frames, trials)}

    def report(self, outcome: Outcome) -> Report:
        from gait_platform.analyses.load_estimation.report import build

        return build(outcome, self.target, self.target_unit)

    def _overloads(self, frames: pd.DataFrame, trials: pd.DataFrame) -> pd.DataFrame:
        unit, alerts = self.target_unit, []
        masses_kg = trials.groupby(exposure.DAY_KEY)["body_mass_kg"].mean()
        frames = exposure.with_own_seconds(frames)
        for key, own in frames[~frames["is_unfamiliar"].to_numpy(bool)].groupby(exposure.DAY_KEY):
            limit_kg = masses_kg[key] * self.overload_pct / 100
            limit = limit_kg / exposure.KG_PER_UNIT.get(unit, np.nan)
            over = own[own["value"] > limit]
            if (minutes := over["own_s"].sum() / 60) >= _SHORTEST_OVERLOAD_MIN:
                value, low, high = (over[name].median() for name in ("value", "low", "high"))
                message = (
                    f"The estimated load was above {self.overload_pct:g}% of body mass "
                    f"({quantity(limit, unit)}) for {minutes:.0f} minutes of walking: typically "
                    f"{quantity(value, unit)}, with a 90% interval of {low:.1f} to "
                    f"{quantity(high, unit)}."
                )
                alerts.append((*key, "overload", value, limit, message))
        return pd.DataFrame(
            alerts, columns=[*exposure.DAY_KEY, "kind", "value", "threshold", "message"]
        )

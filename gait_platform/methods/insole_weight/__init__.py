"""Whether a person's weight is changing, from the force under their feet."""

from collections.abc import Iterator
from typing import ClassVar

import numpy as np
import pandas as pd
from pydantic import Field

from gait_platform.estimators.rows import RowEstimator
from gait_platform.evaluation.relabelling import Relabellings
from gait_platform.evaluation.results import Dataset, Evaluation, Outcome, Scored, Tables
from gait_platform.evaluation.splits import FoldMap
from gait_platform.features.insole import INSOLE_FEATURES
from gait_platform.features.table import FeatureTable
from gait_platform.methods.base import Analysis, Label, with_first_day_as_baseline
from gait_platform.methods.exposure import DAY_KEY
from gait_platform.methods.insole_weight import simulation
from gait_platform.methods.insole_weight import trend as weight_trend
from gait_platform.methods.insole_weight.estimator import FEWEST_STRIDES, WeightBaseline
from gait_platform.methods.insole_weight.protocol import design, evaluate
from gait_platform.reports.blocks import Report
from gait_platform.simulation.folder import Design, Options
from gait_platform.study import Study
from gait_platform.study.labels import LabelType
from gait_platform.study.model import TRIAL_KEY

_USUAL_MASS_KG = 75  # turns the limit into percent for a person whose mass is not given
_REPEAT_AFTER = np.timedelta64(7, "D")
_ALERT_COLUMNS = [*DAY_KEY, "kind", "value", "threshold", "message"]


class InsoleWeight(Analysis):
    TITLE: ClassVar[str] = "Weight change from an insole"
    PAPER: ClassVar[str] = (
        "Campo et al., “Activity recognition by classification method for weight variation "
        "measurement with an insole device for monitoring frail people”"
    )
    IS_PERSONAL: ClassVar[bool] = True
    FEATURES: ClassVar[FeatureTable] = INSOLE_FEATURES
    ROLES: ClassVar[dict[str, LabelType]] = {"target": "number", "baseline": "flag"}
    TYPICAL_COLUMNS: ClassVar[list[str]] = ["stride_s", "force_duration_s"]
    SCORING_SETTINGS: ClassVar[set[str]] = {"loss_kg", "false_alarm_rate"}
    FEWEST_ROWS: ClassVar[int] = FEWEST_STRIDES
    TRIAL_NEEDS: ClassVar[str] = f"a force insole, and {FEWEST_STRIDES} steady walking strides"

    baseline: Label | None = None
    target: Label | None = None
    loss_kg: float = Field(3, gt=0)
    false_alarm_rate: float = Field(0.01, gt=0, lt=0.5)

    @property
    def question(self) -> str:
        return repr([self.method, self.FEATURES.version])  # the target only evaluates

    @property
    def needs_walking(self) -> bool:
        return True

    def trial_table(self, study: Study) -> pd.DataFrame:
        trials = super().trial_table(study)
        trials = trials if self.baseline else with_first_day_as_baseline(trials)
        return trials.assign(is_baseline=trials["is_baseline"] & (trials["target"].fillna(0) == 0))

    def is_training(self, trials: pd.DataFrame) -> pd.Series:
        return trials["is_baseline"] | (trials["target"].fillna(0) != 0)

    def fit(self, data: Dataset, map_folds: FoldMap) -> tuple[RowEstimator, Evaluation]:
        return evaluate(WeightBaseline(self.preset), data)

    def design(self, trials: pd.DataFrame) -> Relabellings:
        return design(trials)

    def findings(self, scored: Scored) -> Tables:
        trials = scored.trials
        unloaded = trials.loc[
            (trials["target"].fillna(0) == 0) & (trials["day"] != ""), [*TRIAL_KEY, "body_mass_kg"]
        ]
        trends, alerts = [], []
        measured = scored.predictions.merge(unloaded)
        for (study, subject), walks in measured.groupby(["study", "subject"]):
            daily = walks.groupby("day")["value"].mean()
            trend = weight_trend.follow(
                daily, self.false_alarm_rate, restart_at_steps=self.preset == "default"
            )
            mass_kg = walks["body_mass_kg"].mean()
            trend = trend.assign(
                study=study,
                subject=subject,
                measured_pct=daily.to_numpy(),
                weekly_change_kg=trend["weekly_change_pct"] * mass_kg / 100,
            )
            trend["limit_pct"] = self._limit_pct(trend, mass_kg)
            trends.append(trend)
            alerts += [(study, subject, *alert) for alert in self._alerts(trend, mass_kg)]
        table = pd.concat(trends or [pd.DataFrame(columns=DAY_KEY)], ignore_index=True)
        found = pd.DataFrame(alerts, columns=_ALERT_COLUMNS)
        return {"weight_trend": table, "alerts": found}

    @classmethod
    def simulated_design(cls, options: Options) -> Design:
        return simulation.design(options)

    def report(self, outcome: Outcome) -> Report:
        from gait_platform.methods.insole_weight.report import build

        return build(outcome, self.loss_kg)

    def _limit_pct(self, trend: pd.DataFrame, mass_kg: float) -> pd.Series:
        """The loss that matters; under `default`, no less than this person's noise can show."""
        limit_pct = 100 * self.loss_kg / (_USUAL_MASS_KG if np.isnan(mass_kg) else mass_kg)
        noise_pct = trend["noise_limit_pct"].astype(float)
        return -np.maximum(noise_pct * (self.preset == "default"), limit_pct)

    def _alerts(
        self, trend: pd.DataFrame, mass_kg: float
    ) -> Iterator[tuple[str, str, float, float, str]]:
        last_alert = None
        for day in trend.itertuples():
            if not np.isnan(day.step_pct):
                message = (
                    f"The measured force changed by {day.step_pct:+.1f}% since the previous day "
                    f"with a walk. A body does not change by over {weight_trend.STEP_PCT:g}% so "
                    "fast: check the insoles, the shoes and any load. A new baseline starts here."
                )
                yield day.day, "recalibrate", day.step_pct, weight_trend.STEP_PCT, message
            is_due = last_alert is None or np.datetime64(day.day) - last_alert >= _REPEAT_AFTER
            if day.weekly_change_pct <= day.limit_pct and is_due:
                last_alert = np.datetime64(day.day)
                in_kg = "" if np.isnan(mass_kg) else f", about {-day.weekly_change_kg:.1f} kg"
                message = (
                    f"The past week's mean force is {-day.weekly_change_pct:.1f}% below that of "
                    f"the week from {day.baseline_day}{in_kg} (standard error "
                    f"{day.uncertainty_pct:.1f}%). This person's day-to-day scatter alone would "
                    f"give a fall of over {day.noise_limit_pct:.1f}% in "
                    f"{100 * self.false_alarm_rate:g}% of weeks."
                )
                yield day.day, "weight_loss", day.weekly_change_pct, day.limit_pct, message

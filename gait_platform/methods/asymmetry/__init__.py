"""Whether a person's walk has become more uneven than their own baseline."""

from typing import ClassVar

import pandas as pd
from pydantic import Field

from gait_platform.errors import count
from gait_platform.estimators.rows import RowEstimator
from gait_platform.evaluation.relabelling import Relabellings
from gait_platform.evaluation.results import (
    Dataset,
    Evaluation,
    Outcome,
    Scored,
    Tables,
    is_among,
)
from gait_platform.evaluation.splits import FoldMap
from gait_platform.features.asymmetry import ASYMMETRY_FEATURES
from gait_platform.features.table import FeatureTable
from gait_platform.methods.asymmetry import simulation
from gait_platform.methods.asymmetry.background import BEST_SET
from gait_platform.methods.asymmetry.estimator import AsymmetryDetector
from gait_platform.methods.asymmetry.evidence import design
from gait_platform.methods.asymmetry.protocol import evaluate
from gait_platform.methods.base import Analysis, Label, unit_of, with_first_day_as_baseline
from gait_platform.methods.exposure import DAY_KEY
from gait_platform.reports.blocks import Report
from gait_platform.simulation.folder import Design, Options
from gait_platform.study import Study
from gait_platform.study.labels import LabelType

_ALERT_COLUMNS = [*DAY_KEY, "kind", "side", "value", "threshold", "message"]


class Asymmetry(Analysis):
    TITLE: ClassVar[str] = "Gait asymmetry"
    PAPER: ClassVar[str] = (
        "Williamson et al., “Detecting gait asymmetry with wearable accelerometers”"
    )
    IS_PERSONAL: ClassVar[bool] = True
    FEATURES: ClassVar[FeatureTable] = ASYMMETRY_FEATURES
    ROLES: ClassVar[dict[str, LabelType]] = {"target": "number", "baseline": "flag"}
    # Not the asymmetry itself: being unlike the baseline in that is the finding.
    TYPICAL_COLUMNS: ClassVar[list[str]] = ["left_autocorrelation", "right_autocorrelation"]
    TRIAL_NEEDS: ClassVar[str] = "an accelerometer on each leg, and 20 s of unbroken walking"

    baseline: Label | None = None
    target: Label | None = None
    unit: str | None = None
    feature_set: int = Field(BEST_SET, ge=1, le=7)
    false_alarm_rate: float = Field(0.01, gt=0, lt=0.5)

    @property
    def question(self) -> str:
        return repr([self.method, self.FEATURES.version])  # the target only evaluates

    def trial_table(self, study: Study) -> pd.DataFrame:
        trials = super().trial_table(study)
        return trials if self.baseline else with_first_day_as_baseline(trials)

    def is_training(self, trials: pd.DataFrame) -> pd.Series:
        return trials["is_baseline"] | trials["target"].notna()

    def fit(self, data: Dataset, map_folds: FoldMap) -> tuple[RowEstimator, Evaluation]:
        return evaluate(
            AsymmetryDetector(self.preset, self.feature_set, self.false_alarm_rate), data, map_folds
        )

    def design(self, trials: pd.DataFrame) -> Relabellings:
        return design(trials)

    def findings(self, scored: Scored) -> Tables:
        walks, trials = scored.predictions, scored.trials
        walks = walks[~is_among(walks, trials[trials["is_baseline"]])]
        alerts = []
        for key, day in walks.groupby(DAY_KEY):
            over = day[day["value"] > day["threshold"]]
            if len(over):
                worst = over.loc[over["value"].idxmax()]
                evidence = worst["label"], worst["value"], worst["threshold"]
                message = self._message(worst, len(over), len(day))
                alerts.append((*key, "asymmetry", *evidence, message))
        return {"alerts": pd.DataFrame(alerts, columns=_ALERT_COLUMNS)}

    @classmethod
    def simulated_design(cls, options: Options) -> Design:
        return simulation.design(options)

    def report(self, outcome: Outcome) -> Report:
        from gait_platform.methods.asymmetry.report import build

        unit = unit_of(self.target, self.unit)
        return build(outcome, self.feature_set, self.false_alarm_rate, unit)

    def _message(self, walk: pd.Series, over: int, walks: int) -> str:
        """It says 'shifted' and not 'more uneven': a person who limps at baseline may improve."""
        return (
            f"In the walk '{walk['trial']}' the balance between the feet shifted towards the "
            f"{walk['label']}: against the other foot's, that foot's acceleration varied about "
            f"{100 * abs(walk['si_std_change']):.0f}% more than at baseline. The walk scored "
            f"{walk['value']:.1f}; {100 * self.false_alarm_rate:g}% of this person's usual walks "
            f"are expected above {walk['threshold']:.1f}, and {over} of the day's "
            f"{count(walks, 'walk')} scored above that."
        )

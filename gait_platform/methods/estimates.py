"""The base class of the methods that estimate a number, built in or from a plugin."""

from collections.abc import Iterator, Mapping
from typing import ClassVar

import pandas as pd
from pydantic import Field

from gait_platform.evaluation.evidence import standing
from gait_platform.evaluation.results import Evaluation, Scored, Tables
from gait_platform.methods import carries, exposure, load_findings
from gait_platform.methods.base import Analysis
from gait_platform.methods.labels import Label, unit_of


class NumberEstimation(Analysis):
    """Turns estimates and their intervals into minutes loaded, carries and overload alerts."""

    SCORING_SETTINGS: ClassVar[set[str]] = {"loaded_above", "overload_pct"}

    target: Label
    unit: str | None = None
    loaded_above: float | None = None
    overload_pct: float = Field(30, gt=0)

    @property
    def target_unit(self) -> str:
        return unit_of(self.target, self.unit)

    @property
    def load_levels(self) -> Mapping[str, float]:
        """The load at which each level starts. If empty, they are thirds of the trained range."""
        return {}

    def findings(self, scored: Scored) -> Tables:
        frames, unit = exposure.with_seconds(scored.frames, scored.bouts), self.target_unit
        limits, proof = load_findings.overload_limits(scored.trials, self.overload_pct, unit), ""
        found = {}
        # A plugin's model from an earlier release has no intervals, so it gives no findings.
        if (evaluation := scored.evaluation) and "high" in evaluation.frames:
            trained = load_findings.trained_range(evaluation)
            if "lengths" in evaluation.details:
                frames = load_findings.pooled(frames, evaluation.details["lengths"])
            if not load_findings.why_not_loaded(trained, self.loaded_above, unit):
                frames = load_findings.with_loaded(frames, evaluation, self.loaded_above)
                frames = load_findings.with_levels(frames, self.load_levels, trained)
                found["carries"] = carries.of_estimates(exposure.familiar(frames))
            limits = limits[load_findings.is_inside(limits, trained)]
            latest = (
                limits.rename("threshold").reset_index().drop_duplicates("subject", keep="last")
            )
            found["alert_limits"] = latest.drop(columns="day").assign(kind="overload")
            proof = standing(evaluation.evidence.is_proven, scored.is_simulated)
        days = exposure.per_day(frames, scored.bouts, scored.trials, unit)
        return found | {
            "daily_exposure": exposure.with_carries(days, found.get("carries")),
            "alerts": load_findings.overloads(frames, limits, self.overload_pct, unit, proof),
        }

    def notes(self, trials: pd.DataFrame, evaluation: Evaluation) -> Iterator[str]:
        if "high" not in evaluation.frames:
            return
        trained, unit = load_findings.trained_range(evaluation), self.target_unit
        if why := load_findings.why_not_loaded(trained, self.loaded_above, unit):
            yield why
        limits = load_findings.overload_limits(trials, self.overload_pct, unit)
        yield from load_findings.why_no_overloads(limits, evaluation, unit)

"""The base class of the methods that estimate a number, built in or from a plugin."""

from collections.abc import Iterator, Mapping, Sequence
from typing import ClassVar

import pandas as pd
from pydantic import Field

from gait_platform.evaluation.evidence import standing
from gait_platform.evaluation.results import Evaluation, Outcome, Scored, Tables
from gait_platform.methods import carries, detections, exposure, load_findings
from gait_platform.methods.base import Analysis
from gait_platform.methods.labels import Label, unit_of
from gait_platform.study.trial import TRIAL_KEY


class NumberEstimation(Analysis):
    """Turns estimates and their intervals into minutes loaded, carries and overload alerts."""

    SCORING_SETTINGS: ClassVar[set[str]] = {"loaded_above", "overload_pct", "cumulative_limit_kg"}

    target: Label
    unit: str | None = None
    loaded_above: float | None = None
    overload_pct: float = Field(30, gt=0)
    cumulative_limit_kg: float | None = Field(None, gt=0, allow_inf_nan=False)

    @property
    def target_unit(self) -> str:
        return unit_of(self.target, self.unit)

    @property
    def load_levels(self) -> Mapping[str, float]:
        """The load at which each level starts. If empty, they are thirds of the trained range."""
        return {}

    @property
    def known_masses(self) -> Sequence[float]:
        """The only loads that can occur, if the study says so."""
        return ()

    def detection(self, outcome: Outcome) -> detections.Detection | None:
        """Counts the carries and overloads that the held-out walks would have given."""
        evaluation = outcome.evaluation
        if self.target_unit not in exposure.KG_PER_UNIT:
            return None
        trials = evaluation.details["trials"][[*TRIAL_KEY, "target"]]
        trials = trials.merge(outcome.trials[[*TRIAL_KEY, "body_mass_kg"]], "left")
        limits = (
            trials["body_mass_kg"]
            * self.overload_pct
            / 100
            / exposure.KG_PER_UNIT[self.target_unit]
        )

        def classify(frames: pd.DataFrame) -> pd.DataFrame:
            frames = frames.assign(is_unfamiliar=frames.get("is_unfamiliar", False))
            return self._classified(exposure.with_seconds(frames, frames), evaluation)

        return detections.count(
            trials.assign(limit=limits), evaluation.frames, classify, self.loaded_above or 0
        )

    def _classified(self, frames: pd.DataFrame, evaluation: Evaluation) -> pd.DataFrame:
        """Pools frames into stretches of constant load, and adds `loaded` and `level`.

        Those two are omitted unless the training loads span the limit for being loaded.
        """
        trained = load_findings.trained_range(evaluation)
        if "lengths" in evaluation.details:
            frames = load_findings.pooled(frames, evaluation.details["lengths"])
        if load_findings.why_not_loaded(trained, self.loaded_above, self.target_unit):
            return frames
        frames = load_findings.with_loaded(frames, evaluation, self.loaded_above, self.known_masses)
        return load_findings.with_levels(frames, self.load_levels, trained)

    def findings(self, scored: Scored) -> Tables:
        frames, unit = exposure.with_seconds(scored.frames, scored.bouts), self.target_unit
        limits, proof = load_findings.overload_limits(scored.trials, self.overload_pct, unit), ""
        found = {}
        # A plugin's model from an earlier release has no intervals, so it gives no findings.
        if (evaluation := scored.evaluation) and "high" in evaluation.frames:
            trained = load_findings.trained_range(evaluation)
            if "loaded" in (frames := self._classified(frames, evaluation)):
                found["carries"] = carries.of_estimates(exposure.familiar(frames))
            limits = limits[load_findings.is_inside(limits, trained)]
            latest = (
                limits.rename("threshold").reset_index().drop_duplicates("subject", keep="last")
            )
            found["alert_limits"] = latest.drop(columns="day").assign(kind="overload")
            proof = standing(evaluation.evidence.is_proven, scored.is_simulated)
        days = exposure.per_day(frames, scored.bouts, scored.trials, unit)
        days = exposure.with_carries(days, found.get("carries"), scored.trials, unit)
        alerts = [
            load_findings.overloads(frames, limits, self.overload_pct, unit, proof),
            load_findings.heavy_days(days, self.cumulative_limit_kg, proof),
        ]
        alerts = [table for table in alerts if len(table)] or alerts[:1]
        return found | {"daily_exposure": days, "alerts": pd.concat(alerts, ignore_index=True)}

    def notes(self, trials: pd.DataFrame, evaluation: Evaluation) -> Iterator[str]:
        if "high" not in evaluation.frames:
            return
        trained, unit = load_findings.trained_range(evaluation), self.target_unit
        if why := load_findings.why_not_loaded(trained, self.loaded_above, unit):
            yield why
        if self.cumulative_limit_kg and unit not in exposure.KG_PER_UNIT:
            yield "`cumulative_load` alerts are off, as the target is not a mass. Set `unit`."
        limits = load_findings.overload_limits(trials, self.overload_pct, unit)
        yield from load_findings.why_no_overloads(limits, evaluation, unit)

"""Scores one wearer's segmented signals with the same steps as the batch pipeline."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from gait_platform.estimators.registered import RegisteredModel
from gait_platform.evaluation.results import Scored, Tables
from gait_platform.features.table import FeatureTable
from gait_platform.methods.base import Analysis
from gait_platform.methods.carries import COLUMNS as CARRY_COLUMNS
from gait_platform.segments.trial import SegmentedTrial
from gait_platform.signals import Recording
from gait_platform.store.versions import Version
from gait_platform.study.trial import TEXT, TRIAL_KEY

_SCORES = ["value", "low", "high", "label", "level", "probability", "bound", "is_personal"]


@dataclass(frozen=True)
class Calibration:
    """What scoring learns from a whole trial, for reuse in a stream.

    Pass `Prediction.calibration` to `Champion.stream` while the sensors stay where they were. A
    stream estimates whatever is left out. Each parameter is also an attribute.

    Parameters
    ----------
    rates_hz : dict of str to float, optional
        Each sensor's sampling rate. A stream's own rate is used if it differs by over 3%.
    mountings : dict of str to array of shape (3, 3), optional
        Each sensor's rotation into body axes, as in `Recording.mounting`. It takes the place of
        the study's `axes`.
    features : dict of str to array, optional
        The `calibration` argument of the model's feature function: the trunk's levelled mountings
        for `posture_features` and `load_features`, or the feet's medians for `asymmetry_features`.
    """

    rates_hz: dict[str, float] = field(default_factory=dict)
    mountings: dict[str, np.ndarray] = field(default_factory=dict)
    features: dict[str, np.ndarray] = field(default_factory=dict)


@dataclass(frozen=True)
class Scorer:
    """Computes one wearer's features and scores. `references` holds their quiet stance, if any."""

    model: RegisteredModel
    version: Version
    analysis: Analysis
    tables: Sequence[FeatureTable]
    study: str
    subject: str
    references: list[SegmentedTrial]

    def calibrate(self, trial: SegmentedTrial) -> dict[str, np.ndarray]:
        day = [*self.references, trial]
        return {k: v for t in self.tables for k, v in t.calibrate(day, t.preset).items()}

    def features(
        self, table: FeatureTable, trial: SegmentedTrial, calibration: dict[str, np.ndarray]
    ) -> pd.DataFrame:
        rows = table.compute(trial, table.preset, calibration)
        return pd.concat([rows, self._key.take([0] * len(rows)).set_axis(rows.index)], axis=1)

    @property
    def frame_table(self) -> str:
        """The name of the table whose rows are scored one by one."""
        return next(iter(self.model.estimator.TABLES), self.tables[0].name)

    def frames(self, tables: Tables) -> pd.DataFrame:
        """Scores each usable frame or stride. The result keeps the index of the feature rows."""
        has_rows = any(map(len, tables.values()))
        scored = self.model.predict_frames(tables) if has_rows else _NO_FRAMES
        if scored.empty:
            return no_frames()
        # Keep the dtype the same between chunks, even if every value is missing.
        scored = scored.astype({name: TEXT for name in ("level", "bound") if name in scored})
        return (
            self.version.evidence.with_level_standing(scored).drop(columns=TRIAL_KEY).sort_index()
        )

    def summary(self, tables: Tables) -> dict[str, Any] | None:
        """Scores the rows as one trial, or returns None if they hold too little walking."""
        scored = self.model.predict_trials(tables) if any(map(len, tables.values())) else _NO_FRAMES
        scored = self.version.evidence.with_level_standing(scored)
        return None if scored.empty else scored.drop(columns=TRIAL_KEY).to_dict("records")[0]

    def carried(
        self, frames: pd.DataFrame, bouts_s: np.ndarray
    ) -> tuple[pd.DataFrame, dict[str, Any] | None]:
        """Returns the carries and the exposure, treating this trial as a whole day."""
        key = self._key.iloc[0].to_dict() | {"day": "today"}
        carries, found = pd.DataFrame(columns=CARRY_COLUMNS), {}
        if len(frames) and not self.analysis.IS_PERSONAL:
            scores = frames.assign(**key)
            scores = scores.reindex(columns=scores.columns.union(_SCORES, sort=False))
            trials = pd.DataFrame([key | {"body_mass_kg": np.nan, "is_read": True}])
            bouts = pd.DataFrame(bouts_s, columns=["start_s", "end_s"]).assign(**key)
            found = self.analysis.findings(
                Scored(trials, bouts, trials[:0], scores, self.version.evaluation)
            )
        days = found.get("daily_exposure", carries).to_dict("records")
        exposure = (
            {name: _plain(v) for name, v in days[0].items() if name not in key} if days else None
        )
        return found.get("carries", carries).drop(columns=TRIAL_KEY), exposure

    @cached_property
    def _key(self) -> pd.DataFrame:
        return pd.DataFrame([[self.study, self.subject, "", "live"]], columns=TRIAL_KEY)


def _plain(value: Any) -> Any:
    """Converts a map column's entries to a dict, and a missing value to None."""
    if isinstance(value, list):
        return {entry["key"]: entry["value"] for entry in value}
    return None if pd.isna(value) else value


def no_frames() -> pd.DataFrame:
    return _NO_FRAMES.copy(deep=False)  # faster than a new table, and most chunks need one


_NO_FRAMES = pd.DataFrame(columns=["start_s", "end_s"], dtype=float)


def as_stored(recording: Recording) -> Recording:
    """Rounds the signals to the lake's single precision, so that scores match the pipeline's."""
    rounded: dict[str, Any] = {k: v.astype(np.float32) for k, v in recording.channels.items()}
    return replace(recording, **rounded)

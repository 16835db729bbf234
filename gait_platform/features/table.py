"""Defines `FeatureTable`, and helpers that the feature tables share."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np
import pandas as pd

from gait_platform import plugins
from gait_platform.segments.bouts import intervals
from gait_platform.segments.cycles import is_timed
from gait_platform.segments.trial import SegmentedTrial, by_stance
from gait_platform.signals import filters, periods

Preset = Literal["default", "paper"]
Calibration = dict[str, np.ndarray]  # values per sensor, estimated from a day's trials
Columns = Mapping[str, tuple[str, str]]  # each column's DuckDB type and comment
_NEARBY_S = 5


def no_calibration(day: Sequence[SegmentedTrial], preset: Preset) -> Calibration:
    return {}


@dataclass(frozen=True)
class FeatureTable:
    """The definition of a feature table.

    Increase `version` whenever the values change, so that stored partitions are recomputed. The
    `columns` of a built-in table are defined in sql/tables/. If it `uses_stance`, trials are
    calibrated together only if they share the same quiet-standing trials.
    """

    name: str
    version: int
    description: str
    segments: tuple[str, ...]
    needs: str
    is_possible: Callable[[Collection[str]], bool]
    compute: Callable[[SegmentedTrial, Preset, Calibration], pd.DataFrame]
    calibrate: Callable[[Sequence[SegmentedTrial], Preset], Calibration] = no_calibration
    differs_by_preset: bool = True
    preset: Preset = "default"
    columns: Columns = field(default_factory=dict, compare=False)
    uses_stance: bool = False

    def with_preset(self, preset: Preset) -> "FeatureTable":
        return replace(self, preset=preset) if self.differs_by_preset else self

    def of_day(self, day: Sequence[SegmentedTrial]) -> list[pd.DataFrame]:
        calibrations: dict[SegmentedTrial, Calibration] = {}
        for trials in by_stance(day) if self.uses_stance else [list(day)]:
            calibrations |= dict.fromkeys(trials, self.calibrate(trials, self.preset))
        return [self.compute(trial, self.preset, calibrations[trial]) for trial in day]


def _outcome_table(name: str, description: str) -> FeatureTable:
    """Describe a table of outcomes as a method's input. Its own pipeline stage computes it."""

    def refuse(trial: SegmentedTrial, preset: Preset, calibration: Calibration) -> pd.DataFrame:
        raise TypeError(f"{name} is not computed from one trial")

    needs = "any sensor that gives steps"
    return FeatureTable(name, 1, description, (), needs, bool, refuse, differs_by_preset=False)


BOUT_GAIT = _outcome_table("bout_gait", "Gait outcomes per walking bout.")
DAILY_GAIT = _outcome_table("daily_gait", "Wear and gait outcomes per day.")
OUTCOME_TABLES = (BOUT_GAIT, DAILY_GAIT)


def feature_tables() -> dict[str, FeatureTable]:
    """Load all installed feature tables. Raises GaitError if a plugin's table is invalid."""
    tables = {
        name: plugins.load(plugins.FEATURES, name) for name in plugins.names(plugins.FEATURES)
    }
    for name, table in tables.items():
        if not isinstance(table, FeatureTable) or table.name != name:
            cause = f"it is not a `feature_table` named '{name}'"
            raise plugins.faulty(plugins.FEATURES, name, cause)
    return tables


def timed_cycles(trial: SegmentedTrial) -> pd.DataFrame:
    """Return the gait cycles, without those that a wrist, thigh or phone only counted."""
    cycles, is_kept = trial.gait_cycles, is_timed(trial.gait_cycles)
    return cycles if is_kept.all() else cycles[is_kept].reset_index(drop=True)


def comparable_cycles(trial: SegmentedTrial) -> pd.DataFrame:
    """Return the gait cycles, without single-leg cycles that lie near cycles timed by both legs.

    Otherwise a brief loss of one leg's signal would give a model rows with a different set of
    features.
    """
    cycles = timed_cycles(trial)
    spans_s, has_both = intervals(cycles), cycles["initial_double_support_s"].notna().to_numpy()
    near_both = periods.union(spans_s[has_both] + [-_NEARBY_S, _NEARBY_S])
    is_dropped = ~has_both & filters.is_within(near_both, spans_s[:, 0])
    return cycles[~is_dropped].reset_index(drop=True) if is_dropped.any() else cycles


def as_table(rows: list[dict[str, object]], columns: Sequence[str]) -> pd.DataFrame:
    """Build a table that has every column, even if there are no rows."""
    return pd.DataFrame(rows, columns=list(columns))


def from_columns(columns: Mapping[str, object], names: Sequence[str]) -> pd.DataFrame:
    """Build a table with the columns `names`, filling any missing column with NaN."""
    return pd.DataFrame({name: columns.get(name, np.nan) for name in names})

"""What the platform needs to know of a feature table."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np
import pandas as pd

from gait_platform import plugins
from gait_platform.segments.bouts import intervals
from gait_platform.segments.trial import SegmentedTrial
from gait_platform.signals import filters, periods

Preset = Literal["default", "paper"]
Calibration = dict[str, np.ndarray]  # what a day's trials say about each sensor
Columns = Mapping[str, tuple[str, str]]  # each one's type in DuckDB, and its comment
_NEARBY_S = 5


def no_calibration(day: Sequence[SegmentedTrial], preset: Preset) -> Calibration:
    return {}


@dataclass(frozen=True)
class FeatureTable:
    """Raise `version` with any change to the values, so that stored partitions are recomputed.

    The `columns` of a built-in table are in sql/tables/.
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

    def with_preset(self, preset: Preset) -> "FeatureTable":
        return replace(self, preset=preset) if self.differs_by_preset else self

    def of_day(self, day: Sequence[SegmentedTrial]) -> list[pd.DataFrame]:
        calibration = self.calibrate(day, self.preset)
        return [self.compute(trial, self.preset, calibration) for trial in day]


def feature_tables() -> dict[str, FeatureTable]:
    """All that are installed. Raises GaitError if a plugin's is faulty."""
    tables = {
        name: plugins.load(plugins.FEATURES, name) for name in plugins.names(plugins.FEATURES)
    }
    for name, table in tables.items():
        if not isinstance(table, FeatureTable) or table.name != name:
            cause = f"it is not a `feature_table` named '{name}'"
            raise plugins.faulty(plugins.FEATURES, name, cause)
    return tables


def comparable_cycles(trial: SegmentedTrial) -> pd.DataFrame:
    """The trial's gait cycles. One that a single leg timed is left out if both legs timed another
    nearby, so that a brief loss of one leg gives a model no rows of another kind."""
    cycles = trial.gait_cycles
    spans_s, has_both = intervals(cycles), cycles["initial_double_support_s"].notna().to_numpy()
    near_both = periods.union(spans_s[has_both] + [-_NEARBY_S, _NEARBY_S])
    is_odd = ~has_both & filters.is_within(near_both, spans_s[:, 0])
    return cycles[~is_odd].reset_index(drop=True) if is_odd.any() else cycles


def as_table(rows: list[dict[str, object]], columns: Sequence[str]) -> pd.DataFrame:
    """With every column, also when there are no rows."""
    return pd.DataFrame(rows, columns=list(columns))


def from_columns(columns: Mapping[str, object], names: Sequence[str]) -> pd.DataFrame:
    """In the order of `names`, with NaN in those that a missing sensor leaves out."""
    return pd.DataFrame({name: columns.get(name, np.nan) for name in names})

"""Builds a plugin's feature table from a function and a schema."""

import re
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
import pandas as pd

from gait_platform import plugins
from gait_platform.errors import GaitError, suggest
from gait_platform.features.table import Columns, FeatureTable, as_table
from gait_platform.segments.trial import SegmentedTrial
from gait_platform.signals.sensors import SENSORS, stored_name
from gait_platform.study.trial import TEXT, TRIAL_KEY

_TYPES = {
    "DOUBLE": float,
    "DOUBLE[]": object,
    "BIGINT": "Int64",
    "BOOLEAN": "boolean",
    "VARCHAR": TEXT,
}
_RESERVED_COLUMNS = (
    *TRIAL_KEY,
    "analysis",
    "target",
    "level",
    "is_baseline",
    "body_mass_kg",
    "number",
)
_TIME_COLUMNS = {
    "start_s": ("DOUBLE", "Start of the frame or stride, in seconds from the start of the trial."),
    "end_s": ("DOUBLE", "End of the frame or stride, in seconds from the start of the trial."),
    "stride_s": ("DOUBLE", "The stride time."),
}


def feature_table(
    name: str,
    compute: Callable[[SegmentedTrial], pd.DataFrame],
    *,
    columns: Columns,
    sensors: Sequence[str],
    description: str,
    version: int = 1,
) -> FeatureTable:
    """Describe a plugin's feature table, for the entry point group `gait_platform.features`.

    The table is then computed for every study that has the sensors, and gets an asset in Dagster
    and a table in the warehouse.

    Parameters
    ----------
    name
        The name of the entry point. It must end in `_features`.
    compute
        Returns a trial's rows in time order, with `start_s`, `end_s`, `stride_s` and the `columns`.
        It is called only for trials that have all the `sensors`. Use NaN for missing values.
    columns
        Each further column's type and comment. The types are DOUBLE, DOUBLE[], BIGINT, BOOLEAN and
        VARCHAR. A later version may add columns; one whose type changes needs a new name.
    sensors
        The sensors that it needs, such as `["chest"]`.
    description
        One sentence that says what a row represents.
    version
        Increase it whenever the values change. They are then recomputed, and models that were
        trained on the old ones stop scoring until they are retrained.

    Examples
    --------
    >>> PACE = feature_table(
    ...     "pace_features",
    ...     lambda trial: trial.gait_cycles.eval("rate_hz = 1 / stride_s"),
    ...     columns={"rate_hz": ("DOUBLE", "Strides per second.")},
    ...     sensors=["chest"],
    ...     description="One row per stride.",
    ... )
    """
    if not re.fullmatch(r"[a-z][a-z0-9_]*_features", name):
        raise GaitError(f"name the feature table '{name}' in lower case, ending in _features")
    sensors = [*map(stored_name, sensors)]
    for sensor in (sensor for sensor in sensors if sensor not in SENSORS):
        raise GaitError(f"{name}: unknown sensor '{sensor}'. {suggest(sensor, SENSORS)}")
    for column, (kind, comment) in columns.items():
        if column in _RESERVED_COLUMNS or not re.fullmatch(r"[a-z][a-z0-9_]*", column):
            raise GaitError(f"{name}: the column '{column}' is reserved or not in lower case")
        if kind not in _TYPES or not comment:
            raise GaitError(f"{name}: give '{column}' a comment, and one of {', '.join(_TYPES)}")
    return FeatureTable(
        name,
        version,
        description,
        segments=("gait_cycles", "frames"),
        needs=f"the sensor{'s' * (len(sensors) > 1)} {', '.join(sensors)}",
        is_possible=frozenset(sensors).issubset,
        compute=partial(_checked_rows, name, compute, _TIME_COLUMNS | dict(columns), sensors),
        differs_by_preset=False,
        columns=_TIME_COLUMNS | dict(columns),
    )


def _checked_rows(
    name: str,
    compute: Callable[[SegmentedTrial], pd.DataFrame],
    columns: Columns,
    sensors: Sequence[str],
    trial: SegmentedTrial,
    *_: object,
) -> pd.DataFrame:
    rows = compute(trial) if trial.recordings.keys() >= {*sensors} else []
    if not len(rows):
        return as_table([], list(columns))
    rows = pd.DataFrame(rows).reset_index(drop=True)
    for column, (kind, _comment) in columns.items():
        try:
            if kind == "DOUBLE[]":
                rows[column] = rows[column].map(partial(np.asarray, dtype=float))
            else:
                rows[column] = rows[column].astype(_TYPES[kind])
            is_infinite = kind == "DOUBLE" and np.isinf(rows[column]).any()
            if is_infinite or (column in ("start_s", "end_s") and rows[column].isna().any()):
                raise ValueError("a value is not finite")
        except (KeyError, TypeError, ValueError) as error:
            cause = f"it gave no {kind} column '{column}' ({error!r})"
            raise plugins.faulty(plugins.FEATURES, name, cause) from None
    return rows[list(columns)]

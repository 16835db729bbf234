"""Presents a DataFrame or an array as a table, so that it is read by the same rules as a file."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from gait_platform.errors import RecordingError
from gait_platform.readers import limits
from gait_platform.readers.spec import SensorSpec
from gait_platform.readers.tables.batches import ArrowTable, as_cells
from gait_platform.readers.tables.column_names import Heading, is_time
from gait_platform.signals import Recording

_ACC, _GYR = ([f"{kind}_{axis}" for axis in "xyz"] for kind in ("acc", "gyr"))
_NAMES_BY_WIDTH = {3: _ACC, 4: ["time", *_ACC], 6: [*_ACC, *_GYR], 7: ["time", *_ACC, *_GYR]}
_SAMPLE_ROWS = 1000
_MAX_BACKWARD_SHARE = 0.3  # the index of tables that were concatenated steps back only at the joins

Column = tuple[str, pd.Series]


def frame_table(data: Any, spec: SensorSpec, is_insole: bool) -> ArrowTable:
    """Return the table. An index that holds times becomes its last column."""
    frame = data if isinstance(data, pd.DataFrame) else _as_frame(data)
    filled = frame.notna().sum(axis=1).to_numpy()
    if np.count_nonzero(filled) < 2:
        raise RecordingError("it holds no samples. Give one row of numbers per sample.")
    if len(frame) <= 7 < frame.shape[1] // 10:
        raise RecordingError(f"its shape is {frame.shape}. Transpose it, to have a row per sample.")
    limits.check_width(frame.shape[1])
    names = _column_names(frame, spec, is_insole)
    columns = [(name, frame.iloc[:, position]) for position, name in enumerate(names)]
    columns += _index_columns(frame.index, any(is_time(Heading.parse(0, n)) for n in names))
    names, arrays = zip(*(_as_arrow(*column) for column in columns), strict=True)
    whole = pa.table(list(arrays), names=names)

    def batches(rows: int) -> Iterator[pa.Table]:
        return (whole.slice(first, rows) for first in range(0, len(whole), rows))

    table = ArrowTable(batches)
    # The columns are judged by their first rows, so those must not lie in a gap.
    table.sample = as_cells(whole.slice(int(filled.argmax()), _SAMPLE_ROWS))
    return table


def _as_frame(data: Any) -> pd.DataFrame:
    if isinstance(data, Recording):
        return _recording_frame(data)
    if isinstance(data, np.ndarray) and data.dtype.names and data.ndim == 1:
        return pd.DataFrame(data)
    try:
        values: np.ndarray = np.ma.asarray(data, float).filled(np.nan)
    except (TypeError, ValueError):
        raise RecordingError(
            f"this {type(data).__name__} is not a table of numbers. Give a DataFrame, an array "
            "with one row per sample, or a file's path."
        ) from None
    if values.ndim != 2:
        raise RecordingError(
            f"its shape is {values.shape}. Give one row per sample, and a column for each of the "
            "three axes: a magnitude alone is not enough."
        )
    # Other libraries' tables, such as those of Polars, name their columns too.
    return pd.DataFrame(values, columns=getattr(data, "columns", None), copy=False)


def _recording_frame(recording: Recording) -> pd.DataFrame:
    """Return the samples in the sensor's own axes, with names that state their units."""
    columns = {"time (s)": recording.time_s}
    acc = "acc {} (m/s2)" if recording.has_gravity else "linear acc {} (m/s2)"
    for kind, values in recording.channels.items():
        if kind == "force":
            columns |= {f"force {n} (N)": column for n, column in enumerate(values.T, 1)}
        else:
            names = map((acc if kind == "acc" else "gyr {} (deg/s)").format, "xyz")
            columns |= zip(names, (values @ recording.mounting).T, strict=True)
    return pd.DataFrame(columns)


def _column_names(frame: pd.DataFrame, spec: SensorSpec, is_insole: bool) -> list[str]:
    """Return the columns' own names, or else those that the number of columns implies."""
    if not pd.api.types.is_integer_dtype(frame.columns):
        return [" ".join(map(str, n)) if isinstance(n, tuple) else str(n) for n in frame.columns]
    numbers = range(1, frame.shape[1] + 1)
    if any(channel.columns for channel in spec.channels.values()):
        return [f"column {number}" for number in numbers]
    first = frame.iloc[:, 0].dropna()
    has_times = len(numbers) > 1 and first.is_monotonic_increasing and first.nunique() > 2
    if is_insole:
        return ["time"] * has_times + [f"force {number} (N)" for number in numbers[has_times:]]
    names = _NAMES_BY_WIDTH.get(len(numbers), [])
    if not names or (names[0] == "time" and not has_times):
        raise RecordingError(
            f"its {len(numbers)} columns have no names. Give three of acceleration, and then any "
            "three of rotation, or say which they are, as in `acc: {columns: [2, 3, 4]}`."
        )
    return names


def _index_columns(index: pd.Index, has_time_column: bool) -> list[Column]:
    """Return the levels of an index that may time the rows, or tell their devices apart."""
    if index.nlevels > 1:
        levels = map(index.get_level_values, range(index.nlevels))
        return [(str(level.name), level.to_series()) for level in levels if level.name]
    name, values = str(index.name or ""), index.to_series()
    if is_time(Heading.parse(0, name)):
        return [(name, values)]
    if has_time_column:
        return []
    if index.dtype.kind in "mMf":
        return [("time", values)]
    steps = (
        np.diff(np.asarray(index, float))
        if index.dtype.kind in "iu" and len(index) > 1
        else np.zeros(1)
    )
    if np.mean(steps < 0) > _MAX_BACKWARD_SHARE:
        raise RecordingError("its index shows that the rows are out of order. Use `sort_index()`.")
    # Rows that were dropped leave holes in the row numbers, and are gaps like any other.
    has_holes = steps.min() == np.median(steps) == 1 < steps.max()
    return [("counter", values)] if has_holes else []


def _as_arrow(name: str, values: pd.Series) -> tuple[str, pa.Array]:
    if values.dtype.kind == "m":
        name, values = f"{name} (s)", values.dt.total_seconds()
    try:
        return name, pa.array(values, from_pandas=True)
    except (pa.ArrowException, OverflowError):  # mixed types, which are then parsed as text
        return name, pa.array(values.astype("string"), from_pandas=True)

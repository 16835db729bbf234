"""Computes a digest of a trial's features that ignores rounding noise.

Machines differ in the last digits of an eigenvalue, and that must not retrain a model.
"""

import numpy as np
import pandas as pd

from gait_platform.store.files import fingerprint

_RESOLUTION = 2.0**-20  # of a column's largest value: about six digits
_MIN_SCALE = 1e-3  # so that rounding noise in a column of zeros is ignored


def feature_digest(table: pd.DataFrame) -> str:
    """The digest changes if a value changes by over a few millionths of its column's largest."""
    return fingerprint([_summary(column) for _, column in table.items()])


def _summary(column: pd.Series) -> object:
    values = column.to_numpy()
    if values.dtype.kind == "f":
        return _checksum(values)
    cells = values.tolist()
    if not any(isinstance(cell, np.ndarray) for cell in cells):
        return repr(cells)
    arrays = [np.asarray(np.nan if cell is None else cell, float).ravel() for cell in cells]
    return [list(map(len, arrays)), _checksum(np.concatenate(arrays))]


def _checksum(values: np.ndarray) -> list[object]:
    """Summarises a column by two rounded weighted sums.

    Rounding each value would be unstable: among many thousands, one is likely to lie so near a
    rounding boundary that noise takes it across.
    """
    is_known = np.isfinite(values)
    known = np.where(is_known, values, 0.0)
    # The arbitrary 1.37 moves common values such as 1 off a power of two, where the exponent jumps.
    exponent = int(np.frexp(1.37 * max(np.abs(known).max(initial=0), _MIN_SCALE))[1])
    weights = 1 + np.outer([np.sqrt(2), np.sqrt(3)], np.arange(1, len(values) + 1)) % 1
    sums = np.rint(weights @ known / (2.0**exponent * _RESOLUTION)).astype(np.int64)
    return [len(values), np.flatnonzero(~is_known).tolist(), exponent, sums.tolist()]

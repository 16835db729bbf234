"""Describes an estimate as probabilities over a workplace's known masses."""

from typing import Any

import numpy as np


def as_probabilities(
    masses: np.ndarray, probabilities: np.ndarray, values: np.ndarray
) -> dict[str, Any]:
    """Returns the `probability` and `mass_probabilities` columns.

    `masses` must be sorted, and each of `values` must be one of them.
    """
    entries = [
        [{"key": f"{mass:g}", "value": share} for mass, share in zip(masses, row, strict=True)]
        for row in probabilities.tolist()
    ]
    own = probabilities[np.arange(len(values)), masses.searchsorted(values)]
    return {"probability": own, "mass_probabilities": entries}

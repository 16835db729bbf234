"""Compares groups of people: Welch's t test, Hedges' g, and Holm's correction."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd
from scipy import special, stats

from gait_platform.errors import count
from gait_platform.evaluation.comparisons import REFERENCE_NAMES, holm, noncentralities
from gait_platform.study.labels import as_number

Groups = Mapping[str, Sequence[str]]  # the subjects in each group, by the group's name
_MIN_PEOPLE = 2
_MIN_SD = 1e-12
_COLUMNS = [
    *("label", "group_name", "reference_group", "outcome"),
    *("n", "mean", "sd", "reference_n", "reference_mean", "reference_sd"),
    *("difference", "difference_low", "difference_high"),
    *("hedges_g", "hedges_g_low", "hedges_g_high", "p", "p_adjusted", "reason"),
]


def groups_of(values: Mapping[str, str]) -> Groups:
    """Sort subjects into groups by their label. A group named like a control comes first."""
    groups: dict[str, list[str]] = {}
    for subject, value in values.items():
        groups.setdefault(value, []).append(subject)
    order = sorted(groups, key=lambda g: (g.lower() not in REFERENCE_NAMES, as_number(g) or 0, g))
    return {name: groups[name] for name in order}


def compare_groups(people: pd.DataFrame, labels: Mapping[str, Groups]) -> pd.DataFrame:
    """Return the rows of `group_comparisons`.

    `people` has one row per person, indexed by subject, and a column for each outcome. p is
    adjusted over all of a label's outcomes and pairs of groups.
    """
    rows = [
        row | {"label": label} for label, groups in labels.items() for row in _rows(people, groups)
    ]
    table = pd.DataFrame(rows, columns=_COLUMNS).astype(dict.fromkeys(_COLUMNS[4:-1], float))
    return table.assign(p_adjusted=table.groupby("label")["p"].transform(holm))


def _rows(people: pd.DataFrame, groups: Groups) -> Iterator[dict[str, Any]]:
    if len(groups) < 2:
        reason = "Nobody has a value for this label."
        for name in groups:
            reason = f"Everybody with a value for this label is in the group '{name}'."
        yield from ({"outcome": outcome, "reason": reason} for outcome in people)
    for reference, name in combinations(groups, 2):
        for outcome, column in people.items():
            samples = {g: column.reindex(groups[g]).dropna().to_numpy() for g in (name, reference)}
            names = {"group_name": name, "reference_group": reference, "outcome": outcome}
            yield (
                names
                | _summary(samples[name])
                | _summary(samples[reference], "reference_")
                | (_test(samples))
            )


def _summary(values: np.ndarray, prefix: str = "") -> dict[str, float]:
    return {
        f"{prefix}n": len(values),
        f"{prefix}mean": values.mean() if len(values) else np.nan,
        f"{prefix}sd": values.std(ddof=1) if len(values) > 1 else np.nan,
    }


def _test(samples: Mapping[str, np.ndarray]) -> dict[str, Any]:
    values, reference = samples.values()
    if not len(values) and not len(reference):
        return {"reason": "It was not measured for anybody in these groups."}
    for name, sample in samples.items():
        if len(sample) < _MIN_PEOPLE:
            return {
                "reason": f"It was measured for {count(len(sample), 'subject')} in the group "
                f"'{name}', and a comparison needs {_MIN_PEOPLE}."
            }
    sizes = np.array([len(values), len(reference)])
    variances = np.array([values.var(ddof=1), reference.var(ddof=1)])
    difference, degrees = values.mean() - reference.mean(), sizes.sum() - 2
    if (pooled_sd := np.sqrt(variances @ (sizes - 1) / degrees)) < _MIN_SD:
        return {"reason": "It does not vary within the groups."}
    squared_errors = variances / sizes
    welch_degrees = squared_errors.sum() ** 2 / (squared_errors**2 / (sizes - 1)).sum()
    standard_error = np.sqrt(squared_errors.sum())
    margin = stats.t.isf(0.025, welch_degrees) * standard_error
    # Hedges' exact correction for small samples.
    correction = special.poch((degrees - 1) / 2, 0.5) / np.sqrt(degrees / 2)
    cohens_d, scale = difference / pooled_sd, np.sqrt((1 / sizes).sum())
    low, high = correction * scale * noncentralities(cohens_d / scale, degrees)
    return {
        "difference": difference,
        "difference_low": difference - margin,
        "difference_high": difference + margin,
        "hedges_g": correction * cohens_d,
        "hedges_g_low": low,
        "hedges_g_high": high,
        "p": 2 * stats.t.sf(abs(difference) / standard_error, welch_degrees),
    }

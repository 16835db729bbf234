"""Measures test-retest reliability: the intraclass correlation and the measurement error."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from gait_platform.errors import count
from gait_platform.evaluation.groups import Groups
from gait_platform.evaluation.metrics import Figure

EVERYONE = "all"
_MIN_PEOPLE = 3
_MIN_SD = 1e-12
_Z = stats.norm.isf(0.025)
_COLUMNS = [
    *("label", "group_name", "outcome", "n", "days_apart", "icc", "icc_low", "icc_high"),
    *("sem", "mdc", "bias", "agreement_low", "agreement_high", "reason"),
]


def first_two_days(days: pd.DataFrame, outcomes: Sequence[str]) -> pd.DataFrame:
    """Return the rows of `reliability_pairs`, from one row per subject and day."""
    dated = days[days["day"] != ""].sort_values(["subject", "day"])
    values = dated.melt(["subject", "day"], outcomes, "outcome").dropna(subset="value")
    place = values.groupby(["subject", "outcome"]).cumcount()
    first, second = (
        values[place == n].rename(columns={"day": f"{name}_day", "value": f"{name}_value"})
        for n, name in enumerate(("first", "second"))
    )
    return first.merge(second, on=["subject", "outcome"])


def reliability(
    pairs: pd.DataFrame, outcomes: Sequence[str], labels: Mapping[str, Groups]
) -> pd.DataFrame:
    """Return the rows of `reliability`: for everyone, and for each group of each label."""
    parts: list[tuple[str | None, str, pd.DataFrame]] = [(None, EVERYONE, pairs)]
    parts += [
        (label, name, pairs[pairs["subject"].isin(subjects)])
        for label, groups in labels.items()
        for name, subjects in groups.items()
    ]
    rows = [
        {"label": label, "group_name": name, "outcome": outcome}
        | _figures(part[part["outcome"] == outcome])
        for label, name, part in parts
        for outcome in (outcomes if len(pairs) else ())
    ]
    return pd.DataFrame(rows, columns=_COLUMNS).astype(dict.fromkeys(_COLUMNS[3:-1], float))


def intraclass_correlation(values: np.ndarray) -> tuple[Figure, float]:
    """Return ICC(2,1) with its 95% interval, and the standard error of measurement.

    `values` has a row per person and a column per occasion. The model has two-way random effects
    and measures absolute agreement, so a shift between occasions counts as error. The interval is
    that of McGraw and Wong (1996).
    """
    n, k = values.shape
    by_person, by_occasion = values.mean(axis=1, keepdims=True), values.mean(axis=0)
    residuals = values - by_person - by_occasion + values.mean()
    people, occasions = k * by_person.var(ddof=1), n * by_occasion.var(ddof=1)  # mean squares
    error = (residuals**2).sum() / ((n - 1) * (k - 1))
    sem = np.sqrt(error + max(occasions - error, 0) / n)
    if sem < _MIN_SD:
        return Figure(1.0), 0.0
    icc = (people - error) / (people + (k - 1) * error + k * (occasions - error) / n)
    weight = k * icc / (n * (1 - icc))
    terms = np.array([weight * occasions, (1 + weight * (n - 1)) * error])
    with np.errstate(all="ignore"):  # there is no interval if the people do not differ at all
        degrees = terms.sum() ** 2 / (terms**2 / [k - 1, (n - 1) * (k - 1)]).sum()  # Satterthwaite
        scaled = people / stats.f.ppf([0.975, 0.025], n - 1, degrees)
        low, high = n * (scaled - error) / (k * occasions + (k * n - k - n) * error + n * scaled)
    return Figure(float(icc), float(low), float(high)), float(sem)


def _figures(pairs: pd.DataFrame) -> dict[str, Any]:
    values, n = pairs[["first_value", "second_value"]].to_numpy(float), len(pairs)
    if n < _MIN_PEOPLE:
        reason = f"It was measured on two days for {count(n, 'subject')}, and reliability needs"
        return {"n": n, "reason": f"{reason} {_MIN_PEOPLE}."}
    if values.std() < _MIN_SD:
        return {"n": n, "reason": "It is the same for everybody."}
    icc, sem = intraclass_correlation(values)
    changes = values[:, 1] - values[:, 0]
    first, second = pairs[["first_day", "second_day"]].to_numpy(str).astype("datetime64[D]").T
    return {
        "n": n,
        "days_apart": np.median((second - first).astype(int)),
        "icc": icc.value,
        "icc_low": icc.low,
        "icc_high": icc.high,
        "sem": sem,
        "mdc": _Z * np.sqrt(2) * sem,
        "bias": changes.mean(),
        "agreement_low": changes.mean() - _Z * changes.std(ddof=1),
        "agreement_high": changes.mean() + _Z * changes.std(ddof=1),
    }

"""Group comparisons and reliability, against published figures and independent calculations."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

from gait_platform.evaluation.groups import compare_groups, groups_of
from gait_platform.evaluation.reliability import (
    first_two_days,
    intraclass_correlation,
    reliability,
)

SHROUT_AND_FLEISS = [  # their Table 2: six targets and four judges
    [9, 2, 5, 8],
    [6, 1, 3, 2],
    [8, 4, 6, 8],
    [7, 1, 2, 6],
    [10, 5, 6, 9],
    [6, 2, 4, 7],
]


def compared(values, groups):
    people = pd.DataFrame(values).rename(index=str)
    return compare_groups(
        people, {"group": groups_of(dict(zip(people.index, groups, strict=False)))}
    )


def test_a_comparison_agrees_with_scipy():
    rng = np.random.default_rng(0)
    patients, controls = rng.normal(0.8, 0.3, 8), rng.normal(1.2, 0.1, 11)
    values = {"speed": np.r_[patients, controls], "noise": rng.normal(size=19)}
    row, other = compared(values, ["ALS"] * 8 + ["control"] * 11).itertuples()
    assert (row.group_name, row.n, row.reference_group, row.reference_n) == (
        "ALS",
        8,
        "control",
        11,
    )
    welch = stats.ttest_ind(patients, controls, equal_var=False)
    assert (row.difference_low, row.difference_high) == pytest.approx(welch.confidence_interval())
    assert row.p == pytest.approx(welch.pvalue)
    assert (row.p_adjusted, other.p_adjusted) == pytest.approx((2 * row.p, other.p))
    t = stats.ttest_ind(patients, controls).statistic
    to_g = np.sqrt(1 / 8 + 1 / 11) * (1 - 3 / (4 * 17 - 1))  # Hedges' own approximation
    low, high = (
        optimize.brentq(lambda shift, q=q: stats.nct.cdf(t, 17, shift) - q, t - 4, t + 4)
        for q in (0.975, 0.025)
    )
    found = [row.hedges_g, row.hedges_g_low, row.hedges_g_high]
    assert found == pytest.approx(to_g * np.array([t, low, high]), rel=2e-4)


def test_groups_that_mean_nothing_seldom_differ():
    rng, groups = np.random.default_rng(1), ["a"] * 5 + ["b"] * 8 + ["c"] * 6
    studies = [compared(rng.normal(size=(19, 3)), groups) for _ in range(150)]
    assert np.mean([rows["p_adjusted"].min() <= 0.05 for rows in studies]) < 0.08
    covered = pd.concat(studies).eval("hedges_g_low < 0 < hedges_g_high").mean()
    assert covered == pytest.approx(0.95, abs=0.02)


@pytest.mark.parametrize(
    ("values", "groups", "reason"),
    [
        ([1, 2, 3], "aab", "measured for 1 subject in the group 'b'"),
        ([1, 2, 3, np.nan], "aabb", "measured for 1 subject in the group 'b'"),
        ([np.nan] * 4, "aabb", "not measured for anybody"),
        ([1, 1, 2, 2], "aabb", "does not vary"),
        ([1, 2, 3], "aaa", "is in the group 'a'"),
        ([1, 2, 3], "", "Nobody has a value"),
    ],
)
def test_what_cannot_be_compared_is_null_with_a_reason(values, groups, reason):
    rows = compared({"speed": np.array(values, float)}, groups)
    assert reason in rows["reason"].item()
    assert rows[["difference", "hedges_g", "p", "p_adjusted"]].isna().all(axis=None)


def test_the_icc_of_the_published_example():
    icc, _ = intraclass_correlation(np.array(SHROUT_AND_FLEISS, float))
    assert (icc.value, icc.low, icc.high) == pytest.approx((0.29, 0.019, 0.76), abs=0.002)


def days_of(first, second):
    return pd.concat(
        pd.DataFrame({"subject": map(str, range(len(values))), "day": day, "speed": values})
        for day, values in (("2025-01-08", second), ("2025-01-01", first))
    )


def test_reliability_recovers_the_variances_that_made_the_data():
    rng = np.random.default_rng(2)
    first, second = rng.normal(1, 0.2, 4000) + rng.normal(0, 0.1, (2, 4000))
    pairs = first_two_days(days_of(first, second + 0.1), ["speed"])
    [row] = reliability(pairs, ["speed"], {}).itertuples()
    error_variance = 0.1**2 + 0.1**2 / 2  # the noise, and the shift between the days
    assert row.icc == pytest.approx(0.2**2 / (0.2**2 + error_variance), abs=0.02)
    assert (row.sem, row.mdc) == pytest.approx(np.sqrt(error_variance) * np.r_[1, 2.772], rel=0.03)
    agreement = row.agreement_low, row.bias, row.agreement_high
    assert (agreement, row.days_apart) == (pytest.approx((-0.177, 0.1, 0.377), abs=0.01), 7)


@pytest.mark.parametrize(
    ("first", "second", "reason"),
    [([1, 2, 3], [1, 2, np.nan], "two days for 2 subjects"), ([1, 1, 1], [1, 1, 1], "the same")],
)
def test_what_has_no_reliability_is_null_with_a_reason(first, second, reason):
    rows = reliability(first_two_days(days_of(first, second), ["speed"]), ["speed"], {})
    assert (reason in rows["reason"].item(), np.isnan(rows["icc"].item())) == (True, True)


@pytest.mark.parametrize(("second", "icc"), [([1, 2, 3], 1), ([3, 2, 1], -3), ([2, 3, 4], 2 / 3)])
def test_days_with_no_noise_have_an_icc(second, icc):
    found, _ = intraclass_correlation(np.array([[1, 2, 3], second], float).T)
    assert found.value == pytest.approx(icc)

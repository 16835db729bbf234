import numpy as np
import pandas as pd
import pytest
from scipy import stats

from gait_platform.evaluation.comparisons import compare, holm


def means(rng, effect=0.0, people=10, outcomes=8):
    """People differ far more than conditions do. Only the first outcome has the effect."""
    own = rng.normal(0, 10, (people, outcomes))
    parts = []
    for condition in ("bag", "none", "pack"):
        values = own + rng.normal(size=own.shape)
        values[:, 0] += effect * (condition == "bag")
        part = pd.DataFrame(values).add_prefix("outcome ")
        parts.append(part.assign(label="load", condition=condition, subject=range(people)))
    return pd.concat(parts, ignore_index=True)


def test_a_difference_is_that_of_a_paired_t_test_over_the_people_who_have_both():
    table = means(np.random.default_rng(0), 3).drop(index=4)
    found = compare(table)
    wide = table.pivot(index="subject", columns="condition", values="outcome 0").dropna()
    expected, row = stats.ttest_rel(wide["bag"], wide["none"]), found.query("p <= 0.05").squeeze()
    assert (row.condition, row.reference, row.subjects) == ("bag", "none", 9)
    assert (row.low, row.high) == pytest.approx(expected.confidence_interval())
    assert row.p == pytest.approx(16 * expected.pvalue)
    assert row.effect == pytest.approx(expected.statistic / 3)
    tails = stats.nct.cdf(expected.statistic, 8, [3 * row.effect_low, 3 * row.effect_high])
    assert tails == pytest.approx([0.975, 0.025], abs=1e-5)


def test_holms_adjustment_of_a_worked_example():
    adjusted = holm(pd.Series([0.01, 0.04, np.nan, 0.03, 0.005]))
    np.testing.assert_allclose(adjusted, [0.03, 0.06, np.nan, 0.06, 0.02])


def test_a_random_label_rarely_makes_any_outcome_significant():
    rng = np.random.default_rng(1)
    assert sum((compare(means(rng))["p"] <= 0.05).any() for _ in range(60)) <= 6


def test_two_people_give_no_comparison_and_zero_variance_gives_no_p():
    assert compare(means(np.random.default_rng(0), people=2)).empty
    found = compare(means(np.random.default_rng(0), outcomes=1).assign(**{"outcome 0": 1.0}))
    assert found["difference"].tolist() == [0, 0]
    assert found[["p", "effect", "low"]].isna().all(axis=None)

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from sklearn.metrics import roc_auc_score

from gait_platform.evaluation.evidence import Evidence
from gait_platform.evaluation.metrics import (
    accuracy,
    auc,
    commonest,
    correlation,
    mean_over,
)


def test_the_interval_is_a_t_interval_over_people_however_many_trials_each_has():
    means = np.array([4.0, 5, 7, 6, 9])
    figure = mean_over(pd.Series(np.repeat(means, 30)), pd.Series(np.repeat([*"abcde"], 30)))
    expected = stats.ttest_1samp(means, 0).confidence_interval()
    assert (figure.value, figure.low, figure.high) == pytest.approx((means.mean(), *expected))


def test_one_person_gives_no_interval_and_a_share_stays_between_0_and_1():
    is_right = pd.Series([True, True, False, True])
    assert np.isnan(accuracy(is_right, pd.Series([*"aaaa"])).low)
    figure = accuracy(is_right, pd.Series([*"aabb"]))
    assert (figure.low, figure.value, figure.high) == (0, 0.75, 1)


def test_auc_equals_scikit_learns_with_ties():
    rng = np.random.default_rng(0)
    is_positive = rng.random(200) < 0.3
    scores = rng.normal(is_positive).round()
    found = auc(scores[is_positive], scores[~is_positive])
    assert found == pytest.approx(roc_auc_score(is_positive, scores))
    assert np.isnan(auc(scores, scores[:0]))


def test_a_constant_has_no_correlation_and_a_tie_goes_to_the_alphabet():
    assert np.isnan(correlation(pd.Series([1.0, 1, 1]), pd.Series([1.0, 2, 3])))
    assert commonest(pd.Series([*"bbaac"])) == "a"


def test_perfect_accuracy_on_few_people_has_a_wide_interval():
    figure = accuracy(pd.Series([True] * 16), pd.Series(list("abcdefgh") * 2))
    assert figure.low == pytest.approx(stats.binomtest(8, 8).proportion_ci().low)


def test_the_interval_of_a_share_ends_at_one():
    cases = pd.DataFrame({"study": "s", "subject": [*"abc"], "day": "", "trial": "t"})
    cases = cases.assign(model=[1, 1, 0.2], simple=[0.1, 1, 1], constant=0.5)
    share, error = (Evidence.of(m, cases, None) for m in ("share of trials wrong", "mean error"))
    assert share.error.high == share.simple.high == 1 < error.error.high

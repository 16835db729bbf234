"""The load model's parts, against scikit-learn, SciPy and closed forms."""

import numpy as np
import pytest
from scipy import stats
from sklearn.cross_decomposition import PLSRegression
from sklearn.decomposition import PCA

from benchmarks.folds import RefittingEstimator, random_study, timed
from gait_platform.estimators import stable
from gait_platform.methods.load_estimation.fusion import Fusion, ScoreMapping
from gait_platform.methods.load_estimation.moments import Moments
from gait_platform.methods.load_estimation.scores import is_stable, pool
from gait_platform.models import GaussianStaircase, LoadEstimator, PartialLeastSquares


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture
def xy(rng):
    x = 100 + rng.normal(size=(400, 12)) @ rng.normal(size=(12, 12)) * np.geomspace(1, 30, 12)
    return x, (x[:, 0] - 100) * 4 + rng.normal(40, 3, 400)


@pytest.mark.parametrize("factors", [1, 4, 12])
def test_pls_equals_scikit_learns(xy, factors):
    x, y = xy
    ours = PartialLeastSquares(12).fit(x[:300], y[:300]).predict_by_factors(x[300:])
    theirs = PLSRegression(factors).fit(x[:300], y[:300]).predict(x[300:])
    np.testing.assert_allclose(ours[:, factors - 1], theirs, atol=1e-6)


def test_pls_with_spare_factors_and_a_constant_column_is_least_squares(xy):
    x, y = np.column_stack([xy[0], np.full(400, 7.0)]), xy[1]
    exact = x @ np.linalg.lstsq(x, y)[0]
    np.testing.assert_allclose(PartialLeastSquares(50).fit(x, y).predict(x), exact, atol=1e-5)


def test_moments_of_parts_add_up_to_those_of_the_whole(xy):
    x, y = xy
    first = Moments.of(x[:50], y[:50])
    pooled = Moments.pooled([first, Moments.of(x[50:], y[50:], first.origin)]).select(slice(2, 5))
    both = np.column_stack([x[:, 2:5], y])
    np.testing.assert_allclose(pooled.mean, both.mean(axis=0))
    np.testing.assert_allclose(pooled.covariance, np.cov(both.T))


@pytest.mark.parametrize("standardise", [False, True])
def test_the_staircase_equals_mixtures_of_gaussians_on_principal_components(xy, standardise):
    x, y = xy[0], np.clip(xy[1], 22, 58)
    scores = PCA(3).fit_transform(stats.zscore(x) if standardise else x)

    def mixture(sides):
        fits = [stats.multivariate_normal(scores[s].mean(0), np.cov(scores[s].T)) for s in sides]
        return np.log(np.mean([fit.pdf(scores) for fit in fits], axis=0))

    steps = (30, 40, 50)
    expected = mixture([y >= step for step in steps]) - mixture([y < step for step in steps])
    model = GaussianStaircase(3, standardise, step=10, shrinkage=0).fit(x, y)
    np.testing.assert_allclose(model.decision_function(x), expected, atol=1e-5)


@pytest.mark.parametrize(("lightest_lb", "thresholds"), [(45.2, 8), (0, 17)])
def test_the_papers_loads_give_the_papers_number_of_thresholds(xy, lightest_lb, thresholds):
    loads_lb = np.linspace(lightest_lb, 89.2, 400)
    assert len(GaussianStaircase(3, step=5).fit(xy[0], loads_lb).thresholds_) == thresholds


def test_a_trial_pools_mean_likelihoods_and_median_estimates(rng):
    values = rng.normal(size=(6, 2))
    pooled = pool({"gs 1": values, "pls 1": values}, [np.arange(4)])
    np.testing.assert_allclose(pooled["gs 1"][0], np.log(np.exp(values[:4]).mean(axis=0)))
    np.testing.assert_allclose(pooled["pls 1"][0], np.median(values[:4], axis=0))


def test_the_papers_mapping_is_a_quadratic_and_the_default_is_bounded_and_rising(rng):
    score, far = rng.uniform(0, 5, 50), np.linspace(-1000, 1000, 2001)
    y = 1 + score**2
    np.testing.assert_allclose(ScoreMapping("paper").fit(score, y).predict(far), 1 + far**2)
    estimates = ScoreMapping().fit(score, y).predict(far)
    assert (np.diff(estimates) >= 0).all()
    assert (estimates[0], estimates[-1]) == (y.min(), y.max())
    assert set(ScoreMapping().fit(-score, y).predict(far)) == {np.median(y)}


def test_fusion_weighs_by_equations_3_and_4(rng):
    y = rng.uniform(0, 40, 200)
    first, second, pls = (y + rng.normal(0, spread, 200) for spread in (4, 12, 8))
    scores = {"gs 1": np.c_[0 * y, first], "gs 2": np.c_[0 * y, second], "pls 1,2": pls[:, None]}

    def r2(score):
        return np.corrcoef(np.polyval(np.polyfit(score, y, 2), score), y)[0, 1] ** 2

    fusion = Fusion("1,2", "paper").fit(scores, y)
    third = np.array([1 / (1 - r2(score)) for score in (first, second)])
    np.testing.assert_allclose(fusion.set_weights_, third / third.sum())
    fourth = np.array([r2(s) / (1 - r2(s)) for s in (np.c_[first, second] @ third, pls)])
    np.testing.assert_allclose(fusion.weights_, fourth / fourth.sum())


def test_stable_walking_is_the_larger_cluster_without_its_outliers(rng):
    patterns = rng.normal(0, 0.02, (40, 96))
    patterns[:10] += 0.5
    assert stable.in_dominant_cluster(patterns).tolist() == [False] * 10 + [True] * 30
    assert stable.in_dominant_cluster(patterns[10:], min_distance=0.15).all()
    assert stable.without_outliers(patterns[9:]).tolist() == [False] + [True] * 30


def test_only_the_default_refuses_a_trial_of_sitting():
    rows = random_study(1, 1, 20).assign(is_walking=False)
    assert is_stable(rows, "paper").any()
    assert not is_stable(rows, "default").any()


def test_one_frame_is_enough_for_an_estimate():
    rows = random_study(4, 3, 4)
    [trial] = LoadEstimator().fit(rows, rows["target"]).predict_trials(rows[:1]).itertuples()
    assert 0 <= trial.low <= trial.value < trial.high


def test_sums_by_subject_give_what_refitting_in_every_fold_gives():
    rows = random_study(6, 3, 8)
    ours, theirs = (
        timed(kind(factors=8), rows, 1)[1] for kind in (LoadEstimator, RefittingEstimator)
    )
    np.testing.assert_allclose(ours, theirs, atol=1e-6)

"""The default load model's parts, against scikit-learn, SciPy and scores with known variances."""

import numpy as np
import pytest
from scipy import linalg, stats
from sklearn import linear_model, preprocessing

from gait_platform.methods.load_estimation.mixed_model import TAIL_FREEDOM, MixedModel, Scores
from gait_platform.methods.load_estimation.posterior import Prior, probabilities, summary
from gait_platform.methods.load_estimation.regressions import Ridge

SDS = (3, 0.2, 2, 2.5)  # of the person's offset and slope, the day's offset, and the noise


def drawn(people, seed):
    """Two scores: one follows the model, and one is noise. A person has 3 days of 2 walks."""
    rng = np.random.default_rng(seed)
    person, day = np.arange(6 * people) // 6, np.arange(6 * people) // 2
    loads = rng.uniform(0, 40, len(person))
    offsets, slopes, days, noise = (rng.normal(0, sd, len(person)) for sd in SDS)
    score = 5 + (0.8 + slopes[person]) * loads + offsets[person] + days[day] + noise
    return Scores(np.c_[score, rng.normal(size=len(score))], loads, person, day.astype(float))


@pytest.fixture(scope="module")
def model():
    return MixedModel.fit(drawn(1500, 0))


def test_the_ridge_equals_scikit_learns():
    rng = np.random.default_rng(0)
    x, y = rng.normal(5, 3, (60, 4)), rng.normal(size=60)
    z = preprocessing.scale(x)
    theirs = linear_model.Ridge(alpha=60 * 4 / 10 / 6).fit(z, y)
    assert Ridge.of(x, np.arange(60) % 6).solution @ y == pytest.approx(theirs.coef_)


def test_the_ridge_within_people_ignores_each_persons_own_level():
    rng = np.random.default_rng(0)
    x, y, people = rng.normal(size=(60, 4)), rng.normal(size=60), np.arange(60) % 6
    shifted = Ridge.of(x + rng.normal(0, 9, (6, 4))[people], people, is_within=True)
    plain = Ridge.of(x, people, is_within=True)
    assert shifted.solution @ (y + people) == pytest.approx(plain.solution @ y)


def test_the_fit_recovers_the_line_and_the_variances_and_drops_the_noise(model):
    assert model.slopes == pytest.approx([0.8, 0], abs=0.02)
    assert model.intercepts[0] == pytest.approx(5, abs=0.3)
    assert np.sqrt(model.covariances[:, 0, 0]) == pytest.approx(SDS, rel=0.15)


def test_a_known_walk_conditions_the_likelihood_as_the_joint_gaussian_says():
    rng = np.random.default_rng(0)
    person, slope, day, noise = (m @ m.T for m in rng.normal(size=(4, 2, 2)))
    intercepts, slopes, y, known_y = np.array([1.0, -2]), np.array([0.5, 1]), 7.0, 3.0
    model = MixedModel(0, intercepts, slopes, np.array([person, slope, day, noise]))
    walk, known = (
        Scores(rng.normal(size=(1, 2)), np.array([load]), np.zeros(1, int), np.array([on]))
        for load, on in ((np.nan, 1.0), (known_y, 0.0))
    )
    joint = np.kron(np.ones((2, 2)), person) + np.kron(np.outer([y, known_y], [y, known_y]), slope)
    joint += linalg.block_diag(day + noise, day + noise)
    gain = joint[:2, 2:] @ np.linalg.inv(joint[2:, 2:])
    mean = intercepts + slopes * y + gain @ (known.values[0] - intercepts - slopes * known_y)
    density = stats.multivariate_t(mean, joint[:2, :2] - gain @ joint[2:, :2], TAIL_FREEDOM)
    [[ours]] = model.log_likelihoods(walk, np.array([y]), known, np.zeros((2, 2)))
    # In two dimensions, the constant that ours leaves out is 1 / 2π.
    assert ours - np.log(2 * np.pi) == pytest.approx(density.logpdf(walk.values[0]))


def test_known_walks_lower_the_error_and_narrow_intervals_that_still_hold(model):
    walks = drawn(300, 1)
    prior, is_first_day = Prior.of(walks.loads, walks.people, None), walks.days % 3 == 0
    later, found = walks.only(~is_first_day), []
    # These errors are Gaussian, so intervals that allow for heavy tails cover 94% of them.
    expected = 2 * stats.norm.cdf(stats.t.ppf(0.95, TAIL_FREEDOM)) - 1
    for is_known in (np.zeros(len(walks.loads), bool), is_first_day):
        own = summary(prior.candidates, probabilities(model, prior, later, walks.only(is_known)))
        is_covered = (own["low"] <= later.loads) & (later.loads <= own["high"])
        assert is_covered.mean() == pytest.approx(expected, abs=0.025)
        found.append([np.abs(own["value"] - later.loads).mean(), np.mean(own["high"] - own["low"])])
    assert (np.array(found[1]) < 0.9 * np.array(found[0])).all()


def test_with_no_usable_score_each_known_mass_is_equally_likely(model):
    walk = Scores(np.full((1, 2), np.nan), np.array([np.nan]), np.zeros(1, int), np.zeros(1))
    prior = Prior.of(np.empty(0), np.empty(0), [0, 12, 25])
    found = probabilities(model, prior, walk, walk.only(np.zeros(1, bool)))
    assert found[0] == pytest.approx([1 / 3] * 3)

"""The classifiers' parts, against scikit-learn and closed forms."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from sklearn.datasets import make_classification
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.ensemble import RandomForestClassifier
from sklearn.metrics import mutual_info_score

from gait_platform.estimators.registered import Familiarity
from gait_platform.estimators.rows import commonest_label, trailing_sum, trial_numbers
from gait_platform.features.coordination import PREDICTORS
from gait_platform.features.posture import DYNAMICS, PAPER_FEATURES
from gait_platform.methods.carry_mode.estimator import update
from gait_platform.methods.carry_mode.forest import Forest
from gait_platform.methods.load_placement import selection
from gait_platform.methods.load_placement.estimator import Discriminant, StrideClassifier
from gait_platform.models import ActivityClassifier, CarryClassifier
from tests.methods.studies import simulated


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def strides(columns, trial="walk", **values):
    """Rows of one trial, in which only the given columns are measured."""
    key = {"study": "a", "subject": "s", "day": "2025-01-06", "trial": trial}
    return pd.DataFrame(dict.fromkeys(columns, np.nan) | key | values)


def test_the_forest_agrees_with_scikit_learns():
    x, y = make_classification(700, 8, n_informative=4, n_classes=3, random_state=0)
    ours = Forest(150, 4).fit(x[:300], y[:300])
    theirs = RandomForestClassifier(150, max_features=4, random_state=0).fit(x[:300], y[:300])
    shares = ours.predict_proba(x[300:])
    np.testing.assert_allclose(shares.sum(axis=1), 1, atol=1e-6)
    # Two of scikit-learn's own forests with different seeds differ about as much.
    assert np.abs(shares - theirs.predict_proba(x[300:])).mean() < 0.04
    np.testing.assert_allclose(ours.importances_, theirs.feature_importances_, atol=0.03)


def test_a_balanced_forest_ignores_how_common_a_class_is():
    x, y = np.zeros((200, 1)), np.arange(200) < 20
    shares = [Forest(50, balanced=b).fit(x, y).predict_proba(x[:1])[0, 1] for b in (False, True)]
    assert shares == pytest.approx([0.1, 0.5], abs=0.02)


def test_updating_is_bayes_rule_within_each_trial():
    shares, trials = np.array([[0.6, 0.4], [0.7, 0.3], [0.2, 0.8]]), np.array([0, 0, 1])
    assert update(shares, trials, 9)[:, 0] == pytest.approx([0.6, 0.42 / 0.54, 0.2])
    assert update(shares, trials, 9, bayesian=False)[:, 0] == pytest.approx([0.6, 0.65, 0.2])


def test_one_cycle_of_certainty_can_be_undone():
    shares = np.array([[0, 1], *[[0.9, 0.1]] * 5000])
    assert update(shares, np.zeros(len(shares), int), len(shares))[-1, 0] == pytest.approx(1)


def test_phases_either_side_of_180_degrees_are_neighbours(rng):
    phases = np.r_[rng.uniform(150, 180, 50), rng.uniform(-90, 90, 50)]
    rows = strides(PREDICTORS, coronal_phase_deg=phases)
    model = CarryClassifier(trees=30, predictors=1).fit(rows, np.repeat(["loaded", "none"], 50))
    unseen = strides(PREDICTORS, coronal_phase_deg=[-178.0] * 5)
    assert model.predict_trials(unseen)["label"].item() == "loaded"


def test_a_change_of_mode_within_a_recording_shows(rng):
    rows = strides(PREDICTORS, stride_s=np.repeat([1.0, 1.2], 40) + rng.normal(0, 0.01, 80))
    modes = np.repeat(["loaded", "none"], 40)
    said = CarryClassifier(trees=10).fit(rows, modes).predict(rows)
    assert (said == modes)[np.r_[:40, 46:80]].all()


def test_each_mode_that_is_found_has_its_level(rng):
    pairs = [("hands", "light"), ("hands", "heavy"), ("side", "light"), ("none", "")]
    y, stride_s = np.repeat(pairs, 30, axis=0), np.repeat([1.0, 1.1, 1.2, 1.3], 30)
    rows = strides(PREDICTORS, stride_s=stride_s + rng.normal(0, 0.01, 120))
    model = CarryClassifier(trees=10).fit(rows, y)
    for first in (0, 60, 90):  # with three modes among the answers, two and one
        said = model.predict_frames(rows[first:]).fillna("")[29::30]
        assert list(zip(said["label"], said["level"], strict=True)) == pairs[first // 30 :]


def test_symmetric_uncertainty_follows_from_mutual_information(rng):
    first = rng.integers(4, size=300)
    second = np.where(rng.random(300) < 0.6, first, rng.integers(3, size=300))
    entropies = sum(stats.entropy(np.bincount(codes)) for codes in (first, second))
    found = selection.symmetric_uncertainty(np.c_[first, second])
    assert found[0] == pytest.approx([1, 2 * mutual_info_score(first, second) / entropies])


def test_selection_takes_what_tells_and_leaves_copies_and_noise(rng):
    y = np.repeat(np.arange(4), 100)
    half, parity, noise = rng.normal([y // 2, y % 2, 0 * y], 0.1)
    chosen = selection.select(np.c_[half, 2 * half, parity, noise], y)
    assert sorted(chosen) == [0, 2]


def test_the_discriminant_agrees_with_scikit_learns_until_told_of_a_nuisance(rng):
    codes = np.repeat([0, 1, 2], 300)
    x = rng.normal(size=(900, 3)) + np.array([[0, 0, 0], [4, 1, 0], [0, 0, 2]])[codes]
    plain = Discriminant(np.zeros((1, 3))).fit(x, codes)
    assert (plain.predict(x) == LinearDiscriminantAnalysis().fit(x, codes).predict(x)).mean() > 0.99
    wary, moved = Discriminant(np.array([[50.0, 0, 0]])).fit(x, codes), x + np.array([4, 0, 0])
    assert (wary.predict(moved) == wary.predict(x)).mean() > 0.99
    assert (plain.predict(moved) == plain.predict(x)).mean() < 0.5


@pytest.mark.parametrize("preset", ["default", "paper"])
def test_the_vote_follows_a_change_and_does_not_latch(rng, preset):
    columns, sides = PAPER_FEATURES + DYNAMICS, np.repeat(["left", "right"], 30)
    lean = np.repeat([-5, 5], 30) + rng.normal(0, 0.3, 60)
    rows = strides(columns, sides, chest_coronal_mean_deg=lean, is_levelled=True)
    said = StrideClassifier(preset).fit(rows, sides).predict_frames(rows.assign(trial="one"))
    assert (said["label"] == sides)[np.r_[:30, 36:60]].all()
    assert (said["probability"].min(), said["probability"].max()) == (0.6, 1)


@pytest.mark.parametrize(
    "model", [CarryClassifier(trees=10), StrideClassifier()], ids=["mode", "placement"]
)
def test_what_was_carried_before_a_stop_does_not_count_after_it(rng, model):
    """Carries of seven strides, with 20 s of standing between them."""
    walks = np.arange(140) // 7
    modes, start_s = np.array(["loaded", "none"])[walks % 2], np.arange(140) + 20.0 * walks
    signal = walks % 2 + rng.normal(0, 0.02, 140)
    rows = strides(
        [*PREDICTORS, *PAPER_FEATURES, *DYNAMICS], stride_s=1 + 0.2 * signal, is_levelled=True,
        chest_coronal_mean_deg=10 * signal, start_s=start_s, end_s=start_s + 1,
    )  # fmt: skip
    model.fit(rows, modes)
    assert (model.predict(rows) == modes).all()
    unbroken = rows.assign(start_s=np.arange(140), end_s=np.arange(140) + 1)
    assert (model.predict(unbroken) == modes).mean() < 0.75


def test_smoothing_stays_inside_a_trial():
    rows = strides([], ["b", "a", "b", "b", "a"])
    assert trial_numbers(rows).tolist() == [0, 1, 0, 0, 1]
    sums = trailing_sum(np.array([1, 10, 2, 4, 20]), trial_numbers(rows), 2)
    assert sums.tolist() == [1, 10, 3, 6, 30]


def test_a_trial_takes_its_commonest_label():
    rows, frames = strides([], [*"aaab"]), pd.DataFrame({"label": [*"xyyx"]})
    trials = commonest_label(rows, frames)
    assert trials["label"].tolist() == ["y", "x"]
    assert trials["probability"].tolist() == pytest.approx([2 / 3, 1])


def test_the_default_tree_does_not_depend_on_the_wearers_weight():
    rows = simulated("insole_activity").rows
    heavier = rows.assign(**{name: 1.6 * rows[name] for name in ("force_max_n", "force_area_n_s")})
    model = ActivityClassifier(signals="pressure").fit(rows, rows["target"])
    assert (model.predict(heavier) == model.predict(rows)).all()
    assert all(f"class: {name}" in model.rules() for name in ("walking", "running", "stairs"))


def test_input_unlike_the_training_data_is_flagged(rng):
    usual = pd.DataFrame(rng.normal(size=(500, 3)), columns=[*"abc"])
    familiarity = Familiarity([*"abc"]).fit(usual)
    assert not familiarity.is_unfamiliar(usual).any()
    assert familiarity.is_unfamiliar(usual + 8).all()
    assert familiarity.is_unfamiliar(usual.assign(a=np.nan, b=np.nan)).all()

"""The personal baselines of asymmetry and weight, against closed forms."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from sklearn.decomposition import PCA

from gait_platform.methods.asymmetry.background import FEATURE_SETS, Background, weighted
from gait_platform.models import AsymmetryDetector, WeightBaseline
from tests.methods.studies import simulated


def walks(rng, subjects, trials, frames=10):
    """Usual walks on days of their own, whose index differs by walk as much as by frame."""
    subject, trial, _ = np.indices((subjects, trials, frames)).reshape(3, -1)
    key = pd.DataFrame({"study": "a", "subject": subject, "day": trial, "trial": trial}).astype(str)
    index = rng.normal(0, 0.02, (subjects, trials))[subject, trial] + rng.normal(0, 0.02, len(key))
    patterns = {f"{side}_autocorrelation": [np.zeros(50)] * len(key) for side in ("left", "right")}
    return key.assign(si_std=index, si_rms=index, stride_s=1.0, is_walking=True, **patterns)


def test_the_papers_background_is_a_gaussian_on_the_index_and_four_components():
    rng = np.random.default_rng(0)
    x = rng.normal(size=(120, 6)) @ rng.normal(size=(6, 20)) + rng.normal(0, 0.1, (120, 20))
    pattern = (x[:, 1:] - x[:80, 1:].mean(axis=0)) / x[:80, 1:].std(axis=0, ddof=1)
    scores = np.c_[x[:, 0], PCA(4).fit(pattern[:80]).transform(pattern)]
    gaussian = stats.multivariate_normal(scores[:80].mean(axis=0), np.cov(scores[:80].T))
    model = Background(4, "paper").fit(x[:80])
    expected = -gaussian.logpdf(scores[80:])
    np.testing.assert_allclose(model.surprise(model.distances(x[80:])), expected, rtol=1e-6)


def test_features_are_weighted_by_the_stride_period_squared():
    rows = pd.DataFrame({"si_rms": [0.1, 0.1], "stride_s": [1.0, 1.5]})
    assert weighted(rows, FEATURE_SETS[1])[:, 0] == pytest.approx([0.1, 0.225])


def test_usual_walks_pass_the_threshold_about_as_often_as_stated():
    rows = walks(np.random.default_rng(0), subjects=40, trials=26)
    is_baseline = rows["trial"].astype(int) < 6
    model = AsymmetryDetector(feature_set=1, false_alarm_rate=0.05).fit(rows[is_baseline])
    later = model.predict_trials(rows[~is_baseline])
    assert 0.02 < (later["value"] > later["threshold"]).mean() < 0.09


@pytest.mark.parametrize(("trials", "has_threshold"), [(1, False), (2, False), (3, True)])
def test_a_short_baseline_scores_but_three_trials_set_a_threshold(trials, has_threshold):
    rows = walks(np.random.default_rng(0), 1, trials, frames=11)
    model = AsymmetryDetector(feature_set=1).fit(rows)
    moved = {shift: rows.assign(si_std=shift, si_rms=shift) for shift in (0.3, -0.3)}
    left, right = (model.predict_trials(walk).iloc[0] for walk in moved.values())
    assert (left["label"], right["label"]) == ("left", "right")
    assert left["value"] > model.predict_trials(rows)["value"].max()
    assert np.isfinite(left["threshold"]) == has_threshold


@pytest.mark.parametrize("preset", ["default", "paper"])
def test_more_force_reads_as_that_many_percent_and_only_in_normal_walking(preset):
    rows = simulated("insole_weight").rows
    rows = rows[rows["is_baseline"]]
    model = WeightBaseline(preset).fit(rows)
    forces = ("sensor_max_n", "force_area_n_s", "both_feet_force_n")
    heavier = rows.assign(**{name: 1.05 * rows[name] for name in forces})
    assert model.predict_trials(heavier)["value"].tolist() == pytest.approx([5] * 3, abs=0.01)
    assert model.predict_frames(rows.assign(var2_g4=5 * rows["var2_g4"])).empty
    without_accelerometer = rows.assign(var2_g4=np.nan)
    assert len(model.predict_trials(without_accelerometer)) == 3
    assert model.predict_frames(without_accelerometer.assign(stride_s=2.5)).empty


def test_one_baseline_trial_sets_a_threshold_with_the_spread_of_other_people():
    rows = walks(np.random.default_rng(0), subjects=60, trials=12)
    is_short, trial = rows["subject"].astype(int) >= 10, rows["trial"].astype(int)
    is_baseline = trial < np.where(is_short, 1, 6)
    model = AsymmetryDetector(feature_set=1, false_alarm_rate=0.05).fit(rows[is_baseline])
    later = rows[is_short & ~is_baseline]
    usual, limping = (
        model.predict_trials(later.assign(si_rms=later["si_rms"] + s)) for s in (0, 0.15)
    )
    assert (usual["value"] > usual["threshold"]).mean() <= 0.05
    assert (limping["value"] > limping["threshold"]).mean() > 0.9


def test_with_enough_trials_the_score_is_students_prediction_test():
    rows = walks(np.random.default_rng(1), subjects=1, trials=11)
    means = rows.groupby(rows["trial"].astype(int))["si_rms"].mean()
    t = (means[10] - means[:10].mean()) / (means[:10].std() * np.sqrt(1 + 1 / 10))
    model = AsymmetryDetector(feature_set=1).fit(rows[rows["trial"] != "10"])
    [value] = model.predict_trials(rows[rows["trial"] == "10"])["value"]
    assert np.exp(-value) == pytest.approx(2 * stats.t.sf(abs(t), 9))


def test_a_steady_limp_walked_slower_scores_as_it_did():
    rows = walks(np.random.default_rng(0), subjects=6, trials=5)
    rows = rows.assign(si_rms=rows["si_rms"] + 0.4)
    later = rows[rows["trial"] == "4"]
    model = AsymmetryDetector(feature_set=1).fit(rows.drop(later.index))
    usual, slower = (model.predict_trials(later.assign(stride_s=s)) for s in (1, 1 / 0.85))
    assert slower["value"].tolist() == usual["value"].tolist()
    assert slower["is_unfamiliar"].all()
    assert not usual["is_unfamiliar"].any()

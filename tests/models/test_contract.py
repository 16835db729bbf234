"""What every estimator must do, whatever it estimates."""

import copy

import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone

from gait_platform import models
from gait_platform.estimators.rows import RowEstimator
from gait_platform.methods.carry_mode.forest import Forest
from gait_platform.study.model import TRIAL_KEY
from tests.methods.running import reloaded
from tests.methods.studies import simulated

ON_ROWS = {
    models.LoadEstimator(): "load_estimation",
    models.PlacementClassifier(): "load_placement",
    models.CarryClassifier(trees=5): "carry_mode",
    models.AsymmetryDetector(): "asymmetry",
    models.ActivityClassifier(): "insole_activity",
    models.WeightBaseline(): "insole_weight",
}
ON_ARRAYS = [models.GaussianStaircase(3), models.PartialLeastSquares(3), Forest(5)]
CASES = [
    *((clone(e).set_params(preset=p), m) for e, m in ON_ROWS.items() for p in ("default", "paper")),
    *((estimator, None) for estimator in ON_ARRAYS),
]


def name_of(case):
    return f"{type(case[0]).__name__}-{getattr(case[0], 'preset', 'arrays')}"


def examples(method):
    if method is None:
        x = np.random.default_rng(0).normal(size=(60, 5))
        return x, x[:, 0].round()
    rows = simulated(method).data.rows
    rows = rows[rows["subject"] <= "s03"]
    if method in ("asymmetry", "insole_weight"):
        return rows[rows["is_baseline"]], None
    rows = rows[rows["target"].notna() & (rows["day"] <= "2025-01-07")]
    return rows, rows["target"]


def output(model, x):
    if isinstance(model, RowEstimator):
        return pd.concat([model.predict_frames(x), model.predict_trials(x)])
    return pd.DataFrame((getattr(model, "predict", None) or model.decision_function)(x))


@pytest.fixture(scope="module", params=CASES, ids=name_of)
def case(request):
    """The estimator, a fitted clone of it, and its input as it is now and as it was."""
    estimator, method = request.param
    given = examples(method)
    before = copy.deepcopy(given)
    return estimator, clone(estimator).fit(*given), given, before


def test_every_exported_estimator_is_checked():
    assert set(models.__all__) <= {type(estimator).__name__ for estimator, _ in CASES}


def test_fitting_keeps_the_parameters_and_names_what_it_learns(case):
    estimator, model, *_ = case
    assert model.get_params() == estimator.get_params()
    learned = set(vars(model)) - set(estimator.get_params())
    assert learned
    assert all(name.endswith("_") for name in learned)
    assert vars(clone(model)) == vars(estimator)


def test_input_is_not_changed(case):
    _, model, given, before = case
    assert len(output(model, given[0]))
    for now, then in zip(given, before, strict=True):
        pd.testing.assert_frame_equal(pd.DataFrame(now), pd.DataFrame(then))


def test_fitting_again_gives_the_same_model(case):
    _, model, (x, y), _ = case
    pd.testing.assert_frame_equal(output(copy.deepcopy(model).fit(x, y), x), output(model, x))


def test_a_stored_model_predicts_the_same(case):
    _, model, (x, _), _ = case
    pd.testing.assert_frame_equal(output(reloaded(model), x), output(model, x))


def test_no_rows_give_no_predictions(case):
    _, model, (x, _), _ = case
    assert output(model, x[:0]).empty


@pytest.mark.parametrize("case", CASES[: -len(ON_ARRAYS)], ids=name_of, indirect=True)
def test_a_trial_is_scored_without_its_label_or_its_neighbours(case):
    _, model, (rows, _), _ = case
    last = rows[(rows[TRIAL_KEY] == rows[TRIAL_KEY].iloc[-1]).all(axis=1)]
    alone = model.predict_frames(last.drop(columns=["target", "level"], errors="ignore"))
    assert len(alone)
    among_others = model.predict_frames(rows).loc[alone.index]
    pd.testing.assert_frame_equal(
        alone.convert_dtypes(), among_others.convert_dtypes(), check_dtype=False
    )
    assert len(model.predict(last)) == len(last)

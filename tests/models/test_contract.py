"""What every estimator must do, whatever it estimates."""

from contextlib import nullcontext

import numpy as np
import pytest
from sklearn.base import clone
from sklearn.linear_model import Ridge

from gait_platform import models
from gait_platform.estimators.contract import check_estimator
from gait_platform.methods import Regression, check_method
from gait_platform.methods.carry_mode.forest import Forest
from tests.methods.studies import paper_marches, simulated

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
    (models.StackedLoadEstimator(), "load_estimation"),
    *((estimator, None) for estimator in ON_ARRAYS),
]


def name_of(case):
    return f"{type(case[0]).__name__}-{getattr(case[0], 'preset', 'default')}"


def examples(method, has_windows=False):
    if method is None:
        x = np.random.default_rng(0).normal(size=(60, 5))
        return x, x[:, 0].round()
    reads_frames = method == "load_estimation" and not has_windows
    rows = (paper_marches() if reads_frames else simulated(method)).rows
    rows = rows[rows["subject"] <= "s03"]
    if method in ("asymmetry", "insole_weight"):
        return rows[rows["is_baseline"]], None
    rows = rows[rows["target"].notna() & (rows["day"] <= "2025-01-07")]
    return rows, rows["target"]


def test_every_exported_estimator_is_checked():
    assert set(models.__all__) <= {type(estimator).__name__ for estimator, _ in CASES}


@pytest.mark.parametrize("case", CASES, ids=name_of)
@pytest.mark.slow
def test_a_built_in_estimator_keeps_the_contract(case):
    estimator, method = case
    check_estimator(
        estimator, *examples(method, isinstance(estimator, models.StackedLoadEstimator))
    )


class Noisy(Ridge):
    def fit(self, x, y):
        return super().fit(x, y + np.random.default_rng().normal(size=len(y)))


class Centring(Ridge):
    def predict(self, x):
        return super().predict(x - x.mean(axis=0))


class Unsaveable(Ridge):
    def fit(self, x, y):
        self.link_ = lambda value: value
        return super().fit(x, y)


@pytest.mark.parametrize(
    ("regressor", "fault"),
    [
        (Ridge, None),
        (Noisy, "Set its random_state"),
        (Centring, "depend on its label or on the other trials"),
        (Unsaveable, "cannot be saved"),
    ],
)
def test_a_plugins_author_is_told_what_breaks_it(regressor, fault):
    class Mine(Regression):
        FEATURES, COLUMNS = "torso_features", ["stride_s", "eigenvalues"]

        def estimator(self):
            return regressor()

    with pytest.raises(AssertionError, match=fault) if fault else nullcontext():
        check_method(Mine, examples("load_estimation")[0], target="target")

"""Walking, running or stairs, from each stride of an insole."""

from collections.abc import Callable
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis, QuadraticDiscriminantAnalysis
from sklearn.naive_bayes import GaussianNB
from sklearn.neighbors import KNeighborsClassifier
from sklearn.svm import SVC
from sklearn.tree import DecisionTreeClassifier, DecisionTreeRegressor, export_text

from gait_platform.estimators.rows import RowEstimator, commonest_label, measured_columns
from gait_platform.features.insole import ACCELERATION, PRESSURE
from gait_platform.features.table import Preset

SIGNALS = {"both": ACCELERATION + PRESSURE, "acceleration": ACCELERATION, "pressure": PRESSURE}
# Table 1. The paper does not define the custom discriminant or the weighted distances.
CLASSIFIERS: dict[str, Callable[[int], BaseEstimator]] = {
    "linear_discriminant": lambda _: LinearDiscriminantAnalysis(solver="lsqr"),
    "quadratic_discriminant": lambda _: QuadraticDiscriminantAnalysis(
        solver="eigen", shrinkage=0.01, tol=1e-12
    ),
    "custom_discriminant": lambda _: LinearDiscriminantAnalysis(solver="lsqr", shrinkage="auto"),
    "naive_bayes": lambda _: GaussianNB(),
    "svm_linear": lambda _: SVC(kernel="linear"),
    "svm_quadratic": lambda _: SVC(kernel="poly", degree=2, coef0=1),
    "svm_rbf": lambda _: SVC(),
    "weighted_distances": lambda rows: KNeighborsClassifier(
        min(10, rows), weights="distance", algorithm="brute"
    ),
    "regression_tree": lambda _: DecisionTreeRegressor(min_samples_split=10, random_state=0),
    "classification_tree": lambda _: DecisionTreeClassifier(min_samples_split=10, random_state=0),
    "knn": lambda _: KNeighborsClassifier(1, algorithm="brute"),
}
TREE = "classification_tree"
_MOST_STRIDES = 3000  # for the others, whose cost grows faster than a tree's
_COPIES, _JITTER = 3, 0.05  # about how much a feature differs between people


class ActivityClassifier(RowEstimator):
    """`default` replaces the forces by ratios that do not depend on the wearer's weight. It keeps
    a tree small enough to read, and grows it on jittered strides: of the splits that part the
    training subjects, it then takes those with room for a new one.

    A stride's probability is its leaf's share of the class.
    """

    def __init__(
        self, preset: Preset = "default", classifier: str = TREE, signals: str = "both"
    ) -> None:
        self.preset = preset
        self.classifier = classifier
        self.signals = signals

    def fit(self, rows: pd.DataFrame, y: np.ndarray) -> Self:
        table = self._table(rows)
        self.columns_ = measured_columns(table, list(table))
        x = table[self.columns_].to_numpy(float)
        self.fill_ = np.nanmedian(x, axis=0)
        # A tree needs no scaling, and its rules read better without.
        is_tree = self.classifier.endswith("tree")
        self.centre_ = self.fill_ * (not is_tree)
        self.scale_ = np.ones(x.shape[1]) if is_tree else np.maximum(np.nanstd(x, axis=0), 1e-9)
        self.classes_, codes = np.unique(np.asarray(y, str), return_inverse=True)
        every = 1 if is_tree else 1 + len(x) // _MOST_STRIDES
        x, codes = self._inputs(rows)[::every], codes[::every]
        self.model_: Any = CLASSIFIERS[self.classifier](len(x))
        if is_tree and self.preset == "default":
            leaves = 4 * len(self.classes_)
            self.model_.set_params(max_leaf_nodes=leaves, min_impurity_decrease=0.005)
            x, codes = np.repeat(x, _COPIES, axis=0), np.repeat(codes, _COPIES)
            x *= np.random.default_rng(0).normal(1, _JITTER, x.shape)
        self.model_.fit(x, codes)
        return self

    def predict_frames(self, rows: pd.DataFrame) -> pd.DataFrame:
        if rows.empty:
            return pd.DataFrame(columns=["label", "probability"])
        x = self._inputs(rows)
        codes = np.round(self.model_.predict(x)).astype(int)  # the regression tree gives fractions
        shares = self.model_.predict_proba(x).max(axis=1) if self.classifier == TREE else np.nan
        return pd.DataFrame(
            {"label": self.classes_[codes], "probability": shares}, index=rows.index
        )

    def predict_trials(self, rows: pd.DataFrame) -> pd.DataFrame:
        return commonest_label(rows, self.predict_frames(rows))

    def rules(self) -> str:
        names = {"feature_names": self.columns_, "class_names": self.classes_}
        return str(export_text(self.model_, **names, max_depth=self.model_.get_depth()))

    def _table(self, rows: pd.DataFrame) -> pd.DataFrame:
        table = rows[SIGNALS[self.signals]].astype(float)
        if self.preset == "paper" or self.signals == "acceleration":
            return table
        return table.drop(columns=["force_max_n", "force_area_n_s"]).assign(
            stride_s=rows["stride_s"],
            contact_share=rows["force_duration_s"] / rows["stride_s"],
            force_max_over_mean=rows["force_max_n"] * rows["stride_s"] / rows["force_area_n_s"],
        )

    def _inputs(self, rows: pd.DataFrame) -> np.ndarray:
        x = self._table(rows)[self.columns_].to_numpy(float)
        return (np.where(np.isfinite(x), x, self.fill_) - self.centre_) / self.scale_

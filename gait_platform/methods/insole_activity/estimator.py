"""Classifies each stride of an insole as walking, running or stairs."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, clone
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
TREE, BEST = "classification_tree", "best"
_INNER_FOLDS, _INNER_STRIDES, _MIN_ACCURACY_GAIN = 4, 1200, 0.01
_MAX_STRIDES = 3000  # for classifiers other than trees, whose cost grows faster
_COPIES, _JITTER = 3, 0.05  # about how much a feature differs between people


class ActivityClassifier(RowEstimator):
    """Classifies each stride of an insole as walking, running, stairs, or any other trained class.

    It takes the rows of `insole_features`, one per stride of each foot, and a class for each.
    `predict_trials` also needs the key columns `study`, `subject`, `day` and `trial`, and a unique
    index. Every stride gets one of the trained classes, whatever the wearer was doing.

    Parameters
    ----------
    preset
        "default", or "paper" for the published method.
    classifier
        One of the paper's eleven: "classification_tree", "regression_tree", "linear_discriminant",
        "quadratic_discriminant", "custom_discriminant" (linear, with Ledoit-Wolf shrinkage),
        "naive_bayes", "svm_linear", "svm_quadratic", "svm_rbf", "knn" (k = 1) or
        "weighted_distances" (10 neighbours, weighted by inverse distance). Or "best", to choose
        among them by cross-validation over the training subjects; the rows then need `subject`.
    signals
        Which features to use: "acceleration", "pressure" or "both".

    Attributes
    ----------
    classes_
        The labels, sorted.
    columns_
        The features in use: those that most training rows have. A missing value is replaced by
        the training median.
    model_
        The fitted scikit-learn estimator. It predicts positions in `classes_`.
    chosen_
        With "best": the classifier that predicts, as an `ActivityClassifier`, or None for the tree.
        The other attributes, and `rules`, are those of the tree.

    Notes
    -----
    The paper's features are the duration, maximum and area of a stride's force and acceleration.
    The trees take them unscaled. The other classifiers take them standardised, and learn from at
    most 3,000 evenly spaced strides.

    "best" keeps the tree unless another classifier's mean accuracy over the held-out subjects is
    higher by more than its standard error, and by more than one percentage point.

    `default` departs from the paper in these ways:

    - The force's maximum and area are replaced by features that do not depend on body weight:
      the stride time, the share of it in contact, and the maximum force over the mean.
    - A tree has at most 4 leaves per class, so that its `rules` stay readable.
    - A tree grows on three copies of each stride, jittered by 5%, so that it prefers splits with
      a wide margin, which generalise to new people.

    References
    ----------
    E. Campo, D. Brulin, Y. Charlon and E. Bouzbib, "Activity recognition by classification method
    for weight variation measurement with an insole device for monitoring frail people".

    Examples
    --------
    After `gait demo`:

    >>> from gait_platform.store import open_warehouse
    >>> with open_warehouse() as warehouse:
    ...     rows = warehouse.sql("FROM sim_activity.insole_features ORDER BY start_s").df()
    >>> train = rows[rows["subject"] != "s01"]
    >>> model = ActivityClassifier().fit(train, train["activity"])
    >>> trials = model.predict_trials(rows[rows["subject"] == "s01"])
    >>> rules = model.rules()
    """

    def __init__(
        self, preset: Preset = "default", classifier: str = TREE, signals: str = "both"
    ) -> None:
        self.preset = preset
        self.classifier = classifier
        self.signals = signals

    def fit(self, rows: pd.DataFrame, y: np.ndarray) -> Self:
        """Fits the classifier, and returns the estimator.

        Parameters
        ----------
        rows
            Rows of `insole_features`.
        y
            Each row's class, read as text, with none missing.
        """
        if self.classifier == BEST:
            self.chosen_, self.precision_ = self._choose(rows, np.asarray(y, str))
        name = TREE if self.classifier == BEST else self.classifier
        table = self._table(rows)
        self.columns_ = measured_columns(table, list(table))
        x = table[self.columns_].to_numpy(float)
        self.fill_ = np.nanmedian(x, axis=0)
        # A tree needs no scaling, and its rules read better without.
        is_tree = name.endswith("tree")
        self.centre_ = self.fill_ * (not is_tree)
        self.scale_ = np.ones(x.shape[1]) if is_tree else np.maximum(np.nanstd(x, axis=0), 1e-9)
        self.classes_, codes = np.unique(np.asarray(y, str), return_inverse=True)
        step = 1 if is_tree else 1 + len(x) // _MAX_STRIDES
        x, codes = self._inputs(rows)[::step], codes[::step]
        self.model_: Any = CLASSIFIERS[name](len(x))
        if is_tree and self.preset == "default":
            leaves = 4 * len(self.classes_)
            self.model_.set_params(max_leaf_nodes=leaves, min_impurity_decrease=0.005)
            x, codes = np.repeat(x, _COPIES, axis=0), np.repeat(codes, _COPIES)
            x *= np.random.default_rng(0).normal(1, _JITTER, x.shape)
        self.model_.fit(x, codes)
        return self

    def predict_frames(self, rows: pd.DataFrame) -> pd.DataFrame:
        """Classifies each stride by itself.

        Parameters
        ----------
        rows
            Rows of `insole_features`.

        Returns
        -------
        One row per stride, under its index in `rows`, with:

        label
            The class.
        probability
            The class's share of the stride's leaf in the classification tree. If "best" chose
            another classifier, how often it was right about that class on held-out subjects. NaN
            with any other.
        """
        if rows.empty:
            return pd.DataFrame(columns=["label", "probability"])
        if self.classifier == BEST and self.chosen_:
            frames = self.chosen_.predict_frames(rows)
            return frames.assign(probability=frames["label"].map(self.precision_).astype(float))
        x, is_tree = self._inputs(rows), self.classifier in (TREE, BEST)
        codes = np.round(self.model_.predict(x)).astype(int)  # the regression tree gives fractions
        shares = self.model_.predict_proba(x).max(axis=1) if is_tree else np.nan
        return pd.DataFrame(
            {"label": self.classes_[codes], "probability": shares}, index=rows.index
        )

    def predict_trials(self, rows: pd.DataFrame) -> pd.DataFrame:
        """Classifies each trial by the labels of its strides.

        Parameters
        ----------
        rows
            Rows of `insole_features`, with the key columns.

        Returns
        -------
        One row per trial, with `study`, `subject`, `day`, `trial` and:

        label
            The commonest label of its strides.
        probability
            The share of its strides with that label.
        """
        return commonest_label(rows, self.predict_frames(rows))

    def rules(self) -> str:
        """Returns the fitted tree as indented text, with one line per branch or leaf.

        The thresholds are in the units of `columns_`. A leaf of the regression tree shows a
        position in `classes_` instead of a class. The other classifiers have no rules, and raise
        AttributeError.
        """
        names = {"feature_names": self.columns_, "class_names": self.classes_}
        return str(export_text(self.model_, **names, max_depth=self.model_.get_depth()))

    def _choose(self, rows: pd.DataFrame, y: np.ndarray) -> tuple[Self | None, dict[str, float]]:
        """Returns the best classifier, fitted, and its held-out precision by class.

        If no classifier is clearly better than the tree, it returns None and an empty dict.
        """
        step = 1 + len(rows) // _INNER_STRIDES
        sample, true = rows[::step], y[::step]
        subjects = np.unique(sample["subject"].to_numpy(str), return_inverse=True)[1]
        if not subjects.any():
            return None, {}
        predicted = {
            name: self._held_out(name, sample, true, subjects % _INNER_FOLDS)
            for name in CLASSIFIERS
        }
        accuracies = pd.DataFrame(predicted).eq(true, axis=0).groupby(subjects).mean()
        gains = accuracies.sub(accuracies[TREE], axis=0)
        clear_gains = gains.mean()[gains.mean() > gains.sem().clip(lower=_MIN_ACCURACY_GAIN)]
        if clear_gains.empty:
            return None, {}
        name = str(clear_gains.idxmax())
        precision = pd.Series(predicted[name] == true).groupby(predicted[name]).mean()
        return clone(self).set_params(classifier=name).fit(rows, y), precision.to_dict()

    def _held_out(
        self, name: str, rows: pd.DataFrame, y: np.ndarray, folds: np.ndarray
    ) -> np.ndarray:
        candidate, predicted = clone(self).set_params(classifier=name), np.full(len(y), "", object)
        for is_test in (folds == fold for fold in np.unique(folds)):
            with suppress(ValueError, np.linalg.LinAlgError):  # a class with too few strides
                candidate.fit(rows[~is_test], y[~is_test])
                predicted[is_test] = candidate.predict_frames(rows[is_test])["label"]
        return predicted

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

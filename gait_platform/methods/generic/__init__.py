"""Base classes for plugin methods. A plugin supplies an estimator, and gets it evaluated."""

from abc import abstractmethod
from typing import Any, ClassVar

import pandas as pd
from sklearn.base import BaseEstimator

from gait_platform import plugins
from gait_platform.estimators.contract import check_estimator
from gait_platform.estimators.rows import RowEstimator
from gait_platform.evaluation.harness import Harness
from gait_platform.evaluation.results import Dataset, Evaluation, Outcome
from gait_platform.methods.base import Analysis, Requirements
from gait_platform.methods.classes import MIN_STRIDES, StrideClassification
from gait_platform.methods.estimates import NumberEstimation
from gait_platform.methods.generic import protocol
from gait_platform.methods.generic.estimator import ColumnModel
from gait_platform.reports.blocks import Report
from gait_platform.study.labels import LabelType

_PROTOCOL_VERSION = 3


class _OnColumns(Analysis):
    PAPER: ClassVar[str] = ""
    VERSION: ClassVar[int] = 1
    COLUMNS: ClassVar[list[str]]

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        if isinstance(table := getattr(cls, "FEATURES", None), str):
            cls.FEATURES = plugins.load(plugins.FEATURES, table)

    @abstractmethod
    def estimator(self) -> BaseEstimator:
        """Returns a new scikit-learn estimator, with any `random_state` set."""

    @property
    def requirements(self) -> Requirements:
        min_rows = MIN_STRIDES if isinstance(self, StrideClassification) else 1
        return Requirements([self.features], self.FEATURES.needs, self.COLUMNS, min_rows)

    @property
    def code_version(self) -> str:
        """Joins the version of the cross-validation to the author's version of the estimator."""
        return f"{_PROTOCOL_VERSION}.{self.VERSION}"

    @property
    def task_signature(self) -> str:
        return f"{super().task_signature} on {self.FEATURES.name}"

    def model(self) -> ColumnModel:
        return ColumnModel(self.estimator(), self.COLUMNS, self.ROLES["target"] == "number")

    def usable_rows(self, rows: pd.DataFrame) -> pd.DataFrame:
        return super().usable_rows(self.model().complete_rows(rows))


class Regression(_OnColumns, NumberEstimation):
    """The base of a plugin's method that estimates a number, such as a load.

    Name your subclass under the entry point group `gait_platform.methods`. The platform holds out
    each subject, compares the model with the best constant and with a model of the stride time,
    runs a permutation test, and registers, promotes and reports it like a built-in method.

    Your estimator learns from each row of the feature table that has all its `COLUMNS`. If the
    table has `is_walking`, only walking rows are used. A trial's estimate is the median of its
    rows. Each estimate has a 90% conformal interval, from the errors on held-out subjects.

    Attributes
    ----------
    TITLE
        The heading of its report.
    FEATURES
        Your own `feature_table`, or the name of a built-in one such as "posture_features".
    COLUMNS
        The estimator's input columns, as floats. An array column gives one input per element.
    VERSION
        Optional. Raise it with any change to the estimator, so that analyses are trained anew.
    PAPER
        Optional. The paper that it follows.

    Parameters
    ----------
    target
        The label to estimate. These parameters, and any field that you add, are keys in study.yaml.
    unit
        The target's unit, if its name does not end in one.
    loaded_above, overload_pct
        The limits for minutes loaded and for `overload` alerts, as in `load_estimation`.

    Examples
    --------
    >>> class RidgeLoad(Regression):
    ...     TITLE = "Load by ridge regression"
    ...     FEATURES = "torso_features"
    ...     COLUMNS = ["stride_s", "eigenvalues"]
    ...     alpha: float = 1.0
    ...
    ...     def estimator(self):
    ...         return make_pipeline(StandardScaler(), Ridge(self.alpha))
    """

    ROLES: ClassVar[dict[str, LabelType]] = {"target": "number"}

    def fit(self, data: Dataset, harness: Harness) -> tuple[RowEstimator, Evaluation]:
        rows = self.usable_rows(data.rows).reset_index(drop=True)
        return protocol.evaluate(self.model(), rows, self.target, harness)

    def report(self, outcome: Outcome) -> Report:
        from gait_platform.methods.generic.report import of_numbers

        return of_numbers(outcome.evaluation, self.target, self.target_unit)


class Classification(_OnColumns, StrideClassification):
    """The base of a plugin's method that tells classes apart, such as ways of carrying.

    It is written and evaluated as a `Regression` is, with a scikit-learn classifier as its
    `estimator`. A trial's class is the commonest among its rows, of which it needs three.

    Parameters
    ----------
    target
        The label with the classes.
    unloaded
        The class that means no load, by default "none". If it was trained on, `daily_exposure`
        gives the minutes loaded.
    """

    def fit(self, data: Dataset, harness: Harness) -> tuple[RowEstimator, Evaluation]:
        rows = self.labelled_strides(data, harness.notes)
        return protocol.evaluate(self.model(), rows, self.target, harness)

    def report(self, outcome: Outcome) -> Report:
        from gait_platform.methods.generic.report import of_classes

        return of_classes(outcome.evaluation, self.target)


def check_method(
    method: type[Regression] | type[Classification], rows: pd.DataFrame, **settings: Any
) -> None:
    """Runs the checks that every built-in estimator passes on a plugin's method.

    Fitting changes neither its input nor its parameters, and gives the same model twice. The model
    can be saved and loaded. It scores a trial the same alone as among others, and with no label.

    Parameters
    ----------
    method
        Your subclass of `Regression` or `Classification`.
    rows
        A few trials of its feature table with the target column, as in a study's warehouse view.
    **settings
        As in study.yaml, with at least `target`.

    Raises
    ------
    AssertionError
        If a check fails. The message says which.

    Examples
    --------
    >>> with open_warehouse() as warehouse:
    ...     rows = warehouse.sql("FROM sim_load.torso_features").df()
    >>> check_method(RidgeLoad, rows, target="load_kg")
    """
    analysis = method.model_validate({"method": method.__name__, **settings})
    labelled = rows[rows[analysis.target].notna()].reset_index(drop=True)
    y = labelled.pop(analysis.target)
    check_estimator(analysis.model(), labelled, y)

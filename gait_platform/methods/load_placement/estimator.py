"""Classifies where a bag is carried, from the trunk's posture in each stride."""

from typing import Literal, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, clone
from sklearn.naive_bayes import GaussianNB
from sklearn.neighbors import KNeighborsClassifier
from sklearn.svm import SVC

from gait_platform.estimators.rows import (
    RowEstimator,
    commonest_label,
    measured_columns,
    members,
    trailing_sum,
    trial_numbers,
    walk_numbers,
)
from gait_platform.features.posture import DYNAMICS, PAPER_FEATURES, PLANES
from gait_platform.features.table import Preset
from gait_platform.methods.load_placement import selection
from gait_platform.signals.sensors import TRUNK

Classifier = Literal["discriminant", "knn", "naive_bayes", "svm"]
STRIDES = 5  # the window for averaging features and for the majority vote
_SHRINKAGE = 0.1
_MOUNTING_DEG = {True: 0.3, False: 2.5}  # with a reference stance, and without
# The expected drift of a feature between walks, which cannot be estimated from a single walk.
_DRIFT_SHARE, _CORRELATION_DRIFT = 0.05, 0.2
_MAX_SVM_STRIDES = 3000  # its cost is quadratic in the number of strides


def offset_columns(sensor: str, plane: str) -> list[str]:
    """Returns the features that shift by the same angle when a sensor is rotated in a plane."""
    return [f"{sensor}_{plane}_{statistic}_deg" for statistic in ("mean", "max", "min")]


class StrideClassifier(RowEstimator):
    """Smooths the features of each walk, classifies each stride, and takes a majority vote.

    `paper` selects among the paper's features. `default` keeps them all, and adds features that do
    not depend on the mounting. Its discriminant assumes an error of `mounting_deg` in each sensor's
    angle, so that it tolerates putting the sensor on again. It also assumes that the other features
    drift between walks, by an amount that shrinks with the number of training walks. The
    probability is the winning class's share of the votes.
    """

    def __init__(
        self,
        preset: Preset = "default",
        classifier: Classifier | None = None,
        chest_only: bool = False,
        mounting_deg: float | None = None,
    ) -> None:
        self.preset = preset
        self.classifier = classifier
        self.chest_only = chest_only
        self.mounting_deg = mounting_deg

    def fit(self, rows: pd.DataFrame, y: np.ndarray) -> Self:
        candidates = PAPER_FEATURES + DYNAMICS * (self.preset == "default")
        candidates = [
            name for name in candidates if name.startswith("chest") or not self.chest_only
        ]
        self.columns_ = measured_columns(rows, candidates)
        default_deg = _MOUNTING_DEG[bool(rows["is_levelled"].all())]
        self.mounting_deg_ = default_deg if self.mounting_deg is None else self.mounting_deg
        x = rows[self.columns_].to_numpy(float)
        self.fill_ = np.nanmedian(x, axis=0)
        self.classes_, codes = np.unique(np.asarray(y, str), return_inverse=True)
        x = self._smoothed(x, walk_numbers(rows))
        self.kept_ = np.arange(len(self.columns_))
        if self.preset == "paper":
            days = members(rows.groupby(["subject", "day"]).ngroup().to_numpy())
            self.scores_ = selection.fold_scores(x, codes, days)
            self.kept_ = selection.best_columns(self.scores_)
        x = x[:, self.kept_]
        self.centre_, self.scale_ = x.mean(axis=0), np.maximum(x.std(axis=0), 1e-9)
        kind = self.classifier or ("knn" if self.preset == "paper" else "discriminant")
        step = 1 + len(x) // _MAX_SVM_STRIDES if kind == "svm" else 1
        self.model_ = self._model(
            kind, len(x), (trial_numbers(rows).max() + 1) / len(self.classes_)
        ).fit(((x - self.centre_) / self.scale_)[::step], codes[::step])
        return self

    def predict_frames(self, rows: pd.DataFrame) -> pd.DataFrame:
        if rows.empty:
            return pd.DataFrame(columns=["label", "probability"])
        walks = walk_numbers(rows)
        x = self._smoothed(rows[self.columns_].to_numpy(float), walks)[:, self.kept_]
        raw = self.model_.predict((x - self.centre_) / self.scale_)
        one_hot = np.eye(len(self.classes_))[raw]
        votes = trailing_sum(one_hot, walks, STRIDES)
        winners = (votes + one_hot / 2).argmax(axis=1)  # the latest stride breaks a tie
        shares = votes.max(axis=1) / votes.sum(axis=1)
        return pd.DataFrame(
            {"label": self.classes_[winners], "probability": shares}, index=rows.index
        )

    def predict_trials(self, rows: pd.DataFrame) -> pd.DataFrame:
        return commonest_label(rows, self.predict_frames(rows))

    def _smoothed(self, x: np.ndarray, walks: np.ndarray) -> np.ndarray:
        x = np.column_stack([np.where(np.isnan(x), self.fill_, x), np.ones(len(x))])
        sums = trailing_sum(x, walks, STRIDES)
        return sums[:, :-1] / sums[:, -1:]

    def _model(self, kind: str, strides: int, walks_per_class: float) -> BaseEstimator:
        if kind != "discriminant":
            others = {
                "knn": KNeighborsClassifier(min(3, strides), algorithm="brute"),
                "naive_bayes": GaussianNB(),
                "svm": SVC(),
            }
            return others[kind]
        names = np.array(self.columns_)[self.kept_]
        offsets = np.array([np.isin(names, offset_columns(s, p)) for s in TRUNK for p in PLANES])
        drift = np.select(
            [offsets.any(axis=0), np.char.endswith(names, "correlation")],
            [0, _CORRELATION_DRIFT],
            _DRIFT_SHARE * self.centre_,
        )
        nuisance = [offsets * self.mounting_deg_, np.diag(drift / np.sqrt(walks_per_class))]
        return Discriminant(np.vstack(nuisance) / self.scale_)


class Discriminant(BaseEstimator):
    """A linear discriminant with equal priors, which expects noise along each row of `nuisance`."""

    def __init__(self, nuisance: np.ndarray) -> None:
        self.nuisance = nuisance

    def fit(self, x: np.ndarray, codes: np.ndarray) -> Self:
        means = np.array([x[positions].mean(axis=0) for positions in members(codes)])
        within = x - means[codes]
        covariance = within.T @ within / len(x)
        covariance += (
            np.diag(_SHRINKAGE * np.diag(covariance) + 1e-6) + self.nuisance.T @ self.nuisance
        )
        self.coefficients_ = np.linalg.solve(covariance, means.T)
        self.intercepts_ = -np.einsum("ki,ik->k", means, self.coefficients_) / 2
        return self

    def predict(self, x: np.ndarray) -> np.ndarray:
        return (x @ self.coefficients_ + self.intercepts_).argmax(axis=1)


class PlacementClassifier(RowEstimator):
    """Classifies where a bag is carried, stride by stride, from the trunk's posture and timing.

    It takes the rows of `posture_features`, one per stride, and a class for each. Each subject who
    has shown every class gets a personal classifier, and anyone else a shared one. The rows need
    the key columns `study`, `subject`, `day` and `trial`, a unique index, and time order within
    each trial.

    Parameters
    ----------
    preset
        "default", or "paper" for the published method.
    classifier
        "discriminant", "knn" (k = 3), "naive_bayes" or "svm". With None, `default` takes the
        discriminant and `paper` takes k-NN.

    Attributes
    ----------
    shared_
        The classifier fitted on all subjects. Its `classes_` are the labels, and its `columns_`
        the candidate features: those that most training rows have.
    personal_
        By subject, the classifier fitted on that subject alone.

    Notes
    -----
    1. Each feature is averaged over the last 5 strides since a stop, and z-scored. A missing value
       is replaced by the training median.
    2. The classifier labels each stride.
    3. The last 5 of these labels vote, and the latest breaks a tie.

    `paper` chooses among the paper's 27 features by correlation-based selection. `default` keeps
    them all, and adds 6 per trunk sensor that do not depend on its mounting. Its linear
    discriminant has equal priors, and down-weights features that vary between walks: it expects
    features to drift between walks, and each sensor's angle to be off by 0.3° if every training
    row `is_levelled` by a reference stance, or else by 2.5°.

    A classifier can overfit to individual walks instead of their class, so test it on another day.

    References
    ----------
    M. Benocci, M. Bächlin, E. Farella, D. Roggen, L. Benini and G. Tröster, "Wearable assistant
    for load monitoring: recognition of on-body load placement from gait alterations".

    Examples
    --------
    After `gait demo`:

    >>> from gait_platform.store import open_warehouse
    >>> with open_warehouse() as warehouse:
    ...     rows = warehouse.sql("FROM sim_placement.posture_features ORDER BY start_s").df()
    >>> is_last_day = rows["day"] == rows["day"].max()
    >>> train = rows[~is_last_day & rows["placement"].notna()]
    >>> model = PlacementClassifier().fit(train, train["placement"])
    >>> trials = model.predict_trials(rows[is_last_day])
    """

    def __init__(self, preset: Preset = "default", classifier: Classifier | None = None) -> None:
        self.preset = preset
        self.classifier = classifier

    def fit(self, rows: pd.DataFrame, y: np.ndarray) -> Self:
        """Fits the shared classifier and the personal ones, and returns the estimator.

        Parameters
        ----------
        rows
            Rows of `posture_features`, with the key columns.
        y
            Each row's class, read as text, with none missing.
        """
        y = np.asarray(y, str)
        self.shared_ = StrideClassifier(self.preset, self.classifier).fit(rows, y)
        self.personal_ = {
            str(subject): clone(self.shared_).fit(rows.iloc[positions], y[positions])
            for subject, positions in rows.groupby("subject").indices.items()
            if len(np.unique(y[positions])) == len(self.shared_.classes_)
        }
        return self

    def predict_frames(self, rows: pd.DataFrame) -> pd.DataFrame:
        """Classifies each stride, by its subject's personal classifier or else the shared one.

        Parameters
        ----------
        rows
            Rows of `posture_features`, with the key columns.

        Returns
        -------
        One row per stride, under its index in `rows`, with:

        label
            The class that wins the vote of the last 5 strides.
        probability
            Its share of the votes.
        """
        parts = [
            self.personal_.get(subject, self.shared_).predict_frames(subject_rows)
            for subject, subject_rows in rows.groupby("subject")
        ]
        return pd.concat(parts).loc[rows.index] if parts else self.shared_.predict_frames(rows)

    def predict_trials(self, rows: pd.DataFrame) -> pd.DataFrame:
        """Classifies each trial by the labels of its strides.

        Parameters
        ----------
        rows
            Rows of `posture_features`, with the key columns.

        Returns
        -------
        One row per trial, with `study`, `subject`, `day`, `trial` and:

        label
            The commonest label of its strides.
        probability
            The share of its strides with that label.
        """
        return commonest_label(rows, self.predict_frames(rows))

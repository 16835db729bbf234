"""A feature table and two methods: what the swing of a shank says about a walk."""

from typing import ClassVar

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.linear_model import Ridge
from sklearn.pipeline import make_pipeline

from gait_platform.features import SegmentedTrial, feature_table
from gait_platform.methods import Classification, Regression

POINTS = 20


def swing(trial: SegmentedTrial) -> pd.DataFrame:
    """Each stride's acceleration of the right shank, at evenly spaced moments."""
    shank, strides = trial.recordings["right_shank"], trial.gait_cycles
    if shank.acc is None or strides.empty:
        return pd.DataFrame()
    moments_s = np.linspace(strides["start_s"], strides["end_s"], POINTS, endpoint=False).T
    up, _, forward = (np.interp(moments_s, shank.time_s, axis) for axis in shank.acc.T)
    curves = np.hstack([up, forward])
    return strides.assign(curve_m_s2=list(curves), peak_forward_m_s2=forward.max(axis=1))


SWING_FEATURES = feature_table(
    "swing_features",
    swing,
    columns={
        "curve_m_s2": ("DOUBLE[]", f"Upward acceleration at {POINTS} moments, then forward."),
        "peak_forward_m_s2": ("DOUBLE", "The largest of the forward ones."),
    },
    sensors=["right_shank"],
    description="One row per stride: the swing of the right shank.",
)


class Shape(TransformerMixin, BaseEstimator):
    """Takes the size out of each curve, since a faster walk makes it larger."""

    def fit(self, x: np.ndarray, y: np.ndarray | None = None) -> "Shape":
        return self

    def transform(self, x: np.ndarray) -> np.ndarray:
        return x / np.maximum(x.std(axis=1, keepdims=True), 1e-9)


class SwingRegression(Regression):
    TITLE = "A number from the shank's swing"
    FEATURES = SWING_FEATURES
    COLUMNS: ClassVar = ["curve_m_s2"]

    alpha: float = 10  # a key in study.yaml

    def estimator(self) -> BaseEstimator:
        return make_pipeline(Shape(), Ridge(self.alpha))


class SwingClassification(Classification):
    TITLE = "A class from the shank's swing"
    FEATURES = SWING_FEATURES
    COLUMNS: ClassVar = ["curve_m_s2"]

    def estimator(self) -> BaseEstimator:
        return make_pipeline(Shape(), LinearDiscriminantAnalysis("lsqr", shrinkage=0.1))

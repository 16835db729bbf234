"""The methods' scikit-learn estimators. Most take the rows of a feature table.

Each is defined in its method's package, under `gait_platform.methods`.
"""

import importlib
import sys

from gait_platform.methods.asymmetry.estimator import AsymmetryDetector
from gait_platform.methods.carry_mode.estimator import CarryClassifier
from gait_platform.methods.insole_activity.estimator import ActivityClassifier
from gait_platform.methods.insole_weight.estimator import WeightBaseline
from gait_platform.methods.load_estimation.estimator import LoadEstimator
from gait_platform.methods.load_estimation.pls import PartialLeastSquares
from gait_platform.methods.load_estimation.stacked import StackedLoadEstimator
from gait_platform.methods.load_estimation.staircase import GaussianStaircase
from gait_platform.methods.load_placement.estimator import PlacementClassifier

__all__ = [
    "ActivityClassifier",
    "AsymmetryDetector",
    "CarryClassifier",
    "GaussianStaircase",
    "LoadEstimator",
    "PartialLeastSquares",
    "PlacementClassifier",
    "StackedLoadEstimator",
    "WeightBaseline",
]

# A stored model refers to its classes by module path. Alias the paths that format 1 used.
_FORMAT_1_MODULES = {
    "activity": "methods.insole_activity.estimator",
    "asymmetry": "methods.asymmetry.estimator",
    "background": "methods.asymmetry.background",
    "carry": "methods.carry_mode.estimator",
    "forest": "methods.carry_mode.forest",
    "load": "methods.load_estimation.estimator",
    "load_fusion": "methods.load_estimation.fusion",
    "load_scores": "methods.load_estimation.scores",
    "moments": "methods.load_estimation.moments",
    "placement": "methods.load_placement.estimator",
    "pls": "methods.load_estimation.pls",
    "registered": "estimators.registered",
    "rows": "estimators.rows",
    "staircase": "methods.load_estimation.staircase",
    "weight": "methods.insole_weight.estimator",
}
for _old, _new in _FORMAT_1_MODULES.items():
    sys.modules[f"{__name__}.{_old}"] = importlib.import_module(f"gait_platform.{_new}")

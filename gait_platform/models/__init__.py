"""scikit-learn estimators. Those exported here take the rows of a feature table.

Registered models name these classes and their attributes, so both are part of the stored format.
"""

from gait_platform.models.activity import ActivityClassifier
from gait_platform.models.asymmetry import AsymmetryDetector
from gait_platform.models.carry import CarryClassifier
from gait_platform.models.load import LoadEstimator
from gait_platform.models.placement import PlacementClassifier
from gait_platform.models.pls import PartialLeastSquares
from gait_platform.models.staircase import GaussianStaircase
from gait_platform.models.weight import WeightBaseline

__all__ = [
    "ActivityClassifier",
    "AsymmetryDetector",
    "CarryClassifier",
    "GaussianStaircase",
    "LoadEstimator",
    "PartialLeastSquares",
    "PlacementClassifier",
    "WeightBaseline",
]

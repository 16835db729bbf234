"""One module per feature table. Each function takes a `SegmentedTrial` and returns its rows."""

from gait_platform.features.asymmetry import asymmetry_features
from gait_platform.features.balance import balance_features
from gait_platform.features.coordination import coordination_features
from gait_platform.features.custom import feature_table
from gait_platform.features.insole import insole_features
from gait_platform.features.load import load_features
from gait_platform.features.posture import posture_features
from gait_platform.features.torso import torso_features
from gait_platform.segments.trial import SegmentedTrial

__all__ = [
    "SegmentedTrial",
    "asymmetry_features",
    "balance_features",
    "coordination_features",
    "feature_table",
    "insole_features",
    "load_features",
    "posture_features",
    "torso_features",
]

"""One module per feature table. Each function takes a `SegmentedTrial` and returns its rows."""

from gait_platform.features.asymmetry import ASYMMETRY_FEATURES, asymmetry_features
from gait_platform.features.coordination import COORDINATION_FEATURES, coordination_features
from gait_platform.features.insole import INSOLE_FEATURES, insole_features
from gait_platform.features.posture import POSTURE_FEATURES, posture_features
from gait_platform.features.torso import TORSO_FEATURES, torso_features
from gait_platform.segments.trial import SegmentedTrial

FEATURE_TABLES = {
    table.name: table
    for table in (
        TORSO_FEATURES,
        POSTURE_FEATURES,
        COORDINATION_FEATURES,
        ASYMMETRY_FEATURES,
        INSOLE_FEATURES,
    )
}

__all__ = [
    "SegmentedTrial",
    "asymmetry_features",
    "coordination_features",
    "insole_features",
    "posture_features",
    "torso_features",
]

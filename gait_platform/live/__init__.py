"""Scores new recordings, whole or as they arrive, from a registered model alone."""

from gait_platform.live.champion import Champion, Prediction
from gait_platform.live.scorer import Calibration
from gait_platform.live.stream import Stream

__all__ = ["Calibration", "Champion", "Prediction", "Stream"]

"""Scores new recordings, from files or as a stream, using only a registered model."""

from gait_platform.live.champion import Champion, Prediction
from gait_platform.live.scorer import Calibration
from gait_platform.live.stream import Stream

__all__ = ["Calibration", "Champion", "Prediction", "Stream"]

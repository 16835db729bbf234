"""Recordings, and the signal processing that every later stage shares."""

from gait_platform.signals.calibration import auto_calibrate
from gait_platform.signals.recording import GRAVITY, Recording

__all__ = ["GRAVITY", "Recording", "auto_calibrate"]

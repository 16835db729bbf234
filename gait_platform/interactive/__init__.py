"""Gait analysis in one call, for a notebook or a script. It needs no study or data directory."""

from gait_platform.interactive.analysis import analyse
from gait_platform.interactive.result import GaitResult

__all__ = ["GaitResult", "analyse"]

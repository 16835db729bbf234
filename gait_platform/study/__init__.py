"""A study folder as typed, validated objects."""

from gait_platform.study.loading import load_study
from gait_platform.study.model import Study
from gait_platform.study.trial import Trial

__all__ = ["Study", "Trial", "load_study"]

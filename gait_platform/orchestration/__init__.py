"""Defines a home's studies as Dagster assets, to serve alone or to merge into your own project."""

from gait_platform.orchestration.project import build_definitions
from gait_platform.orchestration.resources import GaitHome

__all__ = ["GaitHome", "build_definitions"]

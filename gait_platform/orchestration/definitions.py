"""Defines what workspace.yaml loads: the studies in GAIT_HOME, and the file in GAIT_DEFINITIONS."""

import os

from gait_platform.orchestration.project import served_definitions

defs = served_definitions(os.environ.get("GAIT_DEFINITIONS"))

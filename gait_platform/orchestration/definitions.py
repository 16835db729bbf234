"""What workspace.yaml loads: the studies registered in GAIT_HOME."""

from gait_platform.orchestration.building import build_definitions
from gait_platform.store.home import Home

defs = build_definitions(Home(), Home().studies)

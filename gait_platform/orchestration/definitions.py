"""What workspace.yaml loads: the studies registered in GAIT_HOME."""

from gait_platform.orchestration.building import home_definitions
from gait_platform.store.home import Home

defs = home_definitions(Home())

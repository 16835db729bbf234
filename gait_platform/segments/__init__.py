"""Walking bouts, gait events, gait cycles, frames, turns and wear periods of one trial.

Each function takes the trial's recordings by sensor name, such as `{"pelvis": recording}`.
`GaitParameters` holds the thresholds.
"""

from gait_platform.segments.bouts import find_walking_bouts
from gait_platform.segments.cycles import find_gait_cycles
from gait_platform.segments.events import find_gait_events
from gait_platform.segments.frames import cut_frames
from gait_platform.segments.parameters import GaitParameters
from gait_platform.segments.turns import find_turns
from gait_platform.segments.wear import find_wear_periods

__all__ = [
    "GaitParameters",
    "cut_frames",
    "find_gait_cycles",
    "find_gait_events",
    "find_turns",
    "find_walking_bouts",
    "find_wear_periods",
]

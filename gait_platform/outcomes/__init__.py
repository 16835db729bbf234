"""Speed and other gait outcomes: by stride, by walking bout, by trial and by day.

They need no labels. Each function takes what the one before it returns.

>>> trial = SegmentedTrial({"pelvis": read_recording("back.cwa", "pelvis")})
>>> strides = stride_gait(trial, height_m=1.72)
>>> bouts = bout_gait(trial, strides)
>>> summary = trial_gait(trial, bouts)
>>> day = daily_gait([trial], [bouts])
"""

from gait_platform.outcomes.bouts import bout_gait
from gait_platform.outcomes.days import daily_gait
from gait_platform.outcomes.strides import stride_gait
from gait_platform.outcomes.trials import trial_gait

__all__ = ["bout_gait", "daily_gait", "stride_gait", "trial_gait"]

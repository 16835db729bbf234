"""Builds trials with known strides, so that features can be compared with closed-form values."""

import numpy as np
import pandas as pd

from gait_platform.features import SegmentedTrial
from gait_platform.segments.cycles import PHASES

RATE_HZ = 100
TIME_S = np.arange(60 * RATE_HZ) / RATE_HZ


def striding(recordings, stride_s=1.0):
    """Build a trial with ten strides from 25 s on, clear of the filters' edge effects."""
    trial, start_s = SegmentedTrial(recordings), 25 + stride_s * np.arange(10)
    trial.walking_bouts = pd.DataFrame({"start_s": [0.0], "end_s": [60.0]})
    times = {"start_s": start_s, "end_s": start_s + stride_s, "stride_s": stride_s}
    trial.gait_cycles = pd.DataFrame(times | dict.fromkeys([*PHASES, "stance_s"], np.nan))
    return trial

"""Marks the steady-state strides, which are away from starts, stops and turns."""

from itertools import pairwise
from statistics import median

import numpy as np
from scipy import ndimage

from gait_platform.segments.parameters import DEFAULT_PARAMETERS, GaitParameters
from gait_platform.segments.windows import walks
from gait_platform.signals import filters

_PACE_STRIDES = 40
_SD_PER_MAD = 1.4826


def is_steady(
    spans_s: np.ndarray, turns_s: np.ndarray, parameters: GaitParameters = DEFAULT_PARAMETERS
) -> np.ndarray:
    """Flag the strides that are away from turns, and from the start and end of their walk.

    A gradual start or stop, as on a treadmill, is excluded until stride time is near the median.
    """
    stride_s = np.diff(spans_s)[:, 0]
    steady = np.zeros(len(spans_s), bool)
    for first, last in walks(spans_s):
        start, stop = (
            _settling_strides(stride_s[first:last][::direction], parameters)
            for direction in (1, -1)
        )
        steady[first + start : max(last - stop, 0)] = True
    around = spans_s + np.outer(stride_s, [-0.5, 0.5])
    return steady & (filters.covered_s(filters.join(turns_s, 0), *around.T) == 0)


def is_outlier(spans_s: np.ndarray, parameters: GaitParameters) -> np.ndarray:
    """Mark the strides whose duration is far from the local median (a Hampel filter). Where no
    gyroscope shows turns, these strides are the likely turns."""
    stride_s = np.diff(spans_s)[:, 0]
    found = np.zeros(len(spans_s), bool)
    for first, last in walks(spans_s):
        median_s = ndimage.median_filter(stride_s[first:last], _PACE_STRIDES + 1, mode="reflect")
        deviation = np.abs(stride_s[first:last] / median_s - 1)
        limit = parameters.outlier_sd * _SD_PER_MAD * np.median(deviation)
        found[first:last] = deviation > max(limit, parameters.min_outlier_fraction)
    return found


def _settling_strides(stride_s: np.ndarray, parameters: GaitParameters) -> int:
    """Count the strides before the first two in a row that are at the walk's pace."""
    early = stride_s[:_PACE_STRIDES].tolist()
    pace_s = median(early)
    is_on_pace = [abs(time_s / pace_s - 1) < parameters.pace_tolerance for time_s in early]
    settled = (number for number, pair in enumerate(pairwise(is_on_pace)) if all(pair))
    return max(parameters.end_strides, next(settled, 0))

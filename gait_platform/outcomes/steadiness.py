"""Which strides are away from starts, stops and turns."""

from itertools import pairwise
from statistics import median

import numpy as np
from scipy import ndimage

from gait_platform.segments.windows import walks
from gait_platform.signals import filters

_END_STRIDES = 2  # a walker reaches their pace within about that many
_OFF_PACE, _PACE_STRIDES = 0.1, 40
_OUTLIER_SD, _SD_PER_MAD, _MIN_OUTLIER_SHARE = 3, 1.4826, 0.05


def is_steady(spans_s: np.ndarray, turns_s: np.ndarray) -> np.ndarray:
    """A slower start or stop, as on a treadmill, lasts until the pace of the walk is reached."""
    stride_s = np.diff(spans_s)[:, 0]
    steady = np.zeros(len(spans_s), bool)
    for first, last in walks(spans_s):
        start, stop = (_settling(stride_s[first:last][::way]) for way in (1, -1))
        steady[first + start : max(last - stop, 0)] = True
    around = spans_s + np.outer(stride_s, [-0.5, 0.5])
    return steady & (filters.covered_s(filters.join(turns_s, 0), *around.T) == 0)


def is_outlier(spans_s: np.ndarray) -> np.ndarray:
    """Strides whose duration is over three robust standard deviations, and 5%, from the median of
    those around (a Hampel filter). Where no gyroscope shows turns, these are the likely ones."""
    stride_s = np.diff(spans_s)[:, 0]
    found = np.zeros(len(spans_s), bool)
    for first, last in walks(spans_s):
        usual_s = ndimage.median_filter(stride_s[first:last], _PACE_STRIDES + 1, mode="reflect")
        deviation = np.abs(stride_s[first:last] / usual_s - 1)
        limit = max(_OUTLIER_SD * _SD_PER_MAD * np.median(deviation), _MIN_OUTLIER_SHARE)
        found[first:last] = deviation > limit
    return found


def _settling(stride_s: np.ndarray) -> int:
    """How many strides come before two in a row at the pace that follows."""
    early = stride_s[:_PACE_STRIDES].tolist()
    pace_s = median(early)
    is_on_pace = [abs(time_s / pace_s - 1) < _OFF_PACE for time_s in early]
    settled = (number for number, pair in enumerate(pairwise(is_on_pace)) if all(pair))
    return max(_END_STRIDES, next(settled, 0))

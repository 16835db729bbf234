"""Removes double detections from the trunk's heel strikes, and pairs the rest into strides."""

import numpy as np
from scipy import ndimage

_QUICK_STEP_S, _RHYTHM_TOLERANCE = 0.45, 0.1  # fast walking is regular to within this fraction
_NEIGHBOURS = np.array([-3, -2, -1, 1, 2, 3])
_MAX_REGULAR_RATIO, _MAX_IRREGULAR_RATIO = 2, 4  # a stride's longer step over its shorter one
_MAX_RELATIVE_STRIDE = 1.25  # relative to nearby strides; a missed step makes it 1.5
_VOTING_STEPS = 15  # feet alternate, so the steps around one also indicate its side


def _side_signs(sides: np.ndarray) -> np.ndarray:
    """Return 1 for the right foot, -1 for the left, and 0 if it is unknown."""
    return (sides == "right").astype(int) - (sides == "left")


def is_distinct_step(strikes_s: np.ndarray, sides: np.ndarray) -> np.ndarray:
    """Mark the heel strikes to keep, since a hesitant step can be detected twice.

    Of two strikes that are too close, the one nearer to a third is removed. Both are kept if the
    stride times are regular, or if the surrounding strikes alternate between left and right.
    """
    kept = np.arange(len(strikes_s))
    alternates = _side_signs(sides[1:]) * _side_signs(sides[:-1]) < 0
    alternates = np.r_[ndimage.minimum_filter1d(alternates, len(_NEIGHBOURS) + 1), False]
    while len(kept) > 4:
        steps_s, strides_s = np.diff(strikes_s[kept]), strikes_s[kept[2:]] - strikes_s[kept[:-2]]
        quick = np.flatnonzero((steps_s < _QUICK_STEP_S) & ~alternates[kept[:-1]])
        around = strides_s.take(quick[:, None] + _NEIGHBOURS, mode="clip")
        changes = np.abs(around / strides_s.take(quick, mode="clip")[:, None] - 1)
        if not len(suspect := quick[np.median(changes, axis=1) >= _RHYTHM_TOLERANCE]):
            break
        rank_s = np.full(len(steps_s), np.inf)
        rank_s[suspect] = steps_s[suspect] + 1e-12 * suspect  # so that no two neighbours tie
        suspect = suspect[rank_s[suspect] == ndimage.minimum_filter1d(rank_s, 5)[suspect]]
        beside_s = np.pad(steps_s, 1, constant_values=np.inf)
        kept = np.delete(kept, suspect + (beside_s[suspect] >= beside_s[suspect + 2]))
    return np.isin(np.arange(len(strikes_s)), kept)


def trunk_strides(
    strikes_s: np.ndarray, sides: np.ndarray, walking: np.ndarray
) -> tuple[dict[str, np.ndarray], np.ndarray]:
    """Pair steps into strides, starting on the right foot where sides are known. Also return
    whether each stride is complete, with no step missed in it."""
    alternation = (-1) ** np.arange(len(strikes_s))
    votes = alternation * ndimage.convolve1d(
        alternation * _side_signs(sides), np.ones(_VOTING_STEPS, int), mode="constant"
    )
    steps = []
    for step, last in np.searchsorted(strikes_s, walking).tolist():
        while step + 2 < last:
            if votes[step] < 0:
                step += 1
            else:
                steps.append(step)
                step += 2
    firsts = np.array(steps, int)
    strides = {
        "start_s": strikes_s[firsts],
        "middle_s": strikes_s[firsts + 1],
        "end_s": strikes_s[firsts + 2],
        "side": np.array([None, "right"])[np.sign(votes[firsts])],
    }
    return strides, _is_complete_stride(strikes_s, firsts)


def _is_complete_stride(strikes_s: np.ndarray, firsts: np.ndarray) -> np.ndarray:
    """Flag the strides in which no step was missed, from the ratio of their two step times.

    In a regular walk, a ratio of 2 or more means a missed step, unless nearby strides last as long
    (a limp). An irregular walk may include hesitations, so its limit is 4.
    """
    steps_s = np.diff(strikes_s)
    pairs_s = steps_s[firsts[:, None] + np.arange(2)]
    changes = np.abs(steps_s[2:] / steps_s[:-2] - 1) if len(steps_s) > 2 else np.zeros(1)
    is_regular = ndimage.median_filter(changes, 11).take(firsts, mode="clip") < _RHYTHM_TOLERANCE
    max_ratio = np.where(is_regular, _MAX_REGULAR_RATIO, _MAX_IRREGULAR_RATIO)
    stride_s = pairs_s.sum(axis=1)
    is_typical = stride_s < _MAX_RELATIVE_STRIDE * ndimage.median_filter(stride_s, 7, mode="mirror")
    return (pairs_s.max(axis=1) < max_ratio * pairs_s.min(axis=1)) | (is_regular & is_typical)

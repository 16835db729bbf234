"""Judges the trunk's heel strikes by their timing. A hesitant step can jolt it twice."""

import numpy as np
from scipy import ndimage

_QUICK_STEP_S, _RHYTHM = 0.45, 0.1  # quick walking keeps time, to within this share
_AROUND = np.array([-3, -2, -1, 1, 2, 3])
_MOST_UNEVEN, _MOST_HESITANT = 2, 4  # one step of a stride over the other
_MAX_USUAL_STRIDE = 1.25  # of the strides around; a missed step makes it 1.5
_VOTING_STEPS = 15  # feet alternate, so the steps around one tell its side too


def rightness(sides: np.ndarray) -> np.ndarray:
    """1 for the right foot, -1 for the left, and 0 if it is unknown."""
    return (sides == "right").astype(int) - (sides == "left")


def is_own_step(strikes_s: np.ndarray, sides: np.ndarray) -> np.ndarray:
    """Of two strikes that come too soon, the one that lies nearer to a third is left out. Both are
    steps if the walk keeps time, or if the body sways from side to side with each one around."""
    kept = np.arange(len(strikes_s))
    is_swayed = rightness(sides[1:]) * rightness(sides[:-1]) < 0
    is_swayed = np.r_[ndimage.minimum_filter1d(is_swayed, len(_AROUND) + 1), False]
    while len(kept) > 4:
        steps_s, strides_s = np.diff(strikes_s[kept]), strikes_s[kept[2:]] - strikes_s[kept[:-2]]
        quick = np.flatnonzero((steps_s < _QUICK_STEP_S) & ~is_swayed[kept[:-1]])
        around = strides_s.take(quick[:, None] + _AROUND, mode="clip")
        changes = np.abs(around / strides_s.take(quick, mode="clip")[:, None] - 1)
        if not len(hasty := quick[np.median(changes, axis=1) >= _RHYTHM]):
            break
        rank_s = np.full(len(steps_s), np.inf)
        rank_s[hasty] = steps_s[hasty] + 1e-12 * hasty  # so that no two neighbours tie
        hasty = hasty[rank_s[hasty] == ndimage.minimum_filter1d(rank_s, 5)[hasty]]
        beside_s = np.pad(steps_s, 1, constant_values=np.inf)
        kept = np.delete(kept, hasty + (beside_s[hasty] >= beside_s[hasty + 2]))
    return np.isin(np.arange(len(strikes_s)), kept)


def trunk_strides(
    strikes_s: np.ndarray, sides: np.ndarray, walking: np.ndarray
) -> tuple[dict[str, np.ndarray], np.ndarray]:
    """Every two steps, starting on the right foot wherever the sides are known; and whether each
    stride is whole, with no step missed in it."""
    alternation = (-1) ** np.arange(len(strikes_s))
    votes = alternation * ndimage.convolve1d(
        alternation * rightness(sides), np.ones(_VOTING_STEPS, int), mode="constant"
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
    return strides, _is_whole_stride(strikes_s, firsts)


def _is_whole_stride(strikes_s: np.ndarray, firsts: np.ndarray) -> np.ndarray:
    """In a regular walk, a step twice as long as the other is two steps, unless the strides around
    take as long, as in a limp. In an irregular walk it is a hesitation."""
    steps_s = np.diff(strikes_s)
    pairs_s = steps_s[firsts[:, None] + np.arange(2)]
    changes = np.abs(steps_s[2:] / steps_s[:-2] - 1) if len(steps_s) > 2 else np.zeros(1)
    is_regular = ndimage.median_filter(changes, 11).take(firsts, mode="clip") < _RHYTHM
    most = np.where(is_regular, _MOST_UNEVEN, _MOST_HESITANT)
    stride_s = pairs_s.sum(axis=1)
    is_usual = stride_s < _MAX_USUAL_STRIDE * ndimage.median_filter(stride_s, 7, mode="mirror")
    return (pairs_s.max(axis=1) < most * pairs_s.min(axis=1)) | (is_regular & is_usual)

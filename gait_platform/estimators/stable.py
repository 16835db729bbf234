"""Which of a trial's frames are stable walking, judged by their autocorrelation patterns."""

import numpy as np

FEWEST_FRAMES = 8  # fewer cannot show which are the odd ones
_OUTLIER_DISTANCE = 2.0


def in_dominant_cluster(patterns: np.ndarray, least_distance: float = 0) -> np.ndarray:
    """The larger of two means; or every frame, if the means differ by less than `least_distance`.

    Starting from a split along the first principal axis makes the result repeatable.
    """
    centred = patterns - patterns.mean(axis=0)
    is_first = centred @ np.linalg.svd(centred, full_matrices=False)[2][0] > 0
    for _ in range(100):
        if is_first.all() or not is_first.any():
            return np.ones(len(patterns), bool)
        first, second = patterns[is_first].mean(axis=0), patterns[~is_first].mean(axis=0)
        is_first, before = (patterns - (first + second) / 2) @ (first - second) > 0, is_first
        if (is_first == before).all():
            break
    if np.sqrt(np.mean((first - second) ** 2)) < least_distance:
        return np.ones(len(patterns), bool)
    lead = 2 * is_first.sum() - len(is_first)
    return is_first == (is_first[0] if lead == 0 else lead > 0)


def without_outliers(patterns: np.ndarray) -> np.ndarray:
    """Drops the farthest frame until each is within a root-mean-square z-score of 2."""
    is_kept = np.ones(len(patterns), bool)
    while is_kept.sum() > 2:
        kept = patterns[is_kept]
        deviation = (kept - kept.mean(axis=0)) ** 2
        distance = deviation @ (1 / np.maximum(deviation.sum(axis=0) / (len(kept) - 1), 1e-18))
        if distance.max() < patterns.shape[1] * _OUTLIER_DISTANCE**2:
            break
        is_kept[np.flatnonzero(is_kept)[distance.argmax()]] = False
    return is_kept

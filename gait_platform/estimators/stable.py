"""Selects a trial's frames of stable walking by clustering their autocorrelation patterns."""

import numpy as np

MIN_FRAMES = 8  # with fewer, outliers cannot be identified
_OUTLIER_DISTANCE = 2.0


def in_dominant_cluster(patterns: np.ndarray, min_distance: float = 0) -> np.ndarray:
    """Returns a mask of the larger cluster found by k-means with k = 2.

    All frames are kept if the cluster means differ by less than `min_distance`. Starting from a
    split along the first principal axis makes the result deterministic.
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
    if np.sqrt(np.mean((first - second) ** 2)) < min_distance:
        return np.ones(len(patterns), bool)
    size_difference = 2 * is_first.sum() - len(is_first)
    return is_first == (is_first[0] if size_difference == 0 else size_difference > 0)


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

"""Correlation-based feature selection (Hall 1999), scored over folds as in the placement paper."""

import numpy as np
from scipy.stats import rankdata

FOLDS = 4
MIN_SELECTION_SHARE = 5 / 7  # the paper's 100 of a possible 140
_BINS = 6


def fold_scores(x: np.ndarray, y: np.ndarray, groups: list[np.ndarray]) -> np.ndarray:
    """Returns the share of all groups' folds that select each column. Rows are in time order."""
    chosen, runs = np.zeros(x.shape[1]), 0
    for positions in groups:
        folds = time_folds(y[positions])
        for fold in range(FOLDS):
            train = positions[folds != fold]
            if len(np.unique(y[train])) > 1:
                chosen[select(x[train], y[train])] += 1
                runs += 1
    return chosen / max(runs, 1)


def best_columns(scores: np.ndarray) -> np.ndarray:
    """Returns the columns selected often enough, or else those selected most often."""
    return np.flatnonzero(scores >= min(MIN_SELECTION_SHARE, scores.max()) - 1e-9)


def time_folds(groups: np.ndarray) -> np.ndarray:
    """Cuts each group's rows into consecutive quarters."""
    folds = np.empty(len(groups), int)
    for group in np.unique(groups):
        positions = np.flatnonzero(groups == group)
        folds[positions] = np.arange(len(positions)) * FOLDS // len(positions)
    return folds


def select(x: np.ndarray, y: np.ndarray) -> list[int]:
    """Selects columns greedily while they raise the merit: high relevance and low redundancy."""
    bins = (rankdata(x, "min", axis=0).astype(int) - 1) * _BINS // len(x)
    association = symmetric_uncertainty(
        np.column_stack([bins, np.unique(y, return_inverse=True)[1]])
    )
    relevance, overlap = association[-1, :-1], association[:-1, :-1]
    chosen: list[int] = []
    best = 0.0
    while len(chosen) < x.shape[1]:
        redundancy = overlap[np.ix_(chosen, chosen)].sum() + 2 * overlap[chosen].sum(axis=0) + 1
        merit = (relevance[chosen].sum() + relevance) / np.sqrt(redundancy)
        merit[chosen] = -np.inf
        if merit.max() <= best:
            break
        chosen.append(int(merit.argmax()))
        best = merit.max()
    return chosen


def symmetric_uncertainty(codes: np.ndarray) -> np.ndarray:
    """Compares each pair of integer columns: 0 if independent, 1 if each determines the other."""
    rows, columns, levels = *codes.shape, codes.max() + 1
    one_hot = np.eye(levels)[codes].reshape(rows, -1)
    joint = (one_hot.T @ one_hot / rows).reshape(columns, levels, columns, levels)
    entropy = -(joint * np.log(np.maximum(joint, 1e-300))).sum(axis=(1, 3))
    both = np.diag(entropy) + np.diag(entropy)[:, None]
    return 2 * (both - entropy) / np.maximum(both, 1e-12)

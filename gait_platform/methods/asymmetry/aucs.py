"""Computes each feature set's AUC for detecting a known asymmetry (the paper's section 3.3)."""

from collections.abc import Callable
from itertools import combinations
from math import comb

import numpy as np
import pandas as pd

from gait_platform.estimators.rows import trial_numbers
from gait_platform.evaluation.metrics import auc
from gait_platform.features.table import Preset
from gait_platform.methods.asymmetry.background import FEATURE_SETS, Background, is_valid, weighted
from gait_platform.methods.asymmetry.estimator import MIN_FRAMES
from gait_platform.methods.asymmetry.usual import UsualWalk, Walks
from gait_platform.study.trial import TRIAL_KEY

TRIALS_IN_BASELINE = 3
_MAX_CHOICES, _MAX_BASELINE_TRIALS, _MAX_LEVELS = 35, 6, 8
Pair = tuple[pd.DataFrame, pd.DataFrame]  # rows of the two feature tables, with a `level` column
Scorer = Callable[[np.ndarray], np.ndarray]  # scores all trials, given the baseline trials


def levels_of(sizes: pd.Series) -> pd.Series:
    """Bin the asymmetry sizes by quartile, labelled by median, unless there are few sizes."""
    if sizes.nunique() <= _MAX_LEVELS:
        return sizes
    given = sizes[sizes > 0]
    return (
        given.groupby(pd.qcut(given, 4, duplicates="drop"))
        .transform("median")
        .reindex(sizes.index)
        .fillna(0)
    )


def person_aucs(preset: Preset, in_use: int, tables: Pair) -> pd.DataFrame:
    """Return one person's AUC by feature set, number of baseline trials and `level`.

    Each AUC is a mean over choices of normal trials as the baseline. The remaining normal trials
    are the negatives.
    """
    frames, pieces, found = tables[0][is_valid(tables[0], preset)], tables[1], []
    rows = pd.concat(
        [table[[*TRIAL_KEY, "level"]] for table in (frames, pieces) if len(table)] or [frames]
    )
    for feature_set in FEATURE_SETS if len(rows) and (rows["level"] > 0).any() else ():
        if preset == "paper":
            scored, score = _frame_scorer(frames, feature_set)
        else:
            scored, score = rows, _walk_scorer(frames, pieces, feature_set)
        levels = scored.drop_duplicates(TRIAL_KEY)["level"].to_numpy()
        sizes = range(1, _MAX_BASELINE_TRIALS + 1) if feature_set == in_use else ()
        for size in sizes or [TRIALS_IN_BASELINE]:
            for level, value in _aucs(score, levels, size).items():
                found.append((rows["subject"].iloc[0], feature_set, size, level, value))
    return pd.DataFrame(found, columns=["subject", "feature_set", "trials", "level", "auc"])


def _frame_scorer(rows: pd.DataFrame, feature_set: int) -> tuple[pd.DataFrame, Scorer]:
    x = weighted(rows, FEATURE_SETS[feature_set])
    is_known = np.isfinite(x).all(axis=1)
    x, numbers = x[is_known], trial_numbers(rows[is_known])

    def score(chosen: np.ndarray) -> np.ndarray:
        if len(learned := x[np.isin(numbers, chosen)]) < MIN_FRAMES:
            return np.full(numbers.max() + 1, np.nan)
        distances = Background(feature_set, "paper").fit(learned).distances(x)
        return np.bincount(numbers, distances) / np.bincount(numbers)

    return rows[is_known], score


def _walk_scorer(frames: pd.DataFrame, pieces: pd.DataFrame, feature_set: int) -> Scorer:
    walks = Walks.of(frames, pieces, feature_set)
    return lambda chosen: -UsualWalk(feature_set).fit(walks.only(chosen)).least_log_p(walks)


def _aucs(score: Scorer, levels: np.ndarray, size: int) -> dict[float, float]:
    normal = np.flatnonzero(levels == 0)
    found: dict[float, list[float]] = {}
    for chosen in _choices(normal, size) if size < len(normal) else ():
        scores = score(chosen)
        is_tested = np.isfinite(scores) & ~np.isin(np.arange(len(scores)), chosen)
        negatives = scores[is_tested & (levels == 0)]
        for level in np.unique(levels[is_tested & (levels > 0)]) if len(negatives) else ():
            found.setdefault(level, []).append(
                auc(scores[is_tested & (levels == level)], negatives)
            )
    return {level: float(np.mean(values)) for level, values in found.items()}


def _choices(trials: np.ndarray, size: int) -> list[np.ndarray]:
    if comb(len(trials), size) <= _MAX_CHOICES:
        return [np.array(chosen) for chosen in combinations(trials, size)]
    rng = np.random.default_rng(0)
    return [rng.choice(trials, size, replace=False) for _ in range(_MAX_CHOICES)]

"""How well each feature set tells a known asymmetry from a person's usual walks (section 3.3)."""

from collections.abc import Callable
from itertools import combinations
from math import comb

import numpy as np
import pandas as pd

from gait_platform.estimators.rows import trial_numbers
from gait_platform.evaluation.metrics import auc
from gait_platform.features.balance import is_piece
from gait_platform.features.table import Preset
from gait_platform.methods.asymmetry.background import FEATURE_SETS, Background, is_valid, weighted
from gait_platform.methods.asymmetry.estimator import FEWEST_FRAMES
from gait_platform.methods.asymmetry.usual import UsualWalk, Walks
from gait_platform.study.trial import TRIAL_KEY

TRIALS_IN_BASELINE = 3
_MOST_CHOICES, _MOST_BASELINE_TRIALS, _MOST_LEVELS = 35, 6, 8
Scorer = Callable[[np.ndarray], np.ndarray]  # every trial's score, with these as the baseline


def levels_of(sizes: pd.Series) -> pd.Series:
    """The sizes themselves if they are few, else each quarter's median."""
    if sizes.nunique() <= _MOST_LEVELS:
        return sizes
    given = sizes[sizes > 0]
    return (
        given.groupby(pd.qcut(given, 4, duplicates="drop"))
        .transform("median")
        .reindex(sizes.index)
        .fillna(0)
    )


def person_aucs(preset: Preset, in_use: int, rows: pd.DataFrame) -> pd.DataFrame:
    """By feature set, number of baseline trials and `level`: the mean AUC over choices of usual
    trials as the baseline, against the other usual ones."""
    rows, found = rows[is_valid(rows, preset) | is_piece(rows)], []
    for feature_set in FEATURE_SETS if (rows["level"] > 0).any() else ():
        scored, score = (_of_frames if preset == "paper" else _of_walks)(rows, feature_set)
        levels = scored.drop_duplicates(TRIAL_KEY)["level"].to_numpy()
        sizes = range(1, _MOST_BASELINE_TRIALS + 1) if feature_set == in_use else ()
        for size in sizes or [TRIALS_IN_BASELINE]:
            for level, value in _aucs(score, levels, size).items():
                found.append((rows["subject"].iloc[0], feature_set, size, level, value))
    return pd.DataFrame(found, columns=["subject", "feature_set", "trials", "level", "auc"])


def _of_frames(rows: pd.DataFrame, feature_set: int) -> tuple[pd.DataFrame, Scorer]:
    x = weighted(rows, FEATURE_SETS[feature_set])
    is_known = np.isfinite(x).all(axis=1)
    x, numbers = x[is_known], trial_numbers(rows[is_known])

    def score(chosen: np.ndarray) -> np.ndarray:
        if len(learned := x[np.isin(numbers, chosen)]) < FEWEST_FRAMES:
            return np.full(numbers.max() + 1, np.nan)
        distances = Background(feature_set, "paper").fit(learned).distances(x)
        return np.bincount(numbers, distances) / np.bincount(numbers)

    return rows[is_known], score


def _of_walks(rows: pd.DataFrame, feature_set: int) -> tuple[pd.DataFrame, Scorer]:
    walks = Walks.of(rows, feature_set)
    return rows, lambda chosen: -UsualWalk(feature_set).fit(walks.only(chosen)).least_log_p(walks)


def _aucs(score: Scorer, levels: np.ndarray, size: int) -> dict[float, float]:
    usual = np.flatnonzero(levels == 0)
    found: dict[float, list[float]] = {}
    for chosen in _choices(usual, size) if size < len(usual) else ():
        scores = score(chosen)
        is_tested = np.isfinite(scores) & ~np.isin(np.arange(len(scores)), chosen)
        others = scores[is_tested & (levels == 0)]
        for level in np.unique(levels[is_tested & (levels > 0)]) if len(others) else ():
            found.setdefault(level, []).append(auc(scores[is_tested & (levels == level)], others))
    return {level: float(np.mean(values)) for level, values in found.items()}


def _choices(trials: np.ndarray, size: int) -> list[np.ndarray]:
    if comb(len(trials), size) <= _MOST_CHOICES:
        return [np.array(chosen) for chosen in combinations(trials, size)]
    rng = np.random.default_rng(0)
    return [rng.choice(trials, size, replace=False) for _ in range(_MOST_CHOICES)]

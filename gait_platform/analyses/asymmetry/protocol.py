"""The asymmetry paper's section 3.3, and each person's false alarms on held-out baseline walks."""

from functools import partial
from itertools import combinations
from math import comb

import numpy as np
import pandas as pd
from scipy import stats
from sklearn.base import clone

from gait_platform.analyses.results import Dataset, Evaluation, Evidence, Tables
from gait_platform.errors import TrainingError
from gait_platform.evaluation.metrics import Metrics, auc, mean_over
from gait_platform.evaluation.splits import FoldMap
from gait_platform.models import AsymmetryDetector
from gait_platform.models.asymmetry import FEWEST_FRAMES
from gait_platform.models.background import FEATURE_SETS, Background, is_valid, weighted
from gait_platform.models.rows import members, trial_numbers
from gait_platform.study.model import TRIAL_KEY

PROTOCOL, TRIALS_IN_BASELINE = "three_baseline_trials", 3
_MOST_CHOICES, _MOST_BASELINE_TRIALS, _MOST_HELD_OUT = 35, 6, 20
_MOST_LEVELS = 8


def evaluate(
    estimator: AsymmetryDetector, data: Dataset, map_folds: FoldMap
) -> tuple[AsymmetryDetector, Evaluation]:
    rows = data.rows
    model = clone(estimator).fit(rows[rows["is_baseline"]])
    if not model.backgrounds_:
        raise TrainingError(
            f"nobody has a baseline yet: it takes {FEWEST_FRAMES} frames, or {10 * FEWEST_FRAMES + 10} s, of walking in "
            "trials marked as baseline. Record longer baseline walks."
        )
    rows = rows.assign(level=_levels(rows["target"].abs().where(~rows["is_baseline"], 0)))
    people = list(
        map_folds(partial(_person, estimator), [own for _, own in rows.groupby("subject")])
    )
    aucs, usual = (
        pd.concat([person[name] for person in people], ignore_index=True)
        for name in ("aucs", "usual")
    )
    later = model.predict_trials(rows[~rows["is_baseline"]])
    normal = later.merge(data.trials.loc[data.trials["target"] == 0, TRIAL_KEY])
    alarms = pd.concat([usual, normal], ignore_index=True).dropna(subset="threshold")
    is_alarm = alarms["value"] > alarms["threshold"]

    metrics = Metrics()
    three = aucs[aucs["trials"] == TRIALS_IN_BASELINE]
    own_set = three[three["feature_set"] == estimator.feature_set]
    if len(own_set):
        metrics.add(
            PROTOCOL,
            "model",
            "auc",
            mean_over(own_set["auc"], own_set["subject"], 1),
            is_headline=True,
        )
        metrics.add(PROTOCOL, "baseline", "auc", 0.5)
    for (feature_set, level), own in three.groupby(["feature_set", "level"]):
        metrics.add(
            PROTOCOL,
            f"set {feature_set} at {level:g}",
            "auc",
            mean_over(own["auc"], own["subject"], 1),
        )
    for feature_set, own in three.groupby("feature_set") if len(own_set) else ():
        if feature_set != estimator.feature_set:
            metrics.add(
                PROTOCOL,
                f"set {feature_set}",
                "rank_sum_p",
                stats.ranksums(own["auc"], own_set["auc"]).pvalue,
            )
    if len(alarms):
        metrics.add(
            "held_out_baseline",
            "model",
            "false_alarm_rate",
            mean_over(is_alarm, alarms["subject"], 1),
            own_set.empty,
        )
    metrics.add(
        "held_out_baseline",
        "model",
        "people_with_baseline",
        len(model.backgrounds_),
        own_set.empty and alarms.empty,
    )

    evidence = Evidence("false-alarm rate", is_alarm.groupby(alarms["subject"]).mean().to_dict())
    baseline = estimator.usable(
        rows, rows["is_baseline"].to_numpy() & is_valid(rows, estimator.preset)
    )
    sizes = baseline.groupby("subject").agg(frames=("trial", "size"), si_std=("si_std", "mean"))
    sizes["trials"] = baseline.drop_duplicates(TRIAL_KEY).groupby("subject").size()
    sizes["threshold"] = pd.Series(
        {s: float(b.surprise(model.limits_[s])) for s, b in model.backgrounds_.items()}
    )
    scored = model.predict_frames(rows[~rows["is_baseline"]])
    frames = rows.loc[scored.index, [*TRIAL_KEY, "start_s", "end_s"]].join(scored)
    details = {
        "aucs": aucs,
        "baselines": sizes.reset_index(),
        "alarms": alarms[TRIAL_KEY].assign(is_alarm=is_alarm),
    }
    return model, Evaluation(
        metrics.table(), evidence, pd.concat([usual, later], ignore_index=True), frames, details
    )


def _levels(sizes: pd.Series) -> pd.Series:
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


def _person(estimator: AsymmetryDetector, rows: pd.DataFrame) -> Tables:
    baseline = rows[rows["is_baseline"]]
    numbers = trial_numbers(baseline)
    # Each baseline walk against a detector, threshold and all, that has not seen it.
    usual = [clone(estimator).fit(baseline.iloc[:0]).predict_trials(baseline.iloc[:0])]
    for number in np.unique(numbers)[-_MOST_HELD_OUT:]:
        usual.append(
            clone(estimator)
            .fit(baseline[numbers != number])
            .predict_trials(baseline[numbers == number])
        )
    valid = rows[is_valid(rows, estimator.preset)]
    aucs = [
        (rows["subject"].iloc[0], feature_set, size, level, value)
        for feature_set in FEATURE_SETS
        for size in (
            range(1, _MOST_BASELINE_TRIALS + 1)
            if feature_set == estimator.feature_set
            else [TRIALS_IN_BASELINE]
        )
        for level, value in _aucs(Background(feature_set, estimator.preset), valid, size).items()
    ]
    return {
        "aucs": pd.DataFrame(aucs, columns=["subject", "feature_set", "trials", "level", "auc"]),
        "usual": pd.concat(usual),
    }


def _aucs(background: Background, rows: pd.DataFrame, size: int) -> dict[float, float]:
    """By level, the mean AUC over choices of `size` usual trials, against the other usual ones."""
    x = weighted(rows, FEATURE_SETS[background.feature_set])
    is_known = np.isfinite(x).all(axis=1)
    x, rows = x[is_known], rows[is_known]
    numbers = trial_numbers(rows)
    trials = members(numbers)
    levels = rows["level"].to_numpy()[[own[0] for own in trials]]
    usual = np.flatnonzero(levels == 0)
    found: dict[float, list[float]] = {}
    for chosen in _choices(usual, size) if size < len(usual) and levels.any() else ():
        learned = x[np.isin(numbers, chosen)]
        if len(learned) >= FEWEST_FRAMES:
            scores = np.bincount(numbers, background.fit(learned).distances(x)) / np.bincount(
                numbers
            )
            for level in np.unique(levels[levels > 0]):
                found.setdefault(level, []).append(
                    auc(scores[levels == level], scores[np.setdiff1d(usual, chosen)])
                )
    return {level: float(np.mean(values)) for level, values in found.items()}


def _choices(trials: np.ndarray, size: int) -> list[tuple[int, ...]]:
    if comb(len(trials), size) <= _MOST_CHOICES:
        return list(combinations(trials, size))
    rng = np.random.default_rng(0)
    return [tuple(rng.choice(trials, size, replace=False)) for _ in range(_MOST_CHOICES)]

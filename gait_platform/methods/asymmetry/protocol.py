"""The asymmetry paper's section 3.3, and each person's false alarms on held-out baseline walks."""

from dataclasses import replace
from functools import partial
from itertools import combinations
from math import comb

import numpy as np
import pandas as pd
from scipy import stats
from sklearn.base import clone

from gait_platform.errors import TrainingError
from gait_platform.estimators.rows import trial_numbers
from gait_platform.evaluation.metrics import Metrics, auc, mean_over
from gait_platform.evaluation.results import Dataset, Evaluation, Tables
from gait_platform.evaluation.splits import FoldMap
from gait_platform.methods.asymmetry.background import FEATURE_SETS, Background, is_valid, weighted
from gait_platform.methods.asymmetry.estimator import FEWEST_FRAMES, AsymmetryDetector
from gait_platform.methods.asymmetry.evidence import evidence_of
from gait_platform.study.model import TRIAL_KEY

PROTOCOL, TRIALS_IN_BASELINE = "three_baseline_trials", 3
_MOST_CHOICES, _MOST_BASELINE_TRIALS, _MOST_HELD_OUT = 35, 6, 20
_MOST_LEVELS = 8
SHORTEST_BASELINE_S = 10 * FEWEST_FRAMES + 10  # frames are 20 s long, and start every 10 s


def evaluate(
    estimator: AsymmetryDetector, data: Dataset, map_folds: FoldMap
) -> tuple[AsymmetryDetector, Evaluation]:
    rows = data.rows
    model = clone(estimator).fit(rows[rows["is_baseline"]])
    if not model.backgrounds_:
        raise TrainingError(
            f"nobody has a baseline yet: it takes {SHORTEST_BASELINE_S} s of steady walking in "
            "trials marked as baseline. Record longer baseline walks."
        )
    rows = rows.assign(level=_levels(rows["target"].abs().where(~rows["is_baseline"], 0)))
    people = list(
        map_folds(
            partial(_person, estimator),
            [subject_rows for _, subject_rows in rows.groupby("subject")],
        )
    )
    aucs, usual = (
        pd.concat([person[name] for person in people], ignore_index=True)
        for name in ("aucs", "usual")
    )
    later = model.predict_trials(rows[~rows["is_baseline"]])
    normal = later.merge(data.trials.loc[data.trials["target"] == 0, TRIAL_KEY])
    alarms = pd.concat([usual, normal], ignore_index=True).dropna(subset="threshold")
    is_alarm = alarms["value"] > alarms["threshold"]

    metrics = _metrics(aucs, alarms.assign(is_alarm=is_alarm), model, rows)
    rates = is_alarm.groupby(alarms["subject"]).mean().to_dict()
    evidence = replace(evidence_of(later, rows, metrics), false_alarms=rates)
    scored = model.predict_frames(rows[~rows["is_baseline"]])
    frames = rows.loc[scored.index, [*TRIAL_KEY, "start_s", "end_s"]].join(scored)
    details = {
        "aucs": aucs,
        "baselines": _baselines(model, rows),
        "alarms": alarms[TRIAL_KEY].assign(is_alarm=is_alarm),
    }
    trials = pd.concat([usual, later], ignore_index=True)
    return model, Evaluation(
        metrics.table(), evidence, trials, frames, details, _notes(data, model)
    )


def _metrics(
    aucs: pd.DataFrame, alarms: pd.DataFrame, model: AsymmetryDetector, rows: pd.DataFrame
) -> Metrics:
    """The headline is the best that the data allow: the AUC, else the false alarms."""
    metrics, is_alarm, subjects = Metrics(), alarms["is_alarm"], alarms["subject"]
    rows = rows[is_valid(rows, model.preset)]
    add, add_held_out = partial(metrics.add, PROTOCOL), partial(metrics.add, "held_out_baseline")
    three = aucs[aucs["trials"] == TRIALS_IN_BASELINE]
    used = three[three["feature_set"] == model.feature_set]
    if len(used):
        add("model", "auc", mean_over(used["auc"], used["subject"], 1), is_headline=True)
        add("baseline", "auc", 0.5)
        add("constant", "auc", 0.5)
        metrics.add_counts(PROTOCOL, rows[rows["subject"].isin(used["subject"])])
        for (number, level), set_aucs in three.groupby(["feature_set", "level"]):
            mean_auc = mean_over(set_aucs["auc"], set_aucs["subject"], 1)
            add(f"set {number} at {level:g}", "auc", mean_auc)
        for number, set_aucs in three.drop(used.index).groupby("feature_set"):
            add(f"set {number}", "rank_sum_p", stats.ranksums(set_aucs["auc"], used["auc"]).pvalue)
    if len(is_alarm):
        add_held_out("model", "false_alarm_rate", mean_over(is_alarm, subjects, 1), used.empty)
    people = len(model.backgrounds_)
    add_held_out("model", "people_with_baseline", people, used.empty and is_alarm.empty)
    is_used = rows["is_baseline"] & rows["subject"].isin(model.backgrounds_)
    metrics.add_counts("held_out_baseline", alarms if len(alarms) else rows[is_used])
    return metrics


def _baselines(model: AsymmetryDetector, rows: pd.DataFrame) -> pd.DataFrame:
    """What each person's baseline rests on, and its threshold."""
    baseline = model.usable(rows, rows["is_baseline"].to_numpy() & is_valid(rows, model.preset))
    table = baseline.groupby("subject").agg(frames=("trial", "size"), si_std=("si_std", "mean"))
    table["trials"] = baseline.drop_duplicates(TRIAL_KEY).groupby("subject").size()
    table["threshold"] = pd.Series(
        {
            name: float(background.surprise(model.limits_[name]))
            for name, background in model.backgrounds_.items()
        }
    )
    return table.reset_index()


def _notes(data: Dataset, model: AsymmetryDetector) -> list[str]:
    """A sensor swapped for one higher up the leg would look like a change in the walk."""
    kinds = data.rows.groupby("subject")["sensors"].nunique()
    mixed = [name for name in kinds.index[kinds > 1] if name in model.backgrounds_]
    note = (
        f"Some trials have foot sensors and others shank sensors, for: {', '.join(mixed)}. Their "
        "scores cannot be compared. Keep to one placement for each person."
    )
    return [note] if mixed else []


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
    fresh = clone(estimator)
    usual = [
        fresh.fit(baseline[numbers != number]).predict_trials(baseline[numbers == number])
        for number in np.unique(numbers)[-_MOST_HELD_OUT:]
    ] or [fresh.fit(baseline).predict_trials(baseline)]  # empty, but with the columns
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
    frames, levels = np.bincount(numbers), rows.drop_duplicates(TRIAL_KEY)["level"].to_numpy()
    usual = np.flatnonzero(levels == 0)
    found: dict[float, list[float]] = {}
    for chosen in _choices(usual, size) if size < len(usual) and levels.any() else ():
        learned = x[np.isin(numbers, chosen)]
        if len(learned) >= FEWEST_FRAMES:
            scores = np.bincount(numbers, background.fit(learned).distances(x)) / frames
            others = scores[np.setdiff1d(usual, chosen)]
            for level in np.unique(levels[levels > 0]):
                found.setdefault(level, []).append(auc(scores[levels == level], others))
    return {level: float(np.mean(values)) for level, values in found.items()}


def _choices(trials: np.ndarray, size: int) -> list[tuple[int, ...]]:
    if comb(len(trials), size) <= _MOST_CHOICES:
        return list(combinations(trials, size))
    rng = np.random.default_rng(0)
    return [tuple(rng.choice(trials, size, replace=False)) for _ in range(_MOST_CHOICES)]

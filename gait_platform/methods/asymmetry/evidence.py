"""Tests whether walks with a known asymmetry score higher than the same person's normal walks."""

from functools import partial

import numpy as np
import pandas as pd

from gait_platform.evaluation.baselines import with_stride_times
from gait_platform.evaluation.evidence import Evidence
from gait_platform.evaluation.harness import Harness
from gait_platform.evaluation.metrics import mean_over
from gait_platform.evaluation.relabelling import Relabellings
from gait_platform.evaluation.results import Dataset
from gait_platform.study.trial import TRIAL_KEY

LATER_WALKS = "later_walks"
_MEASURE = "share of pairs of walks in the wrong order (1 − AUC)"
_NO_PAIRS = (
    "Proof needs people who, in addition to their baseline, have both walks with a known asymmetry "
    "and walks marked 0."
)


def design(trials: pd.DataFrame) -> Relabellings:
    """Set up the permutation test. The scores do not depend on the labels, so nothing is refit."""
    later = trials[~trials["is_baseline"]]
    later = later.assign(target=(later["target"] != 0).astype(float), stratum=later["subject"])
    paired = later[later.groupby("subject")["target"].transform("nunique") > 1]
    obstacle = _NO_PAIRS if paired.empty else None
    return Relabellings(paired.reset_index(drop=True), is_learned=False, obstacle=obstacle)


def evidence_of(scores: pd.DataFrame, data: Dataset, harness: Harness) -> Evidence:
    """Compare the detector with a baseline model that uses the change in stride time.

    That model excludes signal amplitude, which is what the detector itself measures.
    """
    walks = data.trials.dropna(subset="target").merge(scores[[*TRIAL_KEY, "value"]])
    relabellings = design(with_stride_times(walks, data.rows))
    if relabellings.obstacle:
        return Evidence(_MEASURE, obstacle=relabellings.obstacle)
    trials, labels = relabellings.trials, relabellings.observed
    people = list(trials.groupby("subject").indices.values())
    change = (trials["stride_s"] - trials["baseline_stride_s"]).abs()
    misordered = partial(_misordered, people, trials["value"].to_numpy(float))
    errors = trials[TRIAL_KEY].assign(
        model=misordered(labels),
        simple=_misordered(people, change.to_numpy(), labels),
        constant=0.5,
    )
    for variant in ("model", "simple", "constant"):
        auc = mean_over(1 - errors[variant], errors["subject"], 1)
        harness.metrics.add(LATER_WALKS, variant, "auc", auc)
    harness.metrics.add_counts(LATER_WALKS, trials)
    return harness.test(
        LATER_WALKS, _MEASURE, errors, relabellings, lambda other: float(misordered(other).mean())
    )


def _misordered(people: list[np.ndarray], scores: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """Return, for each walk, the fraction of its pairs that are ranked wrongly.

    A pair is an asymmetric and a normal walk of the same person. A tie counts as half.
    """
    errors = np.empty(len(scores))
    for walks in people:
        uneven, normal = walks[labels[walks] == 1], walks[labels[walks] == 0]
        wrong = (1 - np.sign(scores[uneven, None] - scores[normal])) / 2
        errors[uneven], errors[normal] = wrong.mean(axis=1), wrong.mean(axis=0)
    return errors

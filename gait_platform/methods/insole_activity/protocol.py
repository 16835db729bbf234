"""Compares the insole paper's classifiers, within each subject and across subjects."""

from collections.abc import Iterator
from functools import partial
from itertools import product

import numpy as np
import pandas as pd
from sklearn.base import clone

from gait_platform.errors import TrainingError
from gait_platform.estimators.rows import commonest_label, measured_columns
from gait_platform.evaluation import splits
from gait_platform.evaluation.classification import (
    QuickClassifier,
    confusion,
    held_out_strides,
    stride_accuracy,
    trials_of,
)
from gait_platform.evaluation.evidence import NO_SUBJECT_HELD_OUT, Evidence
from gait_platform.evaluation.harness import Harness
from gait_platform.evaluation.metrics import Figure
from gait_platform.evaluation.refitting import refitted
from gait_platform.evaluation.relabelling import Relabellings
from gait_platform.evaluation.results import Evaluation
from gait_platform.evaluation.splits import Split
from gait_platform.features.insole import ACCELERATION
from gait_platform.methods.insole_activity.estimator import (
    BEST,
    CLASSIFIERS,
    SIGNALS,
    TREE,
    ActivityClassifier,
)
from gait_platform.study.trial import TRIAL_KEY

WITHIN = "within_subject"
_TRAINING_SHARE = 2 / 3
_AMPLITUDE_COLUMNS = [["acc_max_m_s2"], ["force_max_n"]]


def evaluate(
    estimator: ActivityClassifier, rows: pd.DataFrame, harness: Harness
) -> tuple[ActivityClassifier, Evaluation]:
    candidates = {
        splits.subject_protocol(rows["subject"]): splits.across_subjects(rows),
        WITHIN: within_subjects(rows),
    }
    protocols = splits.usable_protocols(candidates, rows["target"])
    if not protocols:
        raise TrainingError(
            "no fold has two classes in its training data. Record each person in at least two."
        )
    has_acceleration = bool(measured_columns(rows, ACCELERATION))
    if not has_acceleration:
        harness.notes.append(
            "The insoles have no accelerometer, so the classifiers were compared on pressure alone."
        )
    map_folds, strictest = harness.map_folds, next(iter(protocols))
    results = {
        p: held_out_strides(estimator, rows, found, map_folds) for p, found in protocols.items()
    }
    errors = harness.compare_classes(results, rows, protocols, _AMPLITUDE_COLUMNS)
    compared = SIGNALS if has_acceleration else ["pressure"]
    jobs = list(product(protocols, CLASSIFIERS, compared))
    figures = map_folds(partial(_compare, estimator, rows, protocols), jobs)
    for (protocol, classifier, signals), figure in zip(jobs, figures, strict=True):
        harness.metrics.add(protocol, f"{classifier} {signals}", "accuracy", figure)

    strides = results[strictest]
    design, measure = Relabellings(trials_of(rows)), "share of strides misclassified"
    # Use the tree: choosing among eleven classifiers in hundreds of refits would take too long.
    quick = QuickClassifier(clone(estimator).set_params(classifier=TREE), rows, design.trials)
    if strictest == WITHIN:
        evidence = Evidence.of(measure, errors[WITHIN], None, "stride", NO_SUBJECT_HELD_OUT)
        harness.notes.append(NO_SUBJECT_HELD_OUT)
    else:
        statistic = refitted(quick, design.trials)
        evidence = harness.test(strictest, measure, errors[strictest], design, statistic)
    harness.add_learning_curve(quick, design.trials)
    model = clone(estimator).fit(rows, rows["target"])
    chosen = model.chosen_ if model.classifier == BEST else None
    details, in_use = harness.details, chosen.classifier if chosen else TREE
    details["confusion"] = confusion(strides["target"], strides["label"])
    details["rules"] = pd.DataFrame({"text": [model.rules()], "in_use": in_use})
    if has_acceleration:
        var2 = rows.groupby("target")["var2_g4"].quantile([0.05, 0.25, 0.5, 0.75, 0.95]).unstack()
        details["var2"] = var2.rename(columns=lambda share: f"{share:.0%}").reset_index()
    frames = strides[[*TRIAL_KEY, "start_s", "end_s", "label", "probability"]]
    trials = commonest_label(rows, strides)
    return model, harness.finish(evidence, trials, frames)


def within_subjects(rows: pd.DataFrame) -> Iterator[Split]:
    """Trains on the first two thirds of each of a subject's trials, and tests on the last third.

    The paper splits a person's cycles at random. That would leak, because neighbouring cycles and
    the two feet are nearly identical.
    """
    cuts_s = rows.groupby(TRIAL_KEY)["start_s"].transform("quantile", _TRAINING_SHARE)
    is_early, is_late = (rows["end_s"] <= cuts_s).to_numpy(), (rows["start_s"] >= cuts_s).to_numpy()
    for subject in sorted(set(rows["subject"])):
        is_subject = (rows["subject"] == subject).to_numpy()
        yield is_subject & is_early, is_subject & is_late


def _compare(
    estimator: ActivityClassifier,
    rows: pd.DataFrame,
    protocols: dict[str, list[Split]],
    job: tuple[str, str, str],
) -> Figure:
    protocol, classifier, signals = job
    try:
        candidate = clone(estimator).set_params(classifier=classifier, signals=signals)
        return stride_accuracy(held_out_strides(candidate, rows, protocols[protocol]))
    except (ValueError, np.linalg.LinAlgError):  # a class with too few strides for a covariance
        return Figure(np.nan)

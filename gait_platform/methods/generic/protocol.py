"""Holds out each subject, beside the rivals and the permutation test of the built-in methods."""

from functools import partial

import numpy as np
import pandas as pd
from sklearn.base import clone

from gait_platform.errors import TrainingError, count
from gait_platform.evaluation import classification, splits
from gait_platform.evaluation.evidence import Evidence
from gait_platform.evaluation.metrics import Metrics, correlation, mean_over
from gait_platform.evaluation.permutation import permutation_test
from gait_platform.evaluation.refitting import Fold, learning_curve, refitted, subject_groups
from gait_platform.evaluation.relabelling import Relabellings
from gait_platform.evaluation.results import Evaluation, Tables
from gait_platform.evaluation.rivals import constant_errors, pace_estimates
from gait_platform.evaluation.splits import FoldMap, Split
from gait_platform.methods.generic.estimator import ColumnModel
from gait_platform.study.trial import TRIAL_KEY

_FEWEST_SUBJECTS = 3


def evaluate(
    model: ColumnModel, rows: pd.DataFrame, target: str, notes: list[str], map_folds: FoldMap
) -> tuple[ColumnModel, Evaluation]:
    """`rows` are all usable and labelled."""
    protocol, metrics = splits.subject_protocol(rows["subject"]), Metrics()
    folds = list(splits.across_subjects(rows))
    if not model.is_numeric:
        folds = splits.usable_protocols({protocol: folds}, rows["target"]).get(protocol, [])
    if len(folds) < _FEWEST_SUBJECTS or rows["target"].nunique() < 2:
        raise TrainingError(
            f"{count(rows['subject'].nunique(), 'subject')} gave usable rows, with "
            f"{count(rows['target'].nunique(), 'value')} of `{target}`. Testing on people that the "
            f"model has not seen takes {_FEWEST_SUBJECTS} subjects and two values."
        )
    frames = classification.held_out_strides(model, rows, folds, map_folds)
    trials = model.of_trials(rows, frames)
    design = Relabellings(classification.trials_of(rows))
    if model.is_numeric:
        errors, details = _of_numbers(trials, rows, metrics, protocol)
        measure, said = "mean absolute error", "value"
        quick: classification.QuickClassifier = _QuickRegressor(model, rows, design.trials)
    else:
        errors = classification.beside_rivals(frames, rows, folds, [["stride_s"]])
        metrics.add(protocol, "model", "accuracy", classification.stride_accuracy(frames), True)
        classification.add_rivals(metrics, protocol, errors)
        details = {"confusion": classification.confusion(frames["target"], frames["label"])}
        measure, said = "share of rows misclassified", "label"
        quick = classification.QuickClassifier(model, rows, design.trials)
    test = permutation_test(design, refitted(quick, subject_groups(design.trials)), map_folds)
    evidence = Evidence.of(measure, errors, test)
    evidence.add_p(metrics, protocol)
    labels = design.trials["target"].to_numpy() if model.is_numeric else design.observed
    details["learning_curve"] = learning_curve(quick, design.trials, labels, map_folds)
    frames = frames[[*TRIAL_KEY, "start_s", "end_s", said]]
    evaluation = Evaluation(metrics.table(), evidence, trials, frames, details, notes)
    return clone(model).fit(rows, rows["target"]), evaluation


def _of_numbers(
    trials: pd.DataFrame, rows: pd.DataFrame, metrics: Metrics, protocol: str
) -> tuple[pd.DataFrame, Tables]:
    """Each trial's error, beside those of the rivals."""
    trials = trials.merge(rows.groupby(TRIAL_KEY, as_index=False)[["target", "stride_s"]].median())
    target, pace = trials["target"], trials[["stride_s"]].fillna(trials["stride_s"].median())
    simple = pace_estimates(trials, pace.fillna(0).to_numpy(), target.to_numpy())
    errors = trials[TRIAL_KEY].assign(
        model=(trials["value"] - target).abs(),
        constant=constant_errors(target),
        simple=(simple - target).abs(),
    )
    for variant in ("model", "constant", "simple"):
        figure = mean_over(errors[variant], errors["subject"])
        metrics.add(protocol, variant, "mae", figure, variant == "model")
    metrics.add(protocol, "model", "r", correlation(trials["value"], target))
    metrics.add_counts(protocol, trials)
    return errors, {"trials": trials}


class _QuickRegressor(classification.QuickClassifier):
    def __call__(self, split: Split) -> Fold:
        train, test = (self.rows[mask[self.rows["number"]]] for mask in split)
        return partial(_refit, self.estimator, train, test)


def _refit(
    model: ColumnModel, train: pd.DataFrame, test: pd.DataFrame, y: np.ndarray
) -> np.ndarray:
    values = clone(model).fit(train, y[train["number"].to_numpy()]).predict_frames(test)["value"]
    by_trial = values.groupby(test["number"]).median()
    return np.abs(by_trial.to_numpy() - y[by_trial.index])

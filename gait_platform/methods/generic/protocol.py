"""Cross-validates a plugin's estimator by leaving out each subject in turn."""

from functools import partial

import numpy as np
import pandas as pd
from sklearn.base import clone

from gait_platform.errors import TrainingError, count
from gait_platform.evaluation import classification, splits
from gait_platform.evaluation.baselines import pace_estimates
from gait_platform.evaluation.harness import Harness
from gait_platform.evaluation.metrics import (
    accuracy,
    conformal_quantile,
    correlation,
)
from gait_platform.evaluation.refitting import Fold, refitted
from gait_platform.evaluation.relabelling import Relabellings
from gait_platform.evaluation.results import Evaluation
from gait_platform.evaluation.splits import Split
from gait_platform.methods.generic.estimator import ColumnModel, with_interval
from gait_platform.study.trial import TRIAL_KEY

_MIN_SUBJECTS = 3
_COVERAGE = 0.9


def evaluate(
    model: ColumnModel, rows: pd.DataFrame, target: str, harness: Harness
) -> tuple[ColumnModel, Evaluation]:
    """Cross-validates and fits the model. All `rows` must be usable and labelled."""
    protocol = splits.subject_protocol(rows["subject"])
    folds = list(splits.across_subjects(rows))
    if not model.is_numeric:
        folds = splits.usable_protocols({protocol: folds}, rows["target"]).get(protocol, [])
    if len(folds) < _MIN_SUBJECTS or rows["target"].nunique() < 2:
        raise TrainingError(
            f"{count(rows['subject'].nunique(), 'subject')} gave usable rows, with "
            f"{count(rows['target'].nunique(), 'value')} of `{target}`. Testing on people that the "
            f"model has not seen takes {_MIN_SUBJECTS} subjects and two values."
        )
    frames = classification.held_out_strides(model, rows, folds, harness.map_folds)
    trials = model.of_trials(rows, frames)
    design, fitted = Relabellings(classification.trials_of(rows)), clone(model)
    fitted.fit(rows, rows["target"])
    quick: classification.QuickClassifier
    if model.is_numeric:
        trials = trials.merge(
            rows.groupby(TRIAL_KEY)[["target", "stride_s"]].median().reset_index()
        )
        fitted.half_widths_ = {"frames": _half_width(frames), "trials": _half_width(trials)}
        frames, trials = _with_intervals(frames).assign(is_personal=False), _with_intervals(trials)
        errors, measure = _regression_errors(trials, harness, protocol), "mean absolute error"
        harness.details["trials"] = trials
        quick = _QuickRegressor(model, rows, design.trials)
    else:
        by_protocol = {protocol: frames}, rows, {protocol: folds}
        errors = harness.compare_classes(*by_protocol, [["stride_s"]])[protocol]
        harness.details["confusion"] = classification.confusion(frames["target"], frames["label"])
        measure = "share of rows misclassified"
        quick = classification.QuickClassifier(model, rows, design.trials)
    evidence = harness.test(protocol, measure, errors, design, refitted(quick, design.trials))
    harness.add_learning_curve(quick, design.trials)
    trials = trials.drop(columns=["target", "stride_s"], errors="ignore")
    frames = frames.drop(columns=["target", "commonest"])
    return fitted, harness.finish(evidence, trials, frames)


def _half_width(held_out: pd.DataFrame) -> float:
    errors = (held_out["value"] - held_out["target"]).abs().to_numpy()
    return conformal_quantile(errors, held_out.groupby(TRIAL_KEY).ngroups, _COVERAGE)


def _with_intervals(held_out: pd.DataFrame) -> pd.DataFrame:
    """Each subject's intervals come from the errors of the other folds' subjects."""
    half_widths = np.empty(len(held_out))
    for others, own in splits.across_subjects(held_out):
        half_widths[own] = _half_width(held_out[others])
    return with_interval(held_out, half_widths)


def _regression_errors(trials: pd.DataFrame, harness: Harness, protocol: str) -> pd.DataFrame:
    target, pace = trials["target"], trials[["stride_s"]].fillna(trials["stride_s"].median())
    by_pace = pace_estimates(trials, pace.fillna(0).to_numpy(), target.to_numpy())
    errors = harness.compare_numbers(protocol, trials.assign(simple=by_pace))
    coverage = accuracy(target.between(trials["low"], trials["high"]), trials["subject"])
    harness.metrics.add(protocol, "model", "r", correlation(trials["value"], target))
    harness.metrics.add(protocol, "model", "interval_coverage", coverage)
    return errors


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

"""The evidence on the mode, and apart from it on the level."""

from dataclasses import replace

import pandas as pd
from sklearn.base import clone

from gait_platform.evaluation.classification import QuickClassifier, trials_of
from gait_platform.evaluation.evidence import NO_SUBJECT_HELD_OUT, Evidence
from gait_platform.evaluation.permutation import PermutationTest, permutation_test
from gait_platform.evaluation.refitting import learning_curve, refitted, subject_groups
from gait_platform.evaluation.relabelling import Relabellings
from gait_platform.evaluation.rivals import constant_errors
from gait_platform.evaluation.splits import FoldMap
from gait_platform.methods.carry_mode.estimator import CarryClassifier
from gait_platform.study.trial import TRIAL_KEY

_QUICK_TREES = 20
_LEVEL_FOLDS = 4  # each has a forest for every mode


def evidence_of(
    estimator: CarryClassifier,
    rows: pd.DataFrame,
    answers: pd.DataFrame,
    is_across_subjects: bool,
    map_folds: FoldMap,
) -> Evidence:
    """`answers` has each variant's `label` and `level` for the held-out trials."""

    def weighed(what: str, errors: pd.DataFrame, test: PermutationTest | None) -> Evidence:
        measure = f"share of trials with the wrong {what}"
        if test is None:
            return Evidence.of(measure, errors, None, "trial", NO_SUBJECT_HELD_OUT)
        return Evidence.of(measure, errors, test)

    test = _mode_test(estimator, rows, map_folds) if is_across_subjects else None
    mode = weighed("mode", _errors(answers, "target", "label"), test)
    graded = answers[answers["true_level"] != ""]
    if graded.empty:
        return mode
    test = _level_test(estimator, rows, map_folds) if is_across_subjects else None
    return replace(mode, level=weighed("level", _errors(graded, "true_level", "level"), test))


def curve_of(estimator: CarryClassifier, rows: pd.DataFrame, map_folds: FoldMap) -> pd.DataFrame:
    trials = trials_of(rows)
    quick = _quick(estimator, rows, trials)
    return learning_curve(quick, trials, trials["target"].to_numpy(), map_folds)


def _errors(answers: pd.DataFrame, true: str, said: str) -> pd.DataFrame:
    model, simple = (answers[answers["variant"] == name] for name in ("model", "simple"))
    return model[TRIAL_KEY].assign(
        model=model[said] != model[true],
        simple=(simple[said] != simple[true]).to_numpy(),
        constant=constant_errors(model[true]),
    )


def _quick(estimator: CarryClassifier, rows: pd.DataFrame, trials: pd.DataFrame) -> QuickClassifier:
    fewer = clone(estimator).set_params(trees=min(estimator.trees, _QUICK_TREES))
    return QuickClassifier(fewer, rows, trials)


def _mode_test(
    estimator: CarryClassifier, rows: pd.DataFrame, map_folds: FoldMap
) -> PermutationTest:
    trials = trials_of(rows)
    statistic = refitted(_quick(estimator, rows, trials), subject_groups(trials))
    return permutation_test(Relabellings(trials), statistic, map_folds)


def _level_test(
    estimator: CarryClassifier, rows: pd.DataFrame, map_folds: FoldMap
) -> PermutationTest:
    """Within each true mode, so that a level cannot pass by going with its mode."""
    graded = trials_of(rows[rows["level"] != ""])
    trials = graded.assign(target=graded["level"], stratum=graded["target"])
    modes = [(trials["stratum"] == mode).to_numpy() for mode in trials["stratum"].unique()]
    splits = [(a & m, b & m) for a, b in subject_groups(trials, _LEVEL_FOLDS) for m in modes]
    statistic = refitted(_quick(estimator, rows, trials), splits)
    return permutation_test(Relabellings(trials, "stratum"), statistic, map_folds)

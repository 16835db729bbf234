"""Computes the evidence for the carrying mode and, separately, for the load level."""

from dataclasses import replace

import pandas as pd
from sklearn.base import clone

from gait_platform.evaluation.baselines import constant_errors
from gait_platform.evaluation.classification import QuickClassifier, trials_of
from gait_platform.evaluation.evidence import NO_SUBJECT_HELD_OUT, Evidence
from gait_platform.evaluation.harness import Harness
from gait_platform.evaluation.refitting import refitted, subject_groups
from gait_platform.evaluation.relabelling import Relabellings
from gait_platform.evaluation.splits import Split
from gait_platform.methods.carry_mode.estimator import CarryClassifier
from gait_platform.study.trial import TRIAL_KEY

_QUICK_TREES = 20
_LEVEL_FOLDS = 4  # few, because each fold fits a forest for every mode


def evidence_of(
    estimator: CarryClassifier,
    rows: pd.DataFrame,
    predictions: pd.DataFrame,
    protocol: str | None,
    harness: Harness,
) -> Evidence:
    """Tests the model. `predictions` has each variant's `label` and `level` per held-out trial.

    `protocol` is the one that holds out subjects, or None if none could be held out.
    """
    trials = trials_of(rows)
    smaller = clone(estimator).set_params(trees=min(estimator.trees, _QUICK_TREES))
    harness.add_learning_curve(QuickClassifier(smaller, rows, trials), trials)

    def evidence_for(
        what: str, errors: pd.DataFrame, design: Relabellings, folds: list[Split] | None = None
    ) -> Evidence:
        measure = f"share of trials with the wrong {what}"
        if protocol is None:
            return Evidence.of(measure, errors, None, "trial", NO_SUBJECT_HELD_OUT)
        statistic = refitted(QuickClassifier(smaller, rows, design.trials), design.trials, folds)
        variant = "model" if what == "mode" else what
        return harness.test(protocol, measure, errors, design, statistic, variant=variant)

    mode = evidence_for("mode", _errors(predictions, "target", "label"), Relabellings(trials))
    if (with_level := predictions[predictions["true_level"] != ""]).empty:
        return mode
    # Levels are exchanged within each true mode, so that they cannot pass by predicting the mode.
    levels = trials_of(rows[rows["level"] != ""])
    levels = levels.assign(target=levels["level"], stratum=levels["target"])
    modes = [(levels["stratum"] == name).to_numpy() for name in levels["stratum"].unique()]
    folds = [(a & m, b & m) for a, b in subject_groups(levels, _LEVEL_FOLDS) for m in modes]
    errors = _errors(with_level, "true_level", "level")
    return replace(
        mode, level=evidence_for("level", errors, Relabellings(levels, "stratum"), folds)
    )


def _errors(predictions: pd.DataFrame, true: str, predicted: str) -> pd.DataFrame:
    model, simple = (predictions[predictions["variant"] == name] for name in ("model", "simple"))
    return model[TRIAL_KEY].assign(
        model=model[predicted] != model[true],
        simple=(simple[predicted] != simple[true]).to_numpy(),
        constant=constant_errors(model[true]),
    )

"""The cross-validation steps that built-in methods and plugins share."""

from collections.abc import Iterable, Mapping, Sequence

import pandas as pd

from gait_platform.evaluation.baselines import PaceClassifier, Sizes, constant_errors
from gait_platform.evaluation.classification import held_out_strides, stride_accuracy
from gait_platform.evaluation.evidence import Evidence
from gait_platform.evaluation.metrics import Metrics, accuracy
from gait_platform.evaluation.permutation import permutation_test
from gait_platform.evaluation.refitting import Prepare, refitted, subject_groups
from gait_platform.evaluation.relabelling import Relabellings
from gait_platform.evaluation.results import Tables
from gait_platform.evaluation.splits import FoldMap, Split
from gait_platform.study.trial import TRIAL_KEY


def compare_with_baselines(
    predictions: Tables,
    rows: pd.DataFrame,
    protocols: Mapping[str, Sequence[Split]],
    sizes: Sizes,
    metrics: Metrics,
) -> Tables:
    """Scores a classifier's held-out strides beside the baseline models, for each protocol.

    Adds the accuracies to `metrics`, with the first protocol's as the headline. Returns each
    protocol's errors, in the form that `Evidence.of` takes.
    """
    errors: Tables = {}
    for protocol, strides in predictions.items():
        metrics.add(protocol, "model", "accuracy", stride_accuracy(strides), not errors)
        by_pace = held_out_strides(PaceClassifier(sizes), rows, protocols[protocol])
        errors[protocol] = found = strides[TRIAL_KEY].assign(
            model=(strides["label"] != strides["target"]).to_numpy(),
            baseline=(strides["commonest"] != strides["target"]).to_numpy(),
            constant=constant_errors(strides["target"]).to_numpy(),
            simple=(by_pace["label"] != by_pace["target"]).to_numpy(),
        )
        for variant in ("baseline", "constant", "simple"):
            figure = accuracy(found[variant] == 0, found["subject"])
            metrics.add(protocol, variant, "accuracy", figure)
        metrics.add_counts(protocol, found)
    return errors


def weigh_evidence(
    measure: str,
    errors: pd.DataFrame,
    refit: Prepare,
    design: Relabellings,
    map_folds: FoldMap,
    folds: Iterable[Split] | None = None,
    held_out: str = "subject",
) -> Evidence:
    """Runs the permutation test, and combines it with the held-out errors.

    The test refits the model in each of the `folds`, which by default hold out groups of subjects.
    """
    statistic = refitted(refit, subject_groups(design.trials) if folds is None else folds)
    test = permutation_test(design, statistic, map_folds)
    return Evidence.of(measure, errors, test, held_out, design.obstacle)

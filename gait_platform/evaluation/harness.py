"""The cross-validation harness that every method uses, built in or from a plugin."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import TypeVar

import pandas as pd

from gait_platform.estimators.rows import Tables
from gait_platform.evaluation.baselines import PaceClassifier, Sizes, constant_errors
from gait_platform.evaluation.classification import held_out_strides, stride_accuracy
from gait_platform.evaluation.evidence import Evidence
from gait_platform.evaluation.metrics import Metrics, accuracy, mean_over
from gait_platform.evaluation.permutation import Statistic, permutation_test
from gait_platform.evaluation.refitting import Prepare, learning_curve
from gait_platform.evaluation.relabelling import Relabellings
from gait_platform.evaluation.results import Evaluation
from gait_platform.evaluation.splits import FoldMap, Split
from gait_platform.study.trial import TRIAL_KEY

AnyFold = TypeVar("AnyFold")


@dataclass(frozen=True, eq=False)
class Harness:
    """Runs one training's folds and tests, and collects their results for its `Evaluation`.

    A method calls `held_out` for its cross-validated predictions, `compare_classes` or
    `compare_numbers` to score them, `test` for the permutation test, and then `finish`. It may add
    to `metrics`, `details` and `notes` at any time.
    `order` has the trials' keys and the `order` in which they were recorded, if that is known.

    The baseline models are `constant` (the best single guess), `simple` (from the walking pace
    alone) and `baseline` (the best single guess from the training fold).
    """

    map_folds: FoldMap = map
    metrics: Metrics = field(default_factory=Metrics)
    details: Tables = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    order: pd.DataFrame | None = None

    def held_out(self, predict: Callable[[AnyFold], Tables], folds: Sequence[AnyFold]) -> Tables:
        """Runs `predict` on each fold, and joins the tables that have the same name."""
        return joined(self.map_folds(predict, folds))

    def compare_classes(
        self,
        predictions: Tables,
        rows: pd.DataFrame,
        protocols: Mapping[str, Sequence[Split]],
        sizes: Sizes,
    ) -> Tables:
        """Scores a classifier's held-out strides beside the baseline models, for each protocol.

        The first protocol gives the headline metric. Returns each protocol's errors, for `test`.
        """
        errors: Tables = {}
        for protocol, strides in predictions.items():
            add = partial(self.metrics.add, protocol)
            add("model", "accuracy", stride_accuracy(strides), is_headline=not errors)
            by_pace = held_out_strides(PaceClassifier(sizes), rows, protocols[protocol])
            errors[protocol] = found = strides[TRIAL_KEY].assign(
                model=(strides["label"] != strides["target"]).to_numpy(),
                baseline=(strides["commonest"] != strides["target"]).to_numpy(),
                constant=constant_errors(strides["target"]).to_numpy(),
                simple=(by_pace["label"] != by_pace["target"]).to_numpy(),
            )
            for variant in ("baseline", "constant", "simple"):
                add(variant, "accuracy", accuracy(found[variant] == 0, found["subject"]))
            self.metrics.add_counts(protocol, found)
        return errors

    def compare_numbers(
        self, protocol: str, trials: pd.DataFrame, metric: str = "mae", is_headline: bool = True
    ) -> pd.DataFrame:
        """Scores held-out estimates beside the baseline models, and returns the errors for `test`.

        Each trial has its `target`, the model's `value`, and the `simple` estimate from its pace.
        """
        errors = trials[TRIAL_KEY].assign(
            model=(trials["value"] - trials["target"]).abs(),
            constant=constant_errors(trials["target"]),
            simple=(trials["simple"] - trials["target"]).abs(),
        )
        for variant in ("model", "constant", "simple"):
            figure = mean_over(errors[variant], errors["subject"])
            self.metrics.add(protocol, variant, metric, figure, is_headline and variant == "model")
        self.metrics.add_counts(protocol, trials)
        return errors

    def test(
        self,
        protocol: str,
        measure: str,
        errors: pd.DataFrame,
        design: Relabellings,
        statistic: Statistic,
        held_out: str = "subject",
        variant: str = "model",
    ) -> Evidence:
        """Runs the permutation test, and combines it with the held-out errors.

        `statistic` gives the model's error for any labels of the design's trials.
        """
        if self.order is not None:
            order = design.trials[TRIAL_KEY].merge(self.order, "left")["order"].to_numpy()
            design = replace(design, trials=design.trials.assign(order=order))
        test = permutation_test(design, statistic, self.map_folds if design.is_learned else map)
        self.metrics.add(protocol, variant, "permutation_p", test.p)
        return Evidence.of(measure, errors, test, held_out, design.obstacle)

    def add_learning_curve(self, refit: Prepare, trials: pd.DataFrame) -> None:
        labels = trials["target"].to_numpy()
        self.details["learning_curve"] = learning_curve(refit, trials, labels, self.map_folds)

    def finish(self, evidence: Evidence, trials: pd.DataFrame, frames: pd.DataFrame) -> Evaluation:
        """Builds the `Evaluation`. `trials` and `frames` are the held-out predictions."""
        return Evaluation(self.metrics.table(), evidence, trials, frames, self.details, self.notes)


def joined(folds: Iterable[Tables]) -> Tables:
    """Concatenates the folds' tables by name."""
    folds = list(folds)
    return {name: pd.concat([fold[name] for fold in folds], ignore_index=True) for name in folds[0]}

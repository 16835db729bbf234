"""Generates the label permutations that a study's design allows (restricted permutation)."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product
from math import factorial, prod

import numpy as np
import pandas as pd

from gait_platform.study.trial import TRIAL_KEY

# For each unit: the columns that identify it, and the columns within which labels are exchanged.
# Labels are never exchanged between studies.
_UNITS = {
    "trial": (TRIAL_KEY, ["subject", "day"]),
    "day": (["study", "subject", "day"], ["subject"]),
    "subject": (["subject"], []),
}
_MAX_LISTED = 2000
_MIN_ARRANGEMENTS, _MIN_VARIATION_SHARE = 40, 0.2

Block = list[np.ndarray]  # the units that exchange labels, each as the positions of its trials


@dataclass(frozen=True, eq=False)
class Relabellings:
    """The arrangements of the labels that a permutation test may use.

    `trials` has each trial's key and `target`, and two optional columns. A trial that `is_fixed`
    keeps its label, and labels are exchanged only within a `stratum`.

    Renaming the classes or reversing the numeric scale does not change a trained model's error, so
    such mirror images count as one arrangement. With `model_per`, classes may be renamed within
    each value of that column. `is_learned` is false if the scores do not depend on the labels.
    `obstacle` says why the method cannot be proven on these trials, whatever the test shows.
    """

    trials: pd.DataFrame
    model_per: str | None = None
    is_learned: bool = True
    obstacle: str | None = None

    @cached_property
    def unit(self) -> str:
        """The finest level at which the label varies enough, or else where it varies most."""
        variation = {unit: self._variation(blocks) for unit, blocks in self._blocks_of.items()}
        for unit, blocks in self._blocks_of.items():
            is_enough = _count_arrangements(map(self._labels_of, blocks)) >= _MIN_ARRANGEMENTS
            if is_enough and variation[unit] >= _MIN_VARIATION_SHARE * max(variation.values()):
                return unit
        return max(variation, key=variation.__getitem__)

    @cached_property
    def observed(self) -> np.ndarray:
        """The true labels, averaged per day or subject if whole days or subjects are exchanged."""
        return self._assign(self._exchanged)

    @cached_property
    def listed(self) -> Counter[tuple[float, ...]] | None:
        """Each distinct arrangement and how often it arises; None if there are too many to list."""
        if self._arrangement_count > _MAX_LISTED:
            return None
        orders = product(*map(_orders, self._exchanged))
        return Counter(tuple(self._assign(order).tolist()) for order in orders)

    @property
    def min_p(self) -> float:
        """The smallest attainable p-value, which a perfect model would get.

        With too many arrangements to list, it gives an upper bound.
        """
        if self.listed is None:
            return 1 / _MAX_LISTED
        return self.listed[tuple(self.observed.tolist())] / self.listed.total()

    def draw(self, rng: np.random.Generator) -> np.ndarray:
        return self._assign([rng.permutation(labels) for labels in self._exchanged])

    def with_one_more_subject(self) -> "Relabellings":
        """Returns the design with a duplicate of the subject who adds the most arrangements."""
        name = "+" * (1 + self.trials["subject"].str.len().max())
        kinds = {
            tuple(subject_trials["target"]): subject_trials
            for _, subject_trials in self.trials.groupby("subject")
        }
        grown = (
            replace(self, trials=pd.concat([self.trials, subject_trials.assign(subject=name)]))
            for subject_trials in kinds.values()
        )
        return max(grown, key=lambda design: design._arrangement_count)

    @cached_property
    def _is_number(self) -> bool:
        return pd.api.types.is_float_dtype(self.trials["target"])

    @cached_property
    def _labels(self) -> np.ndarray:
        target = self.trials["target"]
        return target.to_numpy() if self._is_number else pd.factorize(target)[0]

    @cached_property
    def _scopes(self) -> list[np.ndarray]:
        if self.model_per is None:
            return [np.arange(len(self.trials))]
        return list(self.trials.groupby(self.model_per).indices.values())

    @cached_property
    def _blocks_of(self) -> dict[str, list[Block]]:
        """The exchangeable blocks for each kind of unit.

        A unit whose trials have different labels is not exchanged, unless its labels can be
        averaged.
        """
        trials = self.trials.assign(
            stratum=self.trials.get("stratum", ""), is_fixed=self.trials.get("is_fixed", False)
        )
        cells = {name: column.to_numpy() for name, column in trials.items()}
        found, is_averaged = {}, self._is_number and self.is_learned
        for unit, (key, within) in _UNITS.items():
            blocks: dict[tuple[object, ...], Block] = {}
            for positions in trials.groupby(key).indices.values():
                positions = positions[~cells["is_fixed"][positions].astype(bool)]
                if len(positions) and (is_averaged or len(set(self._labels[positions])) == 1):
                    strata = frozenset(
                        zip(cells["study"][positions], cells["stratum"][positions], strict=True)
                    )
                    block_key = (strata, *(cells[name][positions[0]] for name in within))
                    blocks.setdefault(block_key, []).append(positions)
            found[unit] = list(blocks.values())
        return found

    def _labels_of(self, block: Block) -> list[float]:
        if self._is_number:
            return [round(float(self._labels[positions].mean()), 9) for positions in block]
        return [self._labels[positions[0]] for positions in block]

    def _variation(self, blocks: list[Block]) -> float:
        """Returns the within-block sum of squares of the labels, or of the class indicators."""
        total = 0.0
        for block in blocks:
            labels = np.repeat(self._labels_of(block), list(map(len, block)))
            y = labels[:, None] if self._is_number else labels[:, None] == np.unique(labels)
            total += len(y) * y.var(axis=0).sum()
        return round(total, 9)

    @cached_property
    def _exchanged(self) -> list[list[float]]:
        return [self._labels_of(block) for block in self._blocks_of[self.unit]]

    @cached_property
    def _arrangement_count(self) -> int:
        return _count_arrangements(self._exchanged)

    def _assign(self, orders: Sequence[Sequence[float] | np.ndarray]) -> np.ndarray:
        labels = self._labels.copy()
        for block, order in zip(self._blocks_of[self.unit], orders, strict=True):
            for positions, label in zip(block, order, strict=True):
                labels[positions] = label
        return self._canonical(labels)

    def _canonical(self, labels: np.ndarray) -> np.ndarray:
        """Maps an arrangement and its mirror images to the same labels, so they tie exactly."""
        if not self.is_learned:
            return labels
        if self._is_number:
            mirrored = labels.min() + labels.max() - labels
            return np.array(min(labels.round(9).tolist(), mirrored.round(9).tolist()))
        renamed = np.empty_like(labels)
        for scope in self._scopes:
            renamed[scope] = pd.factorize(labels[scope])[0]
        return renamed


def _count_arrangements(blocks: Iterable[list[float]]) -> int:
    """Counts the arrangements, including mirror images."""
    counts = map(Counter, blocks)
    return prod(
        factorial(tally.total()) // prod(map(factorial, tally.values())) for tally in counts
    )


def _orders(labels: list[float]) -> Iterator[tuple[float, ...]]:
    """Yields each distinct permutation once, even if some labels are equal."""
    common = Counter(labels).most_common(1)[0][0]
    orders = {(common,) * labels.count(common)}
    for label in (label for label in labels if label != common):
        orders = {(*o[:n], label, *o[n:]) for o in orders for n in range(len(o) + 1)}
    yield from sorted(orders)

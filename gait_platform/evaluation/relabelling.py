"""The other ways in which a study's labels could have been assigned, given its design."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product
from math import factorial, prod

import numpy as np
import pandas as pd

from gait_platform.study.trial import TRIAL_KEY

# What exchanges its label, and within what. Two studies never exchange theirs.
_UNITS = {
    "trial": (TRIAL_KEY, ["subject", "day"]),
    "day": (["study", "subject", "day"], ["subject"]),
    "subject": (["subject"], []),
}
_MOST_LISTED = 2000
_ENOUGH_ARRANGEMENTS, _ENOUGH_VARIATION = 40, 0.2

Block = list[np.ndarray]  # the units that exchange labels, each as the positions of its trials


@dataclass(frozen=True, eq=False)
class Relabellings:
    """`trials` has a trial's key and `target`, and may have two more columns.

    A trial that `is_fixed` keeps its label, and only trials of one `stratum` exchange theirs.
    A model that learns from the labels does not care what the classes are called, or which way
    the numbers run, so such mirror images count as one; with `model_per`, within each value of
    that column. `is_learned` is false for scores that owe nothing to the labels. `obstacle` says
    why the method cannot be proven on these trials, whatever a test shows.
    """

    trials: pd.DataFrame
    model_per: str | None = None
    is_learned: bool = True
    obstacle: str | None = None

    @cached_property
    def unit(self) -> str:
        """The finest level at which the label varies enough, or else that where it varies most."""
        variation = {unit: self._variation(blocks) for unit, blocks in self._blocks_of.items()}
        for unit, blocks in self._blocks_of.items():
            is_enough = _count(map(self._labels_of, blocks)) >= _ENOUGH_ARRANGEMENTS
            if is_enough and variation[unit] >= _ENOUGH_VARIATION * max(variation.values()):
                return unit
        return max(variation, key=variation.__getitem__)

    @cached_property
    def observed(self) -> np.ndarray:
        """The true labels. Where whole days or people are exchanged, each has its mean."""
        return self._dealt(self._exchanged)

    @cached_property
    def listed(self) -> Counter[tuple[float, ...]] | None:
        """Each distinct arrangement and how often it arises; None if there are too many to list."""
        if self._size > _MOST_LISTED:
            return None
        orders = product(*map(_orders, self._exchanged))
        return Counter(tuple(self._dealt(order).tolist()) for order in orders)

    @property
    def least_p(self) -> float:
        """What a perfect model would get."""
        if self.listed is None:
            return 1 / _MOST_LISTED
        return self.listed[tuple(self.observed.tolist())] / self.listed.total()

    def draw(self, rng: np.random.Generator) -> np.ndarray:
        return self._dealt([rng.permutation(labels) for labels in self._exchanged])

    def with_one_more_subject(self) -> "Relabellings":
        """A copy of the subject who adds the most arrangements."""
        name = "+" * (1 + self.trials["subject"].str.len().max())
        kinds = {
            tuple(subject_trials["target"]): subject_trials
            for _, subject_trials in self.trials.groupby("subject")
        }
        grown = (
            replace(self, trials=pd.concat([self.trials, subject_trials.assign(subject=name)]))
            for subject_trials in kinds.values()
        )
        return max(grown, key=lambda design: design._size)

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
        """A unit whose trials differ in their labels stays as it is, unless it can be averaged."""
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
                    place = (strata, *(cells[name][positions[0]] for name in within))
                    blocks.setdefault(place, []).append(positions)
            found[unit] = list(blocks.values())
        return found

    def _labels_of(self, block: Block) -> list[float]:
        if self._is_number:
            return [round(float(self._labels[positions].mean()), 9) for positions in block]
        return [self._labels[positions[0]] for positions in block]

    def _variation(self, blocks: list[Block]) -> float:
        """The sum of squares that exchanging can move; for classes, of their indicators."""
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
    def _size(self) -> int:
        return _count(self._exchanged)

    def _dealt(self, orders: Sequence[Sequence[float] | np.ndarray]) -> np.ndarray:
        labels = self._labels.copy()
        for block, order in zip(self._blocks_of[self.unit], orders, strict=True):
            for positions, label in zip(block, order, strict=True):
                labels[positions] = label
        return self._canonical(labels)

    def _canonical(self, labels: np.ndarray) -> np.ndarray:
        """The same for an arrangement and its mirror images, so that they tie exactly."""
        if not self.is_learned:
            return labels
        if self._is_number:
            mirrored = labels.min() + labels.max() - labels
            return np.array(min(labels.round(9).tolist(), mirrored.round(9).tolist()))
        renamed = np.empty_like(labels)
        for scope in self._scopes:
            renamed[scope] = pd.factorize(labels[scope])[0]
        return renamed


def _count(blocks: Iterable[list[float]]) -> int:
    """Of the arrangements, mirror images included."""
    counts = map(Counter, blocks)
    return prod(
        factorial(tally.total()) // prod(map(factorial, tally.values())) for tally in counts
    )


def _orders(labels: list[float]) -> Iterator[tuple[float, ...]]:
    """Each distinct order once, however many of the labels are equal."""
    common = Counter(labels).most_common(1)[0][0]
    orders = {(common,) * labels.count(common)}
    for label in (label for label in labels if label != common):
        orders = {(*o[:n], label, *o[n:]) for o in orders for n in range(len(o) + 1)}
    yield from sorted(orders)

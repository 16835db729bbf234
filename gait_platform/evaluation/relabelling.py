"""Generates the label permutations that a study's design allows (restricted permutation)."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain, groupby, product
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
Run = tuple[float, ...]  # the labels of consecutive units, which move together


@dataclass(frozen=True, eq=False)
class Relabellings:
    """The arrangements of the labels that a permutation test may use.

    `trials` has each trial's key and `target`, and three optional columns. A trial that `is_fixed`
    keeps its label, and labels are exchanged only within a `stratum`.

    Trials of one person and day that are consecutive in `order` and have the same label may be
    parts of one walk, so their labels move as one run (block permutation). The runs change places
    and keep their lengths. Swapping the labels of unequal runs instead would change how common each
    label is, which changes the error even of a model that has learned nothing.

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
        """The unit between which labels are exchanged: "trial", "day" or "subject".

        It is the smallest unit between which the label varies enough, or else the one between which
        it varies most.
        """
        variation = {unit: self._variation(blocks) for unit, blocks in self._blocks_of.items()}
        for unit in _UNITS:
            is_enough = _count_arrangements(self._runs_of(unit)) >= _MIN_ARRANGEMENTS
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
        return self._assign(
            [[runs[n] for n in rng.permutation(len(runs))] for runs in self._exchanged]
        )

    @property
    def depends_on_order(self) -> bool:
        """Whether any person repeats a label on a day on which their labels or levels differ."""
        day = TRIAL_KEY[:3]
        repeats = self.trials.loc[self.trials.duplicated([*day, "target"]), day]
        kinds = self.trials.filter([*day, "target", "level"]).drop_duplicates()
        return not repeats.merge(kinds.loc[kinds.duplicated(day), day].drop_duplicates()).empty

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
        for block in found["trial"]:
            if len(set(self._labels_of(block))) < len(block):  # else the order does not matter
                block.sort(key=lambda positions: np.nan_to_num(self._order[positions[0]], nan=-1))
        return found

    @cached_property
    def _order(self) -> np.ndarray:
        return self.trials.reindex(columns=["order"])["order"].to_numpy(float)

    def _runs_of(self, unit: str) -> list[list[Run]]:
        """Splits each block's labels into runs of equal labels.

        A run has more than one element only if the units are trials whose order is known.
        """
        found = []
        for block in self._blocks_of[unit]:
            alone = [
                -1 if unit == "trial" and not np.isnan(self._order[positions[0]]) else number
                for number, positions in enumerate(block)
            ]
            runs = groupby(zip(self._labels_of(block), alone, strict=True))
            found.append([tuple(label for label, _ in run) for _, run in runs])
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
    def _exchanged(self) -> list[list[Run]]:
        return self._runs_of(self.unit)

    @cached_property
    def _arrangement_count(self) -> int:
        return _count_arrangements(self._exchanged)

    def _assign(self, orders: Sequence[Sequence[Run]]) -> np.ndarray:
        labels = self._labels.copy()
        for block, order in zip(self._blocks_of[self.unit], orders, strict=True):
            for positions, label in zip(block, chain(*order), strict=True):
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


def _count_arrangements(blocks: Iterable[list[Run]]) -> int:
    """Counts the arrangements, including mirror images."""
    counts = map(Counter, blocks)
    return prod(
        factorial(tally.total()) // prod(map(factorial, tally.values())) for tally in counts
    )


def _orders(runs: list[Run]) -> Iterator[tuple[Run, ...]]:
    """Yields each distinct permutation once, even if some runs are equal."""
    common = Counter(runs).most_common(1)[0][0]
    orders = {(common,) * runs.count(common)}
    for run in (run for run in runs if run != common):
        orders = {(*o[:n], run, *o[n:]) for o in orders for n in range(len(o) + 1)}
    yield from sorted(orders)

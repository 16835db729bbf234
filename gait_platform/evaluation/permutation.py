"""Tests by permutation whether a model does better with the true labels than by chance."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from scipy import stats

from gait_platform.errors import count
from gait_platform.evaluation.relabelling import Relabellings
from gait_platform.evaluation.splits import FoldMap

ALPHA = 0.05
_MAX_DRAWS = 199  # a design with at most this many other arrangements gets an exact test
_EARLY_PASS_DRAWS = 39  # pass early if this many draws all do worse than the true labels
_EARLY_FAIL_HITS = 10  # fail early once this many draws do as well as the true labels
_BATCH = 20
_MAX_ADDED_SUBJECTS = 20

Statistic = Callable[[np.ndarray], float]  # the held-out error, given each trial's label


@dataclass(frozen=True)
class PermutationTest:
    """The result of a permutation test.

    `unit` is the level at which labels were exchanged. `tried` counts the other arrangements of the
    labels that were tested, and `as_good` counts those whose error was as low as with the true
    labels. If even a perfect model could not pass, `shortfall` says why and what to record.
    """

    unit: str
    p: float
    tried: int
    as_good: int
    is_exact: bool
    shortfall: str | None = None

    @property
    def is_passed(self) -> bool:
        return self.p <= ALPHA

    def __str__(self) -> str:
        kind = "other arrangement" if self.is_exact else "random arrangement"
        return (
            f"With the labels exchanged between {exchanged(self.unit)}, {self.as_good} of "
            f"{'the ' * self.is_exact}{count(self.tried, kind)} did as well (p = {self.p:.2g})."
        )


def permutation_test(
    design: Relabellings, statistic: Statistic, map_folds: FoldMap = map
) -> PermutationTest:
    """Runs an exact test if there are few arrangements, or else a sequential Monte Carlo test.

    A tie counts against the model. The result does not depend on `map_folds`.
    """
    limit = statistic(design.observed) + 1e-9
    if design.listed is not None and len(design.listed) <= _MAX_DRAWS + 1:
        true = tuple(design.observed.tolist())
        others = [labels for labels in design.listed if labels != true]
        errors = map_folds(statistic, [np.array(labels) for labels in others])
        as_good = [labels for labels, error in zip(others, errors, strict=True) if error <= limit]
        p = sum(design.listed[labels] for labels in [true, *as_good]) / design.listed.total()
        return PermutationTest(design.unit, p, len(others), len(as_good), True, shortfall(design))
    tried = hits = 0
    for error in _permuted_errors(design, statistic, map_folds):
        tried, hits = tried + 1, hits + int(error <= limit)
        if hits == _EARLY_FAIL_HITS or (tried, hits) == (_EARLY_PASS_DRAWS, 0):
            break
    return PermutationTest(design.unit, _sequential_p(tried, hits), tried, hits, False)


def shortfall(design: Relabellings) -> str | None:
    """Explains why no model could pass on this design and what to record, or returns None."""
    if design.min_p <= ALPHA:
        return None
    assert design.listed is not None
    cause = (
        f"The labels can be exchanged between {exchanged(design.unit)} in only "
        f"{len(design.listed)} distinct ways, so p cannot fall below {design.min_p:.2g}, and "
        f"proof needs {ALPHA:g}."
        if len(design.listed) > 1
        else "The design allows no other distinct arrangement of the labels, so they cannot be "
        "tested against chance."
    )
    remedy = "each person under every value of the label, twice on one day, in a mixed order"
    for added in range(1, _MAX_ADDED_SUBJECTS + 1):
        if (design := design.with_one_more_subject()).min_p <= ALPHA:
            more = "1 more person" if added == 1 else f"{added} more people"
            return f"{cause} Record {more} in the same way, or {remedy}."
    return f"{cause} Record {remedy}."


def exchanged(unit: str) -> str:
    return {"trial": "a person's trials of one day", "day": "a person's days"}.get(unit, "people")


def _permuted_errors(
    design: Relabellings, statistic: Statistic, map_folds: FoldMap
) -> Iterator[float]:
    rng = np.random.default_rng(0)
    ends = [_EARLY_PASS_DRAWS // 2, *range(_EARLY_PASS_DRAWS, _MAX_DRAWS + 1, _BATCH)]
    for size in np.diff(ends, prepend=0):
        yield from map_folds(statistic, [design.draw(rng) for _ in range(size)])


def _sequential_p(tried: int, hits: int) -> float:
    """Returns the sequential p-value of Besag and Clifford (1991), corrected for early passes.

    A hit is a permutation that does as well as the true labels. The correction adds the probability
    of passing early by chance. Under the null hypothesis, every total number of hits is equally
    likely.
    """
    if not hits:
        return 1 / (tried + 1)
    if hits == _EARLY_FAIL_HITS:
        return hits / tried
    more = np.arange(hits + 1, _MAX_DRAWS + 1)
    missed = stats.hypergeom.pmf(0, _MAX_DRAWS, more, _EARLY_PASS_DRAWS).sum()
    return float((hits + 1 + missed) / (_MAX_DRAWS + 1))

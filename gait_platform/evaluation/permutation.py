"""Whether a model does better with the true labels than with labels that mean nothing."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from scipy import stats

from gait_platform.errors import count
from gait_platform.evaluation.relabelling import Relabellings
from gait_platform.evaluation.splits import FoldMap

ALPHA = 0.05
_MOST_DRAWS = 199  # and a design with no more arrangements than that is enumerated
_FIRST_LOOK = 39  # if none of these does as well, it has passed
_ENOUGH_TO_FAIL = 10
_BATCH = 20
_MOST_ADDED_SUBJECTS = 20

Statistic = Callable[[np.ndarray], float]  # the held-out error, given each trial's label


@dataclass(frozen=True)
class PermutationTest:
    """`as_good` of the `tried` other arrangements gave an error as low as the true labels'.

    `shortfall` says why the design cannot pass however good the model is, and what would.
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
    """The result does not depend on `map_folds`. A tie counts against the model."""
    limit = statistic(design.observed) + 1e-9
    if design.listed is not None and len(design.listed) <= _MOST_DRAWS + 1:
        true = tuple(design.observed.tolist())
        others = [labels for labels in design.listed if labels != true]
        errors = map_folds(statistic, [np.array(labels) for labels in others])
        as_good = [labels for labels, error in zip(others, errors, strict=True) if error <= limit]
        p = sum(design.listed[labels] for labels in [true, *as_good]) / design.listed.total()
        return PermutationTest(design.unit, p, len(others), len(as_good), True, shortfall(design))
    tried = hits = 0
    for error in _drawn(design, statistic, map_folds):
        tried, hits = tried + 1, hits + int(error <= limit)
        if hits == _ENOUGH_TO_FAIL or (tried, hits) == (_FIRST_LOOK, 0):
            break
    return PermutationTest(design.unit, _sequential_p(tried, hits), tried, hits, False)


def shortfall(design: Relabellings) -> str | None:
    """Why no model could pass on this design, and what would do; None if one could."""
    if design.least_p <= ALPHA:
        return None
    assert design.listed is not None
    cause = (
        f"The labels can be exchanged between {exchanged(design.unit)} in only "
        f"{len(design.listed)} distinct ways, so p cannot fall below {design.least_p:.2g}, and "
        f"proof takes {ALPHA:g}."
        if len(design.listed) > 1
        else "The design allows no other distinct arrangement of the labels, so they cannot be "
        "tested against chance."
    )
    remedy = "each person under every value of the label, twice on one day"
    for added in range(1, _MOST_ADDED_SUBJECTS + 1):
        if (design := design.with_one_more_subject()).least_p <= ALPHA:
            more = "1 more person" if added == 1 else f"{added} more people"
            return f"{cause} Record {more} in the same way, or {remedy}."
    return f"{cause} Record {remedy}."


def exchanged(unit: str) -> str:
    return {"trial": "a person's trials of one day", "day": "a person's days"}.get(unit, "people")


def _drawn(design: Relabellings, statistic: Statistic, map_folds: FoldMap) -> Iterator[float]:
    rng = np.random.default_rng(0)
    ends = [_FIRST_LOOK // 2, *range(_FIRST_LOOK, _MOST_DRAWS + 1, _BATCH)]
    for size in np.diff(ends, prepend=0):
        yield from map_folds(statistic, [design.draw(rng) for _ in range(size)])


def _sequential_p(tried: int, hits: int) -> float:
    """Besag and Clifford's (1991), plus the chance of passing at the first look by luck.

    If the labels mean nothing, every number of hits in all the draws is equally likely.
    """
    if not hits:
        return 1 / (tried + 1)
    if hits == _ENOUGH_TO_FAIL:
        return hits / tried
    more = np.arange(hits + 1, _MOST_DRAWS + 1)
    missed = stats.hypergeom.pmf(0, _MOST_DRAWS, more, _FIRST_LOOK).sum()
    return float((hits + 1 + missed) / (_MOST_DRAWS + 1))

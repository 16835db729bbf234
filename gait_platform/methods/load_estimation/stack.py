"""How much each part counts, and how far the result can be trusted, from held-out scores."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from gait_platform.methods.load_estimation.blend import Blend, as_loads, fit_lines
from gait_platform.methods.load_estimation.estimator import COVERAGE
from gait_platform.methods.load_estimation.parts import PARTS
from gait_platform.methods.load_estimation.walks import median_along, medians

_USUAL = 0.98
_MOST_DISCORD = 1 / 3  # of the trained range
_TOLERATED = 1.25  # times the error
_FEWEST_TRIALS = 6
_STRETCHES = 6  # of each trial and length
_FAMILY = np.array([part.family for part in PARTS.values()])
_IS_PERSONAL = np.array([part.is_personal for part in PARTS.values()])


@dataclass(frozen=True, eq=False)
class Stack:
    """For walks that the parts `needed` can score.

    `robust` leaves out every part that a change of pace or mounting could move. `errors` are the
    two blends' held-out ones. `limits` has a row for each of the `seconds` of walking: half the
    interval's width for each blend, and the most that the two usually differ.
    """

    needed: np.ndarray
    full: Blend
    robust: Blend
    errors: tuple[float, float]
    seconds: np.ndarray
    limits: np.ndarray

    def share_of(self, family: str) -> float:
        return float(self.full.weights[family == _FAMILY].sum())

    def estimates(
        self,
        loads: np.ndarray,
        seconds: np.ndarray,
        doubts: dict[str, np.ndarray],
        ends: tuple[float, float],
    ) -> np.ndarray:
        """Rows of the value, the half-width, whether it is personal, and its usual error.

        The robust blend stands in where a family in use is doubted, or the two blends disagree.
        """
        full, robust = self.full.predict(loads), self.robust.predict(loads)
        ours, theirs, usual = (self.at(seconds, column) for column in range(3))
        is_doubted = np.abs(full - robust) > usual
        if self.errors[1] <= _TOLERATED * self.errors[0]:
            apart = np.abs(full.clip(*ends) - robust.clip(*ends))
            is_doubted |= apart > _MOST_DISCORD * (ends[1] - ends[0])
        for family, doubt in doubts.items():
            is_doubted |= doubt & (self.share_of(family) > 0)
        is_personal = [blend.weights[_IS_PERSONAL].any() for blend in (self.robust, self.full)]
        columns = [
            np.where(is_doubted, robust, full).clip(*ends),
            np.where(is_doubted, theirs, ours),
            np.where(is_doubted, *is_personal),
            np.where(is_doubted, self.errors[1], self.errors[0]),
        ]
        return np.column_stack(columns)

    def at(self, seconds: np.ndarray, column: int = 0) -> np.ndarray:
        return np.interp(np.log(seconds), np.log(self.seconds), self.limits[:, column])


def by_first_stack(
    stacks: list[Stack],
    loads: np.ndarray,
    seconds: np.ndarray,
    doubts: dict[str, np.ndarray],
    ends: tuple[float, float],
) -> np.ndarray:
    """Rows of the value, the half-width, whether it is personal, and whether it is flagged.

    Each is by the first stack that its parts allow, without the paper's where those are doubted.
    It is flagged if a doubt has raised its usual error by over a quarter.
    """
    is_known, found = ~np.isnan(loads), np.empty((len(loads), 4))
    is_doubted = np.outer(doubts.get("paper", np.zeros(len(loads), bool)), _FAMILY == "paper")
    best, used = (_first_stacks(stacks, parts) for parts in (is_known, is_known & ~is_doubted))
    for number in np.unique(used):
        rows = used == number
        theirs = {family: doubt[rows] for family, doubt in doubts.items()}
        found[rows] = stacks[number].estimates(
            or_constant(loads[rows]), seconds[rows], theirs, ends
        )
    found[:, 3] = found[:, 3] > _TOLERATED * np.array([stack.errors[0] for stack in stacks])[best]
    return found


def _first_stacks(stacks: list[Stack], is_known: np.ndarray) -> np.ndarray:
    """The last serves every walk."""
    is_whole = [is_known[:, stack.needed].all(axis=1) for stack in stacks[:-1]]
    return np.argmax([*is_whole, np.ones(len(is_known), bool)], axis=0)


class HeldOut:
    """Every part's scores of the training walks, by models that did not see their wearers.

    `windows` has a row for each window, and `groups` lists each trial's. `long` has the trials'
    scores by the paper's parts. `folds` and `people` number each trial's.
    """

    def __init__(
        self, windows: np.ndarray, seconds: np.ndarray, groups: list[np.ndarray], long: np.ndarray,
        y: np.ndarray, folds: np.ndarray, people: np.ndarray,
    ) -> None:  # fmt: skip
        self.y, self.folds, self.people = y, folds, people
        scores = np.fmax(medians(windows, groups), long)
        self.lines = fit_lines(scores, y)
        # So that no error below comes from a line that has seen it.
        self.loads, windows = scores.copy(), windows.copy()
        for fold in np.unique(folds):
            is_out = folds == fold
            lines = fit_lines(scores[~is_out], y[~is_out])
            rows = np.concatenate([groups[trial] for trial in np.flatnonzero(is_out)])
            self.loads[is_out] = as_loads(scores[is_out], lines)
            windows[rows] = as_loads(windows[rows], lines)
        self.seconds = np.array([seconds[group].sum() for group in groups])
        self._stretches = list(_stretches(windows, seconds, groups))

    def stacks(self) -> list[Stack]:
        """One for each set of parts that enough training walks had, the richest first."""
        is_known = ~np.isnan(self.loads)
        needs = [part.needs for part in PARTS.values()]
        met = sorted(set().union(*(needs[c] for c in np.flatnonzero(is_known.any(axis=0)))))
        sets = {
            tuple(np.array([need <= set(subset) for need in needs]) & is_known.any(axis=0))
            for size in range(len(met) + 1)
            for subset in combinations(met, size)
        }
        plainest, *richer = map(np.array, sorted(sets, key=lambda parts: (sum(parts), parts)))
        stacks = [(plainest, self._stack(plainest, np.arange(len(self.y))))]
        for offered in richer:
            trials = np.flatnonzero(is_known[:, offered].all(axis=1))
            # With one load, any part would look exact.
            if (
                len(trials) >= _FEWEST_TRIALS
                and np.ptp([self.folds[trials], self.y[trials]], 1).all()
            ):
                stack = self._stack(offered, trials)
                # A simpler stack that has all the parts in use was calibrated on more walks.
                for parts, simpler in stacks:
                    if (parts >= stack.needed).all() and (parts <= offered).all():
                        stack = replace(simpler, needed=simpler.needed | (offered & ~parts))
                        break
                stacks.append((offered, stack))
        return [stack for _, stack in stacks[::-1]]

    def _stack(self, offered: np.ndarray, trials: np.ndarray) -> Stack:
        loads, y, folds = or_constant(self.loads[trials]), self.y[trials], self.folds[trials]
        ends, choices = (self.y.min(), self.y.max()), (offered, offered & (_FAMILY == "robust"))

        def blends(rows: np.ndarray) -> list[Blend]:
            people = self.people[trials][rows]
            return [Blend(loads[rows], y[rows], people, parts, ends) for parts in choices]

        without = {fold: blends(folds != fold) for fold in np.unique(folds)}
        lengths, rows, errors = [(trials, self.seconds[trials], loads)], [], []
        lengths += [] if offered[_FAMILY == "paper"].any() else self._stretches
        for of_trials, seconds, part_loads in lengths:
            is_among = np.isin(of_trials, trials)
            places, known = np.searchsorted(trials, of_trials[is_among]), part_loads[is_among]
            if (count := len(set(places))) >= min(_FEWEST_TRIALS, len(trials)):
                both = np.empty((2, len(places)))
                for fold, pair in without.items():
                    is_out = folds[places] == fold
                    both[:, is_out] = [blend.predict(known[is_out]) for blend in pair]
                errors.append(np.abs(both.clip(*ends) - y[places]))
                widths = [_conformal(error, count, COVERAGE) for error in errors[-1]]
                usual = _conformal(np.abs(both[0] - both[1]), count, _USUAL) + 1e-9
                rows.append((np.median(seconds[is_among]), *widths, usual))
        table = np.array(sorted(rows))
        limits = np.maximum.accumulate(table[::-1, 1:])[::-1]  # more walking is never known worse
        # A load between two of the trained ones was never tested.
        limits = np.maximum(limits, np.diff(np.unique(self.y), prepend=ends[0]).max() / 4)
        full, robust = blends(np.ones(len(y), bool))
        whole = float(errors[0][0].mean()), float(errors[0][1].mean())
        return Stack(full.weights > 0, full, robust, whole, table[:, 0], limits)


def or_constant(loads: np.ndarray) -> np.ndarray:
    """The constant stands in for a part that has no score."""
    return np.where(np.isnan(loads), loads[..., :1], loads)


def _conformal(errors: np.ndarray, trials: int, share: float) -> float:
    """Stretches of one trial are near copies, so the allowance is for the number of trials."""
    level = min(1, np.ceil((trials + 1) * share) / trials)
    return float(np.quantile(errors, level, method="inverted_cdf"))


def stretch_rows(groups: list[np.ndarray], size: int) -> tuple[np.ndarray, np.ndarray]:
    """Of every trial that is long enough, equally many stretches of `size` windows: each one's
    trial, and a column of its windows."""
    sizes = np.array([len(group) for group in groups])
    trials = np.flatnonzero(sizes >= size)
    firsts = np.outer(sizes[trials] - size, np.linspace(0, 1, _STRETCHES)).round().astype(int)
    firsts += (np.cumsum(sizes) - sizes)[trials, None]
    return trials.repeat(_STRETCHES), np.concatenate(groups)[firsts.ravel() + np.c_[:size]]


def _stretches(
    windows: np.ndarray, seconds: np.ndarray, groups: list[np.ndarray]
) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
    """For lengths below that of the usual trial: each stretch's trial, seconds and loads."""
    for size in (2**power for power in range(7)):
        if size < np.median([len(group) for group in groups]) or size == 1:
            trials, rows = stretch_rows(groups, size)
            yield trials, seconds[rows].sum(axis=0), or_constant(median_along(windows[rows]))

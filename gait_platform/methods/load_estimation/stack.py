"""Learns the parts' weights and conformal prediction intervals from held-out scores (stacking)."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from gait_platform.evaluation.metrics import conformal_quantile
from gait_platform.methods.load_estimation.blend import Blend, as_loads, fit_lines
from gait_platform.methods.load_estimation.estimator import COVERAGE
from gait_platform.methods.load_estimation.parts import PARTS
from gait_platform.methods.load_estimation.walks import median_along, medians

_DISAGREEMENT_QUANTILE = 0.98
_MAX_DISAGREEMENT = 1 / 3  # fraction of the training range
_MAX_ERROR_RATIO = 1.25
_MIN_TRIALS = 6
_STRETCHES = 6  # per trial and length
_FAMILY = np.array([part.family for part in PARTS.values()])
_IS_PERSONAL = np.array([part.is_personal for part in PARTS.values()])


@dataclass(frozen=True, eq=False)
class Stack:
    """Two blends and their intervals, for walks that all the `needed` parts can score.

    `robust` omits every part that pace or sensor mounting can affect. `errors` holds the held-out
    errors of the two blends. `limits` has a row for each walking duration in `seconds`: each
    blend's interval half-width, and the largest difference that is expected between them.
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
        """Return rows of the value, half-width, whether it is personal, and its held-out error.

        The robust blend is used if `doubts` flags a family in use, or if the two blends disagree.
        """
        full, robust = self.full.predict(loads), self.robust.predict(loads)
        full_width, robust_width, max_difference = (self.at(seconds, column) for column in range(3))
        use_robust = np.abs(full - robust) > max_difference
        if self.errors[1] <= _MAX_ERROR_RATIO * self.errors[0]:
            difference = np.abs(full.clip(*ends) - robust.clip(*ends))
            use_robust |= difference > _MAX_DISAGREEMENT * (ends[1] - ends[0])
        for family, is_outside in doubts.items():
            use_robust |= is_outside & (self.share_of(family) > 0)
        is_personal = [blend.weights[_IS_PERSONAL].any() for blend in (self.robust, self.full)]
        columns = [
            np.where(use_robust, robust, full).clip(*ends),
            np.where(use_robust, robust_width, full_width),
            np.where(use_robust, *is_personal),
            np.where(use_robust, self.errors[1], self.errors[0]),
        ]
        return np.column_stack(columns)

    def at(self, seconds: np.ndarray, column: int = 0) -> np.ndarray:
        return np.interp(np.log(seconds), np.log(self.seconds), self.limits[:, column])


def by_first_stack(
    stacks: list[Stack],
    loads: np.ndarray,
    seconds: np.ndarray,
    out_of_range: dict[str, np.ndarray],
    ends: tuple[float, float],
) -> np.ndarray:
    """Return rows of the value, half-width, whether it is personal, and whether it is flagged.

    Each row uses the first stack whose parts are available, excluding the paper's parts if they are
    out of range. A row is flagged if falling back raised its expected error by more than 25%.
    """
    is_known, found = ~np.isnan(loads), np.empty((len(loads), 4))
    is_excluded = np.outer(
        out_of_range.get("paper", np.zeros(len(loads), bool)), _FAMILY == "paper"
    )
    best, used = (_first_stacks(stacks, parts) for parts in (is_known, is_known & ~is_excluded))
    for number in np.unique(used):
        rows = used == number
        row_flags = {family: flags[rows] for family, flags in out_of_range.items()}
        found[rows] = stacks[number].estimates(
            or_constant(loads[rows]), seconds[rows], row_flags, ends
        )
    found[:, 3] = (
        found[:, 3] > _MAX_ERROR_RATIO * np.array([stack.errors[0] for stack in stacks])[best]
    )
    return found


def _first_stacks(stacks: list[Stack], is_known: np.ndarray) -> np.ndarray:
    """Return the index of each row's first usable stack. The last stack accepts any walk."""
    is_whole = [is_known[:, stack.needed].all(axis=1) for stack in stacks[:-1]]
    return np.argmax([*is_whole, np.ones(len(is_known), bool)], axis=0)


class HeldOut:
    """Every part's scores of the training walks, from models that did not see their wearers.

    `windows` has a row per window, and `groups` lists each trial's rows. `long` has the trials'
    scores from the paper's parts. `folds` and `people` give each trial's fold and person number.
    """

    def __init__(
        self, windows: np.ndarray, seconds: np.ndarray, groups: list[np.ndarray], long: np.ndarray,
        y: np.ndarray, folds: np.ndarray, people: np.ndarray,
    ) -> None:  # fmt: skip
        self.y, self.folds, self.people = y, folds, people
        scores = np.fmax(medians(windows, groups), long)
        self.lines = fit_lines(scores, y)
        # Cross-validate the lines too, so that all the errors below are held out.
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
        """Fit a stack for each set of parts that enough walks have, the largest set first."""
        is_known = ~np.isnan(self.loads)
        needs = [part.needs for part in PARTS.values()]
        met = sorted(set().union(*(needs[c] for c in np.flatnonzero(is_known.any(axis=0)))))
        sets = {
            tuple(np.array([need <= set(subset) for need in needs]) & is_known.any(axis=0))
            for size in range(len(met) + 1)
            for subset in combinations(met, size)
        }
        smallest, *larger = map(np.array, sorted(sets, key=lambda parts: (sum(parts), parts)))
        stacks = [(smallest, self._stack(smallest, np.arange(len(self.y))))]
        for offered in larger:
            trials = np.flatnonzero(is_known[:, offered].all(axis=1))
            # Require two loads, since with only one any part would look exact.
            if len(trials) >= _MIN_TRIALS and np.ptp([self.folds[trials], self.y[trials]], 1).all():
                stack = self._stack(offered, trials)
                # Prefer a simpler stack with all the parts in use: it was calibrated on more walks.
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

        by_fold = {fold: blends(folds != fold) for fold in np.unique(folds)}
        lengths, rows, errors = [(trials, self.seconds[trials], loads)], [], []
        lengths += [] if offered[_FAMILY == "paper"].any() else self._stretches
        for of_trials, seconds, part_loads in lengths:
            is_among = np.isin(of_trials, trials)
            places, known = np.searchsorted(trials, of_trials[is_among]), part_loads[is_among]
            if (count := len(set(places))) >= min(_MIN_TRIALS, len(trials)):
                both = np.empty((2, len(places)))
                for fold, pair in by_fold.items():
                    is_out = folds[places] == fold
                    both[:, is_out] = [blend.predict(known[is_out]) for blend in pair]
                errors.append(np.abs(both.clip(*ends) - y[places]))
                widths = [conformal_quantile(error, count, COVERAGE) for error in errors[-1]]
                max_difference = (
                    conformal_quantile(np.abs(both[0] - both[1]), count, _DISAGREEMENT_QUANTILE)
                    + 1e-9
                )
                rows.append((np.median(seconds[is_among]), *widths, max_difference))
        table = np.array(sorted(rows))
        limits = np.maximum.accumulate(table[::-1, 1:])[::-1]  # never wider for a longer walk
        # Loads between the training loads were never tested, so set a minimum width.
        limits = np.maximum(limits, np.diff(np.unique(self.y), prepend=ends[0]).max() / 4)
        full, robust = blends(np.ones(len(y), bool))
        whole = float(errors[0][0].mean()), float(errors[0][1].mean())
        return Stack(full.weights > 0, full, robust, whole, table[:, 0], limits)


def or_constant(loads: np.ndarray) -> np.ndarray:
    """Replace each missing estimate with that of the constant part."""
    return np.where(np.isnan(loads), loads[..., :1], loads)


def stretch_rows(groups: list[np.ndarray], size: int) -> tuple[np.ndarray, np.ndarray]:
    """Take equally many stretches of `size` windows from every trial that is long enough.

    Return each stretch's trial, and an array with one column of window indices per stretch.
    """
    sizes = np.array([len(group) for group in groups])
    trials = np.flatnonzero(sizes >= size)
    firsts = np.outer(sizes[trials] - size, np.linspace(0, 1, _STRETCHES)).round().astype(int)
    firsts += (np.cumsum(sizes) - sizes)[trials, None]
    return trials.repeat(_STRETCHES), np.concatenate(groups)[firsts.ravel() + np.c_[:size]]


def _stretches(
    windows: np.ndarray, seconds: np.ndarray, groups: list[np.ndarray]
) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
    """Yield the stretches' trials, seconds and loads, for each length below the median trial's."""
    for size in (2**power for power in range(7)):
        if size < np.median([len(group) for group in groups]) or size == 1:
            trials, rows = stretch_rows(groups, size)
            yield trials, seconds[rows].sum(axis=0), or_constant(median_along(windows[rows]))

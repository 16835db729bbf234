"""Predicts with a default load model that was stored in format 2. Nothing here can train one.

That model stacked 26 regressions ("parts"). The classes hold the attributes that were stored.
"""

import sys
from typing import Any

import numpy as np
import pandas as pd

from gait_platform.estimators.rows import trial_keys
from gait_platform.evaluation.results import is_among
from gait_platform.methods.load_estimation import scores as scoring
from gait_platform.methods.load_estimation.estimator import answers
from gait_platform.methods.load_estimation.walks import SHAPE, Blocks, Walks, medians, wearers
from gait_platform.study.trial import TRIAL_KEY

# Each part's inputs, and its family: the confounder that it is sensitive to, or "robust". Each also
# has a personal form, which uses the change from the wearer's baseline.
_PLAIN = {
    "shape": (SHAPE, "robust"),
    "acceleration": (("acc",), "robust"),
    "timing": (("timing",), "robust"),
    "force": (("force",), "robust"),
    "lean": (("lean",), "lean"),
    "pace": (("pace",), "pace"),
    "shape and pace": ((*SHAPE, "pace", "other pace"), "pace"),
}
_PERSONAL = {f"personal {n}": part for n, part in (_PLAIN | {"tilt": (("tilt",), "lean")}).items()}
_PAPER = ["staircase 1", "staircase 2", "staircase 3", "pls 1,2", "fused 1,2,3"]
# The stored weights are in the order: a constant, the window parts, and the paper's parts twice.
_WINDOW_PARTS = _PLAIN | _PERSONAL
_FAMILY = np.array(
    ["robust", *(f for _, f in _WINDOW_PARTS.values()), *["paper"] * 2 * len(_PAPER)]
)
_IS_PERSONAL = np.repeat([False, True, False, True], [1 + len(_PLAIN), len(_PERSONAL), 5, 5])
_MAX_DISAGREEMENT, _MAX_ERROR_RATIO, _SLACK = 1 / 3, 1.25, 0.5


class _Stored:
    # Attributes come from the stored file. Defining this lets type checkers accept any name.
    def __getattr__(self, name: str) -> Any:
        raise AttributeError(name)


class Ridge(_Stored):
    def predict(self, x: np.ndarray) -> np.ndarray:
        z = (x[:, self.kept_] - self.centre_) / self.scale_
        scores = self.intercept_ + np.nan_to_num(z) @ self.coefficients_
        return np.where(np.isnan(z).all(axis=1), np.nan, scores)


class Line(_Stored):
    def predict(self, score: np.ndarray) -> np.ndarray:
        return np.asarray(self.intercept + self.slope * score).clip(*self.limits)


class Blend(_Stored):
    def predict(self, loads: np.ndarray) -> np.ndarray:
        return np.asarray(self.middle + self.gain * (loads @ self.weights - self.middle))


class Stack(_Stored):
    """A blend of all parts, and a `robust` one to fall back on."""

    def estimates(
        self, loads: np.ndarray, seconds: np.ndarray, flags: Blocks, ends: tuple[float, float]
    ) -> np.ndarray:
        """Returns rows of the value, half-width, whether it is personal, and its held-out error."""
        full, robust = self.full.predict(loads), self.robust.predict(loads)
        full_width, robust_width, max_difference = (
            np.interp(np.log(seconds), np.log(self.seconds), limits) for limits in self.limits.T
        )
        is_robust = np.abs(full - robust) > max_difference
        if self.errors[1] <= _MAX_ERROR_RATIO * self.errors[0]:
            difference = np.abs(full.clip(*ends) - robust.clip(*ends))
            is_robust |= difference > _MAX_DISAGREEMENT * (ends[1] - ends[0])
        for family, is_outside in flags.items():
            is_robust |= is_outside & self.full.weights[family == _FAMILY].any()
        is_personal = [blend.weights[_IS_PERSONAL].any() for blend in (self.robust, self.full)]
        choices = [(robust.clip(*ends), full.clip(*ends)), (robust_width, full_width), is_personal]
        return np.column_stack([np.where(is_robust, *c) for c in (*choices, self.errors[::-1])])


def is_format_2(model: Any) -> bool:
    return hasattr(model, "stacks_")


def reads_lean(model: Any) -> bool:
    return any(s.full.weights[1 + list(_PLAIN).index("lean")] > 0 for s in model.stacks_)


def predict_frames(model: Any, windows: pd.DataFrame, frames: pd.DataFrame) -> pd.DataFrame:
    walks, others = Walks.of(windows), _split(model, windows, frames)[1]
    found = _estimates(model, walks, _window_loads(model, walks), False).set_axis(windows.index)
    if others.empty:
        return found
    scored = model.paper_.predict_frames(others)
    flags = model.frame_familiarity_.is_unfamiliar(others.loc[scored.index])
    return pd.concat([found, scored.assign(is_unfamiliar=flags)])


def predict_trials(model: Any, windows: pd.DataFrame, frames: pd.DataFrame) -> pd.DataFrame:
    walks, (shared, others) = Walks.of(windows), _split(model, windows, frames)
    loads = medians(_window_loads(model, walks), walks.groups)
    uses_paper = any(stack.full.weights[_FAMILY == "paper"].any() for stack in model.stacks_)
    if (
        len(shared)
        and uses_paper
        and (people := model.paper_.people(shared, np.zeros(len(shared))))
    ):
        loads = np.fmax(loads, _as_loads(model, _paper_scores(model, people, walks.trials)))
    found = trial_keys(windows).join(_estimates(model, walks, loads, True))
    if others.empty:
        return found
    flags = others[TRIAL_KEY].assign(is_unfamiliar=model.frame_familiarity_.is_unfamiliar(others))
    flags = flags[others["is_walking"].to_numpy(bool)].groupby(TRIAL_KEY).mean() > 0.5
    scored = model.paper_.predict_trials(others).join(flags, TRIAL_KEY)
    return pd.concat([found, scored], ignore_index=True)


def _split(model: Any, windows: pd.DataFrame, frames: pd.DataFrame) -> list[pd.DataFrame]:
    """Returns the frames of the trials that have windows, and those of the other trials."""
    frames = frames if hasattr(model.paper_, "scorer_") else frames.iloc[:0]
    is_shared = is_among(frames, windows)
    return [frames[is_shared], frames[~is_shared]]


def _baseline(model: Any, walks: Walks, kind: str, is_daily: bool = False) -> np.ndarray:
    """Returns each window's row of its wearer's baseline, or of their baseline on that day."""
    table = np.full(
        (len(walks.trials), walks.blocks[kind].shape[1] if kind != "load" else 1), np.nan
    )
    trials = zip(
        wearers(walks.trials), walks.trials["day"], walks.trials["is_baseline"], strict=True
    )
    for trial, (name, day, is_baseline) in enumerate(trials):
        name = f"{name}/{str(day)[:10]}" if is_daily else name
        if name in model.baselines_ and not is_baseline:
            table[trial] = model.baselines_[name][kind]
    return table[walks.numbers]


def _window_loads(model: Any, walks: Walks) -> np.ndarray:
    scores = np.full((len(walks.numbers), len(_FAMILY)), np.nan)
    scores[:, 0] = 0
    for column, (name, (kinds, _)) in enumerate(_WINDOW_PARTS.items(), 1):
        if name in model.ridges_:
            x, is_daily = np.hstack([walks.blocks[k] for k in kinds]), "tilt" in kinds
            start = np.zeros(len(x))
            if name in _PERSONAL:
                x = x - np.hstack([_baseline(model, walks, kind, is_daily) for kind in kinds])
                start = _baseline(model, walks, "load", is_daily)[:, 0]
            scores[:, column] = start + model.ridges_[name].predict(x)
    return _as_loads(model, scores)


def _paper_scores(model: Any, people: list[scoring.Person], trials: pd.DataFrame) -> np.ndarray:
    pooled = [scoring.pool(model.paper_.scorer_.score(p.x), p.trials) for p in people]
    scored = pd.concat([person.rows for person in people], ignore_index=True)
    scored = scored[TRIAL_KEY].assign(**model.paper_.variants(scoring.stack(pooled), _SLACK))
    plain = trials[TRIAL_KEY].merge(scored, "left")[_PAPER].to_numpy(float)
    biases, unknown = model.long_baselines_, np.full(len(_PAPER), np.nan)
    own = zip(wearers(trials), trials["is_baseline"], strict=True)
    bias = np.array([unknown if is_known else biases.get(name, unknown) for name, is_known in own])
    return np.hstack([np.full((len(trials), 1 + len(_WINDOW_PARTS)), np.nan), plain, plain - bias])


def _as_loads(model: Any, scores: np.ndarray) -> np.ndarray:
    loads = np.full(scores.shape, np.nan)
    for column, line in model.lines_.items():
        loads[:, column] = line.predict(scores[:, column])
    return loads


def _estimates(model: Any, walks: Walks, loads: np.ndarray, by_trial: bool) -> pd.DataFrame:
    """Estimates each row with the first stack for which it has all the needed parts.

    The paper's parts are not used if the pace or the tilt is outside the training range.
    """
    seconds = np.bincount(walks.numbers, walks.seconds) if by_trial else walks.seconds
    pace = walks.blocks["pace"]
    causes = {
        "pace": np.hstack([pace, pace - _baseline(model, walks, "pace")]),
        "tilt": walks.blocks["tilt"],
    }
    by_pace, by_tilt = (
        model.guards_.is_outside(name, medians(x, walks.groups) if by_trial else x, by_trial)
        for name, x in causes.items()
    )
    flags, is_known = {"pace": by_pace, "paper": by_pace | by_tilt}, ~np.isnan(loads)
    best, used = (
        np.argmax(
            [*(parts[:, s.needed].all(axis=1) for s in model.stacks_[:-1]), np.ones(len(loads))],
            axis=0,
        )
        for parts in (is_known, is_known & ~np.outer(flags["paper"], _FAMILY == "paper"))
    )
    found, loads = np.empty((len(loads), 4)), np.where(is_known, loads, loads[:, :1])
    for number in np.unique(used):
        rows = used == number
        own = {family: is_outside[rows] for family, is_outside in flags.items()}
        found[rows] = model.stacks_[number].estimates(loads[rows], seconds[rows], own, model.range_)
    value, half_width, is_personal, error = found.T
    is_worse = error > _MAX_ERROR_RATIO * np.array([s.errors[0] for s in model.stacks_])[best]
    is_unfamiliar = is_worse | model.guards_.is_odd(walks, by_trial)
    estimates = pd.DataFrame(answers(value, half_width, model.range_))
    return estimates.assign(is_personal=is_personal > 0, is_unfamiliar=is_unfamiliar)


# A stored model refers to its classes by module path. Alias the paths that format 2 used.
for _name in ("parts", "blend", "stack"):
    sys.modules[f"gait_platform.methods.load_estimation.{_name}"] = sys.modules[__name__]

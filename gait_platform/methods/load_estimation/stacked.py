"""Estimates load from a walk of any length by stacking base models, with conformal intervals."""

from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np
import pandas as pd

from gait_platform.estimators.registered import Familiarity
from gait_platform.estimators.rows import Features, RowEstimator, trial_keys
from gait_platform.evaluation.results import is_among
from gait_platform.methods.load_estimation import long_walks, parts
from gait_platform.methods.load_estimation.blend import as_loads
from gait_platform.methods.load_estimation.estimator import LoadEstimator, answers, inner_folds
from gait_platform.methods.load_estimation.guards import Guards
from gait_platform.methods.load_estimation.scores import FEATURES, Person
from gait_platform.methods.load_estimation.stack import HeldOut, by_first_stack
from gait_platform.methods.load_estimation.walks import Walks, medians
from gait_platform.study.trial import TRIAL_KEY


@dataclass(frozen=True, eq=False)
class Training:
    """Training data, prepared once for all folds. `people` have labelled long walks."""

    walks: Walks
    people: list[Person]

    @property
    def labelled_trials(self) -> pd.DataFrame:
        return self.walks.trials[self.walks.is_labelled].reset_index(drop=True)

    def only(self, subjects: list[str], is_kept: bool = True) -> "Training":
        is_wanted = self.walks.trials["subject"].isin(subjects).to_numpy() == is_kept
        people = [person for person in self.people if (person.subject in subjects) == is_kept]
        return Training(self.walks.only(is_wanted), people)


class StackedLoadEstimator(RowEstimator):
    """Estimates carried load, with a 90% interval, from any walk of about four strides or more.

    It takes the rows of `load_features`, one per window of strides. Give `torso_features` as well,
    so that long walks also use the paper's method; a trial that has only those is scored by
    `LoadEstimator`. Pass the two tables as a dict by name, or stacked in one DataFrame. The rows
    need the key columns `study`, `subject`, `day` and `trial`, a unique index, and time order
    within each trial and table. An optional boolean column `is_baseline` identifies each wearer's
    walks of known load.

    Parameters
    ----------
    step, factors
        As for `LoadEstimator`.

    Attributes
    ----------
    range_
        The minimum and maximum target in training.
    stacks_
        One for each kind of walk, such as those with a baseline or a reference stance.
    baselines_
        By "study/subject": the mean inputs and load of the baseline walks.

    Notes
    -----
    1. Ridge regressions score each window from the stride's shape, the lean, the insoles' force
       and the pace: as they are, and as changes from the wearer's baseline walks. A longer stretch
       takes the median. The paper's staircases and PLS score walks of 60 s or more.
    2. Cross-validation over the training subjects maps each part's score to a load. The parts that
       are not clearly worse than the best, the constant among them, are averaged with the weights
       1 / error⁸.
    3. A second average leaves out all parts that pace or mounting can affect. It is used where
       those lie outside the training range, or where the two averages disagree.
    4. The interval is the conformal quantile of the held-out errors on stretches of that length.

    Examples
    --------
    After `gait demo`:

    >>> from gait_platform.store import open_warehouse
    >>> with open_warehouse() as warehouse:
    ...     rows = warehouse.sql("FROM sim_load.load_features ORDER BY start_s").df()
    >>> train = rows[(rows["subject"] != "s01") & rows["load_kg"].notna()]
    >>> model = StackedLoadEstimator().fit(train, train["load_kg"])
    >>> windows = model.predict_frames(rows[rows["subject"] == "s01"])
    """

    TABLES: ClassVar = {"load_features": ["strides", "stride_s"], "torso_features": ["is_walking"]}

    def __init__(self, step: float | None = None, factors: int = 50) -> None:
        self.step = step
        self.factors = factors

    def fit(self, rows: Features, y: np.ndarray | None = None) -> Self:
        """Learns from the walks of at least two subjects, and returns the estimator.

        Parameters
        ----------
        rows
            Rows of `load_features`, and optionally of `torso_features`, with the key columns.
        y
            Each row's load, in any unit. A baseline walk may have NaN: it counts as unloaded, and
            only calibrates its wearer. With a dict of tables, give each a column `target` instead.

        Raises
        ------
        ValueError
            If fewer than two subjects have labelled windows.
        """
        rows = rows if y is None else pd.DataFrame(rows).assign(target=np.asarray(y, float))
        return self.fit_prepared(self.prepare(rows)).know_frames(rows)

    def predict_frames(self, rows: Features) -> pd.DataFrame:
        """Estimates the load in every window, so that a change of load shows.

        Parameters
        ----------
        rows
            As for `fit`.

        Returns
        -------
        One row per window, under its index in `rows`, with:

        value, low, high, bound, is_personal
            As in `LoadEstimator.predict_frames`.
        is_unfamiliar
            Whether the stride is unlike those in training, or parts were left out because of pace
            or mounting and the remaining parts had over 25% more error in training.
        """
        windows, _, others = self._split(rows)
        walks = Walks.of(windows)
        found = self.estimates(walks, self.window_loads(walks))
        found = found.set_axis(windows.index)
        if others.empty:
            return found
        frames = self.paper_.predict_frames(others)
        flags = self.frame_familiarity_.is_unfamiliar(others.loc[frames.index])
        return pd.concat([found, frames.assign(is_unfamiliar=flags)])

    def predict_trials(self, rows: Features) -> pd.DataFrame:
        """Estimates each trial's load, from all its walking.

        Parameters
        ----------
        rows
            As for `fit`.

        Returns
        -------
        One row per scored trial, with `study`, `subject`, `day`, `trial` and the columns of
        `predict_frames`.
        """
        windows, frames, others = self._split(rows)
        walks, people = Walks.of(windows), []
        if len(frames) and any(stack.share_of("paper") for stack in self.stacks_):
            people = self.paper_.people(frames, np.zeros(len(frames)))
        loads = self.trial_loads(walks, self.window_loads(walks), people)
        found = trial_keys(windows).join(self.estimates(walks, loads, by_trial=True))
        if others.empty:
            return found
        flags = others[TRIAL_KEY].assign(
            is_unfamiliar=self.frame_familiarity_.is_unfamiliar(others)
        )
        flags = flags[others["is_walking"].to_numpy(bool)].groupby(TRIAL_KEY).mean() > 0.5
        return pd.concat(
            [found, self.paper_.predict_trials(others).join(flags, TRIAL_KEY)], ignore_index=True
        )

    def prepare(self, rows: Features) -> Training:
        windows, frames = self.tables(rows)
        frames = frames[frames["target"].notna()] if len(frames) else frames
        people = self._paper().people(frames, frames["target"]) if len(frames) else []
        return Training(Walks.of(windows), people)

    def fit_prepared(self, training: Training) -> Self:
        self.baselines_ = training.walks.baselines()
        walks = training.walks.only(training.walks.is_labelled)
        people, y = (
            walks.trials["subject"].factorize(sort=True)[0],
            walks.trials["target"].to_numpy(),
        )
        if len(set(people)) < 2:
            raise ValueError("a load model needs labelled walking from at least two subjects")
        folds = people % inner_folds(len(set(people)))
        inputs = parts.inputs_of(walks, self.baselines_, list(parts.WINDOW_PARTS))
        fitter, scores = (
            parts.WindowParts(walks, inputs),
            np.empty((len(walks.numbers), len(parts.PARTS))),
        )
        for fold in np.unique(folds):
            rows = np.flatnonzero(folds[walks.numbers] == fold)
            scores[rows] = parts.window_scores(fitter.fit(folds != fold), inputs, rows)
        self.long_baselines_: long_walks.Baselines = {}
        self.paper_, long = self._paper(), long_walks.no_scores()
        if len(training.people) > 1:
            long = self.paper_.cross_fit(training.people)
            self.long_baselines_ = long_walks.baselines(self.paper_, training.people)
        long_scores = long_walks.as_parts(long, walks.trials, long_walks.baselines_in(long))
        held_out = HeldOut(scores, walks.seconds, walks.groups, long_scores, y, folds, people)
        self.stacks_, self.lines_ = held_out.stacks(), held_out.lines
        self.ridges_, self.range_ = (
            fitter.fit(np.ones(len(y), bool)),
            (float(y.min()), float(y.max())),
        )
        self.guards_ = Guards(walks, self.baselines_)
        return self

    def know_frames(self, rows: Features) -> Self:
        """Fit the familiarity check for frames, which is used for trials without windows."""
        if self.has_paper:
            self.frame_familiarity_ = Familiarity(FEATURES).fit(self.tables(rows)[1])
        return self

    def calibrate(self, wearers: Training) -> Self:
        """Learn the baselines of people who were not in the training data."""
        self.baselines_ |= wearers.walks.baselines()
        if self.has_paper:
            self.long_baselines_ |= long_walks.baselines(self.paper_, wearers.people)
        return self

    @property
    def has_paper(self) -> bool:
        return hasattr(self.paper_, "scorer_")

    @property
    def reads_lean(self) -> bool:
        """Whether the model uses trunk lean, and so benefits from a reference stance."""
        column = list(parts.PARTS).index("lean")
        return any(stack.full.weights[column] > 0 for stack in self.stacks_)

    def window_loads(self, walks: Walks) -> np.ndarray:
        """Return each part's estimate for each window."""
        inputs = parts.inputs_of(walks, self.baselines_, list(self.ridges_))
        scores = parts.window_scores(self.ridges_, inputs, np.arange(len(walks.numbers)))
        return as_loads(scores, self.lines_)

    def trial_loads(self, walks: Walks, windows: np.ndarray, people: list[Person]) -> np.ndarray:
        loads = medians(windows, walks.groups)
        if not (people and self.has_paper):
            return loads
        long = long_walks.scores(self.paper_, people)
        scores = long_walks.as_parts(long, walks.trials, self.long_baselines_)
        return np.fmax(loads, as_loads(scores, self.lines_))

    def estimates(self, walks: Walks, loads: np.ndarray, by_trial: bool = False) -> pd.DataFrame:
        """Combine the parts' `loads` into an estimate for each window or trial."""
        seconds = np.bincount(walks.numbers, walks.seconds) if by_trial else walks.seconds
        out_of_range = self.guards_.doubts(walks, self.baselines_, by_trial)
        found = by_first_stack(self.stacks_, loads, seconds, out_of_range, self.range_)
        value, half_width, is_personal, is_flagged = found.T
        flags = {
            "is_personal": is_personal > 0,
            "is_unfamiliar": (is_flagged > 0) | self.guards_.is_odd(walks, by_trial),
        }
        return pd.DataFrame(answers(value, half_width, self.range_) | flags)

    def _paper(self) -> LoadEstimator:
        return LoadEstimator("default", self.step, self.factors)

    def _split(self, rows: Features) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
        """Return the windows, the frames of the same trials, and the frames of other trials."""
        windows, frames = self.tables(rows)
        if frames.empty or not self.has_paper:
            return windows, frames.iloc[:0], frames.iloc[:0]
        is_shared = is_among(frames, windows)
        return windows, frames[is_shared], frames[~is_shared]

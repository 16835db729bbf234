"""The default load model: six ridge regressions, and a mixed model that combines their scores."""

from collections.abc import Sequence
from typing import ClassVar, Self

import numpy as np
import pandas as pd

from gait_platform.estimators.rows import Features, RowEstimator
from gait_platform.methods.load_estimation import format_2, posterior
from gait_platform.methods.load_estimation.estimator import bounds
from gait_platform.methods.load_estimation.guards import Guards
from gait_platform.methods.load_estimation.mixed_model import Scores
from gait_platform.methods.load_estimation.regressions import LEAN, PACE, TILT, inputs_of, scores_of
from gait_platform.methods.load_estimation.training import Training, without_needless_tilt
from gait_platform.methods.load_estimation.walks import Blocks, Walks, wearers
from gait_platform.methods.masses import as_probabilities
from gait_platform.study.trial import TRIAL_KEY


class StackedLoadEstimator(RowEstimator):
    """Estimates carried load, with a 90% interval, from any walk of about four strides or more.

    It takes the rows of `load_features`, one per window of strides. They need the key columns
    `study`, `subject`, `day` and `trial`, a unique index, and time order within each trial. An
    optional boolean column `is_baseline` marks each wearer's walks of known load. Rows of
    `torso_features` may be stacked with them, and are used only by models from earlier releases.

    Parameters
    ----------
    step, factors
        Not used. They are parameters of `LoadEstimator`, which earlier releases included.
    masses
        The loads that can occur, if they are known. A trial's estimate is then one of them.

    Attributes
    ----------
    range_
        The minimum and maximum target in training.
    model_
        The mixed model: each score's intercept and slope, and its variance components.
    baselines_
        By "study/subject": the scores and loads of the walks of known load.

    Notes
    -----
    1. Six ridge regressions score a walk from the trunk's lean, the sensor's tilt, the insoles'
       force, the stride's shape (between and within people) and the pace.
    2. A linear mixed model describes how the scores rise with the load, and how they vary between
       people, days and walks. It is fitted to scores from regressions that did not see the person.
       A score that does not clearly rise with the load is left out.
    3. A wearer's walks of known load update their own offsets and slopes.
    4. Bayes' rule gives the probability of each load in the trained range. The estimate is the
       median, and the interval runs from the 5th to the 95th percentile.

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
    masses: Sequence[float] | None = None  # models from earlier releases lack it

    def __init__(
        self, step: float | None = None, factors: int = 50, masses: Sequence[float] | None = None
    ) -> None:
        self.step = step
        self.factors = factors
        self.masses = masses

    def fit(self, rows: pd.DataFrame, y: np.ndarray) -> Self:
        """Learns from the walks of at least two subjects, and returns the estimator.

        Parameters
        ----------
        rows
            Rows of `load_features`, with the key columns.
        y
            Each row's load, in any unit. A baseline walk may have NaN: it counts as unloaded, and
            only calibrates its wearer.

        Raises
        ------
        ValueError
            If fewer than two subjects have labelled windows.
        """
        return self.fit_walks(Walks.of(self.tables(rows.assign(target=np.asarray(y, float)))[0]))

    def predict_frames(self, rows: Features) -> pd.DataFrame:
        """Estimates the load in every window, to track changes of load.

        Parameters
        ----------
        rows
            As for `fit`.

        Returns
        -------
        One row per window, under its index in `rows`. `masses` are not applied to single windows,
        so that their estimates can be pooled.

        value, low, high, bound
            As in `LoadEstimator.predict_frames`.
        is_personal
            Whether the wearer's walks of known load were used.
        is_unfamiliar
            Whether the stride's shape is unlike those in training.
        """
        windows, frames = self.tables(rows)
        if format_2.is_format_2(self):
            return format_2.predict_frames(self, windows, frames)
        return self.window_estimates(Walks.of(windows)).set_axis(windows.index)

    def predict_trials(self, rows: Features) -> pd.DataFrame:
        """Estimates one load for each trial, from the medians of its windows.

        Parameters
        ----------
        rows
            As for `fit`.

        Returns
        -------
        One row per scored trial, with `study`, `subject`, `day`, `trial` and the columns of
        `predict_frames`. With `masses`, there are also:

        probability
            That of the estimated mass.
        mass_probabilities
            A list with the `key` (a mass, as text) and `value` (its probability) of every mass.
        """
        windows, frames = self.tables(rows)
        if format_2.is_format_2(self):
            return format_2.predict_trials(self, windows, frames)
        return self.trial_estimates(Walks.of(windows))

    def fit_walks(self, everyone: Walks) -> Self:
        walks = everyone.only(everyone.is_labelled)
        people, y = walks.trials["subject"].to_numpy(str), walks.trials["target"].to_numpy()
        if len(set(people)) < 2:
            raise ValueError("a load model needs labelled walking from at least two subjects")
        training = Training(inputs_of(walks.trial_blocks), people, walks.days)
        self.regressions_, self.range_ = training.regressions, (float(y.min()), float(y.max()))
        self.coefficients_, self.model_ = training.fit(y)
        for ridge in self.regressions_.ridges:
            ridge.forget_training_trials()
        self.prior_, self.guards_ = posterior.Prior.of(y, training.people, None), Guards(walks)
        deviations = self.scores(walks.blocks) - self.scores(walks.trial_blocks)[walks.numbers]
        deviations = np.nan_to_num(deviations)
        self.window_covariance_ = deviations.T @ deviations / max(len(deviations) - len(y), 1)
        self.windows_per_trial_ = float(1 / np.mean(1 / np.bincount(walks.numbers)))
        self.baselines_: dict[str, Scores] = {}
        return self.calibrate(everyone)

    def calibrate(self, walks: Walks) -> Self:
        """Remembers the walks of known load, also of people who were not in the training data."""
        known = walks.only(walks.trials["is_baseline"].to_numpy())
        values = self._usable_scores(known.trial_blocks, by_trial=True)
        loads, names = known.trials["target"].fillna(0).to_numpy(), np.array(wearers(known.trials))
        scores = Scores(values, loads, np.zeros(len(loads), int), known.days)
        self.baselines_ |= {str(name): scores.only(names == name) for name in set(names)}
        return self

    @property
    def reads_lean(self) -> bool:
        """Whether the model uses trunk lean, and so benefits from a reference stance."""
        if format_2.is_format_2(self):
            return format_2.reads_lean(self)
        return bool(self.model_.slopes[LEAN] > 0)

    def scores(self, blocks: Blocks) -> np.ndarray:
        return scores_of(self.regressions_.standardised(inputs_of(blocks)), self.coefficients_)

    def window_estimates(self, walks: Walks) -> pd.DataFrame:
        found = self.estimates(walks, walks.blocks, walks.numbers, np.ones(len(walks.numbers)))
        return found.assign(is_unfamiliar=self.guards_.is_odd(walks))

    def trial_estimates(self, walks: Walks) -> pd.DataFrame:
        trials, sizes = np.arange(len(walks.trials)), np.bincount(walks.numbers)
        found = self.estimates(walks, walks.trial_blocks, trials, sizes, is_whole=True)
        is_odd = self.guards_.is_odd(walks, by_trial=True)
        return walks.trials[TRIAL_KEY].join(found).assign(is_unfamiliar=is_odd)

    def estimates(
        self,
        walks: Walks,
        blocks: Blocks,
        trials: np.ndarray,
        sizes: np.ndarray,
        is_whole: bool = False,
    ) -> pd.DataFrame:
        """Estimates the load for each row of `blocks`.

        Row i is the median of `sizes[i]` windows of the trial `trials[i]`. `is_whole` says that
        each row covers a whole trial.
        """
        names = np.array(wearers(walks.trials), object)
        # A walk of known load is not calibrated by itself.
        names[walks.trials["is_baseline"].to_numpy()] = ""
        numbers, distinct = pd.factorize(names)
        known = Scores.stacked(
            {n: self.baselines_[name] for n, name in enumerate(distinct) if name in self.baselines_}
        )
        values = self._usable_scores(blocks, is_whole)
        scores = Scores(values, np.full(len(values), np.nan), numbers[trials], walks.days[trials])
        shortness = np.maximum(1 / sizes - 1 / self.windows_per_trial_, 0)
        prior = self.prior_
        if has_masses := bool(is_whole and self.masses):
            prior = posterior.Prior.of(np.empty(0), np.empty(0), self.masses)
        extras = shortness[:, None, None] * self.window_covariance_
        found = posterior.probabilities(self.model_, prior, scores, known, extras)
        estimates = pd.DataFrame(posterior.summary(prior.candidates, found))
        value, low, high = estimates.to_numpy().T
        if has_masses:
            estimates = estimates.assign(**as_probabilities(prior.candidates, found, value))
        bound = bounds(value, np.maximum(high - value, value - low), self.range_)
        return estimates.assign(
            bound=pd.Series([None] * len(value) if has_masses else bound, dtype=object),
            is_personal=np.isin(scores.people, known.people),
        )

    def _usable_scores(self, blocks: Blocks, by_trial: bool) -> np.ndarray:
        """Leaves out a score whose inputs are outside the training range. The interval widens."""
        scores = self.scores(blocks)
        for column, name in ((PACE, "pace"), (TILT, "tilt")):
            scores[self.guards_.is_outside(name, blocks[name], by_trial), column] = np.nan
        return without_needless_tilt(scores, self.model_)

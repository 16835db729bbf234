"""Tests whole walks against a person's baseline walks, for the `default` preset."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
import pandas as pd
from scipy import stats
from sklearn.base import BaseEstimator

from gait_platform.estimators.rows import matrix, members, trial_keys, trial_numbers
from gait_platform.methods.asymmetry.background import BEST_SET, FEATURE_SETS
from gait_platform.methods.asymmetry.spread import Spread, pooled
from gait_platform.study.trial import TRIAL_KEY

MIN_TRIALS = 3  # for a threshold without other people's data, and for testing a pattern
INDEX, PATTERN = "si_std", "pattern"
_LEGS = ("left_autocorrelation", "right_autocorrelation")
_ASSUMED_LOG_DISTANCE, _ASSUMED_FREEDOM = 0.4, 4
_MAX_PACE_CHANGE, _UNFAMILIAR_ALPHA = 0.1, 0.1
_FRAME_S = 10  # new seconds per frame, since frames overlap by half


class Assumed(NamedTuple):
    """An index's assumed standard deviations: between walks, between days, and within a walk.

    `within` is for one second of walking. Divide it by the square root of a walk's seconds.
    """

    walks: float = 0.05
    days: float = 0.07
    within: float = 0.25


# Measured with foot sensors on healthy adults and on people after a stroke. The default preset adds
# these indices to the paper's best feature set, which compares only amplitude and pattern.
ADDED_INDICES = {
    "si_mean": Assumed(0.012, 0.011, 0.06),
    "si_step_time": Assumed(0.03, 0.03, 0.1),
    "si_stance_time": Assumed(0.02, 0.015, 0.06),
}


def indices_of(feature_set: int) -> list[str]:
    return [*FEATURE_SETS[feature_set].plain, *(ADDED_INDICES if feature_set == BEST_SET else ())]


@dataclass(frozen=True, eq=False)
class Measured:
    """One measure for each walk: its mean, the seconds measured (0 if missing), and the within-walk
    variance multiplied by seconds."""

    means: np.ndarray
    seconds: np.ndarray
    scatter: np.ndarray

    def only(self, places: np.ndarray) -> "Measured":
        return Measured(self.means[places], self.seconds[places], self.scatter[places])


@dataclass(frozen=True, eq=False)
class Walks:
    """Summary measures of trials. An index has one column, and a pattern has several."""

    keys: pd.DataFrame
    measures: dict[str, Measured]

    @classmethod
    def of(cls, frames: pd.DataFrame, pieces: pd.DataFrame, feature_set: int) -> Self:
        """Summarise each trial.

        `frames` are the valid rows of `asymmetry_features`, and `pieces` the rows of
        `balance_features`. Pieces are preferred, because they cover all the walking.
        """
        features = FEATURE_SETS[feature_set]
        keys = pd.concat([frames[TRIAL_KEY], pieces[TRIAL_KEY]], ignore_index=True)
        of_frames, of_pieces = np.split(trial_numbers(keys), [len(frames)])
        keys, piece_s = trial_keys(keys), (pieces["end_s"] - pieces["start_s"]).to_numpy(float)
        frame_s, measures = np.full(len(frames), float(_FRAME_S)), {}
        for name in (INDEX, "stride_s", *indices_of(feature_set)):
            in_frames, in_pieces = (_values(rows, [name]) for rows in (frames, pieces))
            is_covered = np.isin(of_frames, of_pieces[np.isfinite(in_pieces[:, 0])])
            x = np.vstack([np.where(is_covered[:, None], np.nan, in_frames), in_pieces])
            seconds, numbers = np.r_[frame_s, piece_s], np.r_[of_frames, of_pieces]
            measures[name] = _measured(x, seconds, numbers, len(keys))
        shapes = {leg: [leg] for leg in _LEGS}
        shapes |= {PATTERN: list(features.reduced)} if features.reduced else {}
        for name, columns in shapes.items():
            measures[name] = _measured(_values(frames, columns), frame_s, of_frames, len(keys))
        return cls(keys, measures)

    def only(self, places: np.ndarray) -> "Walks":
        measures = {name: measured.only(places) for name, measured in self.measures.items()}
        return Walks(self.keys.iloc[places], measures)


class UsualWalk(BaseEstimator):
    """A person's baseline. Each index gets a two-sided t test, and the pattern is tested by its log
    distance from the baseline pattern. The pattern gets half of the false-alarm rate, and the
    indices share the rest.

    A baseline from one day cannot show how days differ, so the `Assumed` variance between days is
    added for a walk on another day. `day_sds` replaces those standard deviations.
    """

    # Models from earlier releases lack these attributes.
    day_sds: Mapping[str, float] | None = None
    only_day_: str | None = None

    def __init__(self, feature_set: int, day_sds: Mapping[str, float] | None = None) -> None:
        self.feature_set = feature_set
        self.day_sds = day_sds

    def fit(self, walks: Walks) -> Self:
        self.trials_, self.days_ = len(walks.keys), walks.keys["day"].nunique()
        self.only_day_ = walks.keys["day"].iloc[0] if self.days_ == 1 else None
        self.spreads_: dict[str, Spread] = {}
        self.centres_: dict[str, np.ndarray] = {}
        self.noise_: dict[str, list[float]] = {}  # mean `Measured.scatter`, and mean 1 / seconds
        for name, measured in walks.measures.items():
            is_known, is_shape = measured.seconds > 0, name in (PATTERN, *_LEGS)
            if is_known.sum() < (MIN_TRIALS if is_shape else 1):
                continue
            known, days = measured.only(is_known), pd.factorize(walks.keys["day"][is_known])[0]
            scatters = known.scatter[np.isfinite(known.scatter)]
            prior = ADDED_INDICES.get(name, Assumed())
            scatter = scatters.mean() if len(scatters) else prior.within**2 * (not is_shape)
            self.noise_[name] = [float(scatter), float(np.mean(1 / known.seconds))]
            self.centres_[name] = known.means.mean(axis=0)
            if is_shape:
                values, assumed = _held_out_distances(known.means, days), _ASSUMED_LOG_DISTANCE
            else:
                values, assumed = known.means[:, 0], prior.walks
            self.spreads_[name] = Spread(assumed).fit(values, days)
        self.lent_freedom_ = 0.0
        self.across_days_: dict[str, np.ndarray] = {}
        return self

    def sums(self) -> dict[str, np.ndarray]:
        """Return each measure's sum of squares and degrees of freedom, for pooling.

        Each array holds that pair twice. The second pair is zero unless the baseline spans several
        days, and is used to estimate the variance between days.
        """
        own = {name: pooled([spread]) for name, spread in self.spreads_.items()}
        return {name: np.r_[sums, sums * (self.days_ > 1)] for name, sums in own.items()}

    def borrow(self, lent: Mapping[str, np.ndarray]) -> Self:
        """Shrink each variance towards `lent`, the total of the other baselines' `sums`."""
        for name, spread in self.spreads_.items():
            spread.borrow(*lent[name][:2])
        self.across_days_ = {name: sums[2:] for name, sums in lent.items()}
        self.lent_freedom_ = float(lent[INDEX][1])
        return self

    @property
    def can_alert(self) -> bool:
        """Whether there are enough data for a threshold. The prior alone is not enough."""
        freedom = self.trials_ - 1 + self.lent_freedom_ / 2
        return bool(self._tested) and freedom >= MIN_TRIALS - 1

    def least_log_p(self, walks: Walks) -> np.ndarray:
        """Return each walk's smallest adjusted log p-value, or NaN if no test applies to it."""
        return np.asarray(np.fmin.reduce(self._log_ps(walks)))

    def day_variance(self, index: str) -> float:
        """Return the variance that another day adds, from both the walk and the baseline."""
        sd = (self.day_sds or {}).get(index, ADDED_INDICES.get(index, Assumed()).days)
        if not self.only_day_:
            return 0.0
        # Other people's baselines of several days replace the assumption as they accumulate.
        squares, freedom = self.across_days_.get(index, (0, 0))
        beyond_own = max(squares - freedom * self.spreads_[index].variance_, 0)
        return float(2 * (_ASSUMED_FREEDOM * sd**2 + beyond_own) / (_ASSUMED_FREEDOM + freedom))

    def detectable(self, index: str, false_alarm_rate: float, power: np.ndarray) -> np.ndarray:
        """Return the shifts of an index that alert with this `power`, in a walk of baseline length
        on another day."""
        spread, day = self.spreads_[index], self.day_variance(index)
        limit = stats.t.isf(false_alarm_rate / 2 * self._share(index), spread.freedom(day))
        return np.asarray((limit + stats.t.ppf(power, spread.freedom(day))) * spread.error(day))

    def score(self, walks: Walks) -> pd.DataFrame:
        """Score each walk. `value` is -ln p, with a Bonferroni correction over the tests."""
        is_other_pace = self.is_other_pace(walks.measures["stride_s"].means[:, 0])
        legs = [self._log_p(leg, walks) for leg in _LEGS if leg in self.spreads_]
        is_other_walk = np.max(legs or [np.zeros(1)], axis=0) < np.log(_UNFAMILIAR_ALPHA)
        logs, names = self._log_ps(walks), np.array([INDEX, *self._tested], object)
        clearest = np.nan_to_num(logs, nan=np.inf).argmin(axis=0)
        changes = np.array([self._change(name, walks) for name in names])
        return walks.keys.assign(
            value=np.maximum(-np.fmin.reduce(logs), 0),
            si_std_change=changes[0],
            si_std_error=self.spreads_[INDEX].error(sum(self._added_variances(INDEX, walks))),
            is_unfamiliar=is_other_pace | is_other_walk,
            measure=names[clearest],
            measure_change=changes[clearest, np.arange(len(clearest))],
        )

    def is_other_pace(self, stride_s: np.ndarray) -> np.ndarray:
        return np.abs(np.log(stride_s / self.centres_.get("stride_s", np.nan))) > _MAX_PACE_CHANGE

    @property
    def _tested(self) -> list[str]:
        return [n for n in (*indices_of(self.feature_set), PATTERN) if n in self.spreads_]

    def _share(self, name: str) -> float:
        """Return a test's share of the false-alarm rate."""
        indices, has_pattern = len({*self._tested} - {PATTERN}), PATTERN in self._tested
        return 1 / (bool(indices) + has_pattern) / (1 if name == PATTERN else indices)

    def _change(self, name: str, walks: Walks) -> np.ndarray:
        centre = np.nan if name == PATTERN else self.spreads_[name].centre_
        return walks.measures[name].means[:, 0] - centre

    def _added_variances(self, name: str, walks: Walks) -> tuple[np.ndarray, np.ndarray]:
        """Return the extra variances of a walk that is short, and of one on another day."""
        (scatter, inverse_seconds), seconds = self.noise_[name], walks.measures[name].seconds
        short = scatter * np.maximum(1 / np.maximum(seconds, 1e-9) - inverse_seconds, 0)
        return short, self.day_variance(name) * (walks.keys["day"] != self.only_day_).to_numpy(bool)

    def _log_ps(self, walks: Walks) -> np.ndarray:
        """Return a row of Bonferroni-adjusted log p-values for each test.

        The first row is NaN, so that the array is not empty if no test applies.
        """
        logs = [self._log_p(name, walks) - np.log(self._share(name)) for name in self._tested]
        return np.array([np.full(len(walks.keys), np.nan), *logs])

    def _log_p(self, name: str, walks: Walks) -> np.ndarray:
        spread, (short, day) = self.spreads_[name], self._added_variances(name, walks)
        if name not in (PATTERN, *_LEGS):
            return np.log(2) + spread.log_tail(np.abs(self._change(name, walks)), short, day)
        distances = ((walks.measures[name].means - self.centres_[name]) ** 2).mean(axis=1) + 1e-12
        return spread.log_tail(np.log(distances / (np.exp(spread.centre_) + short)))


def _values(rows: pd.DataFrame, columns: list[str]) -> np.ndarray:
    return matrix(rows.reindex(columns=columns), columns) if len(rows) else np.empty((0, 1))


def _measured(x: np.ndarray, seconds: np.ndarray, numbers: np.ndarray, walks: int) -> Measured:
    is_known = np.isfinite(x).all(axis=1)
    x, seconds, numbers = x[is_known], seconds[is_known], numbers[is_known]
    means, scatter = np.full((walks, x.shape[1]), np.nan), np.full(walks, np.nan)
    for places in members(numbers):
        number = numbers[places[0]]
        means[number] = np.average(x[places], axis=0, weights=seconds[places])
        if len(places) > 1:
            squares = ((x[places] - means[number]) ** 2).mean(axis=1)
            scatter[number] = seconds[places] @ squares / (len(places) - 1)
    return Measured(means, np.bincount(numbers, seconds, walks), scatter)


def _held_out_distances(shapes: np.ndarray, days: np.ndarray) -> np.ndarray:
    """Return each pattern's log distance from the mean of the other days, since a new walk comes on
    a new day. With a single day, use the other walks."""
    groups = days if days.max() else np.arange(len(days))
    others = np.array([shapes[groups != group].mean(axis=0) for group in groups])
    return np.log(((shapes - others) ** 2).mean(axis=1) + 1e-12)

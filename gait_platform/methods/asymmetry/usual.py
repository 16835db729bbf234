"""Tests whole walks against a person's baseline walks, for the `default` preset."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
from scipy import stats
from sklearn.base import BaseEstimator

from gait_platform.estimators.rows import matrix, members, trial_keys, trial_numbers
from gait_platform.methods.asymmetry.background import FEATURE_SETS
from gait_platform.methods.asymmetry.spread import Spread
from gait_platform.study.trial import TRIAL_KEY

MIN_TRIALS = 3  # for a threshold without other people's data, and for testing a pattern
INDEX, PATTERN = "si_std", "pattern"
_LEGS = ("left_autocorrelation", "right_autocorrelation")
_ASSUMED_INDEX, _ASSUMED_LOG_DISTANCE = 0.05, 0.4
_ASSUMED_SCATTER = 0.25  # SD of the index within a walk, times the square root of seconds
_MAX_PACE_CHANGE, _UNFAMILIAR_ALPHA = 0.1, 0.1
_FRAME_S = 10  # new seconds per frame, since frames overlap by half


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
        """Summarise valid frames and pieces. Pieces are preferred, as they cover all walking."""
        features = FEATURE_SETS[feature_set]
        keys = pd.concat([frames[TRIAL_KEY], pieces[TRIAL_KEY]], ignore_index=True)
        of_frames, of_pieces = np.split(trial_numbers(keys), [len(frames)])
        keys, piece_s = trial_keys(keys), (pieces["end_s"] - pieces["start_s"]).to_numpy(float)
        frame_s, measures = np.full(len(frames), float(_FRAME_S)), {}
        for name in (INDEX, "stride_s", *features.plain):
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
    distance from the baseline pattern. The tests share the false-alarm rate equally."""

    def __init__(self, feature_set: int) -> None:
        self.feature_set = feature_set

    def fit(self, walks: Walks) -> Self:
        self.trials_, self.days_ = len(walks.keys), walks.keys["day"].nunique()
        self.spreads_: dict[str, Spread] = {}
        self.centres_: dict[str, np.ndarray] = {}
        self.noise_: dict[str, list[float]] = {}  # the scatter, and the mean of 1 / seconds
        for name, measured in walks.measures.items():
            is_known, is_shape = measured.seconds > 0, name in (PATTERN, *_LEGS)
            if is_known.sum() < (MIN_TRIALS if is_shape else 1):
                continue
            known, days = measured.only(is_known), pd.factorize(walks.keys["day"][is_known])[0]
            scatters = known.scatter[np.isfinite(known.scatter)]
            scatter = scatters.mean() if len(scatters) else _ASSUMED_SCATTER**2 * (not is_shape)
            self.noise_[name] = [float(scatter), float(np.mean(1 / known.seconds))]
            self.centres_[name] = known.means.mean(axis=0)
            if is_shape:
                values, assumed = _held_out_distances(known.means, days), _ASSUMED_LOG_DISTANCE
            else:
                values, assumed = known.means[:, 0], _ASSUMED_INDEX
            self.spreads_[name] = Spread(assumed).fit(values, days)
        self.lent_freedom_ = 0.0
        return self

    def borrow(self, lent: Mapping[str, np.ndarray]) -> Self:
        """Shrink each variance towards `lent`, the other baselines' `pooled` sums by measure."""
        for name, spread in self.spreads_.items():
            spread.borrow(*lent[name])
        self.lent_freedom_ = float(lent[INDEX][1])
        return self

    @property
    def can_alert(self) -> bool:
        """Whether there are enough data for a threshold. The prior alone is not enough."""
        freedom = self.trials_ - 1 + self.lent_freedom_ / 2
        return bool(self._tested) and freedom >= MIN_TRIALS - 1

    def least_log_p(self, walks: Walks) -> np.ndarray:
        """Return each walk's smallest log p-value, or NaN if it lacks every tested measure."""
        is_other_pace = self.is_other_pace(walks.measures["stride_s"].means[:, 0])
        logs = [np.full(len(walks.keys), np.nan)]
        for name in self._tested:
            # A change of pace alone changes the pattern, so skip that test.
            logs.append(np.where(is_other_pace & (name == PATTERN), 0, self._log_p(name, walks)))
        return np.asarray(np.fmin.reduce(logs))

    def limit(self, index: str, false_alarm_rate: float) -> float:
        """Return the alert limit on this index's change, for a walk of baseline length."""
        spread, tail = self.spreads_[index], false_alarm_rate / 2 / len(self._tested)
        return float(stats.t.isf(tail, spread.freedom_) * spread.error())

    def score(self, walks: Walks) -> pd.DataFrame:
        """Score each walk. `value` is -ln p, with a Bonferroni correction over the tests."""
        is_other_pace = self.is_other_pace(walks.measures["stride_s"].means[:, 0])
        legs = [self._log_p(leg, walks) for leg in _LEGS if leg in self.spreads_]
        is_other_walk = np.max(legs or [np.zeros(1)], axis=0) < np.log(_UNFAMILIAR_ALPHA)
        index, spread = walks.measures[INDEX], self.spreads_[INDEX]
        return walks.keys.assign(
            value=np.maximum(-self.least_log_p(walks) - np.log(max(len(self._tested), 1)), 0),
            si_std_change=index.means[:, 0] - spread.centre_,
            si_std_error=spread.error(self._extra_variance(INDEX, index)),
            is_unfamiliar=is_other_pace | is_other_walk,
        )

    def is_other_pace(self, stride_s: np.ndarray) -> np.ndarray:
        return np.abs(np.log(stride_s / self.centres_.get("stride_s", np.nan))) > _MAX_PACE_CHANGE

    @property
    def _tested(self) -> list[str]:
        return [n for n in (*FEATURE_SETS[self.feature_set].plain, PATTERN) if n in self.spreads_]

    def _extra_variance(self, name: str, measured: Measured) -> np.ndarray:
        """Return the added variance of walks that are shorter than the baseline walks."""
        scatter, inverse_seconds = self.noise_[name]
        return scatter * np.maximum(1 / np.maximum(measured.seconds, 1e-9) - inverse_seconds, 0)

    def _log_p(self, name: str, walks: Walks) -> np.ndarray:
        measured, spread = walks.measures[name], self.spreads_[name]
        extra = self._extra_variance(name, measured)
        if name not in (PATTERN, *_LEGS):
            return np.log(2) + spread.log_tail(np.abs(measured.means[:, 0] - spread.centre_), extra)
        distances = ((measured.means - self.centres_[name]) ** 2).mean(axis=1) + 1e-12
        return spread.log_tail(np.log(distances / (np.exp(spread.centre_) + extra)))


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

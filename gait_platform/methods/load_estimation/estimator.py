"""Load from the trunk's dynamics: Gaussian staircases and PLS, fused, with intervals."""

from typing import Self

import numpy as np
import pandas as pd

from gait_platform.estimators.rows import RowEstimator, members, trial_keys, trial_numbers
from gait_platform.features.table import Preset
from gait_platform.methods.load_estimation import scores as scoring
from gait_platform.methods.load_estimation.fusion import COMBINATIONS, Fusion
from gait_platform.methods.load_estimation.moments import Moments
from gait_platform.methods.load_estimation.scores import FrameScorer, Person, Scores
from gait_platform.study.model import TRIAL_KEY

COVERAGE = 0.9
_ALL_SETS = "1,2,3"
_INNER_FOLDS, _FEW_SUBJECTS = 5, 8  # with few subjects, each is a fold
_SLACK = 0.5  # a personal bias may lie beyond the training range
_FEWEST_PAIRS = 6
_END_SHARE = 0.25  # of the trained range


class LoadEstimator(RowEstimator):
    """Everything after the raw scores is learned by cross-validation over the training subjects.

    Rows that are true in an `is_baseline` column are walks of known load, from which the wearer's
    personal bias is taken. `step` spaces the staircase's thresholds; None takes them from the data.
    """

    def __init__(
        self, preset: Preset = "default", step: float | None = None, factors: int = 50
    ) -> None:
        self.preset = preset
        self.step = step
        self.factors = factors

    def fit(self, rows: pd.DataFrame, y: np.ndarray) -> Self:
        return self.fit_people(self.people(rows, y))

    def people(self, rows: pd.DataFrame, y: np.ndarray) -> list[Person]:
        """The training data by subject, prepared once for any number of folds."""
        rows = rows.assign(target=np.asarray(y, float), is_baseline=rows.get("is_baseline", False))
        people: list[Person] = []
        for _, frames in rows[scoring.is_stable(rows, self.preset)].groupby("subject"):
            x, target = scoring.feature_matrix(frames), frames["target"].to_numpy()
            trials = frames[[*TRIAL_KEY, "target", "is_baseline"]].drop_duplicates(
                TRIAL_KEY, ignore_index=True
            )
            moments = Moments.of(x, target, people[0].moments.origin if people else None)
            people.append(Person(x, target, members(trial_numbers(frames)), trials, moments))
        return people

    def fit_people(self, people: list[Person]) -> Self:
        if len(people) < 2:
            raise ValueError("a load model needs stable walking from at least two subjects")
        count = len(people) if len(people) <= _FEW_SUBJECTS else _INNER_FOLDS
        folds = [Person.joined(people[first::count]) for first in range(count)]
        self.scorer_ = self._scorer().fit(folds)
        frames = [
            self._scorer().fit([other for other in folds if other is not fold]).score(fold.x)
            for fold in folds
        ]
        held_out = scoring.stack(
            [scoring.pool(s, fold.trials) for s, fold in zip(frames, folds, strict=True)]
        )
        trials = pd.concat([fold.rows for fold in folds], ignore_index=True)
        y = trials["target"].to_numpy()
        in_sample = None
        if self.preset == "paper":
            in_sample = scoring.stack(
                [scoring.pool(self.scorer_.score(fold.x), fold.trials) for fold in folds]
            )
        self.fusions_ = {
            s: Fusion(s, self.preset).fit(held_out, y, in_sample) for s in COMBINATIONS
        }
        self.range_ = (float(y.min()), float(y.max()))

        # The errors that size the intervals come from a fusion that has not seen them either.
        loose, frame_errors = np.empty(len(y)), []
        trial_folds = np.repeat(range(count), [len(fold.rows) for fold in folds])
        for number, fold in enumerate(folds):
            is_train = trial_folds != number
            fusion = Fusion(_ALL_SETS, self.preset).fit(
                scoring.take(held_out, is_train),
                y[is_train],
                in_sample and scoring.take(in_sample, is_train),
            )
            loose[~is_train] = fusion.predict(scoring.take(held_out, ~is_train), _SLACK)
            frame_errors.append(fusion.predict(frames[number]) - fold.y)
        self.half_widths_ = {
            "trial": _half_width(self._bounded(loose) - y),
            "frame": _half_width(np.concatenate(frame_errors)),
        }
        self._fit_personal(trials, loose)
        self.anchors_: dict[str, list[float]] = {}
        if trials["is_baseline"].any():
            for person in people:
                self.calibrate(person)
        return self

    def calibrate(self, person: Person) -> Self:
        """Learns a wearer's bias from their baseline walks, if they have any (section III-E)."""
        known = person.rows[person.rows["is_baseline"]]
        if len(known):
            scores = scoring.pool(
                self.scorer_.score(person.x), [person.trials[n] for n in known.index]
            )
            self.anchors_ |= _anchors(known, self.fusions_[_ALL_SETS].predict(scores, _SLACK))
        return self

    def predict_frames(self, rows: pd.DataFrame) -> pd.DataFrame:
        """Every walking frame, stable or not, so that a change of load shows."""
        rows = rows[rows["is_walking"].to_numpy(bool)]
        return self.estimates(rows, self.scorer_.score(scoring.feature_matrix(rows)), "frame")

    def predict_trials(self, rows: pd.DataFrame) -> pd.DataFrame:
        rows = rows[scoring.is_stable(rows, self.preset)]
        trials = members(trial_numbers(rows))
        scores = scoring.pool(self.scorer_.score(scoring.feature_matrix(rows)), trials)
        firsts = rows.iloc[[positions[0] for positions in trials]].reset_index(drop=True)
        return trial_keys(rows).join(self.estimates(firsts, scores, "trial"))

    def estimates(self, rows: pd.DataFrame, scores: Scores, unit: str) -> pd.DataFrame:
        """With the bias removed where the wearer has one, except from the baseline walks."""
        fusion = self.fusions_[_ALL_SETS]
        anchors = _anchors_of(rows, self.anchors_)
        is_personal = ~np.isnan(anchors[:, 0]) & self.removes_bias_
        personal = anchors[:, 1] + self.gain_ * (fusion.predict(scores, _SLACK) - anchors[:, 0])
        value = np.where(is_personal, self._bounded(personal), fusion.predict(scores))
        widths = self.half_widths_
        # A personal frame scatters about its trial as any frame does.
        extra = 0 if unit == "trial" else max(widths["frame"] ** 2 - widths["trial"] ** 2, 0)
        half_width = np.where(is_personal, np.sqrt(widths["personal"] ** 2 + extra), widths[unit])
        low = np.maximum(
            value - half_width, np.minimum(value, 0) if self.range_[0] >= 0 else -np.inf
        )
        columns = {
            "value": value,
            "low": low,
            "high": value + half_width,
            "bound": pd.Series(bounds(value, half_width, self.range_), rows.index, object),
            "is_personal": is_personal,
        }
        return pd.DataFrame(columns, index=rows.index)

    def _scorer(self) -> FrameScorer:
        return FrameScorer(self.preset, self.step, self.factors)

    def _fit_personal(self, trials: pd.DataFrame, estimates: np.ndarray) -> None:
        """Estimates shrink towards the mean, so `default` scales a difference between two back up.

        It leaves the bias alone if removing it made the training subjects' estimates worse.
        """
        self.gain_, self.removes_bias_ = 1.0, True
        self.half_widths_["personal"] = self.half_widths_["trial"]
        is_baseline = trials["is_baseline"].to_numpy(bool)
        if not is_baseline.any():
            return
        anchors = _anchors_of(trials, _anchors(trials[is_baseline], estimates[is_baseline]))
        has = ~np.isnan(anchors[:, 0])
        if has.sum() >= _FEWEST_PAIRS:
            y, known = trials["target"].to_numpy()[has], anchors[has, 1]
            change = estimates[has] - anchors[has, 0]
            if self.preset == "default":
                self.gain_ = float(
                    np.clip(change @ (y - known) / max(change @ change, 1e-12), 0.5, 2)
                )
            errors, plain = (
                self._bounded(known + self.gain_ * change) - y,
                self._bounded(estimates[has]) - y,
            )
            self.half_widths_["personal"] = _half_width(errors)
            self.removes_bias_ = self.preset == "paper" or bool(
                np.abs(errors).sum() <= np.abs(plain).sum()
            )

    def _bounded(self, values: np.ndarray) -> np.ndarray:
        return values if self.preset == "paper" else np.clip(values, *self.range_)


def bounds(value: np.ndarray, half_width: np.ndarray, trained: tuple[float, float]) -> np.ndarray:
    """'at least' or 'at most' for an estimate at an end of the trained range, since a load beyond
    that end would read the same. Estimates shrink towards the middle, so an end is its outer
    quarter, where the interval reaches the limit. An end at zero is zero alone."""
    reach = np.minimum(half_width, _END_SHARE * (trained[1] - trained[0])) + 1e-9
    ends = [value >= trained[1] - reach, value <= (trained[0] + reach if trained[0] else 1e-9)]
    return np.select(ends, ["at least", "at most"], np.array(None))


def _wearers(rows: pd.DataFrame) -> list[str]:
    return [
        f"{study}/{subject}" for study, subject in zip(rows["study"], rows["subject"], strict=True)
    ]


def _anchors(baseline: pd.DataFrame, estimates: np.ndarray) -> dict[str, list[float]]:
    """Each wearer's mean estimate and mean true load over their baseline walks."""
    pairs, wearers = np.column_stack([estimates, baseline["target"]]), np.array(_wearers(baseline))
    return {
        str(wearer): pairs[wearers == wearer].mean(axis=0).tolist() for wearer in np.unique(wearers)
    }


def _anchors_of(rows: pd.DataFrame, anchors: dict[str, list[float]]) -> np.ndarray:
    found = np.array([anchors.get(wearer, [np.nan] * 2) for wearer in _wearers(rows)]).reshape(
        -1, 2
    )
    if "is_baseline" in rows:
        found[rows["is_baseline"].to_numpy(bool)] = np.nan
    return found


def _half_width(errors: np.ndarray) -> float:
    """The conformal quantile of the absolute errors; with under nine, the largest."""
    rank = min(len(errors), int(np.ceil((len(errors) + 1) * COVERAGE)))
    return float(np.sort(np.abs(errors))[rank - 1])

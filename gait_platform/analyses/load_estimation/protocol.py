"""Leave one subject out, with everything that is learned learned inside each fold."""

from functools import partial

import numpy as np
import pandas as pd
from sklearn.base import clone

from gait_platform.analyses.results import Dataset, Evaluation, Evidence, Tables
from gait_platform.errors import TrainingError, count
from gait_platform.evaluation import splits
from gait_platform.evaluation.metrics import Metrics, auc, correlation, mean_over
from gait_platform.models import LoadEstimator
from gait_platform.models import load_scores as scoring
from gait_platform.models.load_fusion import COMBINATIONS, REGRESSORS
from gait_platform.models.load_scores import Person
from gait_platform.study.model import TRIAL_KEY

MODEL = "fused 1,2,3"
_FEWEST_SUBJECTS = 3
_MINUTES = (1, 1.5, 2, 3, 5, 8, 12, 20)
_SEGMENTS = 50  # per trial and duration


def evaluate(
    estimator: LoadEstimator, data: Dataset, target: str, map_folds: splits.FoldMap
) -> tuple[LoadEstimator, Evaluation]:
    labelled = data.rows[data.rows["target"].notna()]
    people = estimator.people(labelled, labelled["target"])
    _require_enough(people, target, estimator.step)
    # A baseline walk with no target is unloaded. It calibrates its wearer and trains nothing.
    baseline = data.rows[data.rows["is_baseline"]]
    calibrations = estimator.people(baseline, baseline["target"].fillna(0))
    subjects = [_subject(person) for person in people]
    folds = [*splits.subject_folds(subjects), []]  # the last leaves nobody out: it is the model
    *held_out, (model, _) = map_folds(
        partial(_fold, estimator, people, calibrations, _pack(labelled)), folds
    )
    trials, frames, durations = (
        pd.concat([tables[name] for _, tables in held_out], ignore_index=True)
        for name in ("trials", "frames", "durations")
    )
    trials["group"] = load_groups(trials["target"])
    metrics, evidence = _metrics(trials, splits.subject_protocol(subjects))
    details = {
        "trials": trials,
        "durations": _by_duration(durations),
        "features": _mean_features(people, trials),
    }
    notes = _notes(data, trials, model)
    return model, Evaluation(
        metrics, evidence, trials[[*TRIAL_KEY, "value", "low", "high"]], frames, details, notes
    )


def load_groups(target: pd.Series) -> pd.Series:
    """0, 1 and 2 for low, moderate and heavy: the values themselves if few, else thirds."""
    values = np.unique(target)
    if len(values) <= 3:
        return pd.Series(np.searchsorted(values, target), target.index)
    cuts = np.unique(np.quantile(target, [1 / 3, 2 / 3], method="lower"))
    return pd.Series(np.searchsorted(cuts[cuts < values[-1]], target), target.index)


def _require_enough(people: list[Person], target: str, step: float | None) -> None:
    if len(people) < _FEWEST_SUBJECTS:
        raise TrainingError(
            f"{count(len(people), 'subject')} gave 60 s of unbroken walking with a value of "
            f"`{target}`, and {_FEWEST_SUBJECTS} are needed to test on people the model has not "
            "seen. Add labelled walks, or name more `studies`."
        )
    values = np.unique(np.concatenate([person.y for person in people]))
    if len(values) < 2:
        raise TrainingError(
            f"`{target}` is {values[0]:g} in every usable trial. Add walks with another value."
        )
    if step and np.ptp(values) / step > 200:
        raise TrainingError(
            f"steps of {step:g} would cut `{target}` over 200 times. Set a larger `step`."
        )


def _subject(person: Person) -> str:
    return str(person.rows["subject"].iloc[0])


def _pack(rows: pd.DataFrame) -> tuple[pd.DataFrame, np.ndarray]:
    """The walking frames, with their features as one array, which travels to a worker quickly."""
    walking = rows[rows["is_walking"]]
    return walking[[*TRIAL_KEY, "start_s", "end_s", "is_baseline"]], scoring.feature_matrix(walking)


def _fold(
    estimator: LoadEstimator,
    people: list[Person],
    calibrations: list[Person],
    walking: tuple[pd.DataFrame, np.ndarray],
    left_out: list[str],
) -> tuple[LoadEstimator | None, Tables]:
    others = [person for person in people if _subject(person) not in left_out]
    model = clone(estimator).fit_people(others)
    for person in calibrations:
        if not left_out or _subject(person) in left_out:
            model.calibrate(person)
    if not left_out:
        return model, {}
    known = pd.concat([person.rows for person in others])
    later = known.loc[~known["is_baseline"], "target"]
    trials, durations = [], []
    for person in (person for person in people if _subject(person) in left_out):
        frames = model.scorer_.score(person.x)
        scores = scoring.pool(frames, person.trials)
        variants = {
            f"{regressor} {sets}": column
            for sets, fusion in model.fusions_.items()
            for regressor, column in zip(REGRESSORS, fusion.predict_each(scores).T, strict=True)
        }
        trivial = {
            "median": known["target"].median(),
            "later_median": (later if len(later) else known["target"]).median(),
        }
        has_baseline = [
            f"{study}/{_subject(person)}" in model.anchors_ for study in person.rows["study"]
        ]
        sizes = {"frames": [len(own) for own in person.trials], "has_baseline": has_baseline}
        extra = pd.DataFrame(variants | trivial | sizes)
        trials.append(
            pd.concat([person.rows, model.estimates(person.rows, scores, "trial"), extra], axis=1)
        )
        durations += _segment_errors(model, person, frames)
    rows, x = walking
    is_own = rows["subject"].isin(left_out).to_numpy()
    rows, scores = rows[is_own], model.scorer_.score(x[is_own])
    return None, {
        "trials": pd.concat(trials),
        "frames": rows.drop(columns="is_baseline").join(model.estimates(rows, scores, "frame")),
        "durations": pd.DataFrame(durations, columns=["frames", "minutes", *REGRESSORS]),
    }


def _segment_errors(
    model: LoadEstimator, person: Person, frames: scoring.Scores
) -> list[tuple[float, ...]]:
    """Figure 12: the mean error over stretches of each duration, spread evenly over each trial."""
    fusion, rows = model.fusions_["1,2,3"], []
    for own in person.trials:
        for minutes in _MINUTES:
            size = round(2 * minutes - 1)
            if size <= len(own):
                firsts = np.unique(np.linspace(0, len(own) - size, _SEGMENTS).round().astype(int))
                estimates = fusion.predict_stretches(frames, own[firsts[:, None] + np.arange(size)])
                rows.append((len(own), minutes, *np.abs(estimates - person.y[own[0]]).mean(axis=0)))
    return rows


def _by_duration(errors: pd.DataFrame) -> pd.DataFrame:
    """Over the same trials at every duration: the longer half."""
    sizes = errors.loc[errors["minutes"] == 1, "frames"]
    longest = errors.loc[2 * errors["minutes"] - 1 <= sizes.median(), "minutes"].max()
    kept = errors[(errors["minutes"] <= longest) & (errors["frames"] >= 2 * longest - 1)]
    return kept.groupby("minutes", as_index=False)[list(REGRESSORS)].mean()


def _mean_features(people: list[Person], trials: pd.DataFrame) -> pd.DataFrame:
    """Figures 7 to 9: each group's mean of its trials' means, as it is and as z-scores."""
    means = pd.DataFrame([person.x[own].mean(axis=0) for person in people for own in person.trials])
    keys = pd.concat([person.rows[TRIAL_KEY] for person in people], ignore_index=True)
    by_group = means.groupby(keys.merge(trials, "left", TRIAL_KEY)["group"]).mean()
    spread = np.vstack([person.x for person in people]).std(axis=0)
    scores = (by_group - means.mean()) / np.where(spread > 1e-9, spread, np.inf)
    return pd.DataFrame(
        {
            "group": by_group.index,
            "mean": list(by_group.to_numpy()),
            "z_score": list(scores.to_numpy()),
        }
    )


def _metrics(trials: pd.DataFrame, protocol: str) -> tuple[pd.DataFrame, Evidence]:
    metrics = Metrics()

    def add(protocol: str, variant: str, own: pd.DataFrame, column: str) -> None:
        error = mean_over((own[column] - own["target"]).abs(), own["subject"])
        metrics.add(protocol, variant, "mae", error, variant == "model" and own is judged)
        if variant != "baseline":
            metrics.add(protocol, variant, "r", correlation(own[column], own["target"]))

    judged, tasks = judged_trials(trials), contrasts(trials)
    add(protocol, "baseline", trials, "median")
    for column in (f"{regressor} {sets}" for sets in COMBINATIONS for regressor in REGRESSORS):
        variant = "model" if column == MODEL else column
        add(protocol, variant, trials, column)
        for metric, sides in tasks.items():
            metrics.add(protocol, variant, metric, auc(*(own[column].to_numpy() for own in sides)))
    trivial = "median"
    if judged is not trials:
        protocol, trivial = "personal", "later_median"
        add(protocol, "model", judged, "value")
        add(protocol, "bias kept", judged, MODEL)
        add(protocol, "baseline", judged, trivial)
    is_covered = judged["target"].between(judged["low"] - 1e-9, judged["high"] + 1e-9)
    metrics.add(protocol, "model", "interval_coverage", mean_over(is_covered, judged["subject"], 1))
    metrics.add(protocol, "model", "interval_width", (judged["high"] - judged["low"]).mean())
    error, guess = ((judged[name] - judged["target"]).abs() for name in ("value", trivial))
    return metrics.table(), Evidence.of_trials("mean absolute error", judged, error, guess)


def judged_trials(trials: pd.DataFrame) -> pd.DataFrame:
    """Those behind the headline. Where wearers have a baseline walk, the estimates in use have
    their bias removed, so it is their other walks."""
    later = trials[trials["has_baseline"] & ~trials["is_baseline"]]
    return later if len(later) else trials


def contrasts(trials: pd.DataFrame) -> dict[str, tuple[pd.DataFrame, pd.DataFrame]]:
    """Table VI's detection tasks, as their positive and negative trials."""
    group = trials["group"]
    tasks = {
        "auc_low_against_rest": (group > 0, group == 0),
        "auc_moderate_against_heavy": (group == 2, group == 1),
    }
    return {
        name: (trials[high], trials[low])
        for name, (high, low) in tasks.items()
        if high.any() and low.any()
    }


def _notes(data: Dataset, trials: pd.DataFrame, model: LoadEstimator) -> list[str]:
    notes = []
    if data.rows["sensor"].nunique() > 1:
        notes.append(
            "Some trials have a chest sensor and others only a pelvis one; the model mixes them."
        )
    if data.trials["is_baseline"].any():
        if lacking := sorted(set(trials.loc[~trials["has_baseline"], "subject"])):
            notes.append(
                f"No usable baseline walk, and so no bias removal, for: {', '.join(lacking)}."
            )
        if not model.removes_bias_:
            notes.append(
                "Removing the personal bias made the training estimates worse, so it is left in."
            )
    return notes

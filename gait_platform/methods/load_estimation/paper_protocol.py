"""Evaluates the paper's model by leave-one-subject-out cross-validation, refitting everything."""

from functools import partial

import numpy as np
import pandas as pd
from sklearn.base import clone

from gait_platform.evaluation import splits
from gait_platform.evaluation.harness import Harness, joined
from gait_platform.evaluation.refitting import refitted
from gait_platform.evaluation.results import Dataset, Evaluation, Tables
from gait_platform.methods.load_estimation import figures
from gait_platform.methods.load_estimation import scores as scoring
from gait_platform.methods.load_estimation.estimator import LoadEstimator
from gait_platform.methods.load_estimation.fusion import REGRESSORS
from gait_platform.methods.load_estimation.paper_refitting import QuickLoadModel
from gait_platform.methods.load_estimation.scores import Person
from gait_platform.study.trial import TRIAL_KEY

_MINUTES = (1, 1.5, 2, 3, 5, 8, 12, 20)
_SEGMENTS = 50  # per trial and duration
_ESTIMATE = ["value", "low", "high", "bound", "is_personal"]


def evaluate(
    estimator: LoadEstimator, data: Dataset, target: str, harness: Harness
) -> tuple[LoadEstimator, Evaluation]:
    labelled = data.rows[data.rows["target"].notna()]
    people = estimator.people(labelled, labelled["target"])
    usable = pd.concat([person.rows for person in people] or [labelled[:0]], ignore_index=True)
    figures.require_enough(usable, "60 s of unbroken walking", target, estimator.step)
    # A baseline walk with no target is unloaded. It is used only to calibrate its wearer.
    baseline = data.rows[data.rows["is_baseline"]]
    calibrations = estimator.people(baseline, baseline["target"].fillna(0))
    subjects = [person.subject for person in people]
    folds = [*splits.subject_folds(subjects), []]  # the last fold fits the final model
    *held_out, (model, _) = harness.map_folds(
        partial(_fold, estimator, people, calibrations, _pack(labelled)), folds
    )
    trials, frames, durations = joined(tables for _, tables in held_out).values()
    shift = trials[figures.FUSED] - trials["value"]
    trials = trials.assign(
        group=figures.load_groups(trials["target"]),
        **{name: trials[end] + shift for end, name in figures.UNAIDED.items()},
    )
    rows = data.rows
    rows = rows[rows["is_walking"] | ~rows.groupby(TRIAL_KEY)["is_walking"].transform("any")]
    trials = figures.with_pace_model(trials, rows, ["stride_s", "log_trace"])
    labelled_trials = figures.design(usable).trials
    quick, protocol = QuickLoadModel(people, labelled_trials), splits.subject_protocol(subjects)
    statistic = refitted(quick, labelled_trials)
    evidence = figures.evidence_of(trials, protocol, statistic, harness, usable)
    harness.add_learning_curve(quick, labelled_trials)
    features = figures.mean_features(people, trials)
    harness.details.update(trials=trials, durations=_by_duration(durations), features=features)
    harness.notes.extend(figures.baseline_notes(data, trials))
    if data.rows["sensor"].nunique() > 1:
        harness.notes.append(
            "Some trials have a chest sensor and others only a pelvis one; the model mixes them."
        )
    return model, harness.finish(evidence, trials[[*TRIAL_KEY, *_ESTIMATE]], frames)


def _pack(rows: pd.DataFrame) -> tuple[pd.DataFrame, np.ndarray]:
    """Return the walking frames with their features as one array, which is fast to serialise."""
    walking = rows[rows["is_walking"]]
    return walking[[*TRIAL_KEY, "start_s", "end_s", "is_baseline"]], scoring.feature_matrix(walking)


def _fold(
    estimator: LoadEstimator,
    people: list[Person],
    calibrations: list[Person],
    walking: tuple[pd.DataFrame, np.ndarray],
    left_out: list[str],
) -> tuple[LoadEstimator | None, Tables]:
    others = [person for person in people if person.subject not in left_out]
    model = clone(estimator).fit_people(others)
    for person in calibrations:
        if not left_out or person.subject in left_out:
            model.calibrate(person)
    if not left_out:
        return model, {}
    known = pd.concat([person.rows for person in others])
    trials, durations = [], []
    for person in (person for person in people if person.subject in left_out):
        frames = model.scorer_.score(person.x)
        scores = scoring.pool(frames, person.trials)
        has_baseline = [
            f"{study}/{person.subject}" in model.anchors_ for study in person.rows["study"]
        ]
        sizes = {
            "frames": [len(positions) for positions in person.trials],
            "has_baseline": has_baseline,
        }
        extra = pd.DataFrame(model.variants(scores) | figures.constants(known) | sizes)
        trials.append(
            pd.concat([person.rows, model.estimates(person.rows, scores, "trial"), extra], axis=1)
        )
        durations += _segment_errors(model, person, frames)
    rows, x = walking
    is_left_out = rows["subject"].isin(left_out).to_numpy()
    rows, scores = rows[is_left_out], model.scorer_.score(x[is_left_out])
    return None, {
        "trials": pd.concat(trials),
        "frames": rows.drop(columns="is_baseline").join(model.estimates(rows, scores, "frame")),
        "durations": pd.DataFrame(durations, columns=["frames", "minutes", *REGRESSORS]),
    }


def _segment_errors(
    model: LoadEstimator, person: Person, frames: scoring.Scores
) -> list[tuple[float, ...]]:
    """Return the mean error by duration, on stretches spread evenly over each trial (Figure 12)."""
    fusion, rows = model.fusions_["1,2,3"], []
    for trial in person.trials:
        for minutes in _MINUTES:
            size = round(2 * minutes - 1)
            if size <= len(trial):
                firsts = np.unique(np.linspace(0, len(trial) - size, _SEGMENTS).round().astype(int))
                estimates = fusion.predict_stretches(
                    frames, trial[firsts[:, None] + np.arange(size)]
                )
                rows.append(
                    (len(trial), minutes, *np.abs(estimates - person.y[trial[0]]).mean(axis=0))
                )
    return rows


def _by_duration(errors: pd.DataFrame) -> pd.DataFrame:
    """Average the errors by duration, always over the same trials: the longer half."""
    sizes = errors.loc[errors["minutes"] == 1, "frames"]
    longest = errors.loc[2 * errors["minutes"] - 1 <= sizes.median(), "minutes"].max()
    kept = errors[(errors["minutes"] <= longest) & (errors["frames"] >= 2 * longest - 1)]
    return kept.groupby("minutes", as_index=False)[list(REGRESSORS)].mean()

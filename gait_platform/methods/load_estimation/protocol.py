"""Evaluates the default model by leave-one-subject-out cross-validation, refitting everything."""

from functools import partial

import numpy as np
import pandas as pd
from sklearn.base import clone

from gait_platform.evaluation import splits
from gait_platform.evaluation.harness import Harness, joined
from gait_platform.evaluation.metrics import Figure, Metrics, accuracy, mean_over
from gait_platform.evaluation.results import Dataset, Evaluation, Tables
from gait_platform.methods.load_estimation import figures, long_walks
from gait_platform.methods.load_estimation.parts import PARTS, WINDOW_PARTS
from gait_platform.methods.load_estimation.refitting import QuickModel
from gait_platform.methods.load_estimation.stack import by_first_stack, stretch_rows
from gait_platform.methods.load_estimation.stacked import StackedLoadEstimator, Training
from gait_platform.methods.load_estimation.walks import Walks, median_along, medians
from gait_platform.segments.windows import WINDOW_S
from gait_platform.study.trial import TRIAL_KEY

_ESTIMATE = ["value", "low", "high", "bound", "is_personal", "is_unfamiliar"]
_SIZES = [2**power for power in range(8)]  # in windows


def evaluate(
    estimator: StackedLoadEstimator, data: Dataset, target: str, harness: Harness
) -> tuple[StackedLoadEstimator, Evaluation]:
    training = estimator.prepare(data.tables)
    usable = training.labelled_trials
    figures.require_enough(usable, "about four strides in a row", target, estimator.step)
    folds = [*splits.subject_folds(usable["subject"]), []]  # the last fits the final model
    *held_out, (model, _) = harness.map_folds(partial(_fold, estimator, training), folds)
    trials, frames, stretches = joined(tables for _, tables in held_out).values()
    trials["group"] = figures.load_groups(trials["target"])
    trials = figures.with_pace_model(trials, *_paces(training.walks))
    quick = QuickModel(training, figures.design(usable).trials)
    protocol = splits.subject_protocol(usable["subject"])
    evidence = figures.evidence_of(trials, protocol, quick.statistic, harness, usable)
    harness.add_learning_curve(quick.best_part(usable["target"].to_numpy()), usable)
    _add_length_metrics(harness.metrics, lengths := _by_length(stretches, trials), protocol)
    harness.details.update(trials=trials, lengths=lengths, weights=_weights(model))
    if training.people:
        harness.details["features"] = figures.mean_features(training.people, trials)
    harness.notes.extend(figures.baseline_notes(data, trials))
    windows = data.rows[[*TRIAL_KEY, "start_s", "end_s"]]
    frames = windows.iloc[frames.pop("row")].reset_index(drop=True).join(frames)
    evaluation = harness.finish(evidence, trials[[*TRIAL_KEY, *_ESTIMATE]], frames)
    return model.know_frames(data.tables), evaluation


def _fold(
    estimator: StackedLoadEstimator, training: Training, left_out: list[str]
) -> tuple[StackedLoadEstimator | None, Tables]:
    train, test = training.only(left_out, False), training.only(left_out)
    model = clone(estimator).fit_prepared(train)
    if not left_out:
        return model, {}
    is_left_out = training.walks.trials["subject"].isin(left_out).to_numpy()
    is_tested = is_left_out & training.walks.is_labelled
    walks = training.walks.only(is_tested)
    plain, unaided, stretches = _held_out_estimates(model, walks, test)
    trials, frames, personal = plain, unaided, stretches
    if test.walks.trials["is_baseline"].any():
        trials, frames, personal = _held_out_estimates(model.calibrate(test), walks, test)
    wearers = zip(walks.trials["study"], walks.trials["subject"], strict=True)
    trials = trials.assign(
        **{name: plain[end] for end, name in figures.UNAIDED.items()},
        **figures.constants(train.labelled_trials),
        has_baseline=[f"{study}/{subject}" in model.baselines_ for study, subject in wearers],
    )
    if model.has_paper and test.people:
        long = long_walks.scores(model.paper_, test.people, slack=0)
        trials = trials.merge(long[[*TRIAL_KEY, *figures.PAPER_VARIANTS]], "left", TRIAL_KEY)
    return None, {
        "trials": trials,
        "frames": frames.assign(row=np.flatnonzero(is_tested[training.walks.numbers])),
        "stretches": pd.concat([stretches.assign(is_aided=False), personal.assign(is_aided=True)]),
    }


def _held_out_estimates(
    model: StackedLoadEstimator, walks: Walks, test: Training
) -> list[pd.DataFrame]:
    """Return estimates for the trials (including each part's), the windows and the stretches."""
    windows = model.window_loads(walks)
    loads = model.trial_loads(walks, windows, test.people)
    each = pd.DataFrame(loads.clip(*model.range_), columns=list(PARTS))[list(WINDOW_PARTS)]
    trials = pd.concat([walks.trials, model.estimates(walks, loads, by_trial=True), each], axis=1)
    trials["windows"], stretches = np.bincount(walks.numbers), []
    for size in (size for size in _SIZES if size <= trials["windows"].max()):
        numbers, rows = stretch_rows(walks.groups, size)
        seconds = walks.seconds[rows].sum(axis=0)
        pooled = median_along(windows[rows])
        value, half_width, *_ = by_first_stack(model.stacks_, pooled, seconds, {}, model.range_).T
        error = np.abs(value - walks.trials["target"].to_numpy()[numbers])
        found = {"size": size, "seconds": seconds, "error": error, "half_width": half_width}
        stretches.append(walks.trials[TRIAL_KEY].take(numbers).assign(**found))
    return [trials, model.estimates(walks, windows), pd.concat(stretches)]


def _paces(walks: Walks) -> tuple[pd.DataFrame, list[str]]:
    """Return each trial's stride time and acceleration amplitude (chest, or else pelvis)."""
    stride, chest, pelvis = medians(walks.blocks["pace"], walks.groups).T
    size = pd.Series(chest).fillna(pd.Series(pelvis))
    return walks.trials.assign(stride=stride, size=size.fillna(size.median()).fillna(0)), [
        "stride",
        "size",
    ]


def _by_length(stretches: pd.DataFrame, trials: pd.DataFrame) -> pd.DataFrame:
    """Summarise errors by length, always on the same trials: the longer half of `judged_trials`."""
    judged = figures.judged_trials(trials)
    longest = max(size for size in _SIZES if size <= judged["windows"].median())
    stretches = stretches.merge(judged.loc[judged["windows"] >= longest, TRIAL_KEY])
    is_wanted = (stretches["size"] <= longest) & (
        stretches["is_aided"] <= figures.is_personal(trials)
    )
    rows = []
    for (is_aided, size), group in stretches[is_wanted].groupby(["is_aided", "size"]):
        error = mean_over(group["error"], group["subject"])
        covered = accuracy(group["error"] <= group["half_width"] + 1e-9, group["subject"]).value
        means = group[["seconds", "half_width"]].mean()
        rows.append((is_aided, size, *means, error.value, error.low, error.high, covered))
    columns = ["is_aided", "size", "seconds", "half_width", "error", "low", "high", "coverage"]
    return pd.DataFrame(rows, columns=columns)


def _add_length_metrics(metrics: Metrics, lengths: pd.DataFrame, protocol: str) -> None:
    is_personal = lengths["is_aided"].any()
    for row in lengths.to_dict("records"):
        variant = "bias kept" if is_personal and not row["is_aided"] else "model"
        key, seconds = (
            (figures.PERSONAL if is_personal else protocol, variant),
            WINDOW_S * row["size"],
        )
        metrics.add(*key, f"mae_{seconds}_s", Figure(row["error"], row["low"], row["high"]))
        metrics.add(*key, f"interval_coverage_{seconds}_s", row["coverage"])


def _weights(model: StackedLoadEstimator) -> pd.DataFrame:
    """Return the part weights of the stack that has the most parts available."""
    return pd.DataFrame({"part": list(PARTS), "weight": model.stacks_[0].full.weights})

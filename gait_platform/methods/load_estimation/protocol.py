"""Evaluates the default model by leave-one-subject-out cross-validation, refitting everything."""

from functools import partial

import numpy as np
import pandas as pd
from sklearn.base import clone

from gait_platform.evaluation import splits
from gait_platform.evaluation.harness import Harness
from gait_platform.evaluation.metrics import Figure, Metrics, accuracy, mean_over
from gait_platform.evaluation.refitting import refitted
from gait_platform.evaluation.results import Dataset, Evaluation, Tables
from gait_platform.methods.carries import half_widths
from gait_platform.methods.load_estimation import figures
from gait_platform.methods.load_estimation.mixed_model import DAY, PERSON, SLOPE, TRIAL
from gait_platform.methods.load_estimation.regressions import REGRESSIONS
from gait_platform.methods.load_estimation.stacked import StackedLoadEstimator
from gait_platform.methods.load_estimation.training import Refitting
from gait_platform.methods.load_estimation.walks import Walks, median_along, wearers
from gait_platform.segments.windows import WINDOW_S
from gait_platform.study.trial import TRIAL_KEY

_ESTIMATE = [
    *("value", "low", "high", "bound", "is_personal", "is_unfamiliar"),
    *("probability", "mass_probabilities"),
]
_SIZES = [2**power for power in range(8)]  # in windows
_STRETCHES = 6  # per trial and size


def evaluate(
    estimator: StackedLoadEstimator, data: Dataset, target: str, harness: Harness
) -> tuple[StackedLoadEstimator, Evaluation]:
    everyone = Walks.of(data.rows)
    labelled = everyone.only(everyone.is_labelled)
    usable = labelled.trials
    figures.require_enough(usable, "about four strides in a row", target, None)
    folds = splits.subject_folds(usable["subject"])
    trials, frames, stretches = harness.held_out(
        partial(_fold, estimator, everyone), folds
    ).values()
    trials["group"] = figures.load_groups(trials["target"])
    trials = figures.with_pace_model(trials, *_paces(everyone))
    is_fixed = figures.design(usable).trials["is_fixed"].to_numpy(bool)
    refit, protocol = (
        Refitting(labelled, is_fixed, estimator.masses),
        splits.subject_protocol(usable["subject"]),
    )
    evidence = figures.evidence_of(trials, protocol, refitted(refit, usable), harness, usable)
    harness.add_learning_curve(refit, usable)
    _add_length_metrics(harness.metrics, lengths := _by_length(stretches, trials), protocol)
    model = clone(estimator).fit_walks(everyone)
    harness.details.update(trials=trials, lengths=lengths, regressions=_regressions(model))
    harness.notes.extend(figures.baseline_notes(data, trials))
    windows = data.rows[[*TRIAL_KEY, "start_s", "end_s"]]
    frames = windows.iloc[frames.pop("row")].reset_index(drop=True).join(frames)
    return model, harness.finish(evidence, trials.filter([*TRIAL_KEY, *_ESTIMATE]), frames)


def _fold(estimator: StackedLoadEstimator, everyone: Walks, left_out: list[str]) -> Tables:
    is_left_out = everyone.trials["subject"].isin(left_out).to_numpy()
    train, is_tested = everyone.only(~is_left_out), is_left_out & everyone.is_labelled
    model, walks = clone(estimator).fit_walks(train), everyone.only(is_tested)
    unaided, stretches = model.trial_estimates(walks), [_stretches(model, walks, False)]
    if everyone.trials["is_baseline"].any():
        stretches.append(_stretches(model.calibrate(everyone.only(is_left_out)), walks, True))
    known = train.trials[train.is_labelled]
    alone = (known["target"].mean() + model.scores(walks.trial_blocks)).clip(*model.range_)
    trials = walks.trials.join(model.trial_estimates(walks).drop(columns=TRIAL_KEY)).assign(
        **{name: unaided[end] for end, name in figures.UNAIDED.items()},
        **dict(zip(REGRESSIONS, alone.T, strict=True)),
        **figures.constants(known),
        windows=np.bincount(walks.numbers),
        has_baseline=[name in model.baselines_ for name in wearers(walks.trials)],
    )
    frames = model.window_estimates(walks).assign(row=np.flatnonzero(is_tested[everyone.numbers]))
    return {"trials": trials, "frames": frames, "stretches": pd.concat(stretches)}


def _stretches(model: StackedLoadEstimator, walks: Walks, is_aided: bool) -> pd.DataFrame:
    """Estimates equally many stretches of each size from every trial that is long enough."""
    sizes, found = np.bincount(walks.numbers), []
    for size in (size for size in _SIZES if size <= sizes.max()):
        trials = np.flatnonzero(sizes >= size)
        firsts = np.outer(sizes[trials] - size, np.linspace(0, 1, _STRETCHES)).round().astype(int)
        firsts += (np.cumsum(sizes) - sizes)[trials, None]
        rows = np.concatenate(walks.groups)[firsts.ravel() + np.c_[:size]]
        blocks, trials = (
            {k: median_along(x[rows]) for k, x in walks.blocks.items()},
            trials.repeat(_STRETCHES),
        )
        estimates = model.estimates(walks, blocks, trials, np.full(len(trials), size))
        estimates = walks.trials.take(trials).reset_index(drop=True).join(estimates)
        found.append(estimates.assign(size=size, seconds=walks.seconds[rows].sum(axis=0)))
    return pd.concat(found).assign(is_aided=is_aided)


def _paces(walks: Walks) -> tuple[pd.DataFrame, list[str]]:
    """Return each trial's stride time and acceleration amplitude (chest, or else pelvis)."""
    stride, chest, pelvis = walks.trial_blocks["pace"].T
    size = pd.Series(chest).fillna(pd.Series(pelvis))
    paces = walks.trials.assign(stride=stride, size=size.fillna(size.median()).fillna(0))
    return paces, ["stride", "size"]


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
        error = mean_over((group["value"] - group["target"]).abs(), group["subject"])
        covered = accuracy(figures.is_covered(group), group["subject"]).value
        means = group["seconds"].mean(), half_widths(group).mean()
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


def _regressions(model: StackedLoadEstimator) -> pd.DataFrame:
    """Return each score's standard deviations, in units of load. They are NaN if it is unused."""
    slopes = np.where(model.model_.slopes > 0, model.model_.slopes, np.nan)
    sds = np.sqrt(np.diagonal(model.model_.covariances, axis1=1, axis2=2)) / slopes
    columns = {"people": sds[PERSON], "slopes": sds[SLOPE], "days": sds[DAY], "walks": sds[TRIAL]}
    return pd.DataFrame({"regression": list(REGRESSIONS), **columns})

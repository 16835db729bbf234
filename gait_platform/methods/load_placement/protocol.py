"""Evaluates the placement classifier by the paper's protocols and those it left as future work."""

from collections.abc import Iterator
from functools import partial
from typing import get_args

import numpy as np
import pandas as pd
from sklearn.base import clone

from gait_platform.errors import TrainingError, count
from gait_platform.estimators.rows import commonest_label, measured_columns
from gait_platform.evaluation import splits
from gait_platform.evaluation.classification import (
    QuickClassifier,
    confusion,
    held_out_strides,
    stride_accuracy,
    trials_of,
)
from gait_platform.evaluation.evidence import Evidence
from gait_platform.evaluation.harness import Harness
from gait_platform.evaluation.refitting import (
    refitted,
    spread_evenly,
)
from gait_platform.evaluation.relabelling import Relabellings
from gait_platform.evaluation.results import Evaluation, Tables, is_among
from gait_platform.evaluation.splits import Split
from gait_platform.features.posture import DYNAMICS, PAPER_FEATURES
from gait_platform.methods.load_placement.estimator import Classifier, StrideClassifier
from gait_platform.methods.load_placement.splits import LEARN_S, PROTOCOLS, RECALIBRATION_S
from gait_platform.signals.sensors import TRUNK
from gait_platform.study.trial import TRIAL_KEY

_SAME_MOUNTING_PROTOCOLS = ("same_day", "four_fold")
_AMPLITUDE_COLUMNS = [[name for name in DYNAMICS if name.endswith("rms_m_s2")]]
_ROTATION_KEY = ["plane", "degrees", "variant"]
_MAX_DAYS_REFITTED = 40
_NO_OTHER_DAY = (
    "Proof needs a person who walked in two classes or more, on days other than the one tested."
)


def evaluate(
    estimator: StrideClassifier,
    rows: pd.DataFrame,
    turned: pd.DataFrame,
    harness: Harness,
) -> Evaluation:
    """Runs every protocol that the data allow. `turned` has the rows of `turned_features`."""
    candidates = {name: split(rows) for name, split in PROTOCOLS.items()}
    protocols = splits.usable_protocols(candidates, rows["target"])
    if not protocols:
        raise TrainingError(
            "no person has two classes to tell apart. Record each person in at least two."
        )
    trunk = [s for s in TRUNK if measured_columns(rows, [f"{s}_sagittal_mean_deg"])]
    if not trunk:
        raise TrainingError(
            "neither the chest nor the pelvis sensor is in most trials. Record one of them in all."
        )
    jobs = [
        (p, v, e, protocols[p])
        for p in protocols
        for v, e in _variants(estimator, p, "chest" in trunk)
    ]
    outcomes = harness.map_folds(partial(_run, rows), jobs)
    results = {job[:2]: strides for job, strides in zip(jobs, outcomes, strict=True)}
    model_strides = {protocol: results[protocol, "model"] for protocol in protocols}
    metrics, details, headline = harness.metrics, harness.details, (next(iter(protocols)), "model")
    errors = harness.compare_classes(model_strides, rows, protocols, _AMPLITUDE_COLUMNS)
    for (protocol, variant), strides in results.items():
        if variant != "model":
            metrics.add(protocol, variant, "accuracy", stride_accuracy(strides))
    evidence = _evidence(estimator, rows, errors, harness)
    if "same_day" in protocols and len(turned):
        days = [
            (rows[a], rows[b], turned[is_among(turned, rows[b])]) for a, b in protocols["same_day"]
        ]
        counts = pd.concat(harness.map_folds(partial(_rotated, estimator), days))
        counts = counts.groupby([*_ROTATION_KEY, "target", "label"], as_index=False)["count"].sum()
        for (plane, degrees, variant), turn in counts.groupby(_ROTATION_KEY):
            right = turn.loc[turn["target"] == turn["label"], "count"].sum()
            metrics.add(
                "rotated", f"{plane} {degrees:+} {variant}", "accuracy", right / turn["count"].sum()
            )
        details["rotated"] = counts

    # Each stride's held-out prediction is that of the strictest protocol that tested it.
    strictest = [model_strides[p] for p in ("across_days", "across_subjects") if p in model_strides]
    frames = pd.concat(strictest or [results[headline]])
    frames = frames[~frames.index.duplicated()].sort_index()
    for name, key in {"days": ["subject", "day"], "subjects": ["subject"]}.items():
        shares = {
            protocol: strides["label"]
            .eq(strides["target"])
            .groupby([strides[k] for k in key])
            .mean()
            for protocol, strides in model_strides.items()
        }
        details[name] = pd.concat(shares, axis=1).sort_index().reset_index()
    for protocol, strides in model_strides.items():
        details[f"confusion_{protocol}"] = confusion(strides["target"], strides["label"])
    details["selection"], trials = _selection_scores(rows), trials_of(rows)
    harness.add_learning_curve(QuickClassifier(estimator, rows, trials), trials)
    harness.notes.extend(_notes(rows, trunk, set(protocols)))
    scores = frames[[*TRIAL_KEY, "start_s", "end_s", "label", "probability"]]
    return harness.finish(evidence, commonest_label(rows, frames), scores)


def design(trials: pd.DataFrame) -> Relabellings:
    """Returns the permutation design.

    Only held-out days can prove a personal classifier. Held-out subjects test the shared one.
    """
    if not splits.usable_protocols({"days": splits.across_days(trials)}, trials["target"]):
        return Relabellings(trials, obstacle=_NO_OTHER_DAY)
    distinct = trials.groupby("subject")[["day", "target"]].transform("nunique")
    return Relabellings(trials[(distinct > 1).all(axis=1)].reset_index(drop=True), "subject")


def _variants(
    estimator: StrideClassifier, protocol: str, has_chest: bool
) -> Iterator[tuple[str, StrideClassifier]]:
    def changed(**settings: object) -> StrideClassifier:
        return clone(estimator).set_params(
            **settings, mounting_deg=0 if protocol in _SAME_MOUNTING_PROTOCOLS else None
        )

    yield "model", changed()
    if has_chest:
        yield "chest alone", changed(chest_only=True)
    other = "paper" if estimator.preset == "default" else "default"
    yield f"{other} preset", changed(preset=other, classifier=None)
    if protocol == "same_day":
        yield from ((name, changed(classifier=name)) for name in get_args(Classifier))
        yield "as registered", estimator


def _run(rows: pd.DataFrame, job: tuple[str, str, StrideClassifier, list[Split]]) -> pd.DataFrame:
    return held_out_strides(job[2], rows, job[3])


def _rotated(estimator: StrideClassifier, day: tuple[pd.DataFrame, ...]) -> pd.DataFrame:
    """Tests one day with a rotated sensor (the paper's Table V and Figure 9).

    `day` holds the training, test and rotated rows. The recalibrated model also trains on the first
    5 s of each test walk, and is tested on the rest.
    """
    train, test, turned = day
    is_early = splits.seconds_walked(test)[1] <= RECALIBRATION_S
    # Rename these trials, so that smoothing does not mix the old mounting with the new.
    new_names = test["trial"][is_early] + " turned"
    model, counts = clone(estimator).set_params(mounting_deg=0).fit(train, train["target"]), []
    for (plane, degrees), turn in turned.groupby(["plane", "degrees"]):
        columns = test[[*TRIAL_KEY, "start_s"]].merge(turn, "left").set_axis(test.index)
        strides = test.copy()
        strides.update(columns.drop(columns=[*TRIAL_KEY, "start_s", "end_s"]))
        both = pd.concat([train, strides[is_early].assign(trial=new_names)], ignore_index=True)
        models = {"as is": model, "recalibrated": clone(model).fit(both, both["target"])}
        for variant, fitted in models.items():
            predicted = fitted.predict_frames(late := strides[~is_early])["label"]
            counted = confusion(late["target"], predicted)
            counts.append(counted.assign(plane=plane, degrees=int(degrees), variant=variant))
    return pd.concat(counts) if counts else pd.DataFrame()


def _selection_scores(rows: pd.DataFrame) -> pd.DataFrame:
    """Computes Table II on all the data, for the report only. Folds select their own features."""
    model = StrideClassifier("paper").fit(rows, rows["target"])
    return pd.DataFrame({"feature": model.columns_, "share": model.scores_})


def _evidence(
    estimator: StrideClassifier, rows: pd.DataFrame, errors: Tables, harness: Harness
) -> Evidence:
    """Computes the evidence from the strictest protocol that the study allows."""
    measure, relabellings = "share of strides misclassified", design(trials_of(rows))
    trials, protocol, held_out, folds = relabellings.trials, "across_subjects", "subject", None
    if "across_days" in errors:
        protocol, held_out, days = "across_days", "day", list(splits.across_days(trials))
        folds = [days[n] for n in spread_evenly(np.arange(len(days)), _MAX_DAYS_REFITTED)]
    if protocol not in errors:
        first = next(iter(errors.values()))
        return Evidence.of(measure, first, None, "stride", relabellings.obstacle)
    statistic = refitted(QuickClassifier(estimator, rows, trials), trials, folds)
    return harness.test(protocol, measure, errors[protocol], relabellings, statistic, held_out)


def _notes(rows: pd.DataFrame, trunk: list[str], protocols: set[str]) -> Iterator[str]:
    days = rows.groupby(["subject", "day"])["is_levelled"].all()
    if not days.all():
        yield (
            f"{count(int((~days).sum()), 'subject-day')} of {len(days)} had no reference trial, so "
            "the sensors' own axes were kept there and a different mounting looks like a different "
            "posture. Record a few seconds of quiet standing each day, and mark it yes under "
            "`reference` in trials.csv."
        )
    used = measured_columns(rows, PAPER_FEATURES)
    missing = [f"{sensor} sensor" for sensor in TRUNK if sensor not in trunk]
    missing += [] if "initial_double_support_s" in used else ["pair of leg sensors"]
    if missing:
        yield (
            f"With no {' and no '.join(missing)}, {len(used)} of the paper's "
            f"{len(PAPER_FEATURES)} features were used."
        )
    if "same_day" not in protocols:
        yield (
            f"No person has two classes with over {LEARN_S} s of strides on one day, so there is "
            "no same-day figure."
        )
    if "across_days" not in protocols:
        yield (
            "Nobody has labelled walks on two days, so nothing shows how the classifier holds up "
            "on another day."
        )

"""The carrying paper's ten-fold protocol, beside leave one subject out."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd
from sklearn.base import clone

from gait_platform.analyses.results import Evaluation, Evidence, Tables
from gait_platform.errors import TrainingError, count
from gait_platform.evaluation import splits
from gait_platform.evaluation.classification import confusion
from gait_platform.evaluation.metrics import Metrics, accuracy, commonest
from gait_platform.evaluation.splits import FoldMap, Split
from gait_platform.features.coordination import PREDICTORS
from gait_platform.models import CarryClassifier
from gait_platform.models.carry import update
from gait_platform.models.rows import members, trial_numbers
from gait_platform.study.model import TRIAL_KEY

TEN_FOLD = "ten_fold"
CONFIDENT = 0.9
_CYCLES_SHOWN = 30


def evaluate(
    estimator: CarryClassifier, rows: pd.DataFrame, notes: list[str], map_folds: FoldMap
) -> tuple[CarryClassifier, Evaluation]:
    candidates = {
        splits.subject_protocol(rows["subject"]): splits.across_subjects(rows),
        TEN_FOLD: splits.across_trials(rows, rows["target"] + "\n" + rows["level"], 10),
    }
    jobs = [
        (name, split)
        for name, found in candidates.items()
        for split in splits.usable(found, rows["target"])
    ]
    if not jobs:
        raise TrainingError(
            "there is one trial of each class, so none can be held out. Record at least two of each."
        )
    folds = list(map_folds(partial(_fold, estimator, rows), [split for _, split in jobs]))
    protocols = {
        protocol: {
            name: pd.concat(
                [f[name] for f, (own, _) in zip(folds, jobs, strict=True) if own == protocol]
            )
            for name in folds[0]
        }
        for protocol in dict(jobs)
    }
    strictest = next(iter(protocols))
    metrics, details = Metrics(), {}
    for protocol, tables in protocols.items():
        _add_metrics(metrics, protocol, tables, protocol == strictest)
    trials, frames, beliefs = (
        protocols[strictest][name] for name in ("trials", "frames", "beliefs")
    )
    model = clone(estimator).fit(rows, rows[["target", "level"]])
    forests = {"mode": model.mode_} | {
        f"level, {mode}": forest
        for mode, forest in model.levels_.items()
        if len(forest.classes_) > 1
    }
    graded = trials[(trials["true_level"] != "") & (trials["label"] == trials["target"])]
    details = {
        "confusion": confusion(trials["target"], trials["label"]),
        "levels": confusion(
            graded["target"] + ", " + graded["true_level"],
            graded["label"] + ", " + graded["level"].fillna(""),
        ),
        "beliefs": beliefs[beliefs["cycle"] <= _CYCLES_SHOWN],
        "importances": pd.DataFrame({name: model.importances(f) for name, f in forests.items()})
        .rename_axis("predictor")
        .reset_index(),
    }
    wrong, trivial = (trials[name] != trials["target"] for name in ("label", "commonest"))
    evidence = Evidence.of_trials("share of trials with the wrong mode", trials, wrong, trivial)
    if strictest == TEN_FOLD:  # nobody was unseen
        evidence = Evidence(evidence.measure, evidence.errors, evidence.error, evidence.trivial)
    notes += _notes(rows, model, strictest)
    held_out = trials[[*TRIAL_KEY, "label", "level", "probability"]].reset_index(drop=True)
    return model, Evaluation(
        metrics.table(), evidence, held_out, frames.reset_index(drop=True), details, notes
    )


def _fold(estimator: CarryClassifier, rows: pd.DataFrame, split: Split) -> Tables:
    train, test = (rows[mask] for mask in split)
    model = clone(estimator).fit(train, train[["target", "level"]])
    numbers, x = trial_numbers(test), model.inputs(test)
    lasts = [own[-1] for own in members(numbers)]
    averaged = model.predict_trials(test, bayesian=False)
    known = train.drop_duplicates(TRIAL_KEY)
    usual_mode, usual_level = commonest(known["target"] + "\n" + known["level"]).split("\n")[-2:]
    trials = model.predict_trials(test).assign(
        target=test["target"].to_numpy()[lasts],
        true_level=test["level"].to_numpy()[lasts],
        averaged_label=averaged["label"],
        averaged_level=averaged["level"],
        commonest=commonest(known["target"]),
        commonest_label=usual_mode,
        commonest_level=usual_level,
    )
    if model.levels_:  # one forest for every pair of mode and level
        pairs = pd.MultiIndex.from_frame(train[["target", "level"]])
        codes, names = pairs.factorize()
        flat = model.forest().fit(model.inputs(train), codes)
        best = flat.classes_[
            update(flat.predict_proba(x), numbers, len(x))[lasts].argmax(axis=1)
        ].astype(int)
        trials["flat_label"], trials["flat_level"] = (
            names.get_level_values(n)[best] for n in (0, 1)
        )
    belief = update(model.mode_.predict_proba(x), numbers, len(x))
    is_true = model.mode_.classes_ == test["target"].to_numpy(str)[:, None]
    beliefs = test[[*TRIAL_KEY, "target"]].assign(
        cycle=test.groupby(TRIAL_KEY).cumcount() + 1, belief=(belief * is_true).sum(axis=1)
    )
    frames = test[[*TRIAL_KEY, "start_s", "end_s"]].join(model.predict_frames(test))
    return {"trials": trials, "frames": frames, "beliefs": beliefs}


def _add_metrics(metrics: Metrics, protocol: str, tables: Tables, is_headline: bool) -> None:
    trials = tables["trials"].reset_index(drop=True)
    subjects, has_level = trials["subject"], trials["true_level"] != ""
    for variant, prefix in {
        "model": "",
        "averaging": "averaged_",
        "flat": "flat_",
        "baseline": "commonest_",
    }.items():
        if f"{prefix}label" not in trials:
            continue
        is_mode = trials[f"{prefix}label"] == trials["target"]
        is_level = trials[f"{prefix}level"] == trials["true_level"]
        mode_alone = trials["commonest"] == trials["target"] if variant == "baseline" else is_mode
        metrics.add(
            protocol,
            variant,
            "accuracy",
            accuracy(mode_alone, subjects),
            is_headline and variant == "model",
        )
        if has_level.any():
            metrics.add(
                protocol,
                variant,
                "level_accuracy",
                accuracy(is_level[has_level], subjects[has_level]),
            )
            metrics.add(
                protocol,
                variant,
                "overall_accuracy",
                accuracy(is_mode & (is_level | ~has_level), subjects),
            )
    beliefs = tables["beliefs"]
    cycles = beliefs[beliefs["belief"] > CONFIDENT].groupby(TRIAL_KEY)["cycle"].min()
    metrics.add(protocol, "model", "cycles_to_90_pct", cycles.mean() if len(cycles) else np.nan)
    metrics.add(protocol, "model", "share_reaching_90_pct", len(cycles) / len(trials))


def _notes(rows: pd.DataFrame, model: CarryClassifier, strictest: str) -> Iterator[str]:
    if missing := [name for name in PREDICTORS if name not in model.columns_]:
        needs = {
            "chest_sagittal_rom_deg": "chest gyroscope",
            "pelvis_sagittal_rom_deg": "pelvis gyroscope",
            "initial_double_support_pct": "pair of leg sensors",
        }
        lacking = " and no ".join(what for name, what in needs.items() if name in missing)
        yield f"With no {lacking}, {len(model.columns_)} of the paper's {len(PREDICTORS)} predictors were used; left out: {', '.join(missing)}."
    if strictest == TEN_FOLD:
        yield "The study has one subject, so nothing shows how the model does on another person."
    counts = (
        rows[rows["level"] != ""]
        .drop_duplicates(TRIAL_KEY)
        .value_counts(["target", "level"])
        .sort_index()
    )
    for (mode, level), trials in counts[counts < 2].items():
        yield f"The level '{level}' of '{mode}' has only {count(trials, 'trial')}, so it cannot be recognised when that trial is held out."

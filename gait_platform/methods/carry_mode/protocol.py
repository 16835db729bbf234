"""Evaluates the carry classifier by leave-one-subject-out and by the paper's ten-fold protocol."""

from collections.abc import Iterator
from functools import partial

import pandas as pd
from sklearn.base import clone

from gait_platform.errors import TrainingError
from gait_platform.estimators.rows import trial_numbers
from gait_platform.evaluation import splits
from gait_platform.evaluation.baselines import PaceClassifier, constant_errors
from gait_platform.evaluation.classification import confusion
from gait_platform.evaluation.evidence import NO_SUBJECT_HELD_OUT
from gait_platform.evaluation.harness import Harness
from gait_platform.evaluation.metrics import Metrics, accuracy, commonest
from gait_platform.evaluation.results import Evaluation, Tables
from gait_platform.evaluation.splits import Split
from gait_platform.features.coordination import PREDICTORS, RANGES
from gait_platform.methods.carry_mode.estimator import (
    RECENT_CYCLES,
    CarryClassifier,
    at_trial_ends,
    update,
)
from gait_platform.methods.carry_mode.evidence import evidence_of
from gait_platform.study.trial import TRIAL_KEY

TEN_FOLD = "ten_fold"
CONFIDENT = 0.9
_CYCLES_SHOWN = 30
_SENSOR_OF = {
    "chest_sagittal_rom_deg": "chest gyroscope",
    "pelvis_sagittal_rom_deg": "pelvis gyroscope",
    "initial_double_support_pct": "pair of leg sensors",
}


def evaluate(
    estimator: CarryClassifier, rows: pd.DataFrame, harness: Harness
) -> tuple[CarryClassifier, Evaluation]:
    candidates = {
        splits.subject_protocol(rows["subject"]): splits.across_subjects(rows),
        TEN_FOLD: splits.across_trials(rows, rows["target"] + "\n" + rows["level"], 10),
    }
    protocols = splits.usable_protocols(candidates, rows["target"])
    if not protocols:
        raise TrainingError(
            "there is one trial of each class, so none can be held out. Record two or more of each."
        )
    results, strictest = {}, next(iter(protocols))
    for protocol, folds in protocols.items():
        results[protocol] = harness.held_out(partial(_fold, estimator, rows), folds)
        _add_metrics(harness.metrics, protocol, results[protocol], protocol == strictest)
    tables = results[strictest]
    trials = tables["trials"].query("variant == 'model'")
    across_subjects = None if strictest == TEN_FOLD else strictest
    evidence = evidence_of(estimator, rows, tables["trials"], across_subjects, harness)
    model = clone(estimator).fit(rows, rows[["target", "level"]])
    harness.details.update(_details(model, trials, tables["beliefs"]))
    harness.notes.extend(_notes(rows, model, strictest))
    trials = trials[[*TRIAL_KEY, "label", "level", "probability"]].reset_index(drop=True)
    return model, harness.finish(evidence, trials, tables["frames"])


def _fold(estimator: CarryClassifier, rows: pd.DataFrame, split: Split) -> Tables:
    train, test = (rows[mask] for mask in split)
    model = clone(estimator).fit(train, train[["target", "level"]])
    shares, known = model.shares(test), train.drop_duplicates(TRIAL_KEY)
    levels = known.loc[known["level"] != "", "level"]
    majority = {
        "label": commonest(known["target"]),
        "level": commonest(levels) if len(levels) else "",
    }
    variants = {
        "model": model.posteriors(shares, test, None),
        "averaging": model.posteriors(shares, test, None, bayesian=False),
        **({"flat": _flat_baseline(model, train, test)} if model.levels_ else {}),
        "baseline": pd.DataFrame(majority, test.index),
        "simple": _pace_baseline(train, test),
    }
    trials = [
        at_trial_ends(test, cycles.assign(variant=name, target=test.target, true_level=test.level))
        for name, cycles in variants.items()
    ]
    belief = update(shares[0], trial_numbers(test), len(test))
    is_true = model.mode_.classes_ == test["target"].to_numpy(str)[:, None]
    beliefs = test[[*TRIAL_KEY, "target"]].assign(
        cycle=test.groupby(TRIAL_KEY).cumcount() + 1, belief=(belief * is_true).sum(axis=1)
    )
    recent = model.posteriors(shares, test, RECENT_CYCLES)
    frames = test[[*TRIAL_KEY, "start_s", "end_s"]].join(recent)
    return {"trials": pd.concat(trials), "frames": frames, "beliefs": beliefs}


def _pace_baseline(train: pd.DataFrame, test: pd.DataFrame) -> pd.DataFrame:
    """Predicts from the pace alone. Each cycle gets its trial's prediction."""

    def predict(known: pd.DataFrame, column: str) -> pd.Series | str:
        if known.empty:
            return ""
        trials = PaceClassifier([RANGES]).fit(known, known[column]).predict_trials(test)
        return test[TRIAL_KEY].join(trials.set_index(TRIAL_KEY), on=TRIAL_KEY)["label"]

    levels = predict(train[train["level"] != ""], "level")
    return pd.DataFrame({"label": predict(train, "target"), "level": levels})


def _flat_baseline(model: CarryClassifier, train: pd.DataFrame, test: pd.DataFrame) -> pd.DataFrame:
    """Predicts with a single forest, whose classes are the pairs of mode and level."""
    codes, pairs = pd.MultiIndex.from_frame(train[["target", "level"]]).factorize()
    shares = model.forest().fit(model.inputs(train), codes).predict_proba(model.inputs(test))
    best = update(shares, trial_numbers(test), len(test)).argmax(axis=1)
    return pd.DataFrame(list(pairs[best]), test.index, ["label", "level"])


def _add_metrics(metrics: Metrics, protocol: str, tables: Tables, is_headline: bool) -> None:
    for variant, trials in tables["trials"].groupby("variant", sort=False):
        add = partial(metrics.add, protocol, variant)
        subjects, has_level = trials["subject"], trials["true_level"] != ""
        is_mode = trials["label"] == trials["target"]
        is_level = trials["level"] == trials["true_level"]
        add("accuracy", accuracy(is_mode, subjects), is_headline and variant == "model")
        if has_level.any():
            add("level_accuracy", accuracy(is_level[has_level], subjects[has_level]))
            add("overall_accuracy", accuracy(is_mode & (is_level | ~has_level), subjects))
    trials = tables["trials"].query("variant == 'model'")
    with_level = trials[trials["true_level"] != ""]
    truths = {"accuracy": trials["target"]}
    if len(with_level):
        both = trials["target"] + "\n" + trials["true_level"]
        truths |= {"level_accuracy": with_level["true_level"], "overall_accuracy": both}
    for metric, true in truths.items():
        is_right = constant_errors(true) == 0
        metrics.add(protocol, "constant", metric, accuracy(is_right, trials["subject"][true.index]))
    metrics.add_counts(protocol, trials)
    beliefs = tables["beliefs"]
    cycles = beliefs[beliefs["belief"] > CONFIDENT].groupby(TRIAL_KEY)["cycle"].min()
    reached = len(cycles) / len(beliefs.drop_duplicates(TRIAL_KEY))
    metrics.add(protocol, "model", "cycles_to_90_pct", cycles.mean())
    metrics.add(protocol, "model", "share_reaching_90_pct", reached)


def _details(model: CarryClassifier, trials: pd.DataFrame, beliefs: pd.DataFrame) -> Tables:
    forests = {"mode": model.mode_} | {
        f"level, {mode}": forest
        for mode, forest in model.levels_.items()
        if len(forest.classes_) > 1
    }
    importances = pd.DataFrame(
        {name: model.importances(forest) for name, forest in forests.items()}
    )
    with_level = trials[(trials["true_level"] != "") & (trials["label"] == trials["target"])]
    true, predicted = (
        with_level["target"] + ", " + with_level[n].fillna("") for n in ("true_level", "level")
    )
    return {
        "confusion": confusion(trials["target"], trials["label"]),
        "levels": confusion(true, predicted),
        "beliefs": beliefs[beliefs["cycle"] <= _CYCLES_SHOWN],
        "importances": importances.rename_axis("predictor").reset_index(),
    }


def _notes(rows: pd.DataFrame, model: CarryClassifier, strictest: str) -> Iterator[str]:
    if missing := [name for name in PREDICTORS if name not in model.columns_]:
        lacking = " and no ".join(what for name, what in _SENSOR_OF.items() if name in missing)
        lacking = lacking or "shared clock for the chest and the pelvis"
        yield (
            f"With no {lacking}, {len(model.columns_)} of the paper's {len(PREDICTORS)} predictors "
            f"were used; left out: {', '.join(missing)}."
        )
    if strictest == TEN_FOLD:
        yield NO_SUBJECT_HELD_OUT
    with_level = rows[rows["level"] != ""].drop_duplicates(TRIAL_KEY)
    counts = with_level.value_counts(["target", "level"]).sort_index()
    for mode, level in counts.index[counts < 2]:
        yield (
            f"The level '{level}' of '{mode}' has only 1 trial, so it cannot be recognised when "
            "that trial is held out."
        )

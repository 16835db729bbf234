"""Evaluates the measured change against known added loads (the insole paper's Table 3)."""

from dataclasses import replace

import numpy as np
import pandas as pd
from sklearn.base import clone

from gait_platform.errors import TrainingError
from gait_platform.estimators.rows import RowEstimator, measured_columns
from gait_platform.evaluation.baselines import pace_estimates, with_stride_times
from gait_platform.evaluation.evidence import Evidence
from gait_platform.evaluation.harness import Harness
from gait_platform.evaluation.metrics import mean_over
from gait_platform.evaluation.relabelling import Relabellings
from gait_platform.evaluation.results import Dataset, Evaluation
from gait_platform.features.insole import ACCELERATION
from gait_platform.methods.insole_weight.estimator import MIN_STRIDES, WeightBaseline
from gait_platform.reports.blocks import names
from gait_platform.study.trial import TRIAL_KEY

PROTOCOL = "known_loads"
_MEASURE = "mean absolute error in percent of body mass"
_NO_KNOWN_LOADS = "Proof needs walks with a known added load, in two sizes or more."
_SIMULATED_LOSS_PCT = 7  # 5 kg of 70; a change of half this size counts as an alarm


def evaluate(
    estimator: WeightBaseline, data: Dataset, harness: Harness
) -> tuple[WeightBaseline, Evaluation]:
    rows, metrics, notes = data.rows, harness.metrics, harness.notes
    calibration, loaded = rows[rows["is_baseline"]], rows[~rows["is_baseline"]]
    activity = _activity_filter(estimator, data.upstream_model, notes)
    models = {
        preset: clone(estimator).set_params(preset=preset).fit(calibration, activity=activity)
        for preset in ("default", "paper")
    }
    model = models[estimator.preset]
    if not model.usual_:
        raise TrainingError(
            f"nobody has a baseline yet: it takes {MIN_STRIDES} steady walking strides in a "
            "calibration trial. Record a longer one."
        )
    known = data.trials[[*TRIAL_KEY, "target"]]
    for preset, preset_model in models.items():
        changes = preset_model.predict_trials(loaded)[[*TRIAL_KEY, "value"]]
        known = known.merge(changes.rename(columns={"value": preset}), "left")
    known = known.dropna(subset=estimator.preset).astype({"default": float, "paper": float})

    evidence = Evidence(_MEASURE, obstacle=_NO_KNOWN_LOADS)
    if len(known):
        evidence = _evidence(known.assign(value=known[estimator.preset]), rows, harness)
        other = "paper" if estimator.preset == "default" else "default"
        for variant, estimate in {f"{other} preset": known[other], "baseline": 0}.items():
            errors = (known["target"] - estimate).abs().dropna()
            error = mean_over(errors, known.loc[errors.index, "subject"])
            metrics.add(PROTOCOL, variant, "mae_pct", error)
    metrics.add(
        "calibration", "model", "people_with_baseline", len(model.usual_), is_headline=known.empty
    )
    metrics.add_counts("calibration", calibration[calibration["subject"].isin(model.usual_)])
    false_alarms, power = _split_half_rates(model, calibration)
    for name, shares in {"false_alarm_rate": false_alarms, "power": power}.items():
        if len(shares):
            metrics.add(
                "calibration", "model", name, mean_over(shares, shares.index.to_series(), 1)
            )
    if activity and (unscreened := model.usual_.keys() - {*model.screened_}):
        notes.append(
            f"The activity model finds too little walking in the calibration of {names(unscreened)}"
            ", so it is not used to select their walking strides."
        )
    if not measured_columns(rows, ACCELERATION):
        notes.append(
            "The insoles have no accelerometer, so normal walking is identified by a steady stride "
            "time near the person's own, and not by Var2."
        )
    if not measured_columns(rows, ["both_feet_force_n"]):
        notes.append(
            "Only one foot is measured, so shifting weight between the feet looks like a "
            "change in weight."
        )
    scored = model.predict_frames(loaded)
    frames = loaded.loc[scored.index, [*TRIAL_KEY, "start_s", "end_s"]].join(scored)
    harness.details["known"] = known
    evidence = replace(evidence, false_alarms=false_alarms.to_dict(), power=power.to_dict())
    return model, harness.finish(evidence, model.predict_trials(loaded), frames)


def _activity_filter(
    estimator: WeightBaseline, activity: RowEstimator | None, notes: list[str]
) -> RowEstimator | None:
    """Return the activity classifier if it has a walking class, or else add a note."""
    classes = [str(name) for name in activity.classes_] if activity else []
    if not classes or {c.lower() for c in classes} & {name.lower() for name in estimator.walking}:
        return activity
    notes.append(
        "The activity model is not used to select walking strides, since none of its classes "
        f"({names(classes)}) is listed in `walking`."
    )
    return None


def _split_half_rates(
    model: WeightBaseline, calibration: pd.DataFrame
) -> tuple[pd.Series, pd.Series]:
    """Estimate each subject's false-alarm rate and power by scoring each half of the calibration
    against the other. A half that cannot be scored counts as a missed loss."""
    rows = calibration[calibration["is_walking"]].sort_values([*TRIAL_KEY, "start_s"])
    by_subject = rows.groupby("subject")["start_s"]
    is_early = by_subject.cumcount() < by_subject.transform("size") / 2
    halves = []
    for is_learned in (is_early, ~is_early):
        other = clone(model).fit(rows[is_learned], activity=model.activity_)
        values = other.predict_frames(rows[~is_learned]).join(rows["subject"])
        halves.append(values.groupby("subject")["value"].mean().reindex(list(other.usual_)))
    changes_pct = pd.concat(halves)
    planted_pct = (100 + changes_pct) * (1 - _SIMULATED_LOSS_PCT / 100) - 100
    found = changes_pct.abs() > _SIMULATED_LOSS_PCT / 2, planted_pct < -_SIMULATED_LOSS_PCT / 2
    false_alarms, power = (is_alarm.groupby(level=0).mean() for is_alarm in found)
    return false_alarms, power


def design(trials: pd.DataFrame) -> Relabellings:
    """Set up the permutation test. The estimates do not use the loads, so nothing is refit."""
    known = trials[~trials["is_baseline"]].reset_index(drop=True)
    obstacle = None if known["target"].nunique() > 1 else _NO_KNOWN_LOADS
    return Relabellings(known, is_learned=False, obstacle=obstacle)


def _evidence(known: pd.DataFrame, rows: pd.DataFrame, harness: Harness) -> Evidence:
    """Compare the estimates with a baseline model that uses stride time only.

    That model excludes signal amplitude, which is what the method itself measures.
    """
    relabellings = design(known.assign(is_baseline=False))
    known = with_stride_times(relabellings.trials, rows)
    change = (known["stride_s"] / known["baseline_stride_s"]).to_numpy()
    simple = pace_estimates(known, change[:, None], known["target"].to_numpy())
    errors = harness.compare_numbers(PROTOCOL, known.assign(simple=simple), "mae_pct")
    values = known["value"].to_numpy()
    return harness.test(
        PROTOCOL, _MEASURE, errors, relabellings, lambda loads: float(np.abs(values - loads).mean())
    )

"""Evaluates the detector as in the paper's section 3.3, and measures false alarms and power."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats
from sklearn.base import clone

from gait_platform.errors import TrainingError
from gait_platform.estimators.rows import trial_numbers
from gait_platform.evaluation.harness import Harness
from gait_platform.evaluation.metrics import Metrics, mean_over
from gait_platform.evaluation.results import Dataset, Evaluation, Tables
from gait_platform.features.balance import SHORTEST_S
from gait_platform.features.table import Preset
from gait_platform.methods.asymmetry import limits
from gait_platform.methods.asymmetry.aucs import TRIALS_IN_BASELINE, Pair, levels_of, person_aucs
from gait_platform.methods.asymmetry.estimator import MIN_FRAMES, AsymmetryDetector
from gait_platform.methods.asymmetry.evidence import evidence_of
from gait_platform.methods.asymmetry.usual import INDEX
from gait_platform.study.trial import TRIAL_KEY

PROTOCOL, HELD_OUT = "three_baseline_trials", "held_out_baseline"
_MAX_HELD_OUT = 20


@dataclass(frozen=True, eq=False)
class _Baseline:
    """One person's baseline. Under `default`, `lent` is its entry in `AsymmetryDetector.lent`."""

    name: str
    tables: Tables
    lent: dict[str, np.ndarray] | None


def shortest_baseline_s(preset: Preset) -> int:
    """Return the seconds of walking that a baseline needs. Frames of 20 s start every 10 s."""
    return 10 * MIN_FRAMES + 10 if preset == "paper" else SHORTEST_S


def evaluate(
    estimator: AsymmetryDetector, data: Dataset, harness: Harness
) -> tuple[AsymmetryDetector, Evaluation]:
    baseline, others = (data.only(data.trials["is_baseline"] == b).tables for b in (True, False))
    model, map_folds = clone(estimator).fit(baseline), harness.map_folds
    if not model.baselines:
        raise TrainingError(
            f"nobody has a baseline yet: it takes {shortest_baseline_s(model.preset)} s of steady "
            "walking in trials marked as baseline. Record longer baseline walks."
        )
    lent, fitted = model.lent(), set(model.baselines)
    baselines = [
        _Baseline(name, tables, lent.get(name))
        for name, tables in model.tables_by_baseline(baseline).items()
        if name in fitted
    ]
    held_out = pd.concat(map_folds(partial(_held_out, estimator), baselines), ignore_index=True)
    people = _people_with_levels(model, data)
    aucs = pd.concat(
        map_folds(partial(person_aucs, model.preset, model.feature_set), people), ignore_index=True
    )
    later = model.predict_trials(others)
    normal = later.merge(data.trials.loc[data.trials["target"] == 0, TRIAL_KEY])
    alarms = pd.concat([held_out, normal], ignore_index=True).dropna(subset="threshold")
    alarms = alarms[TRIAL_KEY].assign(is_alarm=alarms["value"] > alarms["threshold"])
    summaries = pd.DataFrame([_describe_baseline(model, baseline) for baseline in baselines])

    metrics = harness.metrics
    _add_metrics(metrics, aucs, alarms, model, data.rows)
    if len(measured := summaries.dropna(subset="power")):
        metrics.add(
            HELD_OUT, "model", "power", mean_over(measured["power"], measured["subject"], 1)
        )
    evidence = replace(
        evidence_of(later, data, harness),
        false_alarms={n: float(part["is_alarm"].mean()) for n, part in model.by_baseline(alarms)},
        power=dict(zip(measured["name"], measured["power"].tolist(), strict=True)),
    )
    scored = model.predict_frames(others)
    frames = model.tables(others)[0].loc[scored.index, [*TRIAL_KEY, "start_s", "end_s"]]
    harness.details.update(aucs=aucs, baselines=summaries, alarms=alarms)
    harness.notes.extend(_notes(data, model))
    trials = pd.concat([held_out, later], ignore_index=True)
    return model, harness.finish(evidence, trials, frames.join(scored))


def _people_with_levels(model: AsymmetryDetector, data: Dataset) -> list[Pair]:
    """Return each person's tables, with the size of each trial's known asymmetry as its `level`."""
    sizes = data.trials["target"].abs().where(~data.trials["is_baseline"], 0)
    levels = data.trials[TRIAL_KEY].assign(level=levels_of(sizes))
    tables = [dict(list(t.merge(levels).groupby("subject"))) for t in model.tables(data.tables)]
    return [
        model.tables(
            {name: table.get(subject, ()) for name, table in zip(model.TABLES, tables, strict=True)}
        )
        for subject in sorted(tables[0] | tables[1])
    ]


def _add_metrics(
    metrics: Metrics,
    aucs: pd.DataFrame,
    alarms: pd.DataFrame,
    model: AsymmetryDetector,
    rows: pd.DataFrame,
) -> None:
    """Add the metrics. The headline is the AUC if available, otherwise the false-alarm rate."""
    is_alarm, subjects = alarms["is_alarm"], alarms["subject"]
    add, add_held_out = partial(metrics.add, PROTOCOL), partial(metrics.add, HELD_OUT)
    three = aucs[aucs["trials"] == TRIALS_IN_BASELINE]
    used = three[three["feature_set"] == model.feature_set]
    if len(used):
        add("model", "auc", mean_over(used["auc"], used["subject"], 1), is_headline=True)
        add("baseline", "auc", 0.5)
        add("constant", "auc", 0.5)
        metrics.add_counts(PROTOCOL, rows[rows["subject"].isin(used["subject"])])
        for (number, level), set_aucs in three.groupby(["feature_set", "level"]):
            mean_auc = mean_over(set_aucs["auc"], set_aucs["subject"], 1)
            add(f"set {number} at {level:g}", "auc", mean_auc)
        for number, set_aucs in three.drop(used.index).groupby("feature_set"):
            add(f"set {number}", "rank_sum_p", stats.ranksums(set_aucs["auc"], used["auc"]).pvalue)
    if len(is_alarm):
        add_held_out("model", "false_alarm_rate", mean_over(is_alarm, subjects, 1), used.empty)
    people = _subjects(model)
    add_held_out("model", "people_with_baseline", len(people), used.empty and is_alarm.empty)
    is_used = rows["is_baseline"] & rows["subject"].isin(people)
    metrics.add_counts(HELD_OUT, alarms if len(alarms) else rows[is_used])


def _subjects(model: AsymmetryDetector) -> set[str]:
    return {name.partition("\n")[0] for name in model.baselines}


def _held_out(estimator: AsymmetryDetector, baseline: _Baseline) -> pd.DataFrame:
    """Score each baseline walk with a detector and threshold that were fitted without it."""
    fresh = clone(estimator).set_params(renew_after_days=None)
    empty = fresh.fit({}).predict_trials({})
    if baseline.lent is None:
        numbers = trial_numbers(rows := fresh.tables(baseline.tables)[0])
        parts = [
            fresh.fit(rows[numbers != number]).predict_trials(rows[numbers == number])
            for number in np.unique(numbers)[-_MAX_HELD_OUT:]
        ]
    else:
        [(_, walks)], parts = fresh.walks(baseline.tables), []
        places = np.arange(len(walks.keys))
        for place in places[-_MAX_HELD_OUT:] if len(places) > 1 else ():
            reference = fresh.usual_walk(walks.only(places[places != place]))
            parts.append(fresh.tested(reference.borrow(baseline.lent), walks.only(places[[place]])))
    return pd.concat(parts or [empty]).dropna(subset="value")


def _describe_baseline(model: AsymmetryDetector, baseline: _Baseline) -> dict[str, Any]:
    """Summarise a baseline's data, threshold and smallest detectable change."""
    name, tables = baseline.name, baseline.tables
    frames, rows = model.valid_frames(tables), [*tables.values()][-1]
    summary = {
        "name": name,
        "subject": rows["subject"].iloc[0],
        "first_day": rows["day"].min(),
        "frames": len(frames),
        "trials": len(frames.drop_duplicates(TRIAL_KEY)),
        "si_std": frames["si_std"].mean(),
        "threshold": model.threshold(name),
        **limits.detectable_changes(model, name, tables),
    }
    if model.usual_ is None:
        return summary
    reference = model.usual_[name]
    spread, day_variance = reference.spreads_[INDEX], reference.day_variance(INDEX)
    return summary | {
        "trials": reference.trials_,
        "days": reference.days_,
        "si_std": spread.centre_,
        "variance": spread.variance_ + day_variance / 2,
        "freedom": float(spread.freedom(day_variance)),
        "error": float(spread.error(day_variance)),
    }


def _notes(data: Dataset, model: AsymmetryDetector) -> list[str]:
    """Warn of mixed foot and shank sensors, since moving a sensor looks like a change in gait."""
    kinds = data.rows.groupby("subject")["sensors"].nunique()
    mixed = [name for name in kinds.index[kinds > 1] if name in _subjects(model)]
    note = (
        f"Some trials have foot sensors and others shank sensors, for: {', '.join(mixed)}. Their "
        "scores cannot be compared. Keep to one placement for each person."
    )
    return [note] if mixed else []

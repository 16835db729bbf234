"""Collects the inputs of an analysis's design audit, from a study's files or from the lake."""

from collections.abc import Iterable
from dataclasses import asdict

import numpy as np
import pandas as pd

from gait_platform import __version__
from gait_platform.evaluation.audit import Audit, audit_design
from gait_platform.evaluation.results import Dataset, is_among
from gait_platform.methods.base import Analysis
from gait_platform.pipeline.train import TrainingSet
from gait_platform.pipeline.trial_order import trial_order
from gait_platform.store.files import fingerprint
from gait_platform.store.lake import stack
from gait_platform.study import Study
from gait_platform.study.trial import TRIAL_KEY


def audit(
    analysis: Analysis,
    studies: Iterable[Study],
    data: Dataset,
    recordings: pd.DataFrame,
    bouts: pd.DataFrame,
) -> Audit:
    """Audits the training trials in `data`, given the warehouse's recordings and walking bouts."""
    trials = data.trials.assign(
        is_read=~is_among(data.trials, recordings[recordings["status"] == "refused"]),
        has_walking=is_among(data.trials, bouts),
    )
    order = trial_order(trials, studies, recordings)
    trials = _with_problems(analysis, trials.assign(order=order), data.rows)
    return audit_design(trials, analysis.roles["target"][0], analysis.design)


def _with_problems(analysis: Analysis, trials: pd.DataFrame, rows: pd.DataFrame) -> pd.DataFrame:
    """Adds each trial's median `stride_s`, and the `problem` that keeps it out of training."""
    usable = analysis.usable_rows(rows) if len(rows) else trials[:0].assign(stride_s=0)
    stride_times = usable.groupby(TRIAL_KEY, as_index=False)["stride_s"].median()
    trials = trials.merge(stride_times, "left", indicator=True)
    is_usable = trials.pop("_merge") == "both"
    is_baseline = is_usable & trials.get("is_baseline", False)
    lacks_baseline = analysis.IS_PERSONAL & ~is_baseline.groupby(trials["subject"]).transform("any")
    causes = {
        "their person has no usable baseline.": is_usable & lacks_baseline,
        "": is_usable,
        "a recording was refused.": ~trials["is_read"],
        "no walking was found.": ~trials["has_walking"],
    }
    too_short = f"too short, or without a sensor. Each needs {analysis.requirements.description}."
    problems = pd.Series(np.select(list(causes.values()), list(causes), too_short), trials.index)
    return trials.assign(problem=problems.where(problems != ""))


def audit_training_set(training_set: TrainingSet) -> Audit | None:
    """Audits the current training trials, so that the result can also explain a failed training.

    The result is cached, because the audit reads all of their features.
    """
    recordings, bouts = (training_set.stored(stage) for stage in ("recordings", "walking_bouts"))
    if not recordings or training_set.analysis.requirements.is_daily:
        return None
    rows = [t.row for partition in training_set.partitions for t in partition.trials]
    order = sorted(range(len(rows)), key=lambda n: rows[n] or 0), [row is None for row in rows]
    read = [entry.fingerprint for entry in (*recordings, *bouts)]
    content = fingerprint(__version__, training_set.fingerprint, read, order)
    if not (entry := training_set.entry("audit", content)).exists():
        found = audit(
            training_set.analysis,
            [plan.study for plan in training_set.plans],
            training_set.dataset(training_set.analysis.requirements.tables[-1:]),
            *(stack([e.read(e.stage) for e in entries]) for entries in (recordings, bouts)),
        )
        with entry.writing() as draft:
            draft.summary.update(asdict(found))
    return Audit(**entry.summary())

"""Reads the evidence stored with a model in a home of format version 1 (see `FORMAT_VERSION`)."""

import ast
from typing import Any

import pandas as pd

from gait_platform.evaluation.baselines import constant_errors
from gait_platform.evaluation.evidence import Evidence
from gait_platform.evaluation.metrics import Figure
from gait_platform.evaluation.results import Tables
from gait_platform.study.trial import TRIAL_KEY

CODE_VERSION = "1"  # the code version that every analysis had in that format
UNTESTED = (
    "It was trained by a release that had no test against chance, so it counts as unproven. "
    "`gait run` or the nightly run trains and tests it again."
)
_CONFUSIONS = ("confusion", "confusion_across_days", "confusion_across_subjects")


def read_evidence(stored: dict[str, Any], details: Tables) -> Evidence:
    """Converts stored evidence to the current form.

    Format 1 used a constant fitted on each training fold as its baseline, so the error of the best
    constant prediction is computed here.
    """
    if stored["error"] is None:
        return Evidence(stored["measure"], obstacle=UNTESTED)
    if "trials" in details:
        trials = details["trials"]
        keys = [repr(key) for key in trials[TRIAL_KEY].itertuples(index=False, name=None)]
        labels = trials.loc[pd.Index(keys).isin(stored["errors"]), "target"]
    else:
        counts = next(details[name] for name in _CONFUSIONS if name in details)
        labels = counts["target"].repeat(counts["count"])
    return Evidence(
        stored["measure"],
        stored["errors"],
        Figure(**stored["error"]),
        float(constant_errors(labels).mean()),
        subjects=len({ast.literal_eval(key)[1] for key in stored["errors"]}),
        obstacle=UNTESTED,
    )

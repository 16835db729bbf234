"""Audits a study's design for confounding and sample size.

The audit needs only the labels and the stride times, so it can run before any model is trained.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from gait_platform.errors import count, people_and_trials
from gait_platform.evaluation.evidence import MIN_UNSEEN
from gait_platform.evaluation.permutation import shortfall
from gait_platform.evaluation.relabelling import Relabellings

# A factor is reported as a confounder if it explains at least this share of the label's variance.
_CONFOUNDING_LIMITS = {"subject": 0.8, "day": 0.8, "trial order": 0.5, "pace": 0.5}
_CONSEQUENCES = {
    "subject": "a model can score by recognising people. Record each person under several values",
    "day": "whatever else differed between days, such as the mounting, looks like the label. "
    "Record several values on each day",
    "trial order": "warming up, fatigue or a slipping sensor looks like the label. Vary the order "
    "from person to person. The order is that of the files' clocks, or else of trials.csv",
    "pace": "a model can score from walking speed alone. Record each value at several speeds",
}
_MAX_SINGLE_SUBJECT_SHARE = 0.2  # of the label's range, at either end


@dataclass(frozen=True)
class Audit:
    """The result of a design audit.

    `left_out` counts the unusable trials by cause. `confounding` is the share of the label's
    variance that each factor explains, or NaN if it cannot be estimated.
    """

    summary: str
    left_out: dict[str, int]
    confounding: dict[str, float]
    warnings: list[str]

    def is_confounded_with(self, factor: str) -> bool:
        return self.confounding.get(factor, 0) >= _CONFOUNDING_LIMITS[factor]


def audit_design(
    trials: pd.DataFrame,
    label: str | None,
    design_of: Callable[[pd.DataFrame], Relabellings],
) -> Audit:
    """Checks the trials for confounders and for too small a sample.

    `trials` has each trial's key, `target`, `stride_s`, its `order` within its subject, and a
    `problem` if it is unusable. `design_of` returns the permutation design for the usable trials.
    """
    usable = trials[trials["problem"].isna()].reset_index(drop=True)
    left_out = {str(why): int(n) for why, n in trials["problem"].value_counts().items()}
    everyone = people_and_trials(trials["subject"].nunique(), len(trials))
    summary = f"Of {everyone}, " + (
        f"{people_and_trials(usable['subject'].nunique(), len(usable))} are usable."
        if left_out
        else "all are usable."
    )
    warnings = [
        f"{n:,} of {count(len(trials), 'trial')} cannot be used: {why}"
        for why, n in left_out.items()
    ]
    labelled = usable[usable["target"].notna()].reset_index(drop=True)
    if label is None or labelled["target"].nunique() < 2:
        if label and len(labelled):
            warnings.append(
                f"`{label}` has one value in all usable trials. Add walks with another."
            )
        return Audit(summary, left_out, {}, warnings)
    design = design_of(labelled)
    shares = confounding(_tested_trials(design))
    warnings += [
        f"`{label}` is confounded with {factor}, which explains {share:.0%} of its variation: "
        f"{_CONSEQUENCES[factor]}."
        for factor, share in shares.items()
        if share >= _CONFOUNDING_LIMITS[factor]
    ]
    warnings += _single_subject_warnings(labelled, label)
    return Audit(summary, left_out, shares, [*warnings, *_sample_size_warnings(design)])


def confounding(trials: pd.DataFrame) -> dict[str, float]:
    """Returns the share of the label's variance that subject, day, order and pace each explain.

    If the label varies within subjects, the other factors are also measured within subjects.
    """
    target, subjects = trials["target"], trials["subject"]
    y = target.to_frame() if target.dtype == float else pd.get_dummies(target).astype(float)
    within = y - y.groupby(subjects).transform("mean")
    total = float(((y - y.mean()) ** 2).sum().sum())
    if total < 1e-12:
        return {}
    by_subject = 1 - float((within**2).sum().sum()) / total if subjects.nunique() > 1 else np.nan
    pace = trials["stride_s"].astype(float)
    if is_between := by_subject >= _CONFOUNDING_LIMITS["subject"]:
        groups, days = pd.Series("", trials.index), trials["day"]
        order = trials["order"].groupby(subjects).transform("min").rank(method="dense")
    else:
        groups, days = subjects, subjects + "\n" + trials["day"]
        order = trials["order"].groupby(subjects).rank(method="dense")

    def explained(by: pd.Series) -> float:
        x = by.to_frame() if by.dtype == float else pd.get_dummies(by).astype(float)
        return _explained(y, x, groups)

    # With one label per day, the day explains all the variance, but adjusted R² may be undefined.
    is_by_day = target.groupby(days).nunique().max() == 1 and days.nunique() > 1
    by_position = explained(order.astype(str)) if order.notna().all() and not is_between else np.nan
    return {
        "subject": by_subject,
        "day": 1.0 if is_by_day else _explained_by_days(y, days, groups),
        "trial order": float(np.fmax(explained(order), by_position)),
        "pace": _explained(pace.to_frame(), y, groups),
    }


def _explained(y: pd.DataFrame, x: pd.DataFrame, groups: pd.Series) -> float:
    """Returns the within-group adjusted R² of a linear regression of `y` on `x`."""
    if x.isna().any().any() or y.isna().any().any():
        return np.nan
    a, b = ((table - table.groupby(groups).transform("mean")).to_numpy() for table in (x, y))
    slopes, _, rank, _ = np.linalg.lstsq(a, b, 1e-9)
    total_df = len(b) - groups.nunique()
    return _adjusted_r2(((b - a @ slopes) ** 2).sum(), (b**2).sum(), total_df - rank, total_df)


def _explained_by_days(y: pd.DataFrame, days: pd.Series, groups: pd.Series) -> float:
    """Returns the adjusted R² from the day means, as there are too many days to dummy-code."""
    residual, total = (
        ((y - y.groupby(by).transform("mean")) ** 2).sum().sum() for by in (days, groups)
    )
    return _adjusted_r2(residual, total, len(y) - days.nunique(), len(y) - groups.nunique())


def _adjusted_r2(residual: float, total: float, residual_df: int, total_df: int) -> float:
    if residual_df < 2 or total < 1e-12:
        return np.nan
    return float(max(0, 1 - (residual / residual_df) / (total / total_df)))


def _tested_trials(design: Relabellings) -> pd.DataFrame:
    """Drops the baseline walks, which come first and are unloaded by design."""
    trials = design.trials
    return trials[~trials["is_fixed"]].reset_index(drop=True) if "is_fixed" in trials else trials


def _single_subject_warnings(trials: pd.DataFrame, label: str) -> Iterator[str]:
    people = trials.groupby("subject")["target"]
    if people.ngroups < 2:
        return
    advice = "so a model cannot be tested there on anyone else. Record more people there."
    if trials["target"].dtype != float:
        for name, subjects in trials.groupby("target")["subject"].unique().items():
            if len(subjects) == 1:
                yield f"Only {subjects[0]} has the class '{name}' of `{label}`, {advice}"
        return
    ends = {"above": people.max().nlargest(2), "below": people.min().nsmallest(2)}
    for side, extremes in ends.items():
        if np.ptp(extremes) > _MAX_SINGLE_SUBJECT_SHARE * np.ptp(trials["target"]):
            subject, next_value = extremes.index[0], extremes.iloc[1]
            yield f"Only {subject} has `{label}` {side} {next_value:g}, {advice}"


def _sample_size_warnings(design: Relabellings) -> Iterator[str]:
    if design.obstacle:
        yield f"No model can be proven. {design.obstacle}"
        return
    unit = ["subject", "day"] if design.model_per == "subject" else ["subject"]
    if (unseen := _tested_trials(design).groupby(unit).ngroups) < MIN_UNSEEN:
        yield f"Proof needs {MIN_UNSEEN} {unit[-1]}s to hold out, and this study has {unseen}."
    if why := shortfall(design):
        yield why

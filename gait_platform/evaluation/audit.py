"""What a study's design can and cannot show. It needs the labels and the pace, and no model."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from gait_platform.errors import count, people_and_trials
from gait_platform.evaluation.evidence import FEWEST_UNSEEN
from gait_platform.evaluation.permutation import shortfall
from gait_platform.evaluation.relabelling import Relabellings

# The share of the label's variation that each must explain to be named as a confounder.
_LIMITS = {"subject": 0.8, "day": 0.8, "trial order": 0.5, "pace": 0.5}
_DANGERS = {
    "subject": "a model can score by recognising people. Record each person under several values",
    "day": "whatever else differed between days, such as the mounting, looks like the label. "
    "Record several values on each day",
    "trial order": "warming up, fatigue or a slipping sensor looks like the label. Vary the order "
    "from person to person. The order is that of the files' clocks, or else of trials.csv",
    "pace": "a model can score by reading the pace. Record each value at several speeds",
}
_LONELY_SHARE = 0.2  # of the range, at either end


@dataclass(frozen=True)
class Audit:
    """`left_out` counts the unusable trials by cause. `confounding` is the share of the label's
    variation that each factor explains, and NaN where that cannot be told."""

    summary: str
    left_out: dict[str, int]
    confounding: dict[str, float]
    warnings: list[str]


def audit_design(
    trials: pd.DataFrame,
    label: str | None,
    design_of: Callable[[pd.DataFrame], Relabellings],
) -> Audit:
    """`trials` has each trial's key, `target`, `stride_s`, its `order` within its subject, and a
    `problem` unless it is usable. `design_of` gives the test that the usable ones would get."""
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
    shares = confounding(_tested(design))
    warnings += [
        f"`{label}` is confounded with {factor}, which explains {share:.0%} of its variation: "
        f"{_DANGERS[factor]}."
        for factor, share in shares.items()
        if share >= _LIMITS[factor]
    ]
    warnings += _resting_on_one(labelled, label)
    return Audit(summary, left_out, shares, [*warnings, *_limits(design)])


def confounding(trials: pd.DataFrame) -> dict[str, float]:
    """Where the label varies within people, the other factors are measured within people too."""
    target, subjects = trials["target"], trials["subject"]
    y = target.to_frame() if target.dtype == float else pd.get_dummies(target).astype(float)
    within = y - y.groupby(subjects).transform("mean")
    total = float(((y - y.mean()) ** 2).sum().sum())
    if total < 1e-12:
        return {}
    by_subject = 1 - float((within**2).sum().sum()) / total if subjects.nunique() > 1 else np.nan
    pace = trials["stride_s"].astype(float)
    if is_between := by_subject >= _LIMITS["subject"]:
        groups, days = pd.Series("", trials.index), trials["day"]
        order = trials["order"].groupby(subjects).transform("min").rank(method="dense")
    else:
        groups, days = subjects, subjects + "\n" + trials["day"]
        order = trials["order"].groupby(subjects).rank(method="dense")

    def explained(by: pd.Series, of: pd.DataFrame = y) -> float:
        x = by.to_frame() if by.dtype == float else pd.get_dummies(by).astype(float)
        return _explained(of, x, groups)

    # With one trial on each day, days explain everything and no share can be worked out.
    is_by_day = target.groupby(days).nunique().max() == 1 and days.nunique() > 1
    by_place = explained(order.astype(str)) if order.notna().all() and not is_between else np.nan
    return {
        "subject": by_subject,
        "day": 1.0 if is_by_day else _explained_by_days(y, days, groups),
        "trial order": float(np.fmax(explained(order), by_place)),
        "pace": _explained(pace.to_frame(), y, groups),
    }


def _explained(y: pd.DataFrame, x: pd.DataFrame, groups: pd.Series) -> float:
    """Adjusted R², within the groups."""
    if x.isna().any().any() or y.isna().any().any():
        return np.nan
    a, b = ((table - table.groupby(groups).transform("mean")).to_numpy() for table in (x, y))
    slopes, _, rank, _ = np.linalg.lstsq(a, b, 1e-9)
    free = len(b) - groups.nunique()
    return _adjusted(((b - a @ slopes) ** 2).sum(), (b**2).sum(), free - rank, free)


def _explained_by_days(y: pd.DataFrame, days: pd.Series, groups: pd.Series) -> float:
    """The same for a factor with too many values to spell out."""
    left, total = (
        ((y - y.groupby(by).transform("mean")) ** 2).sum().sum() for by in (days, groups)
    )
    return _adjusted(left, total, len(y) - days.nunique(), len(y) - groups.nunique())


def _adjusted(left: float, total: float, free_left: int, free: int) -> float:
    if free_left < 2 or total < 1e-12:
        return np.nan
    return float(max(0, 1 - (left / free_left) / (total / free)))


def _tested(design: Relabellings) -> pd.DataFrame:
    """Without baseline walks, which come first and unloaded by design."""
    trials = design.trials
    return trials[~trials["is_fixed"]].reset_index(drop=True) if "is_fixed" in trials else trials


def _resting_on_one(trials: pd.DataFrame, label: str) -> Iterator[str]:
    people = trials.groupby("subject")["target"]
    if people.ngroups < 2:
        return
    follows = "so nothing shows how a model does there on anyone else. Record more people there."
    if trials["target"].dtype != float:
        for name, subjects in trials.groupby("target")["subject"].unique().items():
            if len(subjects) == 1:
                yield f"The class '{name}' of `{label}` rests on {subjects[0]} alone, {follows}"
        return
    ends = {"above": people.max().nlargest(2), "below": people.min().nsmallest(2)}
    for side, two in ends.items():
        if np.ptp(two) > _LONELY_SHARE * np.ptp(trials["target"]):
            yield f"`{label}` {side} {two.iloc[1]:g} rests on {two.index[0]} alone, {follows}"


def _limits(design: Relabellings) -> Iterator[str]:
    if design.obstacle:
        yield f"No model can be proven. {design.obstacle}"
        return
    unit = ["subject", "day"] if design.model_per == "subject" else ["subject"]
    if (unseen := _tested(design).groupby(unit).ngroups) < FEWEST_UNSEEN:
        yield f"Proof takes {FEWEST_UNSEEN} {unit[-1]}s to hold out, and this study has {unseen}."
    if why := shortfall(design):
        yield why

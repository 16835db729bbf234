"""Averages gait outcomes over each person's valid days or trials."""

from collections.abc import Sequence

import pandas as pd

ABSOLUTE_ASYMMETRY = "absolute_step_time_asymmetry_pct"
VALID_DAYS, TRIALS = "valid days", "trials"
_AMOUNTS = ["steps", "minutes_walked"]
_GAIT = [
    *("speed_m_s", "cadence_steps_per_min", "stride_length_m", "double_support_pct"),
    "within_bout_stride_time_cv_pct",
]
AVERAGED = [*_AMOUNTS, *_GAIT, "step_time_asymmetry_pct"]


def compared_outcomes(basis: str) -> list[str]:
    """List the outcomes to compare between people.

    Steps and minutes walked are included only for valid days: in a trial, the protocol sets them.
    """
    return [*_GAIT, ABSOLUTE_ASYMMETRY, *(_AMOUNTS if basis == VALID_DAYS else ())]


def means(rows: pd.DataFrame, key: Sequence[str]) -> pd.DataFrame:
    """Return each outcome's mean over the rows that have it, for each value of the key."""
    found = rows.astype(dict.fromkeys(AVERAGED, float)).groupby(list(key))[AVERAGED].mean()
    return found.assign(**{ABSOLUTE_ASYMMETRY: found["step_time_asymmetry_pct"].abs()})


def subject_gait(rows: pd.DataFrame, subjects: Sequence[str], basis: str) -> pd.DataFrame:
    """Return one row for each subject, indexed by subject.

    `rows` are the study's valid days or its trials, as `basis` says.
    """
    by_subject = rows.groupby("subject")
    counts = pd.DataFrame(
        {"days": by_subject["day"].nunique(), "trials": by_subject["trials"].sum()}
    )
    index = pd.Index(subjects, name="subject")
    people = counts.reindex(index, fill_value=0).join(means(rows, ["subject"]))
    reasons = pd.Series("No walking was found.", index).where(
        people["cadence_steps_per_min"].isna()
    )
    reasons = reasons.mask(people["trials"] == 0, "The person has no usable recording.")
    if basis == VALID_DAYS:
        reasons = reasons.mask(people["days"] == 0, "The person has no valid day.")
    return people.assign(basis=basis, reason=reasons)

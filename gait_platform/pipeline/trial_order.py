"""Works out the order in which trials were recorded, for the audit and the permutation test."""

from collections.abc import Iterable

import pandas as pd

from gait_platform.study import Study
from gait_platform.study.trial import TRIAL_KEY


def trial_order(
    trials: pd.DataFrame, studies: Iterable[Study], recordings: pd.DataFrame
) -> pd.Series:
    """Ranks trials by day, then by start time if all have one, or else by row in trials.csv.

    The rank is NaN for a trial that then has no row.
    """
    rows = {(study.name, *trial.key): trial.row for study in studies for trial in study.trials}
    starts = recordings.reindex(columns=[*TRIAL_KEY, "started_at"]).dropna()
    timing = trials[TRIAL_KEY].assign(
        row=[rows[key] for key in trials[TRIAL_KEY].itertuples(index=False, name=None)]
    )
    timing = timing.join(starts.groupby(TRIAL_KEY)["started_at"].min(), on=TRIAL_KEY)
    clock = ["started_at"] if timing["started_at"].notna().all() else []
    ranked = timing.dropna(subset=clock or ["row"]).sort_values(["day", *clock, "row"])
    return pd.Series(range(len(ranked)), ranked.index, float).reindex(trials.index)

"""What goes into a training, and what comes out."""

from dataclasses import dataclass, field

import pandas as pd

from gait_platform.evaluation.metrics import Figure, mean_over
from gait_platform.study.model import TRIAL_KEY

Tables = dict[str, pd.DataFrame]


@dataclass(frozen=True, eq=False)
class Dataset:
    """`trials` has one row per trial: its key, and the labels in their roles, such as `target`.

    `rows` are the feature table's, with those same columns joined on.
    """

    trials: pd.DataFrame
    rows: pd.DataFrame

    def only(self, is_wanted: pd.Series) -> "Dataset":
        trials = self.trials[is_wanted].reset_index(drop=True)
        return Dataset(trials, self.rows[is_among(self.rows, trials)].reset_index(drop=True))


@dataclass(frozen=True)
class Evidence:
    """What promotion goes by. Every figure is an error, so lower is better.

    `errors` holds the held-out error of each trial, or for a personal baseline the false-alarm
    rate of each person. With no `trivial` error, a version cannot be proven.
    """

    measure: str
    errors: dict[str, float]
    error: Figure | None = None
    trivial: float | None = None
    unseen: int = 0  # how many subjects or days the interval rests on
    unseen_name: str = "subject"

    @classmethod
    def of_trials(
        cls,
        measure: str,
        trials: pd.DataFrame,
        errors: pd.Series,
        trivial: pd.Series,
        by_day: bool = False,
    ) -> "Evidence":
        units = trials["subject"] + (trials["day"] if by_day else "")
        names = [repr(key) for key in trials[TRIAL_KEY].itertuples(index=False, name=None)]
        per_trial = errors.astype(float).groupby(pd.Series(names, errors.index)).mean().to_dict()
        unseen = units.nunique(), "day" if by_day else "subject"
        return cls(measure, per_trial, mean_over(errors, units), float(trivial.mean()), *unseen)


@dataclass(frozen=True, eq=False)
class Evaluation:
    """`trials` and `frames` are held-out predictions. `details` are the tables that the method's
    report needs, and `notes` say what the data lacked and what follows from that."""

    metrics: pd.DataFrame
    evidence: Evidence
    trials: pd.DataFrame
    frames: pd.DataFrame
    details: Tables = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    def figure(self, protocol: str, variant: str, metric: str) -> Figure | None:
        rows = self.metrics
        found = rows[
            (rows["protocol"] == protocol)
            & (rows["variant"] == variant)
            & (rows["metric"] == metric)
        ]
        return Figure(*found[["value", "low", "high"]].iloc[0]) if len(found) else None

    def value(self, protocol: str, variant: str, metric: str) -> float:
        figure = self.figure(protocol, variant, metric)
        return figure.value if figure else float("nan")

    @property
    def headline(self) -> pd.Series:
        return self.metrics[self.metrics["is_headline"]].iloc[0]


@dataclass(frozen=True, eq=False)
class Outcome:
    """All that a report is made from. `tables` are the analysis's rows in the warehouse."""

    evaluation: Evaluation
    trials: pd.DataFrame
    tables: Tables


def is_among(rows: pd.DataFrame, others: pd.DataFrame) -> pd.Series:
    """Whether each row's trial is one of the others'."""
    if others.empty or rows.empty:
        return pd.Series(False, rows.index, bool)
    wanted = pd.MultiIndex.from_frame(others[TRIAL_KEY].drop_duplicates())
    return pd.Series(pd.MultiIndex.from_frame(rows[TRIAL_KEY]).isin(wanted), rows.index)

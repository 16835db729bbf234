"""The inputs and results of training, scoring and reporting."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property

import pandas as pd

from gait_platform.errors import people_and_trials
from gait_platform.estimators.rows import RowEstimator, Tables
from gait_platform.evaluation.evidence import Evidence
from gait_platform.evaluation.metrics import Figure
from gait_platform.study.trial import TRIAL_KEY


@dataclass(frozen=True, eq=False)
class Dataset:
    """The data that an analysis is trained on.

    `trials` has one row per trial, with its key and its labels named by role, such as `target`.
    `tables` holds the feature tables by name, each joined with those columns. `upstream_model` is
    the estimator of the champion that the analysis builds on. `order` has each trial's key and the
    `order` in which it was recorded; without it, all trials count as independent.
    """

    trials: pd.DataFrame
    tables: Tables
    upstream_model: RowEstimator | None = None
    order: pd.DataFrame | None = None

    @property
    def rows(self) -> pd.DataFrame:
        """The last feature table, which by convention has rows for every usable trial."""
        return [*self.tables.values()][-1]

    def only(self, is_wanted: pd.Series) -> "Dataset":
        trials = self.trials[is_wanted].reset_index(drop=True)
        return replace(self, trials=trials, tables=of_trials(self.tables, trials))


@dataclass(frozen=True, eq=False)
class Evaluation:
    """The results of cross-validating a model.

    `trials` and `frames` are held-out predictions. `details` are the tables that the method's
    report needs. `notes` say what the data lacked and how that affects the results.
    """

    metrics: pd.DataFrame
    evidence: Evidence
    trials: pd.DataFrame
    frames: pd.DataFrame
    details: Tables = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    def figure(self, protocol: str, variant: str, metric: str) -> Figure | None:
        return self._figures.get((protocol, variant, metric))

    def value(self, protocol: str, variant: str, metric: str) -> float:
        figure = self.figure(protocol, variant, metric)
        return figure.value if figure else float("nan")

    def basis(self, protocol: str) -> str:
        """Describes how many people and trials a protocol tested."""
        sizes = (int(self.value(protocol, "model", name)) for name in ("subjects", "trials"))
        return people_and_trials(*sizes)

    @property
    def headline(self) -> pd.Series:
        return self.metrics[self.metrics["is_headline"]].iloc[0]

    def of_day(self, *key: str) -> list[pd.DataFrame]:
        """Returns the `trials` and the `frames` of one study, subject and day."""
        tables = zip((self.trials, self.frames), self._positions_by_day, strict=True)
        return [table.iloc[positions.get(key, [])] for table, positions in tables]

    @cached_property
    def _figures(self) -> dict[tuple[str, str, str], Figure]:
        rows = self.metrics[["protocol", "variant", "metric", "value", "low", "high"]].to_numpy()
        return {(row[0], row[1], row[2]): Figure(*map(float, row[3:])) for row in rows[::-1]}

    @cached_property
    def _positions_by_day(self) -> list[dict[tuple[str, ...], list[int]]]:
        return [
            t.groupby(TRIAL_KEY[:3]).indices if len(t) else {} for t in (self.trials, self.frames)
        ]


@dataclass(frozen=True, eq=False)
class Scored:
    """The champion's predictions and evaluation, from which a subject's findings are computed.

    The champion is the model version in use. Without one, there are no predictions. The column
    `is_read` of `trials` says whether a trial's recording could be read. A method that works on
    daily outcomes gets their `tables` and the champion's `model` instead of predictions.
    """

    trials: pd.DataFrame
    bouts: pd.DataFrame
    predictions: pd.DataFrame
    frames: pd.DataFrame
    evaluation: Evaluation | None
    is_simulated: bool = False
    tables: Tables = field(default_factory=dict)
    model: RowEstimator | None = None


@dataclass(frozen=True, eq=False)
class Outcome:
    """The inputs of a report. `tables` are the analysis's rows in the warehouse."""

    evaluation: Evaluation
    trials: pd.DataFrame
    tables: Tables
    has_champion: bool = True


def is_among(rows: pd.DataFrame, others: pd.DataFrame) -> pd.Series:
    """Returns whether each row's trial also occurs in `others`."""
    if others.empty or rows.empty:
        return pd.Series(False, rows.index, bool)
    wanted = set(_keys(others))
    return pd.Series([key in wanted for key in _keys(rows)], rows.index, bool)


def of_trials(tables: Tables, trials: pd.DataFrame) -> Tables:
    return {n: rows[is_among(rows, trials)].reset_index(drop=True) for n, rows in tables.items()}


def _keys(rows: pd.DataFrame) -> Iterator[tuple[str, ...]]:
    return zip(*(rows[name].tolist() for name in TRIAL_KEY), strict=True)

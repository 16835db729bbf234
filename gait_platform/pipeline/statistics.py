"""Computes a study's table of people, its group comparisons and its test-retest reliability.

Each person's days and trials are cached in one lake entry, so after a new recording only that
person's days are read again.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import groupby
from typing import Any

import pandas as pd

from gait_platform import __version__
from gait_platform.evaluation.groups import compare_groups, groups_of
from gait_platform.evaluation.reliability import first_two_days, reliability
from gait_platform.outcomes import people
from gait_platform.pipeline.partition import Partition
from gait_platform.pipeline.scan import Plan
from gait_platform.store.files import fingerprint
from gait_platform.store.home import Home
from gait_platform.store.lake import ALL_DAYS, Entry, stack

STAGE, INPUTS = "statistics", ("trial_gait", "daily_gait")
TABLES = ("subject_gait", "group_comparisons", "reliability", "reliability_pairs")
VERSION = 1
_COLUMNS = ["subject", "day", "basis", "trials", *people.AVERAGED]
_DESCRIBED_SETTINGS = {"sensors", "valid_day", "day_starts_at", "timezone", "synchronised"}


@dataclass(frozen=True, eq=False)
class Statistics:
    """A study's statistics. Its subject-days must have been computed."""

    home: Home
    plan: Plan

    @cached_property
    def entry(self) -> Entry:
        rows = [entry.fingerprint for entry in self._subjects]
        content = fingerprint(rows, self._labels, self._settings)
        return Entry(self.home, self.plan.study.name, STAGE, content)

    def write(self) -> None:
        if self.entry.exists():
            return
        for entry, partitions in self._subjects.items():
            if not entry.exists():
                with entry.writing() as draft:
                    draft.write("rows", stack([r for p in partitions for r in _rows_of(p)]))
        rows = stack([entry.read("rows") for entry in self._subjects]).reindex(columns=_COLUMNS)
        basis = people.VALID_DAYS if (rows["basis"] == people.VALID_DAYS).any() else people.TRIALS
        rows, outcomes = rows[rows["basis"] == basis], people.compared_outcomes(basis)
        by_subject = people.subject_gait(rows, list(self.plan.study.bodies), basis)
        labels = {label: groups_of(values) for label, values in self._labels.items()}
        pairs = first_two_days(people.means(rows, ["subject", "day"]).reset_index(), outcomes)
        tables = (
            by_subject.reset_index(),
            compare_groups(by_subject[outcomes], labels),
            reliability(pairs, outcomes, labels),
            pairs,
        )
        with self.entry.writing() as draft:
            for name, table in zip(TABLES, tables, strict=True):
                draft.write(name, table.assign(study=self.entry.study))
            draft.summary.update(rows=len(by_subject), settings=self._settings)

    @cached_property
    def _subjects(self) -> dict[Entry, list[Partition]]:
        found = {}
        for subject, group in groupby(self.plan.partitions.values(), lambda p: p.subject):
            partitions = list(group)
            read = [e.fingerprint for p in partitions for s in INPUTS if (e := p.stored(s))]
            key = fingerprint(VERSION, read), subject, ALL_DAYS
            found[Entry(self.home, self.plan.study.name, "subject_rows", *key)] = partitions
        return found

    @cached_property
    def _labels(self) -> dict[str, dict[str, str]]:
        study = self.plan.study
        return {label: study.subject_labels.get(label, {}) for label in study.compared_labels}

    @cached_property
    def _settings(self) -> dict[str, Any]:
        """Stored with the results, so that an export describes the run that made them."""
        settings = self.plan.study.config.model_dump(mode="json", include=_DESCRIBED_SETTINGS)
        return settings | {"version": __version__}


def _rows_of(partition: Partition) -> list[pd.DataFrame]:
    """Return the outcomes of each non-reference trial, and the daily outcomes of a valid day."""
    trials, day = (partition.stored(stage) for stage in INPUTS)
    if not (trials and day):
        return []
    walks = [t.name for t in partition.trials if not t.is_reference]
    by_trial, by_day = trials.read("trial_gait"), day.read("daily_gait")
    by_trial = by_trial[by_trial["trial"].isin(walks) & by_trial["minutes_recorded"].notna()]
    by_day = by_day[by_day["is_valid"]]
    parts = (
        by_trial.assign(basis=people.TRIALS, trials=1),
        by_day.assign(basis=people.VALID_DAYS, trials=len(by_trial)),
    )
    return [part.reindex(columns=_COLUMNS) for part in parts]

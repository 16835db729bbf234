"""Cross-validation splits. Each split is a pair of boolean masks: training rows and test rows."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from gait_platform.study.trial import TRIAL_KEY

Split = tuple[np.ndarray, np.ndarray]
# Applies a function to each fold, in order: in this process, in a worker pool or on a cluster.
FoldMap = Callable[[Callable[[Any], Any], Sequence[Any]], Iterable[Any]]

MAX_LEAVE_ONE_OUT_SUBJECTS = 100
GROUPED_FOLDS = 10


def subject_folds(subjects: Iterable[str]) -> list[list[str]]:
    """Returns one fold per subject, or ten folds above 100 subjects to avoid quadratic cost."""
    names = sorted(set(subjects))
    folds = len(names) if len(names) <= MAX_LEAVE_ONE_OUT_SUBJECTS else GROUPED_FOLDS
    return [names[first::folds] for first in range(folds)]


def subject_protocol(subjects: Iterable[str]) -> str:
    is_one_by_one = len(set(subjects)) <= MAX_LEAVE_ONE_OUT_SUBJECTS
    return "leave_one_subject_out" if is_one_by_one else "grouped_by_subject"


def across_subjects(rows: pd.DataFrame) -> Iterator[Split]:
    for names in subject_folds(rows["subject"]):
        is_test = rows["subject"].isin(names).to_numpy()
        yield ~is_test, is_test


def across_days(rows: pd.DataFrame) -> Iterator[Split]:
    """Holds out each day of each subject, and trains on that subject's other days."""
    for is_subject, is_day in person_days(rows):
        yield is_subject & ~is_day, is_day


def person_days(rows: pd.DataFrame) -> Iterator[Split]:
    """Yields masks of the subject's rows and of the day's rows, for each subject-day in order."""
    subjects, days = rows["subject"].to_numpy(), rows["day"].to_numpy()
    for subject, day in sorted(set(zip(subjects, days, strict=True))):
        is_subject = subjects == subject
        yield is_subject, is_subject & (days == day)


def across_trials(rows: pd.DataFrame, classes: pd.Series, folds: int) -> Iterator[Split]:
    """Yields random folds of whole trials, stratified by class. Subjects are not held out."""
    trials = rows.groupby(TRIAL_KEY).ngroup().to_numpy()
    class_of = classes.groupby(trials).first().to_numpy(str)
    order = np.lexsort([np.random.default_rng(0).random(len(class_of)), class_of])
    fold_of = np.argsort(order) % folds
    for fold in np.unique(fold_of):
        yield fold_of[trials] != fold, fold_of[trials] == fold


def seconds_walked(rows: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    """Returns each stride's start and end in cumulative walking time within its trial."""
    lengths_s = rows["end_s"] - rows["start_s"]
    ends_s = lengths_s.groupby([rows[name] for name in TRIAL_KEY]).cumsum().to_numpy()
    return ends_s - lengths_s.to_numpy(), ends_s


def usable_protocols(
    protocols: Mapping[str, Iterable[Split]], classes: pd.Series
) -> dict[str, list[Split]]:
    """Keeps the splits that have test rows and two training classes, and drops empty protocols."""
    kept = {
        name: [
            (train, test) for train, test in splits if test.any() and classes[train].nunique() > 1
        ]
        for name, splits in protocols.items()
    }
    return {name: splits for name, splits in kept.items() if splits}

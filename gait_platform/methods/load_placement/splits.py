"""Splits the strides into training and test sets for each placement protocol."""

from collections.abc import Iterator

import pandas as pd

from gait_platform.estimators.rows import trial_numbers
from gait_platform.evaluation import splits
from gait_platform.evaluation.splits import Split
from gait_platform.features.turned import TESTED_S
from gait_platform.methods.load_placement import selection

LEARN_S, RECALIBRATION_S, _FIRST_DAY_S = 30, 5, 20


def _same_day(rows: pd.DataFrame) -> Iterator[Split]:
    starts_s, ends_s = splits.seconds_walked(rows)
    for _, is_day in splits.person_days(rows):
        yield is_day & (ends_s <= LEARN_S), is_day & (starts_s >= LEARN_S) & (ends_s <= TESTED_S)


def _rest_of_walk(rows: pd.DataFrame) -> Iterator[Split]:
    starts_s, ends_s = splits.seconds_walked(rows)
    for _, is_day in splits.person_days(rows):
        yield is_day & (ends_s <= LEARN_S), is_day & (starts_s >= LEARN_S)


def _four_fold(rows: pd.DataFrame) -> Iterator[Split]:
    quarters = selection.time_folds(trial_numbers(rows))
    for _, is_day in splits.person_days(rows):
        for quarter in range(selection.FOLDS):
            yield is_day & (quarters != quarter), is_day & (quarters == quarter)


def _recalibrated(rows: pd.DataFrame) -> Iterator[Split]:
    starts_s, ends_s = splits.seconds_walked(rows)
    is_first_day = (rows["day"] == rows.groupby("subject")["day"].transform("min")).to_numpy()
    for is_subject, is_day in splits.person_days(rows):
        first, today = is_subject & is_first_day & (ends_s <= _FIRST_DAY_S), is_day & ~is_first_day
        is_test = (starts_s >= RECALIBRATION_S) & (ends_s <= TESTED_S)
        yield first | (today & (ends_s <= RECALIBRATION_S)), today & is_test


PROTOCOLS = {
    "same_day": _same_day,
    "rest_of_walk": _rest_of_walk,
    "four_fold": _four_fold,
    "recalibrated": _recalibrated,
    "across_days": splits.across_days,
    "across_subjects": splits.across_subjects,
}

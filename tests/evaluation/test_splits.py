import numpy as np
import pandas as pd
import pytest

from gait_platform.estimators.rows import RowEstimator, trial_numbers
from gait_platform.evaluation import splits
from gait_platform.evaluation.classification import held_out_strides, stride_accuracy


@pytest.fixture
def rows():
    subject, day, trial, stride = np.indices((3, 2, 10, 4)).reshape(4, -1)
    key = {"study": "a", "subject": subject, "day": day, "trial": trial, "target": trial % 2}
    return pd.DataFrame(key).astype(str).assign(start_s=5.0 * stride, end_s=5.0 * stride + 1)


class Memoriser(RowEstimator):
    """Predicts correctly only for the trials that it was trained on."""

    def fit(self, rows, y):
        self.seen_ = dict(zip(rows["subject"] + rows["day"] + rows["trial"], y, strict=True))
        return self

    def predict_frames(self, rows):
        names = rows["subject"] + rows["day"] + rows["trial"]
        return names.map(self.seen_).fillna("unknown").to_frame("label")


@pytest.mark.parametrize(
    "split",
    [splits.across_subjects, splits.across_days, lambda r: splits.across_trials(r, r.target, 10)],
    ids=["subjects", "days", "trials"],
)
def test_every_row_is_tested_once_by_a_model_that_never_saw_its_trial(rows, split):
    strides = held_out_strides(Memoriser(), rows, list(split(rows)))
    assert sorted(strides.index) == list(rows.index)
    assert stride_accuracy(strides).value == 0
    everything = np.ones(len(rows), bool)
    assert stride_accuracy(held_out_strides(Memoriser(), rows, [(everything,) * 2])).value == 1


def test_a_subject_is_on_one_side_and_a_day_is_learned_from_the_same_person(rows):
    for train, test in splits.across_subjects(rows):
        assert not set(rows["subject"][train]) & set(rows["subject"][test])
    for train, test in splits.across_days(rows):
        assert set(rows["subject"][train]) == set(rows["subject"][test])
        assert not set(rows["day"][train]) & set(rows["day"][test])


def test_ten_folds_hold_each_class_evenly(rows):
    trials = pd.Series(trial_numbers(rows))
    for _, test in splits.across_trials(rows, rows["target"], 10):
        assert trials[test].groupby(rows["target"]).nunique().tolist() == [3, 3]


@pytest.mark.parametrize(
    ("subjects", "folds", "protocol"),
    [(100, 100, "leave_one_subject_out"), (101, 10, "grouped_by_subject")],
)
def test_many_subjects_are_held_out_in_groups(subjects, folds, protocol):
    names = [f"s{number:03}" for number in range(subjects)]
    found = splits.subject_folds(names)
    assert (len(found), splits.subject_protocol(names)) == (folds, protocol)
    assert sorted(name for fold in found for name in fold) == names


def test_seconds_walked_leave_out_the_pauses(rows):
    starts_s, ends_s = splits.seconds_walked(rows)
    assert (starts_s[:5].tolist(), ends_s[:5].tolist()) == ([0, 1, 2, 3, 0], [1, 2, 3, 4, 1])


def test_a_protocol_with_one_class_to_learn_is_dropped(rows):
    protocols = {"subjects": splits.across_subjects(rows), "days": splits.across_days(rows)}
    assert list(splits.usable_protocols(protocols, rows["subject"])) == ["subjects"]

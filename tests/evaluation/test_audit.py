import numpy as np
import pandas as pd
import pytest

from gait_platform.evaluation.audit import audit_design
from gait_platform.evaluation.relabelling import Relabellings

SHAPE = (8, 2, 4)
SUBJECT, DAY, PLACE = np.indices(SHAPE).reshape(3, -1)
RNG = np.random.default_rng(0)
SHUFFLED = 10.0 * RNG.permuted(PLACE.reshape(SHAPE), axis=2).ravel()
STRIDES_S = RNG.normal(1.1, 0.1, SHAPE[0])[SUBJECT] + RNG.normal(0, 0.02, len(SUBJECT))


def audited(target, **columns):
    keys = pd.DataFrame({"subject": SUBJECT, "day": DAY, "trial": PLACE}).astype(str)
    usual = {"order": 4.0 * DAY + PLACE, "stride_s": STRIDES_S, "problem": None}
    trials = keys.assign(study="a", target=target, **usual | columns)
    return audit_design(trials, "load", Relabellings)


def confounders(audit):
    return [text.split(",")[0].split("with ")[1] for text in audit.warnings if "confounded" in text]


@pytest.mark.parametrize("kind", [float, str])
@pytest.mark.parametrize(
    ("target", "columns", "named"),
    [
        (SHUFFLED, {}, []),
        (SUBJECT % 2, {}, ["subject"]),
        ((SUBJECT + DAY) % 2, {}, ["day"]),
        (PLACE, {}, ["trial order"]),
        (PLACE, {"order": np.nan}, []),
        (SHUFFLED, {"stride_s": STRIDES_S - SHUFFLED / 200}, ["pace"]),
    ],
)
def test_a_planted_confounder_is_named_and_no_other(target, columns, named, kind):
    assert confounders(audited(target.astype(kind), **columns)) == named


def test_a_valid_design_has_no_warning():
    audit = audited(SHUFFLED)
    assert (audit.summary, audit.warnings) == ("Of 8 people and 64 trials, all are usable.", [])


def test_the_share_for_subject_matches_an_analysis_of_variance():
    target = SHUFFLED + 5 * SUBJECT
    assert audited(target).confounding["subject"] == pytest.approx(
        np.var(5 * SUBJECT) / target.var()
    )


def test_a_class_or_range_from_only_one_person_is_reported():
    is_odd = (SUBJECT == 3) & (SHUFFLED == 30)
    assert "Only 3 has `load` above 30" in audited(SHUFFLED + 30 * is_odd).warnings[0]
    classes = np.where(is_odd, "odd", SHUFFLED.astype(str))
    assert "Only 3 has the class 'odd' of `load`" in audited(classes).warnings[0]


def test_a_label_with_one_value_is_warned_of():
    assert "has one value in all usable trials" in audited(0 * SHUFFLED).warnings[0]


def test_people_recorded_in_turn_with_alternating_labels_show_no_trend():
    assert confounders(audited(SUBJECT % 2.0, order=np.arange(64.0))) == ["subject"]


def test_unusable_trials_are_counted_by_cause():
    audit = audited(SHUFFLED, problem=np.where(SUBJECT < 4, "too short.", None))
    assert audit.summary == "Of 8 people and 64 trials, 4 people and 32 trials are usable."
    assert audit.warnings[0] == "32 of 64 trials cannot be used: too short."
    assert "Proof needs 5 subjects to hold out, and this study has 4." in audit.warnings

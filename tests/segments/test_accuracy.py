"""The figures reached on public recordings, with the scoring that produces them."""

import numpy as np
import pytest

from benchmarks import accuracy
from benchmarks.detection import Tally, score_events, score_walking


@pytest.fixture
def studies(real_data):
    return real_data / "studies"


def test_walking_from_a_phone_on_the_waist(studies):
    assert accuracy.walking_on_waist_phone(studies).f1 >= 0.99


def test_walking_among_other_sports(studies):
    assert accuracy.walking_on_daily_sports(studies).f1 >= 0.98


def test_walking_in_daily_life_is_as_published(studies):
    assert accuracy.walking_in_daily_life(studies).f1 >= 0.77


def test_heel_strikes_from_the_lower_back(studies):
    tally = accuracy.trunk_heel_strikes(studies)
    assert tally.f1 >= 0.885
    assert tally.mean_error_ms <= 40
    assert accuracy.trunk_heel_strikes(studies, without_offset=True).f1 >= 0.885


def test_the_pelvis_agrees_with_the_feet_after_a_stroke(studies):
    tally = accuracy.trunk_against_legs(studies / "stroke_treadmill", "pelvis", "foot")
    assert tally.f1 >= 0.98
    assert tally.mean_error_ms <= 30


@pytest.mark.parametrize(
    ("event", "accelerometer", "max_error_ms"),
    [
        ("heel_strike", None, 7),
        ("toe_off", None, 5),
        ("heel_strike", "jerk", 37),
        ("toe_off", "jerk", 10),
        ("heel_strike", "peaks", 20),
        ("toe_off", "peaks", 50),
    ],
)
def test_foot_events_against_motion_capture(studies, event, accelerometer, max_error_ms):
    tally = accuracy.foot_events(studies, event, accelerometer)
    assert tally.f1 >= 0.99
    assert tally.mean_error_ms <= max_error_ms


def test_shanks_agree_with_feet(studies):
    assert accuracy.shank_against_foot(studies).f1 >= 0.99


def test_events_match_one_to_one_and_nearest_first():
    tally = score_events(np.array([0.9, 1.05, 2.2, 3.0]), np.array([1.0, 2.0, 3.0]))
    assert (tally.hits, tally.false, tally.misses) == (2, 1, 1)
    assert tally.mean_error_ms == pytest.approx(25)


def test_a_detection_is_not_false_where_the_reference_pauses():
    reference = np.array([1.0, 2.0, 3.0, 8.0, 9.0])
    assert score_events(np.r_[reference, 5.0, 12.0], reference).f1 == 1
    assert score_events(np.r_[reference, 1.5], reference).false == 1


def test_walking_is_scored_by_time_within_the_labelled_span():
    bouts = np.array([[0.0, 4.0], [9.0, 20.0]])
    total = score_walking(bouts, 2, 10, True) + score_walking(bouts, 10, 12, False)
    assert total == Tally(hits=3, false=2, misses=5)
    assert total.f1 == pytest.approx(6 / 13)

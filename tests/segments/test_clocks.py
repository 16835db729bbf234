"""Steps need no common clock. Measures between two sensors are given only where there is one."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from gait_platform.features import SegmentedTrial, coordination_features
from gait_platform.signals.alignment import aligned
from gait_platform.signals.origin import Origin
from tests.segments import walks
from tests.segments.faulty import changed, noise, shifted, summary

TWO_LEGS = ["double_support_pct", "step_time_asymmetry_pct"]
ONE_SENSOR = ["steps", "cadence_steps_per_min", "speed_m_s", "stride_length_m", "stance_pct"]


@cache
def walk():
    plan = ("standing", 5), ("walking", 60), ("standing", 15), ("walking", 40), ("standing", 5)
    return walks.simulated(["chest", "pelvis", *walks.FEET], *plan)[0]


def with_left(recording):
    return summary({"left_foot": recording, "right_foot": walk()["right_foot"]})[0]


def assert_only_two_leg_measures_are_withheld(row):
    expected = with_left(walk()["left_foot"])
    assert list(row[ONE_SENSOR]) == pytest.approx(list(expected[ONE_SENSOR]), 0.03)
    assert row[TWO_LEGS].isna().all()
    assert (row["is_synchronised"], expected["is_synchronised"]) == (False, True)


@pytest.mark.parametrize("shift_s", [0.2, 0.3, 0.55, 0.8, 7.6, 31.3])
def test_an_offset_between_the_feet(shift_s):
    assert_only_two_leg_measures_are_withheld(with_left(shifted(walk()["left_foot"], shift_s)))


@pytest.mark.parametrize("error", [0.001, -0.001, 0.02])
def test_a_drift_between_the_feet(error):
    left = walk()["left_foot"]
    assert_only_two_leg_measures_are_withheld(with_left(replace(left, rate_hz=100 * (1 + error))))


def test_clocks_that_are_known_to_differ_are_not_trusted_although_they_agree():
    left = replace(walk()["left_foot"], origin=Origin(clock="its own"))
    assert_only_two_leg_measures_are_withheld(with_left(left))


@pytest.mark.parametrize("late_s", [0.03, 0.06])
def test_a_limp_is_not_aligned_away(late_s):
    even, limping = with_left(walk()["left_foot"]), with_left(shifted(walk()["left_foot"], late_s))
    change = limping["step_time_asymmetry_pct"] - even["step_time_asymmetry_pct"]
    assert abs(change) == pytest.approx(100 * 4 * late_s / even["stride_s"], 0.2)


@pytest.mark.parametrize("shift_s", np.arange(0.2, 1, 0.1))
def test_feet_that_were_merged_into_one_file_out_of_step_lose_no_steps(shift_s):
    feet = {"left_foot": shifted(walk()["left_foot"], shift_s), "right_foot": walk()["right_foot"]}
    merged = {name: replace(r, origin=Origin(file="both.csv")) for name, r in feet.items()}
    expected = with_left(walk()["left_foot"])["steps"]
    assert summary(merged)[0]["steps"] == pytest.approx(expected, 0.03)


@pytest.mark.parametrize("shift_s", [8, 25, 300])
def test_sensors_that_were_started_apart_are_brought_together(shift_s):
    late = replace(shifted(walk()["left_foot"], shift_s), origin=Origin(clock="its own"))
    together = aligned({"pelvis": walk()["pelvis"], "left_foot": late})
    assert together["left_foot"].start_s - together["pelvis"].start_s == pytest.approx(0, abs=1.1)


def test_the_shake_of_switching_off_does_not_hide_an_offset():
    pelvis = changed(walk()["pelvis"], 123, 124, gyr=noise(0, 60))
    foot = replace(shifted(walk()["left_foot"], 4), origin=Origin(clock="its own"))
    together = aligned({"pelvis": pelvis.between(70, 124), "left_foot": foot.between(74, 128)})
    assert together["left_foot"].end_s - together["pelvis"].end_s == pytest.approx(0, abs=1.1)


def test_a_sensor_that_replaces_another_is_not_moved_onto_it():
    relay = {"pelvis": walk()["pelvis"].between(0, 70), "chest": walk()["chest"].between(70, 125)}
    assert [r.start_s for r in aligned(relay).values()] == [0, 70]


@pytest.mark.parametrize(("shift_s", "is_given"), [(0, True), (0.25, False), (20, False)])
def test_relative_phase_needs_one_clock_for_chest_and_pelvis(shift_s, is_given):
    trunk = {"pelvis": walk()["pelvis"], "chest": shifted(walk()["chest"], shift_s)}
    phases = coordination_features(SegmentedTrial(trunk)).filter(like="phase")
    assert phases.size
    assert phases.notna().any(axis=None) == is_given

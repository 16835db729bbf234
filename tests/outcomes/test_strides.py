"""Stride length against motion capture, closed forms and other sensors."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.spatial.transform import Rotation

from benchmarks import outcomes
from gait_platform.features import SegmentedTrial
from gait_platform.outcomes import stride_gait
from gait_platform.outcomes.steadiness import is_steady
from gait_platform.outcomes.trunk_length import trunk_lengths_m
from gait_platform.signals import GRAVITY, Recording
from gait_platform.signals.strapdown import Strapdown
from tests.segments import walks


@pytest.fixture
def studies(real_data):
    return real_data / "studies"


def test_the_attitude_is_that_of_one_rotation_after_another():
    rng = np.random.default_rng(0)
    run = Recording(50, rng.normal(size=(77, 3)), rng.normal(0, 300, (77, 3)))
    attitude, expected = Rotation.identity(), [run.acc[0]]
    for step, acc in zip((run.gyr[1:] + run.gyr[:-1]) / 100, run.acc[1:], strict=True):
        attitude = attitude * Rotation.from_rotvec(step, degrees=True)
        expected.append(attitude.apply(acc))
    assert Strapdown(run).acc == pytest.approx(np.array(expected))


@pytest.mark.parametrize(("rate_hz", "max_error_m"), [(204.8, 0.015), (102.4, 0.02), (51.2, 0.035)])
def test_feet_against_motion_capture_in_any_mounting(real_data, studies, rate_hz, max_error_m):
    feet = walks.remounted(
        walks.at_rate(walks.real_walk(real_data, "foot_mocap", "h1"), rate_hz), 1
    )
    errors_m = outcomes.foot_errors_m(studies, outcomes.foot_strides(feet))
    assert errors_m.count() >= 55
    assert errors_m.abs().mean() < max_error_m


def test_the_trunk_against_the_reference_system(studies):
    errors = outcomes.trunk_errors(studies)
    assert errors.count().min() == 19
    assert list(errors.abs().mean() <= [0.09, 0.11, 5]) == [True] * 3


def test_shanks_and_the_pelvis_against_feet_and_the_chest_against_the_belt(studies):
    feet, shanks, pelvis = (
        outcomes.stroke_speeds_m_s(studies, p) for p in ("foot", "shank", "pelvis")
    )
    assert np.abs(shanks - feet).max() < 0.05
    assert np.abs(pelvis - feet).mean() < 0.12
    assert np.abs(outcomes.treadmill_errors_m_s(studies, "treadmill_level", "chest")).mean() < 0.08


def test_a_sensor_on_the_thigh_is_named_and_gives_way_to_the_trunk(real_data):
    trial = SegmentedTrial(walks.real_walk(real_data, "daily_sports", "p1", "treadmill_level"))
    methods = (set(stride_gait(trial, height)["length_method"].dropna()) for height in (None, 1.7))
    assert list(methods) == [{"thigh"}, {"trunk"}]


def test_the_pendulum_in_closed_form_with_a_limp_and_a_tilt():
    time_s = np.arange(1000) / 100
    bounce = -0.02 * (4 * np.pi) ** 2 * np.cos(4 * np.pi * time_s)  # 4 cm, twice a second
    vertical = GRAVITY + bounce + np.sin(2 * np.pi * time_s)
    trunk = Recording(100, np.outer(vertical, [0.8, 0, 0.6]))
    expected_m = 2 * np.sqrt(4 * (2 * 0.04 - 0.04**2) / 0.7 - 0.13**2)
    assert trunk_lengths_m(trunk, np.array([[1.0, 2], [4.3, 5.3]]), 1) == pytest.approx(
        [expected_m] * 2
    )


def test_the_trunk_guesses_no_height(real_data):
    trial = SegmentedTrial(walks.real_walk(real_data, "lower_back_lab", "HA001", "test5_trial1"))
    with pytest.warns(UserWarning, match="need `height_m`"):
        unknown = stride_gait(trial, np.nan)
    assert len(unknown)
    assert unknown[["stride_length_m", "speed_m_s", "length_method"]].isna().all().all()
    pd.testing.assert_frame_equal(stride_gait(trial, sensor_height_m=0.9), stride_gait(trial, 1.5))
    with pytest.raises(ValueError, match="Give a number of metres"):
        stride_gait(trial, 159)


def test_each_stride_takes_the_best_sensor_that_saw_it(real_data):
    walk = walks.real_walk(real_data, "stroke_treadmill", "pp04")
    for foot in walks.FEET:
        walk[foot] = walk[foot].between(0, 60)
    strides = stride_gait(SegmentedTrial(walk))
    assert set(strides.query("5 < start_s < 55")["length_method"]) == {"foot"}
    assert set(strides.query("62 < start_s < 115")["length_method"]) == {"shank"}


def test_no_length_is_made_up_without_a_gyroscope(real_data):
    feet = walks.without_gyroscopes(walks.real_walk(real_data, "foot_mocap", "h1"))
    strides = stride_gait(SegmentedTrial(feet), 1.8)
    assert len(strides) > 25
    assert strides["speed_m_s"].isna().all()


def test_a_long_walk_has_no_seam_and_a_gyroscopes_bias_matters_little():
    foot = walks.simulated(["right_foot"], ("walking", 1300), rate_hz=50)[0]["right_foot"]
    plain, biased = (
        stride_gait(SegmentedTrial({"right_foot": replace(foot, gyr=foot.gyr + bias)}))[3:-3]
        for bias in (0, 1)
    )
    assert plain["stride_length_m"].notna().all()
    assert biased["speed_m_s"].mean() == pytest.approx(plain["speed_m_s"].mean(), 0.01)


def test_starts_stops_and_turns_are_not_steady():
    strikes_s = np.cumsum([0, 1.8, 1.5, 1.3, 1.2, *[1] * 16])
    spans_s = np.column_stack([strikes_s[:-1], strikes_s[1:]])
    steady = is_steady(np.vstack([spans_s, spans_s[4:9] + 30]), np.array([[12.0, 13.0]]))
    assert "".join(".s"[int(s)] for s in steady) == "....sssss...ssssss.." + "..s.."

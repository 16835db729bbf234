"""Each kind of fault is named and placed, and costs no more steps than it must."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gait_platform.features import SegmentedTrial
from gait_platform.signals import GRAVITY
from tests.segments import walks
from tests.segments.faulty import BREAKS, changed, kinds, noise, shifted, summary, with_dropouts

SENSORS = ["pelvis", "chest", *walks.FEET, *walks.SHANKS]


@cache
def walk():
    """The recordings of two walks with a rest between, and their true number of steps."""
    plan = ("standing", 6), ("walking", 45), ("standing", 8), ("walking", 30), ("standing", 4)
    recordings, events = walks.simulated(SENSORS, *plan, rate_hz=50)
    return recordings, int((events["event"] == "heel_strike").sum())


def worn(*sensors):
    return {sensor: walk()[0][sensor] for sensor in sensors}


def assert_all_steps(row, share=0.05):
    assert row["steps"] == pytest.approx(walk()[1], share)


def test_good_recordings_have_no_faults():
    row, trial = summary(worn(*SENSORS))
    assert (len(trial.signal_faults), row["minutes_unmeasured"]) == (0, 0)
    assert_all_steps(row)


@pytest.mark.parametrize(
    ("name", "kind"),
    [
        ("dead gyroscope", "dead_gyroscope"),
        ("gyroscope gives only its noise", "gyroscope_scale"),
        ("gyroscope in rad/s", "gyroscope_scale"),
        ("gyroscope axis stuck", "stuck_axis"),
        ("dead accelerometer", "dead_accelerometer"),
        ("upward axis stuck", "stuck_axis"),
        ("accelerometer in g", "impossible_values"),
        ("extreme values", "impossible_values"),
        ("noise", "noise"),
        ("on a desk", "not_moving"),
        ("gap", "gap"),
        ("dropouts", "dropouts"),
    ],
)
def test_a_fault_is_named_and_placed_and_another_sensor_takes_over(name, kind):
    recordings = worn("pelvis", "right_foot")
    recordings["right_foot"] = BREAKS[name](recordings["right_foot"], 15, 45)
    row, trial = summary(recordings)
    faults = trial.signal_faults
    assert (set(faults["sensor"]), kinds(trial)) == ({"right_foot"}, {kind})
    assert [faults["start_s"].min(), faults["end_s"].max()] == pytest.approx([15, 45], abs=6)
    assert_all_steps(row)
    assert row["minutes_unmeasured"] == 0


@settings(max_examples=60)
@given(
    sensors=st.permutations(SENSORS),
    count=st.integers(1, 3),
    fault=st.sampled_from([None, *BREAKS]),
    start_s=st.floats(0, 60),
    length_s=st.floats(3, 100),
    shift_s=st.just(0) | st.floats(0, 1.2) | st.floats(0, 40),
)
def test_adding_shifting_or_breaking_a_sensor_loses_no_steps_without_a_warning(
    sensors, count, fault, start_s, length_s, shift_s
):
    working, name = worn(*sensors[:count]), sensors[count]
    added = walk()[0][name]
    if fault:
        added = BREAKS[fault](added, start_s, start_s + length_s)
    row, trial = summary(working | {name: shifted(added, shift_s)})
    assert row["steps"] >= 0.9 * summary(working)[0]["steps"] or len(trial.signal_faults)


@settings(max_examples=40)
@given(st.sampled_from(SENSORS), st.sampled_from(list(BREAKS)), st.floats(0, 60), st.floats(3, 30))
def test_breaking_the_only_sensor_loses_no_steps_without_a_warning(
    sensor, fault, start_s, length_s
):
    row, trial = summary({sensor: BREAKS[fault](walk()[0][sensor], start_s, start_s + length_s)})
    # A single sensor that lies still looks the same as a person who rests.
    is_explained = len(trial.signal_faults) or fault == "on a desk"
    assert row["steps"] >= 0.9 * walk()[1] or is_explained


def test_the_tables_name_the_sensor_that_was_used():
    recordings = worn("pelvis", "right_foot")
    recordings["right_foot"] = BREAKS["on a desk"](recordings["right_foot"], 55, 100)
    row, trial = summary(recordings)
    cycles = trial.gait_cycles
    assert set(cycles.loc[cycles["end_s"] < 55, "source"]) == {"right_foot"}
    assert set(cycles.loc[cycles["start_s"] > 55, "source"]) == {"pelvis"}
    assert row["source"] == row["length_source"] == "pelvis+right_foot"


def test_a_trunk_sensor_on_a_desk_does_not_silence_the_feet():
    recordings = worn("pelvis", *walks.FEET)
    recordings["pelvis"] = BREAKS["on a desk"](recordings["pelvis"], 0, 100)
    row, trial = summary(recordings)
    assert kinds(trial) == {"not_moving"}
    assert_all_steps(row)


@pytest.mark.parametrize("name", ["upward axis stuck", "dead accelerometer", "extreme values"])
def test_steps_that_a_fault_hides_are_null_and_not_zero(name):
    row, _ = summary({"pelvis": BREAKS[name](walk()[0]["pelvis"], 0, 100)})
    assert row[["steps", "all_steps", "minutes_walked", "speed_m_s"]].isna().all()
    assert row["minutes_unmeasured"] == pytest.approx(row["minutes_recorded"], 0.02)


def test_a_person_who_stands_still_has_zero_steps():
    row, trial = summary(walks.simulated(["pelvis"], ("standing", 60))[0])
    assert (row["steps"], row["all_steps"], kinds(trial)) == (0, 0, set())


def test_a_clipped_gyroscope_times_strides_but_gives_no_length():
    feet = {name: BREAKS["gyroscope clipped"](r, 0, 100) for name, r in worn(*walks.FEET).items()}
    row, trial = summary(feet)
    assert kinds(trial) == {"clipped_gyroscope"}
    assert_all_steps(row)
    assert np.isnan(row["speed_m_s"])
    assert summary(feet | worn("pelvis"))[0]["length_source"] == "pelvis"


def test_a_gyroscopes_bias_is_no_turn():
    trial = SegmentedTrial({"pelvis": BREAKS["gyroscope biased"](walk()[0]["pelvis"], 0, 100)})
    assert (kinds(trial), len(trial.turns)) == ({"gyroscope_bias"}, 0)


def test_impossible_values_are_not_wear():
    pelvis = changed(walk()[0]["pelvis"], 20, 50, acc=noise(0, 500 * GRAVITY), gyr=noise(0, 9000))
    worn_s = walks.total_s(SegmentedTrial({"pelvis": pelvis}).wear_periods)
    assert worn_s == pytest.approx(pelvis.duration_s - 30, abs=2)


@pytest.mark.parametrize(
    ("actual", "declared"),
    [
        ("left_shank", "left_foot"),
        ("left_foot", "left_shank"),
        ("left_foot", "pelvis"),
        ("pelvis", "left_foot"),
    ],
)
def test_a_sensor_in_the_wrong_place_only_warns(real_data, actual, declared):
    study, subject, name = {
        "left_shank": ("daily_sports", "p1", "treadmill_level"),
        "left_foot": ("foot_mocap", "h1", None),
        "pelvis": ("stroke_treadmill", None, None),
    }[actual]
    recording = walks.real_walk(real_data, study, subject, name)[actual]
    assert kinds(SegmentedTrial({actual: recording})) == set()
    row, trial = summary({declared: recording})
    assert kinds(trial) == {"wrong_place"}
    assert len(trial.usable_recordings[declared]) == len(recording)
    assert row["steps"] != 0


@pytest.mark.parametrize("sensors", [["pelvis"], walks.FEET, walks.SHANKS])
def test_a_sensor_that_is_put_on_again_another_way_round(sensors):
    turned = {s: BREAKS["put on back to front"](r, 55, 100) for s, r in worn(*sensors).items()}
    row, _ = summary(turned)
    assert_all_steps(row)
    assert row["speed_m_s"] == pytest.approx(
        summary(worn(*sensors))[0]["speed_m_s"], 0.03, nan_ok=True
    )


@pytest.mark.parametrize("sensors", [["pelvis"], walks.FEET])
@pytest.mark.parametrize("length_s", [0.3, 0.9])
def test_steps_are_counted_across_dropouts_but_not_timed(sensors, length_s):
    row, trial = summary({s: with_dropouts(r, 0, 100, length_s) for s, r in worn(*sensors).items()})
    assert_all_steps(row)
    assert not any(walks.spans_time(trial.gait_cycles, s + 0.1) for s in range(2, 90, 5))


@pytest.mark.parametrize("sensors", [["pelvis"], walks.FEET])
def test_a_low_rate_with_no_filter_before_it(sensors):
    thinned = {
        name: replace(r, rate_hz=12.5, ticks=r.ticks[::4] // 4, acc=r.acc[::4], gyr=r.gyr[::4])
        for name, r in worn(*sensors).items()
    }
    assert_all_steps(summary(thinned)[0], 0.1)

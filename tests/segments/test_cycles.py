import numpy as np
import pandas as pd
import pytest

from benchmarks.accuracy import times_of
from benchmarks.detection import score_events
from gait_platform.features import SegmentedTrial
from gait_platform.segments import find_gait_cycles, find_gait_events
from tests.segments import walks

# Seconds into each stride of 1.2 s.
TIMING = {
    "right": {"heel_strike": 0.0, "toe_off": 0.8},
    "left": {"toe_off": 0.1, "heel_strike": 0.65},
}
WALK = pd.DataFrame({"start_s": [0.0], "end_s": [13.0]})


def events_of(*sensors, method="gyroscope"):
    rows = [
        (sensor, side, event, 1.2 * stride + offset_s, method)
        for sensor in sensors
        for side in [sensor.split("_")[0]]
        for stride in range(11)
        for event, offset_s in TIMING[side].items()
    ]
    return pd.DataFrame(rows, columns=["sensor", "side", "event", "time_s", "method"])


def test_the_phases_of_a_known_cycle():
    cycles, dropped = find_gait_cycles(events_of(*walks.FEET), WALK)
    expected = {
        "stride_s": 1.2,
        "cadence_steps_per_min": 100,
        "stance_s": 0.8,
        "swing_s": 0.4,
        "right_stance_s": 0.8,
        "left_stride_s": 1.2,
        "left_stance_s": 0.65,
        "left_swing_s": 0.55,
        "initial_double_support_s": 0.1,
        "terminal_double_support_s": 0.15,
    }
    assert (len(cycles), len(dropped)) == (10, 0)
    assert cycles.loc[3, list(expected)].to_dict() == pytest.approx(expected)
    assert cycles.loc[0, ["left_stride_s", "left_stance_s"]].isna().all()


def test_a_cycle_out_of_order_is_dropped_and_counted():
    events = events_of(*walks.FEET)
    events.loc[np.isclose(events["time_s"], 4.4), "time_s"] = 4.2  # before the left heel strike
    cycles, dropped = find_gait_cycles(events, WALK)
    assert len(cycles) == 9
    assert not walks.spans_time(cycles, 4)
    assert dropped["problem"].tolist() == ["events out of order"]
    assert dropped["start_s"].tolist() == pytest.approx([3.6])


@pytest.mark.parametrize("sensors", [walks.FEET, ["right_foot"]])
def test_a_missed_swing_is_not_taken_for_a_long_stride(sensors):
    events = events_of(*sensors)
    is_missed = (events["side"] == "right") & events["time_s"].between(4.3, 4.9)
    cycles, dropped = find_gait_cycles(events[~is_missed], WALK)
    assert cycles["stride_s"].tolist() == pytest.approx([1.2] * 8)
    assert dropped["problem"].tolist() == ["an event is missing or repeated"]


def test_a_pause_is_not_a_dropped_cycle():
    bouts = pd.DataFrame({"start_s": [0.0, 7.0], "end_s": [5.0, 13.0]})
    cycles, dropped = find_gait_cycles(events_of(*walks.FEET), bouts)
    assert (len(cycles), len(dropped)) == (8, 0)


def test_one_leg_gives_no_double_support():
    cycles, _ = find_gait_cycles(events_of("left_shank"), WALK)
    assert set(cycles["side"]) == {"left"}
    assert cycles["stance_s"].tolist() == pytest.approx([0.65] * 10)
    assert cycles[["right_stance_s", "initial_double_support_s"]].isna().all(axis=None)


def test_the_best_sensor_that_saw_the_steps_is_used():
    insoles = events_of(*walks.INSOLES, method="force")
    is_flat = (insoles["side"] == "left") & (insoles["time_s"] > 5)
    events = pd.concat([events_of(*walks.SHANKS, *walks.FEET), insoles[~is_flat]])
    assert set(find_gait_cycles(events, WALK)[0]["source"]) == {"left_foot+right_insole"}


@pytest.mark.parametrize("subject", ["pp02", "pp04", "pp10"])
def test_cycles_from_the_pelvis_start_on_the_right_foot(real_data, subject):
    walk = walks.real_walk(real_data, "stroke_treadmill", subject)
    cycles = SegmentedTrial({"pelvis": walk["pelvis"]}).gait_cycles
    events = SegmentedTrial(walk).gait_events
    left, right = (score_events(cycles["start_s"], times_of(events, sensor=s)) for s in walks.FEET)
    assert right.f1 > 0.9
    assert left.f1 < 0.05
    assert cycles["stance_s"].isna().all()


def test_cycles_are_the_same_from_stored_events(real_data):
    walk = walks.real_walk(real_data, "stroke_treadmill", "pp07")
    stored = SegmentedTrial({})
    stored.walking_bouts = SegmentedTrial(walk).walking_bouts
    stored.gait_events = SegmentedTrial(walk).gait_events
    pd.testing.assert_frame_equal(stored.gait_cycles, SegmentedTrial(walk).gait_cycles)


def test_events_are_whole_after_the_legs_alone_gave_the_cycles(real_data):
    walk = walks.real_walk(real_data, "stroke_treadmill", "pp07")
    trial = SegmentedTrial(walk)
    assert "pelvis" not in "".join(trial.gait_cycles["source"])
    assert "pelvis" in set(trial.gait_events["sensor"])
    pd.testing.assert_frame_equal(trial.gait_events, find_gait_events(walk))

"""What the public recordings have no reference for, against a simulated walker's true events."""

import numpy as np
import pytest

from benchmarks.accuracy import times_of
from benchmarks.detection import score_events, score_walking
from gait_platform.segments import cut_frames, find_gait_events, find_walking_bouts
from gait_platform.segments.bouts import intervals
from gait_platform.signals.sensors import SENSORS, SIDES, placement_of
from tests.segments import walks


@pytest.fixture(scope="module")
def outing():
    plan = ("standing", 20), ("walking", 100), ("running", 40), ("stairs", 30), ("standing", 20)
    return walks.simulated(SENSORS, *plan)


@pytest.mark.parametrize("sensor", ["chest", "left_shank", "left_foot", "left_insole"])
def test_stairs_count_and_running_does_not(outing, sensor):
    bouts = intervals(find_walking_bouts({sensor: outing[0][sensor]}))
    assert score_walking(bouts, 22, 118, True).f1 > 0.99
    assert score_walking(bouts, 163, 187, True).f1 > 0.99
    for start_s, end_s in (0, 18), (123, 157), (192, 210):
        assert score_walking(bouts, start_s, end_s, False).false == 0


@pytest.mark.parametrize("side", SIDES)
@pytest.mark.parametrize("event", ["heel_strike", "toe_off"])
def test_insole_events(outing, side, event):
    recordings, truth = outing
    events = find_gait_events({f"{side}_insole": recordings[f"{side}_insole"].between(0, 119)})
    true_s = times_of(truth[truth["time_s"].between(22, 117)], event, side=side)
    tally = score_events(times_of(events, event, side=side, method="force"), true_s)
    assert tally.f1 == 1
    assert tally.mean_error_ms < 25


def test_each_sensor_keeps_its_own_events(outing):
    methods = find_gait_events(outing[0]).groupby("sensor")["method"].unique().str.join("+")
    timing = [s for s in SENSORS if not placement_of(s).counts_only]
    by_part = {"shank": "gyroscope", "foot": "gyroscope", "insole": "force"}
    assert methods.to_dict() == {s: by_part.get(s.split("_")[-1], "trunk") for s in timing}


def test_frames_are_walking_where_bouts_cover_them(outing):
    frames = cut_frames(outing[0])
    torso, feet = (frames[frames["kind"] == kind] for kind in ("torso", "feet"))
    np.testing.assert_allclose(intervals(torso), np.arange(0, 151, 30)[:, None] + [0, 60])
    np.testing.assert_allclose(intervals(feet), np.arange(0, 191, 10)[:, None] + [0, 20])
    assert torso["is_walking"].tolist() == [False, True, True, False, False, False]
    assert frames["stride_s"].notna().equals(frames["is_walking"])

"""Rides, quick marches, turns, closing steps, and sensors that are not worn."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks import outcomes
from benchmarks.accuracy import read_trials, times_of
from gait_platform.segments import find_gait_events, find_turns, find_wear_periods
from gait_platform.segments.bouts import intervals
from gait_platform.signals import Recording
from gait_platform.signals.limb import swing_axis
from gait_platform.simulation.body import Turn
from gait_platform.simulation.walker import Change
from tests.segments import walks


def chests(real_data, name):
    trials = read_trials(real_data / "studies/daily_sports")
    return [recordings["chest"] for trial, recordings in trials if trial.name == name]


@pytest.mark.parametrize("kind", [(1.35, 0.3, 0.5, 0), (1.2, 0.15, 1, 0.6), (2, 0.3, 0.3, 0.6)])
def test_a_ride_is_not_walking(real_data, kind):
    rides = [outcomes.ride(c, n, *kind) for n, c in enumerate(chests(real_data, "sitting"))]
    assert np.mean(list(map(outcomes.walking_share, rides))) < 0.05


def test_faint_walking_still_is(real_data):
    for chest in chests(real_data, "treadmill_level"):
        faint = replace(chest, acc=0.4 * chest.acc + 0.6 * chest.acc.mean(axis=0))
        assert outcomes.walking_share(faint) > 0.95


@pytest.mark.parametrize("sensor", ["chest", "left_foot", "left_shank", "left_insole"])
def test_the_walk_to_the_car_is_found_and_the_ride_is_not(sensor):
    recording = walks.simulated([sensor], ("walking", 30), ("riding", 200), rate_hz=50)[0][sensor]
    assert outcomes.walking_share(recording, sensor) * 230 == pytest.approx(30, abs=8)


@pytest.mark.parametrize("has_gyroscope", [True, False])
def test_feet_at_176_steps_a_minute(real_data, has_gyroscope):
    foot = walks.real_walk(real_data, "stroke_treadmill", "pp02")["left_foot"].between(20, 110)
    quicker = 176 / 127
    quick = Recording(100 * quicker, foot.acc, foot.gyr * quicker if has_gyroscope else None)
    assert outcomes.walking_share(quick, "left_foot") > 0.9


def test_a_real_closing_step_with_the_foot_level(real_data):
    events = find_gait_events(walks.real_walk(real_data, "foot_mocap", "h1"))
    assert times_of(events, side="right")[-1] == pytest.approx(35.82, abs=0.1)  # its impact


def test_a_swing_with_no_pitch_is_found_by_where_it_takes_the_foot():
    recordings, truth = walks.simulated(["right_foot"], ("walking", 20))
    foot, (before_s, strike_s) = recordings["right_foot"], times_of(truth, side="right")[8:10]
    rows, acc, gyr = foot.rows(before_s + 0.3, strike_s + 0.3), foot.acc.copy(), foot.gyr.copy()
    acc[rows], gyr[rows], swing = acc[rows.start], 0, foot.rows(strike_s - 0.45, strike_s)
    phase = np.linspace(0, 2 * np.pi, swing.stop - swing.start)
    acc[swing, 2] += 10 * np.sin(phase)
    gyr[swing] = np.outer(6 * np.sin(phase / 2) ** 0.3, acc[rows.start])  # about the vertical
    flat = replace(foot, acc=acc, gyr=gyr)
    assert np.abs(flat.gyr[rows] @ swing_axis(flat, True)).max() < 10
    assert np.abs(times_of(find_gait_events({"right_foot": flat})) - strike_s).min() < 0.1


@pytest.mark.parametrize("sensor", ["chest", "pelvis", "left_shank", "right_foot"])
def test_simulated_turns_in_any_mounting(sensor):
    turns = [Turn(8, 2.5, 180), Turn(18, 1.5, -90), Turn(26, 1, 25), Turn(34, 4, -360)]
    recordings = walks.simulated([sensor], ("walking", 45, Change(), turns))[0]
    recordings[sensor] = replace(recordings[sensor], gyr=recordings[sensor].gyr + 4)  # a bias
    found = find_turns(walks.remounted(recordings, 2))
    assert list(found["angle_deg"]) == pytest.approx([180, -90, -360], abs=12)
    assert intervals(found).mean(axis=1) == pytest.approx([9.25, 18.75, 36], abs=0.6)
    assert find_turns(walks.without_gyroscopes(recordings)).empty


def test_the_real_u_turn_and_none_on_a_treadmill(real_data):
    for sensor, foot in walks.real_walk(real_data, "foot_mocap", "h1").items():
        assert find_turns({sensor: foot})["angle_deg"][0] == pytest.approx(-180, abs=10)
    assert outcomes.treadmill_turns(real_data / "studies", ("pelvis", "shank")) == 0


@pytest.mark.parametrize("sensor", ["chest", "left_insole"])
def test_an_hour_on_the_table_is_not_wear_and_half_an_hour_is(sensor):
    plan = [
        ("walking", 100),
        ("unworn", 1800),
        ("walking", 100),
        ("unworn", 3800),
        ("walking", 100),
    ]
    recording = walks.simulated([sensor], *plan, rate_hz=20)[0][sensor]
    if recording.force is not None:
        recording = Recording(20, force=recording.force)
    worn = find_wear_periods({sensor: walks.with_gap(recording, 40, 50)})
    assert intervals(worn) == pytest.approx(np.array([[0, 40], [50, 2000], [5800, 5900]]), abs=20)


def test_people_at_rest_are_wearing_it(real_data):
    for chest in chests(real_data, "sitting"):
        worn = find_wear_periods({"chest": walks.repeated(chest, 15)})
        assert walks.total_s(worn) == pytest.approx(15 * chest.duration_s)

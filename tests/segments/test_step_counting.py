"""Steps from a wrist, a thigh or a phone, alone and beside better sensors."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.spatial.transform import Rotation

from benchmarks import outcomes, step_counts
from benchmarks.step_counts import steps_in_bouts
from gait_platform.features import SegmentedTrial
from gait_platform.features.load import load_features
from gait_platform.outcomes import bout_gait, daily_gait, stride_gait, trial_gait
from gait_platform.readers import read_recording
from gait_platform.segments.bouts import intervals
from gait_platform.segments.trial import step_times_of
from gait_platform.signals import GRAVITY, Recording, filters
from gait_platform.signals.rhythm import moving_mean
from gait_platform.simulation.body import Pose
from gait_platform.simulation.sensing import Activity, measure, simulate_trial
from gait_platform.simulation.walker import Walker
from tests.homes import Site
from tests.segments import walks

PLACES = ["wrist", "left_thigh", "phone"]
TIME_S = np.arange(6000) / 100


@pytest.fixture(scope="module")
def outing():
    plan = ("standing", 10), ("walking", 60), ("standing", 10)
    recordings, events = walks.simulated([*PLACES, "pelvis", *walks.FEET], *plan)
    return recordings, events.loc[events["event"] == "heel_strike", "time_s"].to_numpy()


def summary(recordings):
    trial = SegmentedTrial(recordings)
    return trial_gait(trial, bout_gait(trial, stride_gait(trial, 1.75))).iloc[0]


def wave(frequency_hz, *amplitudes, phase=0):
    return np.outer(np.sin(2 * np.pi * frequency_hz * TIME_S + phase), amplitudes)


def with_noise(acc):
    return Recording(100, acc + np.random.default_rng(0).normal(0, 0.05, acc.shape))


@pytest.mark.parametrize("rate_hz", [12.5, 20, 25, 30, 50, 85.7, 200])
@pytest.mark.parametrize("place", PLACES)
def test_steps_and_cadence_at_any_rate_and_in_any_orientation(outing, place, rate_hz):
    recordings, strikes_s = outing
    acc = recordings[place].acc @ Rotation.random(rng=int(rate_hz)).as_matrix()
    row = summary(walks.at_rate({place: Recording(100, acc)}, rate_hz))
    assert row["steps"] == pytest.approx(len(strikes_s), abs=3)
    assert row["cadence_steps_per_min"] == pytest.approx(60 / np.diff(strikes_s).mean(), abs=1)


@pytest.mark.parametrize("pace", [0.6, 1.4])
@pytest.mark.parametrize("arm_swing", [0, 2])
def test_the_arm_may_be_still_or_swing_widely(arm_swing, pace):
    rng = np.random.default_rng(2)
    walker, plan = (
        replace(Walker.draw(rng), arm_swing=arm_swing),
        [Activity("walking", 40, pace=pace)],
    )
    recordings, events = simulate_trial(walker, plan, ["wrist"], 25, rng)
    assert steps_in_bouts(recordings) == pytest.approx(sum(events["event"] == "heel_strike"), abs=3)


@pytest.mark.parametrize("place", PLACES)
def test_what_it_cannot_measure_is_null(outing, place):
    trial = SegmentedTrial({place: outing[0][place]})
    bouts = bout_gait(trial, strides := stride_gait(trial, 1.75))
    assert {*strides.dropna(axis=1, how="all")} == {
        *("start_s", "end_s", "source", "stride_s", "cadence_steps_per_min", "is_steady")
    }
    assert {*bouts.dropna(axis=1, how="all")} == {
        *("start_s", "end_s", "steps", "strides", "steady_strides", "stride_s"),
        *("cadence_steps_per_min", "is_plausible", "source"),
    }
    assert trial.gait_events["side"].isna().all()
    assert {*trial.gait_events["method"]} == {"rhythm"}
    assert trial.turns.empty and trial.signal_faults.empty and load_features(trial).empty
    day = daily_gait([trial], [bouts]).iloc[0]
    assert (day["steps"], day["source"]) == (bouts["steps"].sum(), place)
    assert day["minutes_worn"] == pytest.approx(80 / 60)


def test_without_gravity_the_count_is_null(outing):
    acc = outing[0]["phone"].acc
    assert np.isnan(
        summary({"phone": Recording(100, acc - acc.mean(0), has_gravity=False)})["steps"]
    )


@pytest.mark.parametrize("activity", ["running", "riding", "standing"])
@pytest.mark.parametrize("place", PLACES)
def test_other_activities_have_no_steps(place, activity):
    assert summary(walks.simulated([place], (activity, 120), rate_hz=25)[0])["all_steps"] == 0


@pytest.mark.parametrize(
    "motion",
    [
        pytest.param(wave(1, 0.3, 5, 0), id="wiping"),
        pytest.param(wave(2, 4, 0, 2), id="hammering"),
        pytest.param(wave(1, 4, 0, 2), id="lifting"),
        pytest.param(wave(4, 2, 5, 0), id="brushing"),
        pytest.param(wave(5, 2, 1, 1), id="tremor"),
        pytest.param(wave(28.2, 3, 1, 1), id="engine"),
    ],
)
def test_rhythmic_arm_movement_has_no_steps(motion):
    assert summary({"wrist": with_noise(motion + np.array([GRAVITY, 0, 0]))})["all_steps"] == 0


@pytest.mark.parametrize("rpm", [55, 70, 90])
def test_a_pedalling_thigh_has_no_steps(rpm):
    flexion = np.radians(50 + wave(rpm / 60, 22)[:, 0])
    position_m = 0.2 * np.column_stack([-np.cos(flexion), 0 * flexion, np.sin(flexion)])
    pose = Pose(100 * np.gradient(position_m, axis=0), np.outer(np.degrees(flexion), [0, 1, 0]))
    assert summary({"thigh": with_noise(measure(pose, 100)[0])})["all_steps"] == 0


def test_a_pause_ends_the_bout():
    plan = ("walking", 20), ("standing", 5), ("walking", 20)
    trial = SegmentedTrial(walks.simulated(["wrist"], *plan)[0])
    assert len(trial.walking_bouts) == 2
    assert not np.any(np.abs(step_times_of(trial) - 22.5) < 2)


def test_a_long_walk_lends_no_evidence_to_the_ride_after_it():
    plan = ("walking", 600), ("standing", 10), ("riding", 300)
    assert step_times_of(SegmentedTrial(walks.simulated(["wrist"], *plan, rate_hz=25)[0]))[-1] < 601


def test_a_long_walk_has_no_seam_between_blocks():
    recordings, events = walks.simulated(["wrist"], ("walking", 1300), rate_hz=25)
    steps_s = step_times_of(SegmentedTrial(recordings))
    assert len(steps_s) == pytest.approx(sum(events["event"] == "heel_strike"), abs=3)
    assert np.abs(np.diff(steps_s) / np.diff(steps_s).mean() - 1).max() < 0.25


@pytest.mark.parametrize("better", [["pelvis"], walks.FEET])
def test_it_changes_nothing_beside_a_working_sensor(outing, better):
    """Even though it shows a walk while the better sensors show the wearer standing."""
    alone = {name: outing[0][name] for name in better}
    wrist = walks.simulated(["wrist"], ("walking", 8), ("standing", 2), ("walking", 70))[0]
    wrist = {"wrist": replace(wrist["wrist"], gyr=0 * wrist["wrist"].gyr)}
    before, after = SegmentedTrial(alone), SegmentedTrial(alone | wrist)
    for table in ("walking_bouts", "gait_events", "gait_cycles", "turns", "signal_faults"):
        pd.testing.assert_frame_equal(getattr(after, table), getattr(before, table))
    pd.testing.assert_series_equal(summary(alone | wrist), summary(alone))


@pytest.mark.parametrize("failure", ["stops", "lies still"])
def test_it_takes_over_from_a_sensor_that_fails(outing, failure):
    recordings, strikes_s = outing
    pelvis = recordings["pelvis"]
    if failure == "stops":
        pelvis = pelvis.between(0, 40)
    else:
        pelvis = Recording(100, np.vstack([pelvis.acc[:4000], *[pelvis.acc[:800]] * 5]))
    worn = {"pelvis": pelvis, "wrist": recordings["wrist"], "left_thigh": recordings["left_thigh"]}
    row, trial = summary(worn), SegmentedTrial(worn)
    assert row["steps"] == pytest.approx(len(strikes_s), abs=4)
    assert (row["source"], row["length_source"]) == ("left_thigh+pelvis", "pelvis")
    assert row["speed_m_s"] == pytest.approx(summary({"pelvis": pelvis})["speed_m_s"], abs=0.01)
    assert load_features(trial)["end_s"].max() < 42


def test_it_counts_beside_shanks_that_show_only_the_walk():
    plan = ("standing", 5), ("walking", 40), ("standing", 5)
    worn = walks.without_gyroscopes(walks.simulated(["wrist", *walks.SHANKS], *plan)[0])
    assert steps_in_bouts(worn) == steps_in_bouts({"wrist": worn["wrist"]}) > 50
    assert np.all(np.diff(intervals(SegmentedTrial(worn).walking_bouts).ravel()) >= 0)


def test_clipping_is_no_fault_of_a_phone(outing):
    acc = np.clip(4 * outing[0]["phone"].acc - [3 * GRAVITY, 0, 0], -1.5 * GRAVITY, 1.5 * GRAVITY)
    assert SegmentedTrial({"phone": Recording(100, acc)}).signal_faults.empty
    assert "clipped_accelerometer" in {
        *SegmentedTrial({"chest": Recording(100, acc)}).signal_faults["kind"]
    }


def test_a_swinging_wrist_that_is_declared_as_the_chest_is_named():
    rng = np.random.default_rng(2)
    walker = replace(Walker.draw(rng), arm_swing=2)
    wrist = simulate_trial(walker, [Activity("walking", 40, pace=1.3)], ["wrist"], 25, rng)[0][
        "wrist"
    ]
    faults = SegmentedTrial({"chest": replace(wrist, gyr=None)}).signal_faults
    assert faults["message"].str.contains("like a sensor on a wrist").tolist() == [True]


def test_a_swinging_arm_is_not_taken_for_a_wrong_unit(tmp_path, recwarn):
    rng = np.random.default_rng(2)
    walker, plan = replace(Walker.draw(rng), arm_swing=3), [Activity("walking", 40, pace=1.4)]
    acc = simulate_trial(walker, plan, ["wrist"], 25, rng)[0]["wrist"].acc
    np.savetxt(tmp_path / "a.csv", acc / GRAVITY, "%.3f", ",", header="x,y,z", comments="")
    read = read_recording(tmp_path / "a.csv", "wrist", rate_hz=25)
    np.testing.assert_allclose(read.acc, acc, atol=0.01)
    assert np.linalg.norm(acc.mean(axis=0)) > 1.25 * GRAVITY and not recwarn


@pytest.mark.parametrize("size", [1, 3, 15, 17, 31])
@pytest.mark.parametrize("length", [4, 100])
def test_the_fast_moving_mean_equals_the_plain_one(size, length):
    rows = np.random.default_rng(0).normal(size=(2, length))
    np.testing.assert_allclose(
        moving_mean(rows, 1, size), filters.moving_mean(rows.T, 1, size - 1).T
    )


@pytest.mark.slow
def test_real_wrists_phones_and_thighs(real_data):
    studies = real_data / "studies"
    wrists = step_counts.counts(studies / "wrist_steps")
    assert step_counts.error_pct(wrists) <= 9
    assert step_counts.false_steps(wrists) <= 120
    assert step_counts.error_pct(step_counts.counts(studies / "phone_steps")) <= 1.1
    assert step_counts.error_pct(step_counts.knee_counts(studies)) <= 2
    assert outcomes.ride_shares(studies, "wrist").mean() < 0.01


@pytest.mark.slow
def test_a_run_on_real_phones(real_data, tmp_path):
    site, folder = Site(tmp_path), real_data / "studies/phone_steps"
    done = site.gait("run", folder, "--json")
    assert (done.status, done.json["problems"]) == (0, [])
    found = dict(site.query("SELECT trial, steps FROM trial_gait"))
    expected = step_counts.counts(folder).set_index("trial")["found"].to_dict()
    assert found == pytest.approx(expected, abs=1)
    assert site.query("SELECT count(steps), count(speed_m_s) FROM daily_gait") == [(2, 0)]
    assert site.value("SELECT count(*) FROM signal_faults") == 0

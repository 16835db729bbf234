"""The figures of a bout and of a day, against closed forms."""

import datetime as dt

import numpy as np
import pandas as pd
import pytest

from gait_platform.features import SegmentedTrial
from gait_platform.outcomes import bout_gait, daily_gait, stride_gait, trial_gait
from gait_platform.signals import GRAVITY, Recording
from gait_platform.store.schema import tables
from tests.segments import walks


def walk(right_s, left_share=0.5, recordings=None):
    """A trial with those right heel strikes, and each toe-off 0.1 s after the other foot lands."""
    left_s = right_s[:-1] + left_share * np.diff(right_s)
    times = {"right": (right_s, left_s + 0.1), "left": (left_s, right_s[:-1] + 0.1)}
    trial = SegmentedTrial(recordings or {})
    trial.walking_bouts = pd.DataFrame({"start_s": [0.0], "end_s": [1e4]})
    trial.gait_events = pd.DataFrame(
        [
            (f"{side}_insole", side, event, time_s, "force")
            for side, both in times.items()
            for event, times_s in zip(("heel_strike", "toe_off"), both, strict=True)
            for time_s in times_s
        ],
        columns=["sensor", "side", "event", "time_s", "method"],
    )
    return trial


def test_timing_and_variability():
    stride_s = np.tile([0.96, 1.04], 10)
    trial = walk(np.cumsum([1, *stride_s]), left_share=0.55)
    strides = stride_gait(trial).assign(stride_length_m=1.2 * stride_s**2, speed_m_s=1.2 * stride_s)
    [bout] = bout_gait(trial, strides).to_dict("records")
    expected = {
        **{"start_s": 1, "end_s": 21, "steps": 40, "strides": 20, "steady_strides": 16},
        "cadence_steps_per_min": np.mean(120 / stride_s),
        "speed_m_s": 1.2,
        "stride_length_m": 1.2 * 1.0016,
        "stance_pct": 50 + np.mean(10 / stride_s),
        "double_support_pct": np.mean(20 / stride_s),
        "stride_time_cv_pct": 4 * np.sqrt(16 / 15),
        "stride_length_cv_pct": 8 / 1.0016 * np.sqrt(16 / 15),
        "step_time_asymmetry_pct": 100 * (0.55 - 0.45) / 0.5,
    }
    assert {name: bout[name] for name in expected} == pytest.approx(expected)
    assert np.isnan(bout["stride_regularity"])


@pytest.mark.parametrize("rate_hz", [25, 100])
def test_regularity_and_harmonic_ratios(rate_hz):
    phase = 2 * np.pi * np.arange(30 * rate_hz) / rate_hz
    once, twice = np.sin(phase), np.sin(2 * phase + 1)
    up, right, forward = GRAVITY + once + 2 * twice, 3 * once + twice, 0.25 * once + twice
    leaning = np.column_stack([0.8 * up + 0.6 * forward, right, 0.8 * forward - 0.6 * up])
    trial = walk(np.arange(3.0, 27), recordings={"pelvis": Recording(rate_hz, leaning)})
    bout = bout_gait(trial, stride_gait(trial, 1.7)).iloc[0]
    assert list(bout.filter(like="regularity")) == pytest.approx([(4 - 1) / (4 + 1), 1], 0.01)
    assert list(bout.filter(like="harmonic")) == pytest.approx([2, 3, 4], 0.02)


def test_a_bout_has_six_heel_strikes_and_no_break_over_three_seconds():
    trial = walk(np.arange(31.0))
    strides = stride_gait(trial).assign(stride_length_m=1.0)
    strides.loc[[2, 3, 4], "stride_length_m"] = 0.1  # a break of 3 s
    # That leaves three strides of one foot on their own, and then two, with five heel strikes.
    strides = strides.drop([*range(10, 14), *range(17, 21), *range(23, 27)])
    bouts = bout_gait(trial, strides)
    assert bouts[["start_s", "end_s", "strides", "steps"]].to_numpy().tolist() == [
        [0, 10, 7, 20],
        [14, 17, 3, 6],
        [27, 30, 3, 6],
    ]


def test_an_implausible_bout_is_listed_but_not_counted():
    trial = walk(np.r_[0:11.0, 20:31.0], recordings=chest_at((40, 0, 0, 0.2)))
    strides = stride_gait(trial, 1.7)
    length_m = np.where(strides["start_s"] < 15, 0.2, 2.5)  # a slow shuffle, and a faulty length
    bouts = bout_gait(trial, strides.assign(stride_length_m=length_m, speed_m_s=length_m))
    assert list(bouts["is_plausible"]) == [True, False]
    for row in (trial_gait(trial, bouts), daily_gait([trial], [bouts])):
        assert list(row.iloc[0][["steps", "speed_m_s"]]) == pytest.approx([20, 0.2])


def test_a_trials_figures_are_weighted_by_steps():
    trial = walk(np.r_[0:11.0, 20:51.0], recordings=chest_at((60, 0, 0, 0.2)))
    strides = stride_gait(trial, 1.7)
    length_m = np.where(strides["start_s"] < 15, 0.6, 1)
    bouts = bout_gait(trial, strides.assign(stride_length_m=length_m, speed_m_s=length_m))
    row = trial_gait(trial, bouts)
    expected = {"steps": 80, "bouts": 2, "speed_m_s": 0.9, "minutes_walked": 40 / 60}
    assert row.iloc[0][list(expected)].to_dict() == pytest.approx(expected)
    assert list(row) == list(tables()["trial_gait"].columns)[4:]


def test_all_steps_has_the_walks_that_are_too_short_for_a_bout():
    plan = [("standing", 8), ("walking", 3)] * 4
    recordings, events = walks.simulated(["pelvis"], *plan, ("standing", 8))
    day = day_of(recordings)
    listed = (events["event"] == "heel_strike").sum()  # without the step in which each walk fades
    assert day["steps"] < listed <= day["all_steps"] <= listed + 4


def test_without_a_gyroscope_outlying_strides_stay_out_of_variability():
    stride_s = np.tile([0.98, 1.02], 30)
    stride_s[[15, 30, 45]] = 1.4  # turns
    trial = walk(np.cumsum([1, *stride_s]))
    [bout] = bout_gait(trial, stride_gait(trial)).to_dict("records")
    assert (bout["strides"], bout["steady_strides"]) == (60, 53)
    assert bout["stride_time_cv_pct"] == pytest.approx(2, 0.02)


@pytest.mark.parametrize(
    ("hour", "rule", "minutes", "is_valid"),
    [
        (8, {}, 780, True),
        (4, {}, 600, False),
        (4, {"minutes_worn": 700}, 780, True),
        (4, {"between": (dt.time(4), dt.time(16, 30))}, 750, True),
        (18, {"minutes_worn": 480, "between": (dt.time(22), dt.time(6))}, 480, True),
    ],
)
def test_a_valid_day_has_its_wear_within_the_hours(hour, rule, minutes, is_valid):
    trial = SegmentedTrial(chest_at((60, 0, 0, 0.2)), started_at=dt.datetime(2025, 1, 6, hour))
    trial.wear_periods = pd.DataFrame({"sensor": ["chest"], "start_s": 0.0, "end_s": 13 * 3600.0})
    day = daily_gait([trial], [], **rule).iloc[0]
    assert (day["minutes_worn_in_window"], day["is_valid"]) == (minutes, is_valid)


def chest_at(*postures):
    """Each is (seconds, degrees forward, degrees right, noise). The sensor is tilted by 15°."""
    rng, parts = np.random.default_rng(0), []
    for seconds, ahead, aside, noise in postures:
        ahead, aside = np.radians([ahead + 15, aside])
        up = [np.cos(ahead) * np.cos(aside), -np.sin(aside), -np.sin(ahead) * np.cos(aside)]
        parts.append(GRAVITY * np.array(up) + rng.normal(0, noise, (10 * seconds, 3)))
    return {"chest": Recording(10, np.vstack(parts))}


def test_a_days_wear_and_bending():
    stance = SegmentedTrial(chest_at((60, 0, 0, 0.05)), is_reference=True)
    bends = [(120, 10, 0, 0.2), (180, 30, 0, 0.2), (60, 70, 0, 0.2), (60, -80, 0, 0.2)]
    shift = SegmentedTrial(chest_at(*bends, (60, 40, 88, 0.2), (3900, 75, 0, 0.02)))
    day = daily_gait([stance, shift], [], has_declared_axes=True, minutes_worn=9).iloc[0]
    assert list(day.filter(like="minutes_bent")) == pytest.approx([4, 1], abs=0.17)
    assert [day["minutes_recorded"], day["minutes_worn"]] == pytest.approx([74, 9], abs=0.17)
    assert (day["is_valid"], day["steps"]) == (True, 0)
    for trials, is_declared in (([shift], True), ([stance, shift], False)):
        unknown = daily_gait(trials, [], has_declared_axes=is_declared).iloc[0]
        assert unknown.filter(regex="minutes_bent|bends").isna().tolist() == [True] * 4
        assert not unknown["is_valid"]


@pytest.mark.parametrize(
    ("angles_deg", "bends"),
    [
        ([0, 30, 0, 70, 0, 70, 0], [3, 2]),
        ([0, 23, 17, 23, 17, 23, 0], [1, 0]),  # swaying about a limit is one bend
        ([0, 65, 55, 65, 30, 65, 12, 25], [2, 2]),
        ([70, 70, 0, -40, 0], [0, 0]),  # the bend began before the recording did
    ],
)
def test_each_bend_is_counted_once(angles_deg, bends):
    stance = SegmentedTrial(chest_at((20, 0, 0, 0.05)), is_reference=True)
    shift = SegmentedTrial(chest_at(*[(3, angle, 0, 0.2) for angle in angles_deg]))
    day = daily_gait([stance, shift], [], has_declared_axes=True).iloc[0]
    assert day[["bends_over_20_deg", "bends_over_60_deg"]].tolist() == bends


def test_a_days_figures_by_length_of_bout():
    bouts = pd.DataFrame({"start_s": 0, "end_s": [6, 20, 40, 114], "steps": [10, 30, 70, 200]})
    bouts = bouts.assign(
        speed_m_s=[0.5, 0.7, 1, 1.4], stride_length_m=np.nan, cadence_steps_per_min=99, stride_s=1.2
    )
    trials = [SegmentedTrial(chest_at((600, 0, 0, 0.2)))] * 2
    day = daily_gait(trials, [bouts[:1], bouts[1:]], minutes_worn=0, minutes_walked=4).iloc[0]
    expected = {
        **{"minutes_walked": 3, "steps": 310, "bouts": 4, "speed_m_s": 0.9},
        **{"bouts_10_to_30s": 1, "bouts_over_10s": 3, "bouts_over_30s": 2, "bouts_over_60s": 1},
        **{"bout_median_s": 30, "bouts_over_30s_speed_cv_pct": 100 * 0.4 / np.sqrt(2) / 1.2},
        **{"bouts_over_30s_speed_m_s": 1.2, "bouts_over_30s_best_speed_m_s": 1.36},
    }
    assert day[list(expected)].to_dict() == pytest.approx(expected)
    assert (np.isnan(day["stride_length_m"]), day["is_valid"]) == (True, False)
    assert list(day.index) == list(tables()["daily_gait"].columns)[3:]


def test_steps_that_nothing_could_count_are_null_and_not_zero():
    unworn = chest_at((3700, 75, 0, 0.02))
    shank = walks.without_gyroscopes(walks.simulated(["left_shank"], ("walking", 30))[0])
    for recordings in (unworn, shank, {}):
        trial = SegmentedTrial(recordings)
        day = daily_gait([trial], [bout_gait(trial, stride_gait(trial))]).iloc[0]
        assert day[["steps", "minutes_walked", "bouts"]].isna().all()


def day_of(recordings, *others):
    trial = SegmentedTrial(recordings)
    bouts = bout_gait(trial, stride_gait(trial, 1.75))
    return daily_gait([trial, *others], [bouts], has_declared_axes=True).iloc[0]


def test_a_reference_stance_turns_no_null_into_zero():
    stance = SegmentedTrial(chest_at((20, 0, 0, 0.05)), is_reference=True)
    day = day_of(chest_at((3700, 75, 0, 0.02)), stance)
    assert day[["steps", "minutes_bent_over_20_deg"]].isna().all()


@pytest.mark.parametrize("unworn", ["chest", "pelvis"])
def test_a_sensor_on_the_table_gives_way_to_one_that_is_worn(unworn):
    [worn] = {"chest", "pelvis"} - {unworn}
    walk = walks.simulated([worn], ("walking", 3700), rate_hz=25)[0]
    lying = walks.simulated([unworn], ("unworn", 3700), rate_hz=25)[0]
    assert day_of(walk | lying)[:10].to_dict() == day_of(walk)[:10].to_dict()


@pytest.mark.parametrize("other", ["pelvis", "right_foot"])
def test_steps_go_on_when_a_foots_battery_runs_out(other):
    walk, truth = walks.simulated([other, "left_foot"], ("walking", 100))
    walk["left_foot"] = walk["left_foot"].between(0, 20)
    assert day_of(walk)["steps"] == pytest.approx(len(truth) / 2, 0.12)


def test_feet_at_10_hz(real_data):
    feet = walks.at_rate(walks.real_walk(real_data, "foot_mocap", "h1"), 10)
    assert day_of(feet)["steps"] == pytest.approx(60, abs=8)

from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from gait_platform.features import SegmentedTrial, load_features
from gait_platform.features.load import ARRAYS, mountings
from gait_platform.segments.windows import Windows
from gait_platform.signals import GRAVITY, Recording
from gait_platform.simulation.folder import walker_of
from gait_platform.simulation.sensing import Activity, simulate_trial
from gait_platform.simulation.walker import Change
from tests.features.known_motion import RATE_HZ, TIME_S, striding

SHARES = [name for name in ARRAYS if name.startswith("chest") and "rms" not in name]


def trunk(stride_s=1.0, size=1.0, degrees=(0, 0, 0), late=0.0):
    """Simulate 2 m/s² vertically and 1 forward per step, and 0.5 sideways per stride."""
    phase = 2 * np.pi * (TIME_S - 25) / stride_s
    bounce = 2 * np.cos(2 * phase) + 0.5 * np.cos(4 * phase + 1)
    acc = size * np.c_[bounce, 0.5 * np.sin(phase), np.sin(2 * phase)] + [GRAVITY, 0, 0]
    gyr = 10 * size * np.c_[np.cos(phase - late), np.cos(2 * phase), np.sin(phase)]
    turn = Rotation.from_rotvec(degrees, degrees=True).as_matrix()
    return Recording(RATE_HZ, acc @ turn.T, gyr @ turn.T)


def simulated(*activities, sensors=("chest",)):
    walker, rng = walker_of(0, 0), np.random.default_rng(0)
    return simulate_trial(walker, activities, sensors, 100, rng)[0]


def test_amplitudes_harmonics_and_phase_are_those_put_in():
    row = load_features(striding({"chest": trunk(), "pelvis": trunk(late=np.pi / 3)})).iloc[0]
    assert (row["start_s"], row["end_s"], row["strides"], row["stride_s"]) == (25, 30, 5, 1)
    assert row["chest_acc_rms_m_s2"] == pytest.approx(np.sqrt([4.25, 0.25, 1]) / 2**0.5, rel=0.01)
    assert row["chest_acc_harmonics"][:6] == pytest.approx(
        np.array([0, 2, 0, 0.5, 0, 0]) / 4.25**0.5, abs=0.01
    )
    assert row["chest_acc_irregularity"] == pytest.approx([0, 0, 0], abs=0.01)
    assert row["transverse_phase_deg"] == pytest.approx(60, abs=1)
    assert row[["force_n", "speed_m_s", "chest_sagittal_lean_deg"]].isna().all()


@pytest.mark.parametrize(
    "change",
    [{"stride_s": 0.8}, {"size": 1.4}, {"degrees": (30, 0, 0)}, {"degrees": (10, 20, -15)}],
    ids=str,
)
def test_the_shape_stays_at_another_pace_or_mounting(change):
    before, after = (
        load_features(striding({"chest": trunk(**how)}, how.get("stride_s", 1))).iloc[0]
        for how in ({}, change)
    )
    for name in SHARES:
        assert after[name] == pytest.approx(before[name], abs=0.02), name


@pytest.mark.parametrize("mounting_deg", [0, 20])
def test_lean_is_against_the_stance_however_the_sensor_sits(mounting_deg):
    turn = Rotation.from_rotvec([0, mounting_deg, 0], degrees=True).as_matrix()

    def worn(activity):
        chest = simulated(activity)["chest"]
        chest = replace(chest, acc=chest.acc @ turn.T, gyr=None)
        return SegmentedTrial({"chest": chest}, activity.name == "standing")

    day = [worn(Activity("standing", 10))]
    day += [worn(Activity("walking", 20, Change(lean_deg=lean))) for lean in (0, 6)]
    upright, leaning = (
        load_features(walk, calibration=mountings(day))["chest_sagittal_lean_deg"].mean()
        for walk in day[1:]
    )
    assert abs(upright) < 4
    assert leaning - upright == pytest.approx(6 * walker_of(0, 0).response, abs=0.5)


def test_insoles_alone_give_the_weight_and_the_timing():
    insoles = simulated(Activity("walking", 20), sensors=["left_insole", "right_insole"])
    rows = load_features(SegmentedTrial(insoles))
    assert rows["force_n"].mean() == pytest.approx(GRAVITY * walker_of(0, 0).mass_kg, rel=0.02)
    assert rows["double_support_pct"].between(15, 35).all()
    assert rows["chest_acc_harmonics"].isna().all()


def test_four_strides_are_enough_and_standing_gives_nothing():
    stop = Activity("standing", 5)
    assert len(load_features(SegmentedTrial(simulated(stop, Activity("walking", 5), stop)))) == 1
    assert load_features(SegmentedTrial(simulated(stop))).empty


def test_windows_span_no_stop_and_leave_out_stray_strides():
    starts_s = np.r_[0:12, 20:22, 29:33].astype(float)
    windows = Windows(np.c_[starts_s, starts_s + 1])
    assert windows.bounds_s.tolist() == [[0, 5], [5, 10], [10, 12], [29, 33]]

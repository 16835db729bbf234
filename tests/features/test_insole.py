import numpy as np
import pytest

from gait_platform.features import SegmentedTrial, insole_features
from gait_platform.features.insole import ACCELERATION, PRESSURE, var2
from gait_platform.signals import GRAVITY, Recording
from tests.features.known_motion import RATE_HZ, TIME_S
from tests.segments import walks
from tests.segments.walks import INSOLES


def stepping(delay_s=0.0):
    """Strides of 1 s: a half sine of 800 N for 0.6 s, and then a swing at 2 g."""
    time_s = np.round(TIME_S + delay_s, 6) % 1
    is_down = time_s < 0.6 - 1e-6
    total = 800 * np.sin(np.pi * time_s / 0.6) * is_down
    acc = np.outer(np.where(is_down, 1, 2), [GRAVITY, 0, 0])
    return Recording(RATE_HZ, acc, force=np.outer(total, [0.25, 0.75]))


def test_the_features_of_a_known_stride():
    table = insole_features(
        SegmentedTrial({"left_insole": stepping(), "right_insole": stepping(0.5)})
    )
    area = 800 * 0.6 * 2 / np.pi
    expected = {
        "stride_s": 1,
        "force_max_n": 800,
        "force_area_n_s": area,
        "sensor_max_n": 400,
        "both_feet_force_n": 2 * area,
        "acc_duration_s": 0.4,
        "acc_max_m_s2": 2 * GRAVITY,
        "acc_area_m_s": 1.4 * GRAVITY,
    }
    assert table["side"].value_counts().min() >= 58
    assert table["start_s"].is_monotonic_increasing
    for name, value in expected.items():
        np.testing.assert_allclose(table[name], value, rtol=0.01, err_msg=name)  # one sample
    # Contact counts from 7% of the peak.
    np.testing.assert_allclose(table["force_duration_s"], 0.573, atol=0.01)


def test_var2_equals_the_plain_equations():
    acc_g = np.random.default_rng(0).normal(1, 0.5, (300, 3))
    squared = (acc_g**2).sum(axis=1)
    mean = {i: squared[i - 25 : i + 26].mean() for i in range(25, 275)}
    expected = [
        np.mean([(squared[j] - mean[j]) ** 2 for j in range(i - 25, i + 26)])
        for i in range(50, 250)
    ]
    np.testing.assert_allclose(var2(GRAVITY * acc_g, 25)[50:250], expected)


def test_simulated_running_has_strides_that_are_not_walking():
    walk, _ = walks.simulated(INSOLES[:1], ("walking", 30), ("running", 30))
    table = insole_features(SegmentedTrial(walk))
    walking, running = (table[table["start_s"].between(s, s + 24)] for s in (3, 33))
    assert len(running) > 25
    assert walking["is_walking"].all()
    assert not running["is_walking"].any()
    assert running["var2_g4"].min() > walking["var2_g4"].max()
    assert table["both_feet_force_n"].isna().all()


def test_a_gap_in_the_other_insole_leaves_out_only_the_sum():
    insoles = {"left_insole": stepping(), "right_insole": walks.with_gap(stepping(0.5), 30.2, 30.6)}
    table = insole_features(SegmentedTrial(insoles))
    assert not walks.spans_time(table[table["side"] == "right"], 30.4)
    [stride] = table[table["both_feet_force_n"].isna()].itertuples()
    assert (stride.side, round(stride.start_s), round(stride.force_max_n)) == ("left", 30, 800)


def test_real_stride_forces_match_the_mean_over_the_whole_walk(real_data):
    walk = walks.real_walk(real_data, "force_insoles", "GaCo02")
    table = insole_features(SegmentedTrial(walk))
    mean_n = sum(insole.force.sum(axis=1).mean() for insole in walk.values())
    assert table["is_walking"].sum() > 200
    assert table[PRESSURE].notna().all(axis=None)
    assert table[[*ACCELERATION, "var2_g4"]].isna().all(axis=None)
    assert table["both_feet_force_n"].median() == pytest.approx(mean_n, rel=0.03)
    assert 0.55 < (table["force_duration_s"] / table["stride_s"]).median() < 0.7

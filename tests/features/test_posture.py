import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from gait_platform.features import SegmentedTrial, posture_features
from gait_platform.features.posture import DYNAMICS, PAPER_FEATURES, POSTURE_FEATURES
from gait_platform.features.turned import turned_features
from gait_platform.signals import GRAVITY, Recording
from tests.features.known_motion import RATE_HZ, TIME_S, striding
from tests.segments import walks

WAVE = np.sin(2 * np.pi * TIME_S)
# Leaning forward turns up towards forward, which is a negative turn about the right.
AXES = {"sagittal": [0, -1, 0], "coronal": [0, 0, 1]}


def leaning(plane, angle_deg):
    turn = Rotation.from_rotvec(np.outer(angle_deg, AXES[plane]), degrees=True)
    return Recording(RATE_HZ, turn.inv().apply([GRAVITY, 0, 0]))


def askew(recording, *angles_deg):
    return Recording(RATE_HZ, Rotation.from_rotvec(angles_deg, degrees=True).apply(recording.acc))


@pytest.mark.parametrize(("plane", "other"), [("sagittal", "coronal"), ("coronal", "sagittal")])
@pytest.mark.parametrize("mean_deg", [-12, 6])
def test_inclination_of_a_known_sway(plane, other, mean_deg):
    table = posture_features(striding({"chest": leaning(plane, mean_deg + 3 * WAVE)}))
    expected = {"mean": mean_deg, "std": 3 / np.sqrt(2), "max": mean_deg + 3, "min": mean_deg - 3}
    for name, value in expected.items():
        np.testing.assert_allclose(table[f"chest_{plane}_{name}_deg"], value, atol=0.005)
        np.testing.assert_allclose(table[f"chest_{other}_{name}_deg"], 0, atol=1e-9)
    assert table.filter(regex="pelvis|energy").isna().all(axis=None)


@pytest.mark.parametrize("plane", AXES)
def test_turned_features_are_those_of_a_sensor_that_is_strapped_on_askew(plane):
    acc = np.column_stack([GRAVITY + 2 * WAVE, 0.5 * np.roll(WAVE, RATE_HZ // 4), -WAVE - 1])
    upright = Recording(RATE_HZ, acc)
    turned = turned_features(striding({"pelvis": upright})).query("plane == @plane & degrees == 5")
    turned = turned.drop(columns=["plane", "degrees"])
    expected = posture_features(striding({"pelvis": askew(upright, *-5 * np.array(AXES[plane]))}))
    assert len(turned) > 3
    np.testing.assert_allclose(turned, expected[turned.columns], atol=1e-9)


def test_energy_and_dynamics_of_a_known_bounce():
    acc = np.column_stack([GRAVITY + 2 * WAVE, 0.5 * np.roll(WAVE, RATE_HZ // 4), -WAVE])
    upright = Recording(RATE_HZ, acc)
    energy = posture_features(striding({"pelvis": upright}))["energy_m_s2"]
    np.testing.assert_allclose(energy, 3.5 * 2 / np.pi, rtol=0.001)
    expected = [*np.array([2, 0.5, 1]) / np.sqrt(2), 0, 0, -1]
    for recording in (upright, askew(upright, 0, 8, -5)):
        row = posture_features(striding({"pelvis": recording})).loc[0, DYNAMICS[6:]]
        np.testing.assert_allclose(row.to_numpy(float), expected, atol=0.001)


def test_a_reference_stance_removes_the_mounting_and_keeps_the_lean():
    stance, walk = (askew(leaning("sagittal", np.full(6000, deg)), 0, 4, 3) for deg in (0, 6))
    day = [SegmentedTrial({"chest": stance}, is_reference=True), striding({"chest": walk})]
    levelled, [as_worn] = POSTURE_FEATURES.of_day(day)[1], POSTURE_FEATURES.of_day(day[1:])
    np.testing.assert_allclose(levelled["chest_sagittal_mean_deg"], 6, atol=0.01)
    np.testing.assert_allclose(levelled["chest_coronal_mean_deg"], 0, atol=0.01)
    assert levelled["is_levelled"].all()
    assert not as_worn["is_levelled"].any()
    assert (as_worn["chest_sagittal_mean_deg"] - 6).abs().min() > 3


def test_a_stride_across_a_gap_has_no_inclination():
    chest = walks.with_gap(leaning("sagittal", WAVE), 27.3, 27.6)
    table = posture_features(striding({"chest": chest}))
    assert table.index[table["chest_sagittal_mean_deg"].isna()].tolist() == [2]


def test_all_27_features_of_a_simulated_walk():
    walk, _ = walks.simulated(["chest", "pelvis", *walks.FEET], ("walking", 30))
    table = posture_features(SegmentedTrial(walk))[PAPER_FEATURES][1:]
    assert table.shape[1] == 27
    assert table.notna().all(axis=None)
    for side in ("left", "right"):
        stance_s, swing_s = table[f"{side}_stance_s"], table[f"{side}_swing_s"]
        np.testing.assert_allclose(stance_s + swing_s, table[f"{side}_stride_s"])
        np.testing.assert_allclose(stance_s / swing_s, table[f"{side}_stance_swing_ratio"])

import numpy as np
import pytest

from gait_platform.features import SegmentedTrial, coordination_features
from gait_platform.features.coordination import PHASES, PLANES, PREDICTORS
from gait_platform.signals import Recording
from tests.features.known_motion import RATE_HZ, TIME_S, striding
from tests.segments import walks

AMPLITUDES_DEG = np.array([5, 1, 3])


def swaying(stride_s=1.0, lead_deg=0.0, bias_deg_s=0.0):
    """Each angle is its amplitude times sin(ωt + lead)."""
    pace = 2 * np.pi / stride_s
    speed = pace * np.cos(pace * TIME_S + np.radians(lead_deg))
    return Recording(RATE_HZ, gyr=np.outer(speed, AMPLITUDES_DEG) + bias_deg_s)


def ranges_deg(trial, preset):
    return coordination_features(trial, preset)[[f"chest_{p}_rom_deg" for p in PLANES]].to_numpy()


@pytest.mark.parametrize("stride_s", [0.9, 1.2, 2.5])
def test_range_of_motion_is_twice_the_amplitude(stride_s):
    trial = striding({"chest": swaying(stride_s, bias_deg_s=2)}, stride_s)
    np.testing.assert_allclose(ranges_deg(trial, "default") / AMPLITUDES_DEG, 2, rtol=0.025)


def test_the_papers_band_shrinks_it_by_the_filters_gain():
    gain = 1 / (1 + (1 / 2) ** 4) / (1 + 0.75**4)  # second order, both ways, at 1 Hz
    found = ranges_deg(striding({"chest": swaying()}), "paper")
    np.testing.assert_allclose(found / AMPLITUDES_DEG, 2 * gain, rtol=0.005)


@pytest.mark.parametrize("preset", ["default", "paper"])
@pytest.mark.parametrize("lead_deg", [0, 40, -90, 175, 179.5, 180, -179.5, -175])
def test_relative_phase_is_the_chests_lead(preset, lead_deg):
    trial = striding({"chest": swaying(lead_deg=lead_deg, bias_deg_s=2), "pelvis": swaying()})
    found = coordination_features(trial, preset)[PHASES].to_numpy()
    np.testing.assert_allclose((found - lead_deg + 180) % 360, 180, atol=0.1)
    assert np.abs(found).max() <= 180


@pytest.mark.parametrize(
    ("study", "subject", "trial", "worn", "missing"),
    [
        ("daily_sports", "p1", "treadmill_level", "chest", "pelvis"),
        ("stroke_treadmill", "pp02", "walk1", "pelvis", "chest"),
    ],
)
def test_real_walks_fill_what_their_sensors_allow(real_data, study, subject, trial, worn, missing):
    walk = walks.real_walk(real_data, study, subject, trial, [worn, *walks.SHANKS])
    table = coordination_features(SegmentedTrial(walk))
    absent = table.filter(regex=f"{missing}|phase")
    assert (len(PREDICTORS), absent.shape[1]) == (12, 6)
    assert len(table) > 100
    assert absent.isna().all(axis=None)
    assert table.drop(columns=list(absent)).notna().all(axis=None)
    assert table.filter(like=worn).median().between(1, 20).all()
    assert table.filter(like="stance").median().between(52, 72).all()
    parts = table.filter(regex="swing|double_support")
    np.testing.assert_allclose(parts.sum(axis=1), 100)

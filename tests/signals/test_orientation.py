import numpy as np
import pytest
from hypothesis import given
from scipy.spatial.transform import Rotation

from gait_platform.signals import GRAVITY, Recording, orientation
from gait_platform.signals.recording import UP
from gait_platform.signals.sensors import place_of
from tests.segments import walks


def test_declared_axes_become_up_right_and_forward():
    mounting = orientation.declared_mounting("+z", "+y")
    turned = orientation.to_body_axes(Recording(50, np.array([[1.0, 2, 3]])), mounting)
    assert turned.acc.tolist() == [[3, 1, 2]]
    assert [orientation.name_direction(row) for row in mounting] == ["+z", "+x", "+y"]


@pytest.mark.parametrize(
    ("study", "subject", "trial"),
    [
        ("daily_sports", "p3", "treadmill_level"),
        ("stroke_treadmill", "pp02", "walk1"),
        ("lower_back_lab", "HA001", "test5_trial1"),
    ],
)
def test_the_declared_axes_are_inferred_in_each_square_mounting(real_data, study, subject, trial):
    worn = walks.real_walk(real_data, study, subject, trial)
    trunk = worn.get("chest", worn.get("pelvis")).between(0, 40)
    for mounting in Rotation.create_group("O").as_matrix().round():
        raw = Recording(trunk.rate_hz, trunk.acc @ mounting)
        np.testing.assert_array_equal(orientation.infer_mounting(raw, "trunk")[0], mounting)


@given(seed=walks.seeds)
def test_at_any_angle_up_is_within_35_degrees_of_gravity(real_data, seed):
    walk = walks.real_walk(real_data, "stroke_treadmill", "pp02", sensors=["pelvis"])
    gravity = walks.remounted(walk, seed)["pelvis"].acc.mean(axis=0)
    assert gravity[UP] / np.linalg.norm(gravity) > np.cos(np.radians(36))


@pytest.mark.parametrize("sensor", ["chest", "left_shank", "right_foot"])
def test_a_simulated_sensor_worn_along_its_axes_is_recognised(sensor):
    worn = walks.simulated([sensor], ("walking", 20))[0][sensor]
    mounting = orientation.declared_mounting("-y", "+x")
    raw = Recording(100, worn.acc @ mounting, worn.gyr @ mounting)
    found, knows_forward = orientation.infer_mounting(raw, place_of(sensor))
    assert knows_forward
    np.testing.assert_array_equal(found, mounting)
    assert orientation.contradiction(raw, mounting, place_of(sensor)) is None
    assert orientation.contradiction(raw, np.eye(3), place_of(sensor)) == "-y"


def test_forward_is_unknown_without_a_walk():
    still = Recording(50, np.tile([0, 0, -GRAVITY], (500, 1)))
    mounting, knows_forward = orientation.infer_mounting(still, "trunk")
    assert (orientation.name_direction(mounting[0]), knows_forward) == ("-z", False)
    assert np.linalg.det(mounting) == pytest.approx(1)


def test_without_gravity_up_is_found_from_the_bounce(real_data):
    chest = walks.real_walk(real_data, "daily_sports", "p3", "treadmill_level")["chest"]
    mounting = orientation.declared_mounting("-z", "+y")
    raw = Recording(25, (chest.acc - chest.acc.mean(axis=0)) @ mounting, has_gravity=False)
    np.testing.assert_array_equal(orientation.infer_mounting(raw, "trunk")[0], mounting)


@pytest.mark.parametrize("subject", ["p1", "p4", "p7"])
def test_a_run_within_a_walk_does_not_reverse_forward(real_data, subject):
    walk, run = (
        walks.real_walk(real_data, "daily_sports", subject, trial)["chest"].between(0, 60).acc
        for trial in ("treadmill_level", "running")
    )
    mounting, _ = orientation.infer_mounting(Recording(25, np.vstack([walk, run])), "trunk")
    assert mounting == pytest.approx(np.eye(3))

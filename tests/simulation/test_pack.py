import numpy as np
import pytest

from gait_platform.simulation.pack import Carrier


def test_full_balance_puts_the_joint_centre_of_mass_over_the_hips():
    lean = np.radians(Carrier(balance=1).lean_deg(30, 70))
    pack_m = 0.35 * np.sin(lean) - 0.2 * np.cos(lean)
    assert 0.68 * 70 * 0.30 * np.sin(lean) + 30 * pack_m == pytest.approx(0, abs=1e-9)


def test_a_rigid_pack_shakes_nothing_and_a_loose_one_leaves_the_push_to_the_body():
    cycle = np.sin(np.outer(np.linspace(0, 2 * np.pi, 64, endpoint=False), [2, 1, 4]))
    rigid, loose = (Carrier(strap_n_m=k).shaken(cycle, 1, 35, 70) for k in (1e12, 1e-6))
    assert rigid == pytest.approx(cycle, abs=1e-4)
    assert loose == pytest.approx(1.5 * cycle, abs=1e-4)


def test_people_differ_and_some_answer_the_other_way():
    rng = np.random.default_rng(0)
    quickenings = np.array([Carrier.draw(rng).quickening for _ in range(200)])
    assert 0.03 < np.mean(quickenings < 0) < 0.25

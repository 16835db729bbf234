"""The simulated signals obey physics, carry the planted effects, and resemble real ones."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import signal
from scipy.spatial.transform import Rotation

from gait_platform.signals import GRAVITY
from gait_platform.signals.recording import FORWARD, RIGHT, UP
from gait_platform.simulation.body import Pose
from gait_platform.simulation.folder import walker_of
from gait_platform.simulation.sensing import Activity, measure, simulate_trial
from gait_platform.simulation.walker import Change
from gait_platform.study import load_study
from gait_platform.study.recordings import TrialFiles

UNLOADED = Change()


def walk(sensors, change=UNLOADED, name="walking", subject=0, rate_hz=100):
    walker = replace(walker_of(0, subject), response=1)
    activities = [Activity(name, 30, change)]
    return simulate_trial(walker, activities, sensors, rate_hz, np.random.default_rng(subject))


def test_the_gyroscope_turns_gravity_as_the_accelerometer_sees_it():
    time_s = np.arange(2000)[:, None] / 1000
    angles_deg = 40 * np.sin(2 * np.pi * time_s * [0.4, 0.9, 1.3])
    acc, gyr = measure(Pose(np.zeros((2000, 3)), angles_deg), 1000)
    turned = Rotation.identity()
    for step in Rotation.from_rotvec((gyr[1:] + gyr[:-1]) / 2000, degrees=True):
        turned = turned * step
    np.testing.assert_allclose(turned.apply(acc[-1]), GRAVITY * np.eye(3)[UP], atol=1e-3)


@pytest.mark.parametrize(
    ("change", "axis"), [(Change(lean_deg=6), FORWARD), (Change(bend_deg=6), RIGHT)]
)
def test_a_planted_lean_tilts_gravity_at_the_chest(change, axis):
    means = [walk(["chest"], c)[0]["chest"].acc[200:-200].mean(axis=0) for c in (UNLOADED, change)]
    before, after = (np.degrees(np.arctan2(-mean[axis], mean[UP])) for mean in means)
    assert after - before == pytest.approx(6, abs=0.3)


@pytest.mark.parametrize("name", ["standing", "walking", "stairs", "running"])
def test_both_feet_together_bear_the_weight(name):
    insoles, _ = walk(["left_insole", "right_insole"], Change(added_mass=0.05), name)
    force_n = sum(insole.force.sum(axis=1).mean() for insole in insoles.values())
    assert force_n == pytest.approx(1.05 * walker_of(0, 0).mass_kg * GRAVITY, rel=0.015)


def test_the_true_events_follow_the_gait_cycle_and_the_force():
    insoles, events = walk(["left_insole"])
    names = (events["side"] + " " + events["event"]).tolist()
    cycle = ["right heel_strike", "left toe_off", "left heel_strike", "right toe_off"]
    assert names[names.index(cycle[0]) :][:80] == cycle * 20
    strikes_s = events.query("side == 'left' and event == 'heel_strike'")["time_s"][1:-1]
    force_n, rows = insoles["left_insole"].force.sum(axis=1), (100 * strikes_s).astype(int)
    assert force_n[rows - 5].max() < 20
    assert force_n[rows + 8].min() > 200


def test_a_weighted_foot_moves_harder_and_the_other_does_not():
    feet = ["left_foot", "right_foot"]
    before, after = (walk(feet, change)[0] for change in (UNLOADED, Change(left_foot=0.1)))
    left, right = (after[foot].acc.std() / before[foot].acc.std() for foot in feet)
    assert left > 1.03
    assert right == 1


def describe(acc, rate_hz):
    frequencies_hz, power = signal.welch(acc, rate_hz, nperseg=int(10 * rate_hz), axis=0)
    return {
        "stride_s": 2 / frequencies_hz[power[:, UP].argmax()],
        "up_rms": acc[:, UP].std(),
        "right_rms": acc[:, RIGHT].std(),
        "forward_rms": acc[:, FORWARD].std(),
        "share_below_3_hz": power[frequencies_hz < 3].sum() / power.sum(),
    }


def test_the_simulated_chest_resembles_real_walks(real_data):
    study = load_study(real_data / "studies" / "daily_sports")
    level = [trial for trial in study.trials if study.labels_of(trial).get("incline_deg") == "0"]
    chests = [
        TrialFiles(study.folder, study.config, t).ingest("chest").recording for t in level[::2]
    ]
    real = pd.DataFrame(describe(chest.acc, chest.rate_hz) for chest in chests)
    ours = pd.DataFrame(
        describe(walk(["chest"], subject=n, rate_hz=25)[0]["chest"].acc, 25) for n in range(8)
    )
    usual = ours.median()
    assert usual["stride_s"] == pytest.approx(real["stride_s"].median(), rel=0.1)
    # The simulated trunk is smoother and calmer, above all sideways, as docs/simulation.md says.
    ratios = usual / real.median()
    assert 1 < ratios["share_below_3_hz"] < 1.25
    assert ratios[["up_rms", "right_rms", "forward_rms"]].between(0.4, 1.25).all()

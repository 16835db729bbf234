from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from scipy.interpolate import CubicSpline

from gait_platform.features import SegmentedTrial, asymmetry_features
from gait_platform.features.asymmetry import MAGNITUDE_INDICES, STRIDE_INDICES
from gait_platform.signals import Recording, clock
from tests.segments import walks
from tests.segments.walks import FEET, SHANKS

SIGNED = [*MAGNITUDE_INDICES, *STRIDE_INDICES, "pattern"]
both_presets = pytest.mark.parametrize("preset", ["default", "paper"])


def features_of(recordings, preset="default"):
    return asymmetry_features(SegmentedTrial(recordings), preset)


def signed(table):
    return np.column_stack([np.vstack(table[name]) for name in SIGNED])


def stroke_walk(real_data, subject, sensors=FEET):
    walk = walks.real_walk(real_data, "stroke_treadmill", subject, sensors=sensors)
    return walks.without_gyroscopes(walk) if sensors == FEET else walk


@pytest.fixture
def limp(real_data):
    return stroke_walk(real_data, "pp07")


def assert_same_limp(changed, original):
    found, expected = (
        table[table["is_walking"]] for table in map(features_of, (changed, original))
    )
    assert len(found) >= 7
    assert found["stride_s"].median() == pytest.approx(expected["stride_s"].median(), rel=0.02)
    np.testing.assert_allclose(
        *(np.median(signed(t), axis=0) for t in (found, expected)), atol=0.04
    )


def test_the_paper_preset_equals_the_plain_equations(limp):
    row = features_of(limp, "paper").iloc[3]
    statistics, correlations = [], []
    for foot in limp.values():
        acc = foot.between(row["start_s"], row["end_s"]).acc @ foot.mounting
        size = np.linalg.norm(acc, axis=1)
        statistics.append(
            [size.std(), size.mean(), size.std() / size.mean(), np.mean(size**2) ** 0.5]
        )
        b = np.linalg.norm(acc - np.median(foot.acc @ foot.mounting, axis=0), axis=1)
        c = (b - b.mean()) / b.std()
        correlations.append([c[: len(c) - k] @ c[k:] / (len(c) - k) for k in range(201)])
    x, y = np.array(statistics)
    np.testing.assert_allclose(row[MAGNITUDE_INDICES].tolist(), (x - y) / (0.5 * (x + y)))
    curve = CubicSpline(np.arange(201) / 100, correlations, axis=1, bc_type="clamped")
    fine_s = np.arange(5000, 15001) / 10_000
    stride_s = fine_s[curve(fine_s).sum(axis=0).argmax()]
    left, right = curve(np.linspace(0, stride_s, 50))
    assert row["stride_s"] == pytest.approx(stride_s)
    pattern = (left - right) / np.sqrt(left @ left + right @ right)
    np.testing.assert_allclose(row["pattern"], pattern, atol=1e-9)


def test_a_foot_that_reads_a_quarter_more_differs_in_size_alone(limp):
    right = limp["right_foot"].between(20, 110)
    table = features_of({"left_foot": replace(right, acc=1.25 * right.acc), "right_foot": right})
    np.testing.assert_allclose(table[["si_std", "si_mean", "si_rms"]], 0.25 / 1.125)
    np.testing.assert_allclose(table[["si_ia", "si_ma", "si_pa"]], 0.25 / 1.125, atol=0.02)
    np.testing.assert_allclose(table[["si_cv", "si_fct", "si_st", "si_df"]], 0, atol=0.02)
    np.testing.assert_allclose(np.vstack(table["pattern"]), 0, atol=0.001)


@pytest.mark.parametrize(("subject", "sign"), [("pp07", 1), ("pp09", -1)])
def test_the_side_of_a_real_limp(real_data, subject, sign):
    assert (sign * features_of(stroke_walk(real_data, subject))["si_std"] > 0.2).all()


@pytest.mark.parametrize("sensors", [FEET, SHANKS])
def test_a_slow_stride_is_found_and_timed(real_data, sensors):
    table = features_of(stroke_walk(real_data, "pp01", sensors))
    walking = table[table["is_walking"]]
    assert walking["stride_s"].median() == pytest.approx(1.7, abs=0.05)
    assert walking[STRIDE_INDICES].notna().all(axis=None)


def test_shanks_without_gyroscopes_have_no_stride_indices(real_data):
    table = features_of(walks.without_gyroscopes(stroke_walk(real_data, "pp07", SHANKS)))
    assert table[STRIDE_INDICES].isna().all(axis=None)
    assert table[MAGNITUDE_INDICES].notna().all(axis=None)
    assert table["is_walking"].mean() > 0.9


@settings(max_examples=6)
@given(seed=walks.seeds)
def test_rotating_the_sensors_changes_nothing(real_data, seed):
    limp = stroke_walk(real_data, "pp07")
    turned = features_of(walks.remounted(limp, seed))
    np.testing.assert_allclose(signed(turned), signed(features_of(limp)), atol=1e-8)


@both_presets
def test_swapping_the_feet_flips_every_sign(limp, preset):
    swapped = dict(zip(FEET, reversed(limp.values()), strict=True))
    np.testing.assert_allclose(
        signed(features_of(swapped, preset)), -signed(features_of(limp, preset)), atol=1e-12
    )


def test_with_gravity_removed(limp):
    free = {
        sensor: replace(foot, acc=foot.acc - np.median(foot.acc, axis=0), has_gravity=False)
        for sensor, foot in limp.items()
    }
    table = features_of(free)
    assert table["is_walking"].mean() > 0.9
    assert table["stride_s"].median() == pytest.approx(0.92, abs=0.02)
    assert (table["si_std"] > 0.2).all()
    assert np.isfinite(signed(table)).all()


def test_with_irregular_timestamps(limp):
    rng, uneven = np.random.default_rng(0), {}
    for sensor, foot in limp.items():
        time_s = foot.time_s[1:-1] + rng.uniform(-0.003, 0.003, len(foot) - 2)
        time_s = time_s[rng.random(len(time_s)) > 0.05]
        acc = CubicSpline(foot.time_s, foot.acc)(time_s)
        ticks, channels, _ = clock.to_uniform(time_s, {"acc": acc}, 100)
        uneven[sensor] = Recording(100, ticks=ticks, **channels)
    assert_same_limp(uneven, limp)


def test_with_unequal_lengths(limp):
    shorter = limp | {"right_foot": limp["right_foot"].between(0, 95)}
    table = features_of(shorter)
    assert table["end_s"].max() == 90
    np.testing.assert_allclose(signed(table), signed(features_of(limp)[: len(table)]), atol=1e-9)


def test_with_unequal_rates(limp):
    assert_same_limp(limp | walks.at_rate({"left_foot": limp["left_foot"]}, 128), limp)


@pytest.mark.parametrize("late", FEET)
def test_with_the_feet_two_seconds_out_of_step(limp, late):
    assert_same_limp(limp | {late: replace(limp[late], ticks=limp[late].ticks + 200)}, limp)

"""Without walking, every table is empty and keeps its columns."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gait_platform.features import SegmentedTrial
from gait_platform.features.table import feature_tables
from gait_platform.signals import GRAVITY, Recording
from gait_platform.signals.sensors import SENSORS
from tests.segments import walks
from tests.segments.walks import FEET, INSOLES, SHANKS

SEGMENTS = ["walking_bouts", "gait_events", "gait_cycles", "dropped_cycles", "frames"]
every_set = pytest.mark.parametrize(
    ("sensors", "has_gyroscopes"),
    [
        (["chest"], True),
        (FEET, True),
        (FEET, False),
        (SHANKS, True),
        (SHANKS, False),
        (INSOLES, False),
        (SENSORS, True),
    ],
)


def tables_of(recordings):
    trial = SegmentedTrial(recordings)
    features = {name: table.of_day([trial])[0] for name, table in feature_tables().items()}
    return {name: getattr(trial, name) for name in SEGMENTS} | features


@pytest.fixture(scope="module")
def walk():
    return walks.simulated(SENSORS, ("walking", 62))[0]


@pytest.fixture(scope="module")
def columns(walk):
    return {name: list(table) for name, table in tables_of(walk).items()}


def assert_no_gait(recordings, has_gyroscopes, columns):
    tables = tables_of(recordings if has_gyroscopes else walks.without_gyroscopes(recordings))
    assert {name: list(table) for name, table in tables.items()} == columns
    for name, table in tables.items():
        if name in ("frames", "torso_features", "asymmetry_features"):  # cut whatever is done
            assert not table["is_walking"].any()
        else:
            assert table.empty, name


def noise(sensors, size, rate_hz=50, seed=0):
    rng, shape = np.random.default_rng(seed), (62 * rate_hz, 3)
    return {
        sensor: Recording(
            rate_hz,
            rng.normal([GRAVITY, 0, 0], size, shape),
            rng.normal(0, 20 * size, shape),
            rng.normal(100, 10 * size, shape) if sensor in INSOLES else None,
        )
        for sensor in sensors
    }


@every_set
def test_simulated_standing(sensors, has_gyroscopes, columns):
    assert_no_gait(walks.simulated(sensors, ("standing", 62))[0], has_gyroscopes, columns)


@pytest.mark.parametrize("activity", ["standing", "sitting"])
def test_real_rest(real_data, activity, columns):
    assert_no_gait(walks.real_walk(real_data, "daily_sports", "p1", activity), True, columns)


@every_set
def test_a_constant_signal(sensors, has_gyroscopes, columns):
    assert_no_gait(noise(sensors, 0), has_gyroscopes, columns)


@every_set
@settings(max_examples=6)
@given(size=st.floats(0.01, 10), rate_hz=st.sampled_from([25, 50, 128]), seed=walks.seeds)
def test_noise_of_any_size(sensors, has_gyroscopes, columns, size, rate_hz, seed):
    assert_no_gait(noise(sensors, size, rate_hz, seed), has_gyroscopes, columns)


@every_set
@pytest.mark.parametrize("duration_s", [2, 0.01, 0])
def test_too_short_a_recording(walk, sensors, has_gyroscopes, columns, duration_s):
    short = {sensor: walk[sensor].between(10, 10 + duration_s) for sensor in sensors}
    assert_no_gait(short, has_gyroscopes, columns)


def test_a_sensor_that_reads_zero(columns):
    zeros = np.zeros((3100, 3))
    assert_no_gait(dict.fromkeys(SENSORS, Recording(50, zeros, zeros, zeros)), True, columns)


def test_no_sensors(columns):
    assert_no_gait({}, True, columns)


def test_an_unknown_sensor_is_named(walk):
    with pytest.raises(ValueError, match="unknown sensor 'elbow'"):
        tables_of({"chest": walk["chest"], "elbow": walk["chest"]})

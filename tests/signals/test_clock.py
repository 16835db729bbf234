import numpy as np
import pytest

from gait_platform.signals import clock


def wave(time_s):
    return {"acc": np.sin(2 * np.pi * 2 * time_s)[:, None]}


def test_jittered_samples_land_on_a_uniform_clock():
    time_s = (np.arange(1000) + np.random.default_rng(0).uniform(-0.3, 0.3, 1000)) / 100
    ticks, channels, bridged = clock.to_uniform(time_s, wave(time_s), 100)
    assert clock.measure_rate(time_s) == pytest.approx(100, rel=0.002)
    assert (set(np.diff(ticks)), bridged) == ({1}, 0)
    np.testing.assert_allclose(channels["acc"], wave(ticks / 100)["acc"], atol=0.005)


@pytest.mark.parametrize("within_burst_s", [0, 0.0002])
@pytest.mark.parametrize("largest", [6, 30])
def test_samples_that_were_stamped_on_arrival_in_bursts(largest, within_burst_s):
    rng, time_s = np.random.default_rng(0), np.arange(3000) / 50
    burst = np.repeat(np.arange(3000), rng.integers(1, largest + 1, 3000))[:3000]
    first, last = (burst.searchsorted(burst, side) for side in ("left", "right"))
    arrived_s = time_s[last - 1] + rng.uniform(0, 0.01, 3000)[burst]
    arrived_s += within_burst_s * (np.arange(3000) - first)
    found_s, _ = clock.in_order(arrived_s, wave(time_s))
    np.testing.assert_allclose(found_s, time_s, atol=0.02)
    assert clock.measure_rate(found_s) == pytest.approx(50, 0.002)


def test_a_stretch_at_a_lower_rate_does_not_change_the_rate():
    assert clock.measure_rate(np.r_[0:3000, 3000:6000:5] / 50) == pytest.approx(50)


def test_short_dropouts_are_bridged_and_long_ones_stay_gaps():
    time_s = np.r_[0:100, 125:300, 326:400] / 100
    ticks, _, bridged = clock.to_uniform(time_s, wave(time_s), 100)
    assert ticks.tolist() == np.r_[0:300, 326:400].tolist()
    assert bridged == 25


def test_lost_packets_do_not_lower_the_rate():
    time_s = np.flatnonzero(np.random.default_rng(0).random(5000) > 0.2) / 50
    assert clock.measure_rate(time_s) == pytest.approx(50)


def test_rows_are_sorted_and_a_repeated_packet_is_dropped():
    time_s = np.r_[10:30, 0:11] / 50
    ordered_s, channels = clock.in_order(time_s, wave(time_s))
    np.testing.assert_array_equal(ordered_s, np.arange(30) / 50)
    np.testing.assert_array_equal(channels["acc"], wave(ordered_s)["acc"])


def test_a_clock_of_whole_seconds_is_spread_out():
    time_s = np.arange(20, 230) / 50
    np.testing.assert_allclose(clock.in_order(np.floor(time_s), wave(time_s))[0], time_s)

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gait_platform.signals import periodicity


def test_autocovariance_is_the_mean_product_at_each_lag():
    values = np.random.default_rng(0).normal(size=(50, 2))
    expected = [(values[: 50 - lag] * values[lag:]).mean(axis=0) for lag in range(50)]
    np.testing.assert_allclose(periodicity.autocovariance(values, 80), expected, atol=1e-12)


@given(stride_s=st.floats(0.7, 2.7), rate_hz=st.sampled_from([25, 50, 128]))
def test_a_stride_is_neither_one_step_nor_two_strides(stride_s, rate_hz):
    turn = 2 * np.pi * np.arange(60 * rate_hz) / rate_hz / stride_s
    trunk = np.column_stack([np.sin(2 * turn), np.sin(turn), np.cos(2 * turn)])
    leg = np.sin(turn) + 0.7 * np.sin(2 * turn)
    [found_s] = periodicity.trunk_strides_s(periodicity.rhythm_of(trunk[:, None], rate_hz), rate_hz)
    assert found_s == pytest.approx(stride_s, rel=0.005)
    assert periodicity.limb_stride_s(leg[:, None], rate_hz) == pytest.approx(stride_s, rel=0.005)


@pytest.mark.parametrize("size", [0, 1])
def test_noise_has_no_stride(size):
    noise = np.random.default_rng(0).normal(0, size, (3000, 3))
    rhythm = periodicity.windows(periodicity.rhythm_of(noise, 50), np.array([0, 1000]), 2000)
    assert np.isnan(periodicity.trunk_strides_s(rhythm, 50)).all()

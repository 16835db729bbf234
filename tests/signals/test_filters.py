import numpy as np
import pytest
from scipy import ndimage, signal

from gait_platform.signals import filters

NOISE = np.random.default_rng(0).normal(size=(3000, 3)) + 5


@pytest.mark.parametrize(("rate_hz", "order"), [(25, 2), (100, 4), (2000, 4)])
@pytest.mark.parametrize("kind", ["low", "high"])
def test_filters_equal_scipys(rate_hz, order, kind):
    sections = signal.butter(order, 10, kind, fs=rate_hz, output="sos")
    expected = signal.sosfiltfilt(sections, NOISE, axis=0, padtype="even", padlen=rate_hz * 3 // 10)
    found = getattr(filters, f"{kind}_pass")(NOISE, rate_hz, 10, order)
    np.testing.assert_allclose(found, expected, atol=1e-6)


@pytest.mark.parametrize("rows", [1, 2, 3, 200])
@pytest.mark.parametrize(
    ("rate_hz", "new_hz"),
    [(25, 200), (100, 25), (25.6, 50), (204.8, 200), (128, 50), (50.0001, 50), (59.94, 200)],
)
def test_resampling_is_a_cubic_spline(rows, rate_hz, new_hz):
    found = filters.resample(NOISE[:rows], rate_hz, new_hz)
    positions = np.arange(0, rows - 1 + 1e-6, rate_hz / new_hz)
    expected = [
        ndimage.map_coordinates(axis, [positions], mode="mirror") for axis in NOISE[:rows].T
    ]
    np.testing.assert_allclose(found.T, expected, atol=1e-9)
    np.testing.assert_allclose(filters.resample(NOISE[:rows, 0], rate_hz, new_hz), found[:, 0])


def test_a_lower_rate_does_not_alias():
    time_s = np.arange(2000) / 200
    slow, fast = (np.sin(2 * np.pi * hz * time_s) for hz in (2, 23))
    np.testing.assert_allclose(
        filters.to_rate(slow + fast, 200, 25)[9:-9], slow[72:-72:8], atol=0.01
    )


def test_peaks_are_placed_between_samples():
    parabola = -((np.arange(10) - 4.3) ** 2)
    assert filters.refine_peaks(parabola, np.array([4])) == pytest.approx([4.3])


def test_intervals():
    spans = filters.spans(np.array([1, 1, 0, 1, 0, 0, 0, 1], bool))
    assert spans.tolist() == [[0, 2], [3, 4], [7, 8]]
    assert filters.join(spans, 2).tolist() == [[0, 4], [7, 8]]
    assert filters.covered_s(spans, np.array([1, 4]), np.array([7.5, 7])).tolist() == [2.5, 0]

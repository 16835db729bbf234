"""A known walk in a random layout is read as that walk, or refused."""

from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gait_platform.errors import RecordingError
from gait_platform.signals import GRAVITY
from tests.readers.exports import ACC, EPOCH_S, GYR, TIME_S, ingest, save, stamps, table

ROWS = np.arange(len(TIME_S))
CLOCKS = {
    "time (s)": TIME_S,
    "X [s]": TIME_S,
    "Time,ms": 1000 * TIME_S + 7000,
    "timestamp": np.round(1000 * (EPOCH_S + TIME_S)).astype(int),
    "micros": (20_000 * ROWS - 5_000_000) % 2**32,
    "sensor timestamp [ns]": 764_244_000 * 10**9 + 20_000_000 * ROWS,
    "Time": [f"{45371.5 + s / 86_400:.10f}" for s in TIME_S],
    "datetime": stamps("%Y-%m-%d %H:%M:%S.%f"),
}
DISTRACTIONS = [
    {"gps_time (s)": EPOCH_S - 4 + TIME_S // 1},
    {"locationTimestamp_since1970(s)": EPOCH_S + TIME_S // 5},
    {"ms": 20 * ROWS % 1000},
    {"T": 21 + np.sin(TIME_S)},
    {"loggingSample(N)": ROWS + 1},
    {"DeviceName": ["unit 1"] * len(ROWS)},
    {"label": np.where(ROWS % 2, "a", "b")},
    {f"mag_{axis} (G)": column for axis, column in zip("xyz", 0.1 * ACC[::-1].T, strict=True)},
    {f"pos_{axis}": column for axis, column in zip("xyz", ACC[::-1].T, strict=True)},
    {f"Rot {axis}": column for axis, column in zip("XYZ", GYR.T / 100, strict=True)},
    {f"linear_acc_{a} (m/s2)": c for a, c in zip("xyz", (ACC - ACC.mean(axis=0)).T, strict=True)},
    {f"acc2_{axis} (m/s2)": column for axis, column in zip("xyz", -ACC.T, strict=True)},
]
ACC_UNITS = {"m/s^2": 1, "m/s²": 1, "g": GRAVITY, "mG": GRAVITY / 1000, "mm/s²": 0.001}
GYR_UNITS = {"deg/s": 1, "°/sec": 1, "rad/s": 180 / np.pi, "mdps": 0.001}
STYLES = ["{k}_{a} ({u})", "{k}{A}[{u}]", "{k} {A} (IM) [{u}]", "{k}.{a} {u}", "{A}-axis {k} ({u})"]


@st.composite
def layouts(draw):
    style = draw(st.sampled_from(STYLES))

    def axes(names, units, values):
        name, unit = draw(st.sampled_from(names)), draw(st.sampled_from(list(units)))
        columns = zip("xyz", values.T / units[unit], strict=True)
        named = [(style.format(k=name, a=a, A=a.upper(), u=unit), column) for a, column in columns]
        return dict(draw(st.permutations(named)))

    groups = [
        dict([draw(st.sampled_from(list(CLOCKS.items())))]),
        axes(["acc", "Accel", "accelerometer"], ACC_UNITS, ACC),
        axes(["gyr", "Gyro", "angular velocity"], GYR_UNITS, GYR),
        *(
            DISTRACTIONS[n]
            for n in draw(st.sets(st.sampled_from(range(len(DISTRACTIONS))), max_size=3))
        ),
    ]
    columns = {name: c for group in draw(st.permutations(groups)) for name, c in group.items()}
    separator = draw(st.sampled_from(",;\t"))
    rows = table("", *columns.values(), separator=separator)
    if separator != "," and draw(st.booleans()):
        rows = rows.replace(".", ",")
    title = draw(st.sampled_from(["", "Walk 3, 20 March\n\n", "# Sample rate: 50 Hz\n"]))
    text = title + separator.join(f'"{name}"' for name in columns) + "\n" + rows
    return text.encode(draw(st.sampled_from(["utf-8", "utf-16", "cp1252"])))


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("layouts") / "recording"


def test_the_walk_or_a_refusal(path):
    is_read = []

    @settings(max_examples=150)
    @given(layouts())
    def check(content):
        is_read.append(False)
        with suppress(RecordingError):
            recording = ingest(save(path, content)).recording
            assert (recording.rate_hz, len(recording)) == (50, len(TIME_S))
            np.testing.assert_allclose(recording.acc, ACC, atol=0.01)
            np.testing.assert_allclose(recording.gyr, GYR, atol=0.05)
            is_read[-1] = True

    check()
    assert np.mean(is_read) > 0.7  # or refusing everything would pass

"""Whatever a file holds, reading it gives a valid recording or a RecordingError."""

from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gait_platform.errors import RecordingError
from gait_platform.readers.inspection import inspect_file
from tests.readers.exports import gt3x_info, gt3x_log, ingest, save, save_zip
from tests.readers.mutations import mutations
from tests.readers.test_formats import ACC, RAD_S, TABLES, logged


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("bytes") / "recording"


def check(path):
    with suppress(RecordingError):
        assert all(stream.samples > 0 for stream in inspect_file(path).streams)
    with suppress(RecordingError):
        recording = ingest(path, axes=None).recording
        assert (np.diff(recording.ticks) > 0).all()
        assert all(np.isfinite(values).all() for values in recording.channels.values())


def start_of(text):
    return "\n".join(text.split("\n")[:30]).encode()


MARKS = [b"", b"\x1f\x8b", b"PK\x03\x04", b"PAR1", b"\xff\xfe", b"MD\xfc\x03", b"Device Identity\n"]


@given(st.sampled_from(MARKS), st.binary(max_size=2000))
def test_any_bytes(path, mark, content):
    check(save(path, mark + content))


@pytest.mark.parametrize("name", sorted(TABLES)[::2])
@given(data=st.data())
def test_a_damaged_table(path, name, data):
    check(save(path, data.draw(mutations(start_of(TABLES[name][0])))))


@given(
    mutations(gt3x_log(range(3)) + gt3x_log(range(3, 6), is_packed=True)),
    mutations(gt3x_info().encode()),
)
def test_a_damaged_gt3x(path, log, info):
    check(save_zip(path, {"log.bin": log, "info.txt": info}))
    check(save_zip(path, {"log.bin": log, "info.txt": gt3x_info()}))
    check(save_zip(path, {"activity.bin": log, "info.txt": info}))


@given(mutations(start_of(logged(ACC))), mutations(start_of(logged(RAD_S))))
def test_a_damaged_phone_archive(path, acc, gyr):
    check(save_zip(path, {"Accelerometer.csv": acc, "Gyroscope.csv": gyr, "Gravity.csv": gyr}))


@pytest.mark.parametrize(
    "name",
    [
        "axivity_cwa/ax6_ggirread.cwa",
        "geneactiv_bin/back_50hz.bin",
        "apdm_csv/format7_6_sensors.csv",
        "moticon_txt/walk_fast.txt",
        "xsens_dot_csv/app_LFemur.csv",
    ],
)
@given(data=st.data())
def test_a_damaged_device_file(real_data, path, name, data):
    content = (real_data / "devices" / name).read_bytes()[:6000]
    check(save(path, data.draw(mutations(content))))

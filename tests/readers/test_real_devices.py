import csv
import datetime as dt

import numpy as np
import pytest

from gait_platform.errors import RecordingError
from gait_platform.readers.ingest import read_recording
from gait_platform.readers.inspection import inspect_file
from gait_platform.signals import GRAVITY
from tests.readers.exports import AXES, ingest, save


@pytest.fixture(scope="module")
def devices(real_data):
    return real_data / "devices"


def test_every_file_gives_its_expected_values(devices, subtests):
    with (devices / "expected.tsv").open() as file:
        rows = list(csv.DictReader(file, delimiter="\t"))
    assert len(rows) >= 24
    for row in rows:
        with subtests.test(f"{row['file']} {row['channel']}"):
            check_row(devices / row["file"], row)


def check_row(path, row):
    if row["unit"] == "counts":
        with pytest.raises(RecordingError, match="counts per epoch"):
            inspect_file(path)
        return
    streams, name = inspect_file(path).streams, row["channel"].split("/")[0]
    [stream] = [stream for stream in streams if name in ("", stream.name)]
    factor = GRAVITY if row["unit"] == "g" else 1
    first = [factor * float(value) for value in row["first_xyz"].split(",")]
    assert stream.samples == int(row["n_samples"])
    assert stream.first_acc == pytest.approx(first, abs=1e-3)
    assert stream.mean_acc_norm == pytest.approx(factor * float(row["mean_norm"]), rel=1e-4)
    assert stream.has_gravity == (row["includes_gravity"] == "yes")
    nominal = float(row["nominal_hz"]) if row["nominal_hz"][:1].isdigit() else None
    assert stream.nominal_rate_hz == nominal
    # The expected rate is samples over time, so dropped samples lower it, unlike the reader's.
    drops_samples = path.parent.name in ("xsens_dot_csv", "moticon_txt")
    if not drops_samples:
        rate_hz = float(row["effective_hz"]) if row["effective_hz"] else nominal
        assert stream.rate_hz == (rate_hz and pytest.approx(rate_hz, rel=2e-3))
    if row["start_time"]:
        start, expected = map(dt.datetime.fromisoformat, (stream.start, row["start_time"]))
        assert abs((start - expected).total_seconds()) <= 0.02
    else:
        assert stream.start is None


@pytest.mark.filterwarnings("ignore:.*`axes` says")  # they keep the device's own axes
def test_a_gt3x_file_agrees_with_its_actilife_export(devices):
    raw = read_recording(devices / "actigraph_gt3x/new_link_90hz.gt3x", "pelvis", axes=AXES)
    twin = read_recording(devices / "actilife_csv/twin_of_new_link_90hz.csv", "pelvis", axes=AXES)
    assert raw.rate_hz == twin.rate_hz == 90
    np.testing.assert_allclose(raw.acc[: len(twin)], twin.acc, atol=0.00051 * GRAVITY)


def test_idle_sleep_stays_a_gap(devices):
    recording = ingest(devices / "actigraph_gt3x/new_wgt3xbt_12bit.gt3x").recording
    assert len(list(recording.runs())) == 24
    assert recording.end_s - recording.duration_s == pytest.approx(1180)


def test_an_axivity_keeps_its_nominal_rate_and_its_true_duration(devices):
    ingested = ingest(devices / "axivity_cwa/ax6_ggirread.cwa")
    assert (ingested.recording.rate_hz, ingested.samples) == (100, 11320)
    assert ingested.recording.duration_s == pytest.approx(11320 / 99.038, abs=0.1)
    assert ingested.recording.gyr is not None


@pytest.mark.parametrize(
    ("name", "place", "lost"),
    [
        ("axivity_cwa/ax3_ggirread.cwa", 1024 + 512 * 9 + 99, 120),
        ("geneactiv_bin/back_50hz.bin", 7000, 300),
    ],
)
def test_reading_goes_on_after_a_corrupt_block(devices, tmp_path, name, place, lost):
    content = bytearray((devices / name).read_bytes())
    content[place] ^= 0xFF
    found = inspect_file(save(tmp_path / "corrupt", content))
    assert found.streams[0].samples == inspect_file(devices / name).streams[0].samples - lost
    assert "skipped" in found.warnings[0]


def test_a_geneactiv_header_may_be_in_a_code_page(devices, tmp_path):
    content = (devices / "geneactiv_bin/back_50hz.bin").read_bytes()
    path = save(tmp_path / "a", content.replace(b"Centre:UNC", "Centre:Zürich".encode("cp1252")))
    assert inspect_file(path).streams[0].samples == 900


def test_each_insole_takes_its_own_side(devices):
    path = devices / "moticon_txt/walk_fast.txt"
    left, right = (ingest(path, f"{side}_insole") for side in ("left", "right"))
    assert (left.samples, right.samples) == (939, 1005)
    assert right.recording.force[0] == [372]


def test_an_opal_is_found_by_its_label(devices):
    path = devices / "apdm_csv/format7_6_sensors.csv"
    assert ingest(path, "right_shank").recording.acc[0, 0] == pytest.approx(-9.900204)
    with pytest.raises(RecordingError, match="Say which is the chest with `stream`"):
        ingest(devices / "apdm_csv/pendulum_4_sensors.csv")

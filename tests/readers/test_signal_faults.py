import datetime as dt
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from gait_platform.errors import RecordingError
from gait_platform.readers.ingest import SensorFile
from gait_platform.readers.spec import SensorSpec
from gait_platform.signals import GRAVITY
from tests.readers.exports import (
    ACC,
    ACC_G,
    CLEAN,
    EPOCH_S,
    TIME_S,
    acc_at,
    assert_is_the_walk,
    ingest,
    save,
    stamps,
    table,
)


@pytest.fixture
def read(tmp_path):
    def read(times, acc, clock="time (s)", **settings):
        text = table(f"{clock},x (m/s2),y (m/s2),z (m/s2)", times, acc)
        return ingest(save(tmp_path / "a", text), **settings)

    return read


def assert_on_time(recording, tolerance=0.05):
    np.testing.assert_allclose(recording.acc, acc_at(recording.time_s), atol=tolerance)


def spans(recording):
    return [(run.start_s, run.end_s) for run in recording.runs()]


def test_a_slightly_wrong_rate_is_resampled_to_the_stated_one(read):
    ingested = read(TIME_S * 1.02, acc_at(TIME_S * 1.02), rate_hz=50)
    assert (ingested.recording.rate_hz, ingested.warnings) == (50, [])
    assert_on_time(ingested.recording)


def test_the_clock_wins_over_a_far_wrong_rate(read):
    ingested = read(TIME_S, ACC, rate_hz=100)
    assert ingested.recording.rate_hz == 50
    assert "given as 100 Hz, but the clock shows 50 Hz" in ingested.warnings[0]


@pytest.mark.parametrize("clock", ["time (s)", "timestamp"])
def test_whole_second_stamps(read, clock):
    assert_is_the_walk(read(np.floor(EPOCH_S + TIME_S), ACC, clock))


def test_repeated_and_swapped_rows(read):
    rows = np.r_[:100, 99, 101, 100, 102:600]
    assert_is_the_walk(read(TIME_S[rows], ACC[rows]))


@pytest.mark.parametrize("rows", [np.arange(600)[::-1], np.random.default_rng(0).permutation(600)])
@pytest.mark.parametrize("clock", ["time (s)", "time"])
def test_rows_in_another_order_are_never_read_as_they_stand(read, rows, clock):
    with pytest.raises(RecordingError, match="not in the order of their times"):
        read(TIME_S[rows], ACC[rows], clock, rate_hz=50)


def test_a_clock_that_starts_again(read):
    ingested = read(TIME_S % 6, ACC)
    np.testing.assert_allclose(ingested.recording.acc, ACC, atol=1e-4)
    assert len(spans(ingested.recording)) == 2
    assert "jumps back 1 time" in ingested.warnings[0]


@pytest.mark.parametrize("row", [0, 300])
@pytest.mark.parametrize("stray", ["5", "1900000000", ""])
def test_one_stray_time(read, row, stray):
    times = [stray if n == row else f"{EPOCH_S + s:.2f}" for n, s in enumerate(TIME_S)]
    ingested = read(times, ACC)
    assert (ingested.samples, len(spans(ingested.recording))) == (599, 1)
    assert ingested.warnings == ["1 row with a stray or unreadable time had to be left out."]


def test_an_unreadable_time_column_is_reported(read):
    [warning] = read(stamps("%M:%S.%f"), ACC, "time", rate_hz=50).warnings
    assert "'time' holds no usable sample times" in warning


@pytest.mark.parametrize("bits", [7, 8, 12, 16, 32])
def test_a_packet_counter_wraps_and_shows_a_lost_packet(read, bits):
    rows = np.delete(np.arange(600), 250)
    ingested = read((rows - 90) % 2**bits, ACC[rows], "counter", rate_hz=50)
    assert (len(ingested.recording), ingested.bridged_samples, ingested.warnings) == (600, 1, [])
    assert_on_time(ingested.recording)


def test_short_dropouts_are_bridged_and_long_ones_kept(read):
    rows = np.r_[:100, 102:300, 350:600]
    ingested = read(TIME_S[rows], ACC[rows])
    assert (ingested.samples, ingested.bridged_samples) == (548, 2)
    assert spans(ingested.recording) == [(0, 6), (7, 12)]


def test_a_gap_of_days_takes_no_rows(read):
    recording = read(TIME_S + 864_000 * (TIME_S >= 6), ACC).recording
    assert (len(recording), spans(recording)) == (600, [(0, 6), (864_006, 864_012)])


def test_a_time_of_day_passes_midnight(read):
    start = dt.datetime(2024, 1, 1, 23, 59, 55)
    assert_is_the_walk(read(stamps("%H:%M:%S.%f", start=start), ACC, "time"))


@pytest.mark.parametrize("change", ["2024-03-31 01:00Z", "2024-10-27 01:00Z"])
def test_a_local_clock_that_follows_daylight_saving(tmp_path, change):
    zone, first_s = ZoneInfo("Europe/Zurich"), dt.datetime.fromisoformat(change).timestamp() - 6
    times = [f"{dt.datetime.fromtimestamp(first_s + s, zone):%F %T.%f}" for s in TIME_S]
    path = save(tmp_path / "a", table("time,x,y,z", times, ACC))
    ingested = ingest(path, zone=zone)
    assert spans(ingested.recording) == [(0, 12)]
    assert "daylight saving" in ingested.warnings[0]
    assert SensorFile.open(tmp_path, "a", "chest", SensorSpec(), zone).first_time_s() == first_s


def test_a_long_file_is_whole_whatever_was_read_of_it_before(tmp_path):
    time_s = np.arange(200_000) / 50
    save(tmp_path / "a", table("time (s),x,y,z", time_s, acc_at(time_s)))
    file = SensorFile.open(tmp_path, "a", "chest", SensorSpec())
    assert len(list(file.chunks())) > 1
    for looks in (0, 1, 2):
        assert [file.first_time_s() for _ in range(looks)] == [0] * looks
        np.testing.assert_allclose(np.concatenate([times for times, _ in file.chunks()]), time_s)


def test_clipping_is_reported(read):
    ingested = read(TIME_S, np.minimum(ACC + 2.5 * (ACC - ACC.mean(axis=0)), 1.9 * GRAVITY))
    assert ingested.clipped_share > 0.05
    assert "clipped" in ingested.warnings[0]


def test_gravity_contradicts_a_declared_unit(tmp_path):
    path = save(tmp_path / "a", table("t,x,y,z", TIME_S, ACC_G))
    with pytest.raises(RecordingError, match=r"gravity measures 0\.1\d* g.*unit is wrong"):
        ingest(path, acc={"unit": "m/s2"})


def test_gravity_contradicts_a_declared_axis(tmp_path):
    ingested = ingest(save(tmp_path / "a", CLEAN), axes={"up": "-y", "forward": "+z"})
    assert ingested.warnings == ["`axes` says that up is -y, but gravity shows +x while moving."]


def test_undeclared_axes_are_inferred_and_recorded(read):
    ingested = read(TIME_S, ACC[:, [1, 2, 0]] * [1, -1, -1], axes=None)
    assert (ingested.up_axis, ingested.axes_source) == ("-z", "inferred")
    np.testing.assert_allclose(ingested.recording.acc[:, 0], ACC[:, 0], atol=1e-4)


def test_a_fault_is_reported_though_reading_stops_before_the_end(tmp_path):
    rows = "".join(f"{n / 50},1,0,0.{'0' * 200}1\n" for n in [*range(300), *range(50_000)])
    save(tmp_path / "a", "t,x,y,z\n" + rows)
    file = SensorFile.open(tmp_path, "a", "chest", SensorSpec())
    assert "jumps back" in file.ingest(0, 20).warnings[0]

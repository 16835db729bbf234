"""Each kind of fault, in a different form from the real file in which it was first seen."""

import datetime as dt

import edfio
import numpy as np
import pytest
import xlwt

from gait_platform.errors import RecordingError
from gait_platform.readers import Chunk, Source, Stream, read_recording
from gait_platform.readers.inspection import inspect_file
from gait_platform.readers.repeats import HeldSampleFinder
from gait_platform.readers.timeline import Timeline
from gait_platform.signals import GRAVITY
from tests.readers.exports import (
    ACC,
    ACC_G,
    AXES,
    CLEAN,
    EPOCH_S,
    GYR,
    TIME_S,
    acc_at,
    assert_is_the_walk,
    gt3x_record,
    gyr_at,
    ingest,
    save,
    save_gt3x,
    save_zip,
    stamps,
    table,
    twelve_bits,
)

XYZ, RATES = "x (m/s2),y (m/s2),z (m/s2)", "gx (deg/s),gy (deg/s),gz (deg/s)"
ROWS, FASTER_S = np.arange(600), np.arange(4800) / 400
FOOT_N = 900 * np.sin(2 * np.pi * TIME_S / 1.1 + np.array([[0], [np.pi]])).T.clip(0) ** 0.3


@pytest.fixture
def read(tmp_path):
    return lambda content, **settings: ingest(save(tmp_path / "a", content), **settings)


def interleaved(*parts):
    return np.stack(parts, axis=1).reshape(-1, *np.shape(parts[0])[1:])


def padded(values, rows):
    return np.vstack(
        [values.round(6).astype(str), np.full((rows - len(values), values.shape[1]), "")]
    )


def test_inspect_says_why_each_column_was_taken_or_passed_over(tmp_path):
    text = table(
        f"gps_time (s),t (s),{XYZ},steps (N)", EPOCH_S + TIME_S // 1, TIME_S, ACC, ROWS // 30
    )
    reasons = " ".join(inspect_file(save(tmp_path / "a", text)).reasons)
    assert "'gps_time (s)' (column 1) is another instrument's: it advances for only 2%" in reasons
    assert "the clock is 't (s)'" in reasons
    assert "'steps (N)' is marked N, but counts something" in reasons


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (table(f"t (s),time (s),{XYZ}", TIME_S, 2 * TIME_S, ACC), "could be the clock"),
        (table("t,ax,ay,az,acc_x,acc_y,acc_z", TIME_S, ACC, -ACC), "could be the acceleration"),
        (table(f"t,{XYZ}", np.arange(1200) / 100, interleaved(ACC, ACC[::-1, ::-1])), "alternate"),
        (
            table(f"t,unit,{XYZ}", np.repeat(TIME_S, 2), [7, 9] * 600, interleaved(ACC, -ACC)),
            r"2 sensors or recordings \('7', '9'\)",
        ),
        (
            table(
                f"t,device,{XYZ}",
                [*FASTER_S, *FASTER_S],
                np.repeat(["a", "b"], 4800),
                acc_at([*FASTER_S] * 2),
            ),
            r"\('a', 'b'\)",
        ),
    ],
    ids=range(5),
)
def test_two_plausible_readings_are_left_to_the_user(read, text, message):
    with pytest.raises(RecordingError, match=message):
        read(text)


def test_two_feet_are_never_summed(read):
    text = table("t,A (N),B (N)", TIME_S, FOOT_N)
    with pytest.raises(RecordingError, match="as with two feet"):
        read(text, sensor="left_insole")
    assert read(text, sensor="left_insole", force={"columns": [2]}).warnings == []
    [warning] = read(table("t,right (N)", TIME_S, FOOT_N[:, 0]), sensor="left_insole").warnings
    assert "only sensor is on the right" in warning


def test_a_gyroscope_in_degrees_that_claims_radians(read):
    [warning] = read(table(f"t,{XYZ},{RATES.replace('deg', 'rad')}", TIME_S, ACC, GYR)).warnings
    assert "looks like deg/s" in warning


def test_an_unknown_unit_is_quoted_and_not_denied(read):
    [warning] = read(
        table(f"t,{XYZ},gyr_x [rpm],gyr_y [rpm],gyr_z [rpm]", TIME_S, ACC, GYR)
    ).warnings
    assert "is in 'rpm'" in warning


def test_the_setting_that_gravity_is_removed_is_not_overridden(read):
    ingested = read(CLEAN, acc={"gravity": "removed"})
    assert not ingested.recording.has_gravity
    assert "seems to be there" in ingested.warnings[0]


def test_a_held_sample_is_missing_across_the_blocks_of_a_file(read):
    acc = np.vstack([ACC, np.tile(ACC[-1], (200_000, 1)), ACC])
    recording = read(table(XYZ, acc), rate_hz=50).recording
    assert [(run.start_s, run.end_s) for run in recording.runs()] == [(0, 12), (4012, 4024)]


@pytest.mark.parametrize("cut", [1, 599, 600, 601, 900, 1500, 1599, 1600])
def test_a_hold_begins_in_one_block_and_is_found_in_the_next(cut):
    """Row 599 is the last one measured. A hold under 10 s at a block's end is undetectable."""
    acc = np.vstack([ACC, np.tile(ACC[-1], (1000, 1)), ACC])
    time_s, holds = np.arange(len(acc)) / 50, HeldSampleFinder()
    found = [holds.find(time_s[rows], {"acc": acc[rows]}) for rows in (np.s_[:cut], np.s_[cut:])]
    first = cut if 600 <= cut < 1100 else 600
    assert np.flatnonzero(np.concatenate(found)).tolist() == list(range(first, 1600))


def test_a_still_coarse_sensor_is_not_taken_for_a_sleeping_one(read):
    acc = (np.vstack([ACC_G, np.tile([1, 0, 0], (1000, 1))]) * 64).round() / 64 * GRAVITY
    assert read(table(XYZ, acc), rate_hz=50).warnings == []


@pytest.mark.parametrize(
    "rows", [np.r_[200:400, :200, 400:600], np.r_[:400, 200:600], np.r_[:500, 100:150, 500:600]]
)
def test_blocks_that_come_late_or_twice(read, rows):
    assert_is_the_walk(read(table(f"t,{XYZ}", TIME_S[rows], ACC[rows])))


def test_sixteen_bits_of_milliseconds_wrap(read):
    assert_is_the_walk(read(table(f"millis,{XYZ}", (20 * ROWS + 60_000) % 2**16, ACC)))


def test_times_without_leading_zeros(read):
    times = [f"2024-3-20 9:5:{n // 50}.{n % 50 * 20}" for n in ROWS]
    assert_is_the_walk(read(table(f"time,{XYZ}", times, ACC)))


def test_a_clock_from_2000_gives_no_dates_by_itself(tmp_path):
    path = save(tmp_path / "a", table(f"timestamp (s),{XYZ}", 764_244_000 + TIME_S, ACC))
    inspected = inspect_file(path)
    assert inspected.streams[0].start is None
    assert "before 2000" in inspected.warnings[0]


def test_a_fine_clock_takes_dates_from_whole_second_stamps(tmp_path):
    text = table(f"time,elapsed (s),{XYZ}", stamps("%Y-%m-%d %H:%M:%S"), TIME_S + 500, ACC)
    assert_is_the_walk(ingest(path := save(tmp_path / "a", text)))
    assert inspect_file(path).streams[0].start == "2024-03-20T14:05:00.000"


@pytest.mark.parametrize(
    "title", ["Sampling rate (Hz): 50", "fs=50, low-pass 20 Hz", "Walk at 50 Hz"]
)
def test_a_rate_in_a_title(read, title):
    assert_is_the_walk(read(table(f"{title}\n{XYZ}", ACC)))


def test_a_filters_frequency_is_no_rate(read):
    with pytest.raises(RecordingError, match="Set `rate_hz`"):
        read(table(f"Low-pass filter at 20 Hz\n{XYZ}", ACC))


def test_columns_with_their_own_clocks_and_lengths(read):
    acc = padded(np.c_[TIME_S, ACC], len(FASTER_S))
    text = table(f"time (s),{XYZ},time (s),{RATES}", acc, FASTER_S, gyr_at(FASTER_S))
    assert_is_the_walk(read(text), has_gyr=True)


def test_delsys_discover_with_only_rates(read):
    head = (
        "Application:, Trigno Discover (1.6)\nDate/Time:, 3/20/2024 2:05:00 PM\nLength:, 12\n"
        "Sternum (1)\nsensor mode: 65\nGYRO X (deg/s), GYRO Y (deg/s), GYRO Z (deg/s), "
        "ACC X (G), ACC Y (G), ACC Z (G)\n" + ", ".join(["400 Hz"] * 3 + ["50 Hz"] * 3)
    )
    text = table(head, gyr_at(FASTER_S), padded(ACC_G, len(FASTER_S))).replace(",,,\n", "\n")
    assert_is_the_walk(read(text), has_gyr=True)


def test_nexus_with_a_force_plate_and_markers(read):
    head = (
        "Devices\n50\n,,Plate 1 - Force,,,Hip - accel,,,\nFrame,Sub Frame,Fx,Fy,Fz,x,y,z\n"
        ",,N,N,N,mm/s²,mm/s²,mm/s²"
    )
    markers = table(
        "\nTrajectories\n50\n,,LASI\nFrame,Sub Frame,X,Y,Z\n,,mm,mm,mm", ROWS, ROWS, ACC
    )
    assert_is_the_walk(read(table(head, ROWS, 0 * ROWS, 50 * ACC, 1000 * ACC) + markers))


def test_noraxon_names_one_sensor_in_two_ways(read):
    names = [
        *(f"Foot Accel Sensor {axis} {side} (mG)" for side in ("RT", "LT") for axis in "XYZ"),
        *(f"Noraxon MyoMotion-Segments-Foot LT-Gyroscope-{axis} (deg/s)" for axis in "xyz"),
    ]
    text = table(",".join(["time", *names]), TIME_S, -1000 * ACC_G, 1000 * ACC_G, GYR)
    assert_is_the_walk(read(text, sensor="left_foot"), has_gyr=True)


def edf_bytes():
    signals = [
        edfio.EdfSignal(column, rate_hz, label=f"{name} {axis}", physical_dimension=unit)
        for name, unit, rate_hz, values in (
            ("Acc", "g", 50, ACC_G),
            ("Gyro", "deg/s", 400, gyr_at(FASTER_S)),
        )
        for axis, column in zip("XYZ", values.T, strict=True)
    ]
    return edfio.Edf(signals).to_bytes()


def test_edf_with_two_rates_and_no_date(tmp_path):
    assert_is_the_walk(ingest(path := save(tmp_path / "a", edf_bytes())), has_gyr=True)
    assert inspect_file(path).streams[0].start is None
    assert "whole records" in ingest(save(path, edf_bytes()[:-5000])).warnings[0]


def test_edf_with_gravity_in_signals_of_its_own(tmp_path):
    gravity = np.tile(ACC_G.mean(axis=0), (len(ACC_G), 1))
    signals = [
        edfio.EdfSignal(
            column, 50, label=f"{name} {axis}", physical_dimension="g", physical_range=(-4, 4)
        )
        for name, values in (("Linear Acc", ACC_G - gravity), ("Gravity", gravity))
        for axis, column in zip("XYZ", values.T, strict=True)
    ]
    assert_is_the_walk(ingest(save(tmp_path / "a", edfio.Edf(signals).to_bytes())))


def test_a_plugin_may_give_force_as_one_dimension_with_missing_values(tmp_path):
    stream = Stream("", lambda: iter([Chunk({"force": np.array([1, np.nan, 2])})]), 100)
    [(time_s, channels)] = Timeline(Source(tmp_path / "a"), stream, None)
    assert (time_s.tolist(), channels["force"].tolist()) == ([0, 0.02], [[1], [2]])


def test_an_old_workbook_with_a_sheet_for_each_sensor(tmp_path):
    book, when = xlwt.Workbook(), xlwt.easyxf(num_format_str="yyyy-mm-dd hh:mm:ss.000")
    for title, names, values in (("Gyroscope", RATES, GYR), ("Accelerometer", XYZ, ACC)):
        sheet = book.add_sheet(title)
        for row, cells in enumerate([names.split(","), *values.tolist()]):
            moment = dt.datetime(2024, 3, 20) - dt.datetime(1899, 12, 30)
            sheet.write(row, 0, moment.days + (row - 1) / 50 / 86_400 if row else "Time", when)
            for column, cell in enumerate(cells, 1):
                sheet.write(row, column, cell)
    book.save(tmp_path / "a")
    assert_is_the_walk(ingest(tmp_path / "a"), has_gyr=True)
    assert inspect_file(tmp_path / "a").streams[0].start == "2024-03-20T00:00:00.000"


def test_actigraphs_record_type_27_and_an_unknown_one(tmp_path):
    counts = np.round(256 * ACC_G[:, [1, 0, 2]]).astype(int).reshape(12, 50, 3).tolist()

    def saved(kind):  # `twelve_bits` swaps x and y back
        records = (gt3x_record(kind, EPOCH_S + n, twelve_bits(c)) for n, c in enumerate(counts))
        return save_gt3x(tmp_path / "a", b"".join(records))

    assert_is_the_walk(ingest(saved(27)), tolerance=GRAVITY / 256)
    with pytest.raises(RecordingError, match="of the types 99"):
        ingest(saved(99))


def test_each_zip_in_a_zip_is_a_recording(tmp_path):
    inner = save_zip(tmp_path / "inner", {"Accelerometer.csv": CLEAN}).read_bytes()
    path = save_zip(tmp_path / "a", {"monday.zip": inner, "tuesday.zip": inner})
    with pytest.raises(RecordingError, match="'monday', 'tuesday'"):
        ingest(path)
    assert_is_the_walk(ingest(path, stream="tuesday"))


def test_files_are_joined_unless_one_has_the_whole_name(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    save(tmp_path / "GT3X+ a.csv", CLEAN)
    save(tmp_path / "g.csv", table(f"t,{RATES}", FASTER_S, gyr_at(FASTER_S)))
    for cell in ("GT3X+ a.csv+g.csv", "g.csv + GT3X+ a.csv"):
        np.testing.assert_allclose(read_recording(cell, "chest", axes=AXES).gyr, GYR, atol=0.01)
    with pytest.raises(RecordingError, match="more than one of the files holds `gyr`"):
        read_recording("g.csv+g.csv", "chest")
    assert read_recording(save(tmp_path / "g.csv+g.csv", CLEAN).name, "chest").gyr is None


@pytest.mark.parametrize(("shift_s", "message"), [(3, "lacking for 1"), (100, "was left out")])
def test_a_gyroscope_from_another_time_gives_a_warning(tmp_path, monkeypatch, shift_s, message):
    monkeypatch.chdir(tmp_path)
    save(tmp_path / "a", CLEAN)
    save(tmp_path / "g", table(f"t,{RATES}", TIME_S + shift_s, GYR))
    with pytest.warns(UserWarning, match=message):
        read_recording("a+g", "chest")

"""Makers' layouts that are easy to misread: clocks, signs, calibration, and files of summaries."""

import json
import shutil
import sqlite3

import h5py
import numpy as np
import pytest

from gait_platform.errors import RecordingError
from gait_platform.readers import read_recording
from gait_platform.readers.inspection import inspect_file
from gait_platform.segments import find_turns
from gait_platform.study.recordings import TrialFiles
from tests.readers.exports import (
    ACC,
    ACC_G,
    EPOCH_S,
    GRAVITY,
    GYR,
    START,
    TIME_S,
    assert_is_the_walk,
    gt3x_info,
    gt3x_record,
    gyr_at,
    ingest,
    save,
    save_zip,
    stamps,
    table,
    twelve_bits,
)
from tests.study.folders import study_of

LOCAL = "2024-03-20T14:05:00.000"
UPTIME_NS = (3e12 + TIME_S * 1e9).round().astype(int)
ROWS = np.arange(len(TIME_S))


@pytest.mark.parametrize(
    ("name", "streams", "rate_hz", "channels", "start"),
    [
        ("witmotion.csv", 2, 20, ["acc", "gyr"], None),
        ("opensignals.txt", 1, 100, ["acc"], "2024-03-20T10:00:00.000"),
        ("sensortile.csv", 1, 100, ["acc"], "2024-03-20T10:00:00.000"),
        ("nanoseconds.csv", 1, 100, ["acc"], None),
        ("trigno_discover_1_4.csv", 1, 100, ["acc", "gyr"], "2024-03-20T10:00:00.000"),
        ("sensor_logger.zip", 1, 100, ["acc"], "2024-03-20T18:30:00.000-07:00"),
    ],
)
def test_a_real_walk_in_a_makers_layout(real_data, name, streams, rate_hz, channels, start):
    found = inspect_file(real_data / "faults/exports" / name).streams
    described = [(s.rate_hz, s.samples, s.channels, s.start) for s in found]
    assert described == [(rate_hz, 30 * rate_hz, channels, start)] * streams
    assert found[0].mean_acc_norm == pytest.approx(9.71, abs=0.02)


def test_an_iphone_turns_the_same_way_as_the_walk_that_it_holds(real_data):
    phone = read_recording(real_data / "faults/exports/sensorlog_iphone.csv", "pelvis")
    walk = real_data / "studies/lower_back_lab/MS001/test11_trial1.csv.gz"
    original = read_recording(walk, "pelvis", rate_hz=100, gyr={"unit": "deg/s"})
    np.testing.assert_allclose(phone.acc, original.acc, atol=0.02)
    turns, expected = (find_turns({"pelvis": r})["angle_deg"] for r in (phone, original))
    assert len(expected) > 5
    np.testing.assert_allclose(turns, expected, atol=1)


def names(pattern, axes="XYZ"):
    return ",".join(pattern.format(axis) for axis in axes)


def opensignals(columns, *values, **more):
    device = {"column": columns, "sampling rate": 1000, "date": "2024-3-20", "time": "14:5:0.0"}
    header = f"# OpenSignals Text File Format\n# {json.dumps({'a': device | more})}\n# EndOfHeader"
    return table(header, *values, separator="\t", end="\t")


def plux(counter, values, **more):
    columns, sensors = ["nSeq", "DI", "CH1", "CH2", "CH3", "CH4"], ["ECG", "XYZ", "XYZ", "XYZ"]
    more |= {"sensor": sensors, "sampling rate": 50}
    return opensignals(columns, counter, 0 * ROWS, ROWS % 7, values, **more)


DAYS, TIMES = stamps("%d/%m/%Y"), stamps("%H:%M:%S.%f")
UNSET = stamps("%Y-%m-%d %H:%M:%S.%f", start=START.replace(2015, 1, 3, 0))
UP = np.tile([1.0, 0, 0], (len(ROWS), 1))
LAYOUTS = {
    "date under any name": (table("Datum,Uhrzeit,x,y,z", DAYS, TIMES, ACC), LOCAL),
    "date, time, no header": (table("", DAYS, TIMES, ACC), LOCAL),
    "epoch ms, no header": (
        table("", (1000 * (EPOCH_S + TIME_S)).round().astype(int), ACC),
        f"{LOCAL}+00:00",
    ),
    "seconds, no header": (table("", TIME_S, ACC), None),
    "no header, a separator at the end": (table("", TIME_S, ACC, end=","), None),
    "iOS names in snake case": (
        table(f"t,{names('accelerometer_acceleration_{}', 'xyz')}", TIME_S, -ACC_G),
        None,
    ),
    "nanos": (table("nanos,x,y,z", UPTIME_NS, ACC), None),
    "rate in the names": (table(names("ACC {} (50Hz) [g]"), ACC_G), None),
    "rate above Xsens columns": (
        table(f"Acquisition frequency: 50 Hz\nPacketCounter,{names('Acc_{}')}", ROWS, ACC),
        None,
    ),
    "unset chip beside a date": (
        table("Time,Chip Time(),x,y,z", stamps("%Y-%m-%d %H:%M:%S.%f"), UNSET, ACC),
        LOCAL,
    ),
    "SensorLog's device motion": (
        table(
            f"t,{names('motionUserAcceleration{}(G)')},{names('motionGravity{}(G)')}",
            *(TIME_S, UP - ACC_G, -UP),
        ),
        None,
    ),
    "PLUX, converted": (plux(ROWS + 500, ACC_G, convertedValues=1), LOCAL),
    "BITalino's short counter": (plux(ROWS % 16, ACC_G, convertedValues=1), LOCAL),
}


@pytest.mark.parametrize("name", LAYOUTS)
def test_a_layout_needs_no_settings(tmp_path, name):
    text, start = LAYOUTS[name]
    assert_is_the_walk(ingest(path := save(tmp_path / "a", text)))
    assert inspect_file(path).streams[0].start == start


def test_ios_columns_that_the_study_names_are_reversed_too(tmp_path):
    path = save(tmp_path / "a", table(names("accelerometerAcceleration{}(G)"), -ACC_G))
    assert_is_the_walk(ingest(path, rate_hz=50, acc={"columns": [1, 2, 3]}))


def test_rising_numbers_do_not_overrule_a_described_table(tmp_path):
    path = save(tmp_path / "a", table("", 3 * ROWS, ACC))
    assert_is_the_walk(ingest(path, rate_hz=50, acc={"columns": [2, 3, 4]}))


def test_the_advice_on_plux_counts_works(tmp_path):
    path = save(tmp_path / "a", plux(ROWS, (32768 + 5000 * ACC_G).round().astype(int)))
    with pytest.raises(RecordingError, match="uncalibrated counts"):
        ingest(path)
    assert_is_the_walk(ingest(path, acc={"unit": "g", "scale": 1 / 5000, "offset": 32768}))


def test_a_phones_stated_rate_never_stands_in_for_an_unreadable_clock(tmp_path):
    text = opensignals(["nSeq", "xAcc", "yAcc", "zAcc"], [f"{n:,}" for n in UPTIME_NS], ACC)
    with pytest.raises(RecordingError, match="neither times nor a sampling rate"):
        ingest(save(tmp_path / "a", text.replace('{"a"', '{"internal sensors"')))


def test_a_phones_opensignals_files_share_their_uptime(tmp_path):
    save(tmp_path / "a", opensignals(["nSeq", "xAcc", "yAcc", "zAcc"], UPTIME_NS, ACC))
    earlier_s = np.arange(-15, 600) / 50
    rotation = (3e12 + earlier_s * 1e9).round().astype(int), np.radians(gyr_at(earlier_s))
    save(tmp_path / "g", opensignals(["nSeq", "xGyro", "yGyro", "zGyro"], *rotation))
    assert_is_the_walk(ingest(tmp_path / "a+g"), has_gyr=True)


def test_delsys_rates_in_the_names_beside_a_longer_column(tmp_path):
    header = (
        "Application:, Trigno Discover (1.4.2)\nDate/Time:, 3/20/2024 2:05:00 PM\n"
        "Collection Length (seconds):, 12\nSensor 1 (5),,,,,,\nsensor mode: 65,,,,,,\n"
        f"EMG 1 (100Hz),{names('ACC {} (50Hz)')},{names('GYRO {} (50Hz)')}"
    )
    text = table(header, ROWS % 7 / 10, ACC_G, GYR) + "0.1,,,,,,\n" * 600
    assert_is_the_walk(ingest(save(tmp_path / "a", text)), has_gyr=True)


@pytest.mark.parametrize("column", ["Device name", "who"])
def test_temperature_does_not_tell_devices_apart(tmp_path, column):
    both = np.stack([ACC, ACC[:, ::-1]], axis=1).reshape(-1, 3)
    degrees = np.tile([28, 31], 600) + np.arange(1200) // 400
    text = table(f"t,{column},x,y,z,T1", TIME_S.repeat(2), ["a", "b"] * 600, both, degrees)
    assert_is_the_walk(ingest(save(tmp_path / "a", text), stream="a"))


def test_an_anonymised_date_is_kept_unless_another_clock_contradicts_it(tmp_path):
    alone = inspect_file(save(tmp_path / "a", table("time,x,y,z", UNSET, ACC)))
    assert (alone.streams[0].start, alone.warnings) == ("2015-01-03T00:05:00.000", [])
    beside = inspect_file(save(tmp_path / "a", table("time,rtc time,x,y,z", TIMES, UNSET, ACC)))
    assert beside.streams[0].start is None
    assert "never set" in beside.warnings[0]


def days_of(folder, zone="", **files):
    config = f"name: a\nsensors: {{{': {}, '.join(files)}: {{}}}}\n{zone and f'timezone: {zone}'}"
    sheet = f"subject,day,trial,{','.join(files)}\ns,,w,{','.join(files.values())}\n"
    study = study_of(folder, config, sheet)
    opened = TrialFiles(folder, study.config, study.trials[0])
    return [part.day for part in opened.days()], {str(opened.started_at(s)) for s in files}


@pytest.mark.parametrize(
    ("zone", "start"), [("", "2024-03-20 18:30:00"), ("UTC", "2024-03-21 01:30:00")]
)
def test_sensor_loggers_zone_dates_a_study_with_none(real_data, tmp_path, zone, start):
    shutil.copy(real_data / "faults/exports/sensor_logger.zip", tmp_path / "a.zip")
    assert days_of(tmp_path, zone, chest="a.zip") == ([start[:10]], {start})


def test_apdms_offset_dates_it_and_keeps_it_in_step_with_a_local_clock(tmp_path):
    with h5py.File(tmp_path / "a", "w") as file:
        group = file.create_group("Sensors/1")
        group["Time"], group["Accelerometer"] = (1e6 * (EPOCH_S + TIME_S)).astype("u8"), ACC
        group.create_group("Configuration").attrs["Timezone Offset"] = np.bytes_("10.5")
    local = stamps("%Y-%m-%d %H:%M:%S.%f", TIME_S + 10.5 * 3600)
    save(tmp_path / "b", table("time,x,y,z", local, ACC))
    assert days_of(tmp_path, chest="a", pelvis="b") == (["2024-03-21"], {"2024-03-21 00:35:00"})


OFFSETS = {"offsetX": 37, "offsetY": 13, "offsetZ": 86}
SENSITIVITIES = {"XX": 24000, "YY": 26000, "ZZ": 25000, "XY": -600, "XZ": -200, "YZ": 0}
MATRIX = np.array([[4.1667, 0.0984, 0.0323], [0.0984, 3.8462, 0], [0.0323, 0, 4]]) / 1000


def save_agdc(path, rate=50, kind=27, as_stored=int, idle=()):
    counts = np.round(ACC_G @ np.linalg.inv(MATRIX) + [*OFFSETS.values()]).astype("<i2")
    seconds = [0 * c if n in idle else c for n, c in enumerate(counts.reshape(12, 50, 3))]
    payloads = (
        twelve_bits(c[:, [1, 0, 2]].tolist()) if kind == 27 else c.tobytes() for c in seconds
    )
    stated = OFFSETS | {f"sensitivity{axes}": value for axes, value in SENSITIVITIES.items()}
    calibration = {f"{key}_{rate}": as_stored(value) for key, value in stated.items()}
    members = {
        "log.bin": b"".join(gt3x_record(kind, EPOCH_S + n, p) for n, p in enumerate(payloads)),
        "info.txt": gt3x_info("CPW1", "Acceleration Scale: 1\r\n"),
        "calibration.json": "\ufeff" + json.dumps(calibration | {"isCalibrated": False}),
    }
    return save_zip(path, members if rate else dict([*members.items()][:2]))


@pytest.mark.parametrize(("kind", "as_stored"), [(27, int), (26, str)])
def test_actigraphs_calibration_is_applied(tmp_path, kind, as_stored):
    path = save_agdc(tmp_path / "a.agdc", kind=kind, as_stored=as_stored)
    assert_is_the_walk(ingest(path), tolerance=0.6 * GRAVITY / 240)


def test_calibration_leaves_idle_zeros_a_gap(tmp_path):
    assert len(list(ingest(save_agdc(tmp_path / "a", idle=[4, 5])).recording.runs())) == 2


def test_counts_with_no_calibration_for_their_rate(tmp_path):
    assert "no usable values for 50 Hz" in ingest(save_agdc(tmp_path / "a", rate=32)).warnings[0]
    with pytest.raises(RecordingError, match="how many counts are 1 g"):
        ingest(save_agdc(tmp_path / "a", rate=None))


UNEVEN_S = np.cumsum(np.random.default_rng(0).uniform(0.45, 0.7, len(ROWS)))
COUNTS = np.random.default_rng(0).integers(0, 3000, (len(ROWS), 3))
MINUTES = stamps("%Y-%m-%d %H:%M:%S", 60 * ROWS)
ACTIVPAL = (
    '"Time","DataCount (samples)","Interval (s)","ActivityCode (0=sedentary, 1=standing)",'
    '"CumulativeStepCount","Activity Score (MET.h)","Abs(sumDiff)"'
)
SUMMARIES = {
    "activPAL": (
        table(ACTIVPAL, 45371 + UNEVEN_S / 86400, ROWS, UNEVEN_S % 1, ROWS % 3, COUNTS),
        "lists events",
    ),
    "heel strikes": (table("time_s,foot,n", UNEVEN_S, ["l", "r"] * 300, ROWS), "lists events"),
    "axis counts": (table("Axis1,Axis2,Axis3", COUNTS), "per epoch"),
    "steps": (table("timestamp,steps", MINUTES, COUNTS[:, 0]), "per epoch"),
    "counts named as axes": (table("timestamp,x,y,z", MINUTES, 3 * COUNTS), "per epoch"),
    "no header": (table("", MINUTES, COUNTS, COUNTS), "per epoch"),
}


@pytest.mark.parametrize("name", SUMMARIES)
def test_events_and_epochs_are_refused_as_such(tmp_path, name):
    text, cause = SUMMARIES[name]
    with pytest.raises(RecordingError, match=f"{cause}.*Export the raw samples") as refusal:
        ingest(save(tmp_path / "a", text))
    assert "columns" not in str(refusal.value)


def test_samples_with_a_column_of_events_are_still_samples(tmp_path):
    path = save(tmp_path / "a", table("t,a,b,c,event", TIME_S, ACC, ROWS // 100))
    with pytest.raises(RecordingError, match="Name them"):
        ingest(path)
    assert_is_the_walk(ingest(path, acc={"columns": ["a", "b", "c"]}))


def test_actigraphs_files_of_epochs(tmp_path):
    database = sqlite3.connect(tmp_path / "a.agd")
    database.executescript("CREATE TABLE settings AS SELECT 'epochlength', '60'")
    database.close()
    log = {"log.bin": gt3x_record(9, EPOCH_S, bytes(8)), "info.txt": gt3x_info()}
    for path in (tmp_path / "a.agd", save_zip(tmp_path / "a.gt3x", log)):
        with pytest.raises(RecordingError, match="per epoch"):
            ingest(path)

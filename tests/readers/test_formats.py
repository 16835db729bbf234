"""The same walk must come out of every format."""

import gzip
import zipfile

import h5py
import numpy as np
import openpyxl
import pandas as pd
import pytest

from gait_platform.errors import RecordingError
from gait_platform.readers.inspection import inspect_file
from gait_platform.signals import GRAVITY
from tests.readers.exports import (
    ACC,
    ACC_G,
    EPOCH_S,
    GYR,
    START,
    TIME_S,
    assert_is_the_walk,
    gt3x_info,
    gt3x_log,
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

EPOCH_MS = np.round(1000 * (EPOCH_S + TIME_S)).astype(int)
COUNTER = np.arange(len(TIME_S))
RAD_S, OTHER, BLANK = np.radians(GYR), ACC_G * 0.4, [""] * len(TIME_S)
GRAVITY_XYZ = np.tile([GRAVITY, 0, 0], (len(TIME_S), 1))
LOCAL, UTC = "2024-03-20T14:05:00.000", "2024-03-20T14:05:00.000+00:00"
COUNT = GRAVITY / 256


def actilife(rate="at 50 Hz", pattern="M/d/yyyy", date="3/20/2024"):
    return (
        f"--- Data File Created By ActiGraph GT3X+ ActiLife v6 date format {pattern} {rate} ---\n"
        f"Serial Number: NEO1\nStart Time 14:05:00\nStart Date {date}\n"
        "Epoch Period (hh:mm:ss) 00:00:00\nDownload Time 15:00:00\n----------"
    )


def shimmer(time, unit):
    kinds = [f"{kind}_{axis}" for kind in ("Accel_LN", "Accel_WR", "Gyro", "Mag") for axis in "XYZ"]
    names = "".join(f"Shimmer_9A3F_{name}_CAL\t" for name in [time, *kinds])
    units = "".join(f"{u}\t" for u in [unit, *["m/(s^2)"] * 6, *["deg/s"] * 3, *["local_flux"] * 3])
    return f'"sep=\t"\n{names}\n{units}'


XSENS = (
    "// Update Rate: 50.0Hz\nPacketCounter SampleTimeFine Year Acc_X Acc_Y Acc_Z Gyr_X Gyr_Y Gyr_Z"
)
# The text, whether it has a gyroscope, and when it starts.
TABLES = {
    "actilife with no names": (table(actilife(), ACC_G), False, LOCAL),
    "actilife day first": (
        table(actilife(pattern="dd.MM.yyyy", date="20.03.2024"), ACC_G),
        False,
        LOCAL,
    ),
    "actilife cut stamps": (table(actilife(), stamps("%M:%S.0"), ACC_G), False, LOCAL),
    "actilife in another case": (table(actilife().upper(), ACC_G), False, LOCAL),
    "axivity export": (table("", stamps("%Y-%m-%d %H:%M:%S.%f"), ACC_G), False, LOCAL),
    "geneactiv": (
        table(
            "Device Type,GENEActiv\nMeasurement Frequency,50 Hz",
            stamps("%Y-%m-%d %H:%M:%S:%f"),
            ACC_G,
            OTHER,
        ),
        False,
        LOCAL,
    ),
    "equivital": (
        table(
            "Date (dd/MM/yyyy),Time (HH:mm:ss.fff),Lateral Acc (mG),Longitudinal Acc (mG),"
            "Vertical Acc (mG)",
            stamps("%d/%m/%Y"),
            stamps("%H:%M:%S.%f"),
            1000 * ACC_G,
        ),
        False,
        LOCAL,
    ),
    "shimmer": (
        table(
            shimmer("Timestamp_Unix", "ms"),
            EPOCH_MS,
            ACC + 1,
            ACC,
            GYR,
            OTHER,
            separator="\t",
            end="\t",
        ),
        True,
        UTC,
    ),
    "shimmer with written times": (
        table(
            shimmer("TimestampSync_FormattedUnix", "yyyy/mm/dd hh:mm:ss.000"),
            stamps("%Y/%m/%d %H:%M:%S.%f"),
            ACC + 1,
            ACC,
            GYR,
            OTHER,
            separator="\t",
            end="\t",
        ),
        True,
        LOCAL,
    ),
    "metawear": (
        table(
            "epoc (ms),timestamp (-0700),elapsed (s),x-axis (g),y-axis (g),z-axis (g)",
            EPOCH_MS,
            stamps("%Y-%m-%dT07.%M.%S.%f"),
            TIME_S,
            ACC_G,
        ),
        False,
        UTC,
    ),
    "phyphox": (
        table('"Time (s)","X (m/s^2)","Y (m/s^2)","Z (m/s^2)"', [f"{s:.9E}" for s in TIME_S], ACC),
        False,
        None,
    ),
    "physics toolbox": (
        table(
            "time,ax,ay,az,gFx,gFy,gFz,wx,wy,wz,Bx,By,Bz,",
            TIME_S,
            ACC - GRAVITY_XYZ,
            ACC_G,
            RAD_S,
            OTHER,
            end=",",
        ),
        True,
        None,
    ),
    "physics toolbox by the clock": (
        table("time;gFx;gFy;gFz", stamps("%H:%M:%S:%f"), ACC_G, separator=";").replace(".", ","),
        False,
        None,
    ),
    "core motion": (
        table(
            "time," + ",".join(f"{k}.{a}" for k in ("gravity", "userAcceleration") for a in "xyz"),
            TIME_S,
            -GRAVITY_XYZ / GRAVITY,  # Core Motion's gravity points down
            -(ACC - GRAVITY_XYZ) / GRAVITY,
        ),
        False,
        None,
    ),
    "magnetometer in gauss": (
        table(
            "t,mag_x (G),mag_y (G),mag_z (G),acc_x (g),acc_y (g),acc_z (g)", TIME_S, OTHER, ACC_G
        ),
        False,
        None,
    ),
    "positions first": (table("t,x,y,z,acc_x,acc_y,acc_z", TIME_S, OTHER, ACC), False, None),
    "unit before the axis": (table("t,acc_g_x,acc_g_y,acc_g_z", TIME_S, ACC_G), False, None),
    "units row": (
        table("time,x,y,z\n[ms],[mg],[mg],[mg]", 1000 * TIME_S, 1000 * ACC_G),
        False,
        None,
    ),
    "unnamed index": (table(",x,y,z", stamps("%Y-%m-%d %H:%M:%S.%f"), ACC), False, LOCAL),
    "twelve hours": (table("Time,x,y,z", stamps("%m/%d/%Y %I:%M:%S.%f %p"), ACC), False, LOCAL),
    "xsens with spaces": (
        table(XSENS, COUNTER, BLANK, BLANK, ACC, RAD_S, separator=" "),
        True,
        None,
    ),
    "xsens with NaN": (
        table(XSENS, COUNTER, np.full((600, 2), "NaN"), ACC, RAD_S, separator=" "),
        True,
        None,
    ),
    "xsens by its fine clock": (
        table(
            "// MTi\nPacketCounter,SampleTimeFine,Acc_X,Acc_Y,Acc_Z,Vel_N",
            COUNTER,
            200 * COUNTER,
            ACC,
            TIME_S,
        ),
        False,
        None,
    ),
    "xsens dot": (
        table(
            "sep=,\nPacketCounter,SampleTimeFine,Acc_X,Acc_Y,Acc_Z,Gyr_X,Gyr_Y,Gyr_Z,",
            COUNTER,
            (20_000 * COUNTER - 10**6) % 2**32,
            ACC,
            GYR,
            separator=", ",
            end=", ",
        ),
        True,
        None,
    ),
}


@pytest.mark.parametrize("name", TABLES)
def test_a_table_needs_no_settings(tmp_path, name):
    text, has_gyr, start = TABLES[name]
    path = save(tmp_path / "free_walk_pos_2.dat", text)
    assert_is_the_walk(ingest(path), has_gyr)
    [stream] = inspect_file(path).streams
    assert (stream.start, stream.channels) == (start, ["acc", "gyr"][: 1 + has_gyr])


def test_the_name_of_a_file_explains_a_bare_x_y_z(tmp_path):
    path = save(
        tmp_path / "Linear Acceleration.csv",
        table("t,x (m/s2),y (m/s2),z (m/s2)", TIME_S, ACC - GRAVITY_XYZ),
    )
    ingested = ingest(path)
    assert (ingested.recording.has_gravity, ingested.warnings) == (False, [])


@pytest.mark.parametrize("zone", [None, "Asia/Tokyo"])
def test_parquet_with_an_index_of_times(tmp_path, zone):
    times = pd.to_datetime(EPOCH_MS, unit="ms")
    index = times.tz_localize("UTC").tz_convert(zone) if zone else times
    pd.DataFrame(ACC.astype("f4"), index, ["ax", "ay", "az"]).to_parquet(tmp_path / "a")
    assert_is_the_walk(ingest(tmp_path / "a"))
    found = inspect_file(tmp_path / "a")
    start = "2024-03-20T23:05:00.000+09:00" if zone else LOCAL
    assert (found.format, found.streams[0].start) == ("Parquet", start)


@pytest.mark.parametrize("is_split", [False, True])
def test_a_workbook_with_a_title_and_typed_times(tmp_path, is_split):
    book = openpyxl.Workbook()
    sheet = book.create_sheet()
    for row in (["Walk 1"], [], [*["Date"] * is_split, "Time", "X (g)", "Y (g)", "Z (g)"]):
        sheet.append(row)
    for moment, acc in zip(pd.to_datetime(EPOCH_MS, unit="ms").to_pydatetime(), ACC_G, strict=True):
        sheet.append([*([moment.date(), moment.time()] if is_split else [moment]), *acc])
    book.save(tmp_path / "a")
    assert_is_the_walk(ingest(tmp_path / "a"))
    assert inspect_file(tmp_path / "a").streams[0].start == LOCAL


@pytest.mark.parametrize("is_old", [False, True])
def test_apdm_hdf5(tmp_path, is_old):
    labels = {"SI-1": b"Left Wrist", "SI-2": b"Sternum"}
    with h5py.File(tmp_path / "a", "w") as file:
        for (case, label), acc in zip(labels.items(), (-ACC, ACC), strict=True):
            group = file.create_group(case if is_old else f"Sensors/{case}")
            group["Time"] = (1000 * EPOCH_MS).astype("u8")
            if is_old:
                group.attrs["SampleRate"] = 50
                group["Calibrated/Accelerometers"], group["Calibrated/Gyroscopes"] = acc, RAD_S
            else:
                about = {"Label 0": np.bytes_(label), "Sample Rate": 50}
                group.create_group("Configuration").attrs.update(about)
                group["Accelerometer"], group["Gyroscope"] = acc, RAD_S
        if is_old:
            file.attrs["CaseIdList"] = np.array(list(labels), "S16")
            file.attrs["MonitorLabelList"] = np.array(list(labels.values()), "S16")
    assert_is_the_walk(ingest(tmp_path / "a"), has_gyr=True)
    streams = inspect_file(tmp_path / "a").streams
    assert [(s.name, s.start) for s in streams] == [("Left Wrist", UTC), ("Sternum", UTC)]


def logged(values):
    return table("time,seconds_elapsed,z,y,x", EPOCH_MS * 10**6, TIME_S, values[:, ::-1])


@pytest.mark.parametrize(
    ("platform", "standardised", "sign"),
    [("android", "false", 1), ("ios", "false", -1), ("ios", "true", 1)],
)
def test_sensor_logger_adds_gravity_with_the_sign_of_physics(
    tmp_path, platform, standardised, sign
):
    members = {
        "Accelerometer.csv": logged(sign * (ACC - GRAVITY_XYZ)),
        "Gravity.csv": logged(sign * GRAVITY_XYZ),
        "Gyroscope.csv": logged(RAD_S),
        "Annotation.csv": "",
        "Metadata.csv": f"version,platform,standardisation\n3,{platform},{standardised}\n",
    }
    assert_is_the_walk(ingest(save_zip(tmp_path / "a.zip", members)), has_gyr=True)


def test_sensor_logger_prefers_the_total_and_survives_an_empty_table(tmp_path):
    members = {
        "Accelerometer.csv": logged(OTHER),
        "TotalAcceleration.csv": logged(ACC),
        "Gyroscope.csv": "",
    }
    ingested = ingest(save_zip(tmp_path / "a.zip", members))
    np.testing.assert_allclose(ingested.recording.acc, ACC, atol=0.01)
    assert ingested.warnings[0].startswith("Gyroscope.csv was left out")


def test_phyphox_puts_the_gyroscope_on_the_accelerometers_clock(tmp_path):
    def header(name, unit):
        return ",".join(['"Time (s)"', *(f'"{name} {axis} ({unit})"' for axis in "xyz")])

    faster_s = np.arange(6000) / 500
    members = {
        "Accelerometer.csv": table(header("Acceleration", "m/s^2"), TIME_S, ACC),
        "Linear Acceleration.csv": table(header("Linear Acceleration", "m/s^2"), TIME_S, OTHER),
        "Gyroscope.csv": table(
            header("Gyroscope", "rad/s"), faster_s, np.radians(gyr_at(faster_s))
        ),
        "meta/device.csv": '"property","value"\n',
    }
    path = save_zip(tmp_path / "a.zip", members, zipfile.ZIP_DEFLATED)
    assert_is_the_walk(ingest(path), has_gyr=True)


@pytest.mark.parametrize("is_packed", [False, True])
def test_gt3x_with_other_records_between_its_samples(tmp_path, is_packed):
    others = gt3x_record(2, EPOCH_S, b"\x1e\x10") + gt3x_record(26, EPOCH_S, b"\0")
    log = (
        gt3x_log(range(6), is_packed=is_packed)
        + others
        + gt3x_log(range(6, 12), is_packed=is_packed)
    )
    path = save_gt3x(tmp_path / "a", log)
    assert_is_the_walk(ingest(path), tolerance=COUNT)
    assert_is_the_walk(ingest(save(path, gzip.compress(path.read_bytes()))), tolerance=COUNT)
    assert inspect_file(path).streams[0].start == START.strftime("%Y-%m-%dT%H:%M:%S.000")


def test_old_gt3x(tmp_path):
    packed = twelve_bits(np.round(ACC_G * 341).astype(int).tolist())
    path = save_zip(tmp_path / "a", {"activity.bin": packed, "info.txt": gt3x_info("NEO1")})
    assert_is_the_walk(ingest(path), tolerance=COUNT)


def test_a_bad_byte_in_a_gt3x_costs_one_second(tmp_path):
    content = bytearray(save_gt3x(tmp_path / "a").read_bytes())
    content[1000] ^= 0x55
    ingested = ingest(save(tmp_path / "a", content))
    assert [(run.start_s, run.end_s) for run in ingested.recording.runs()] == [(0, 3), (4, 12)]
    assert "in 1 place" in ingested.warnings[0]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (table(actilife(rate=""), ACC), "counts per epoch"),
        (table("t,x,y,z\ns,counts,counts,counts", TIME_S, 256 * ACC_G), "uncalibrated counts"),
        (table("t,x,y,z", TIME_S, 256 * ACC_G), "uncalibrated counts"),
        (table("t (s),x,y,z", 15.0 * COUNTER, ACC), "per epoch"),
        (table("a,b,c,d,e", TIME_S, TIME_S, ACC), "Name them in study.yaml"),
        (table("x,y,z", ACC), "Set `rate_hz`"),
        ("Dear all,\nthe files follow.\n", "neither a known device format"),
        (b"\xd0\xcf\x11\xe0 old", "Save it as .xlsx"),
        (b"PK\x03\x04 cut", "zip archive is cut off"),
        (b"PAR1 cut", "Parquet file is corrupt"),
        (b"\x89HDF cut", "HDF5 file is corrupt"),
        ("\n \n", "empty"),
    ],
    ids=lambda value: value[:24] if isinstance(value, str) else "bytes",
)
def test_a_refusal_gives_the_reason(tmp_path, content, cause):
    with pytest.raises(RecordingError, match=cause):
        ingest(save(tmp_path / "a", content))

"""A synthetic walk, and helpers that save it in the formats that devices export."""

import datetime as dt
import struct
import zipfile
from functools import reduce
from operator import xor

import numpy as np

from gait_platform.readers.ingest import SensorFile
from gait_platform.readers.spec import SensorSpec
from gait_platform.signals import GRAVITY

START = dt.datetime(2024, 3, 20, 14, 5, tzinfo=dt.UTC)
EPOCH_S = START.timestamp()
AXES = {"up": "+x", "forward": "+z"}  # these leave the sensor's axes as they are
TIME_S = np.arange(600) / 50


def acc_at(time_s):
    """In m/s², with x up and z forward."""
    stride = 2 * np.pi * np.asarray(time_s) / 1.1
    up = GRAVITY + 2.5 * np.cos(2 * stride) + 0.5 * np.cos(4 * stride)
    return np.column_stack([up, 0.8 * np.sin(stride), -1.5 * np.sin(2 * stride) + 0.3])


def gyr_at(time_s):
    """In deg/s."""
    stride = 2 * np.pi * np.asarray(time_s)[:, None] / 1.1
    return np.array([20, 8, 12]) * np.sin(stride + np.array([0, 1, 2]))


ACC, GYR = acc_at(TIME_S), gyr_at(TIME_S)
ACC_G = ACC / GRAVITY


def table(header, *columns, separator=",", end=""):
    """Each of `columns` is a list of cells, or an array of one or more columns."""
    cells = [c for column in columns for c in np.reshape(column, (len(column), -1)).T.tolist()]
    rows = (
        separator.join(str(round(c, 6) if isinstance(c, float) else c) for c in row) + end
        for row in zip(*cells, strict=True)
    )
    return "\n".join([header, *rows] if header else rows) + "\n"


def stamps(pattern, time_s=TIME_S, start=START):
    """%f stands for milliseconds."""
    moments = (start + dt.timedelta(seconds=float(s)) for s in time_s)
    return [m.strftime(pattern.replace("%f", f"{m.microsecond // 1000:03}")) for m in moments]


def save(path, content):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def save_zip(path, members, compression=zipfile.ZIP_STORED):
    path.parent.mkdir(parents=True, exist_ok=True)
    with zipfile.ZipFile(path, "w", compression) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return path


def ingest(path, sensor="chest", zone=None, **settings):
    file = SensorFile.open(
        path.parent, path.name, sensor, SensorSpec.model_validate({"axes": AXES} | settings), zone
    )
    return file.ingest(file.first_time_s())


def assert_is_the_walk(ingested, has_gyr=False, tolerance=0.01):
    recording = ingested.recording
    assert (recording.rate_hz, len(recording), ingested.warnings) == (50, len(TIME_S), [])
    np.testing.assert_allclose(recording.acc, ACC, atol=tolerance)
    if has_gyr:
        np.testing.assert_allclose(recording.gyr, GYR, atol=0.01)
    else:
        assert recording.gyr is None


def gt3x_record(kind, second, payload):
    body = struct.pack("<BBIH", 0x1E, kind, int(second), len(payload)) + payload
    return body + bytes([~reduce(xor, body) & 0xFF])


def twelve_bits(counts):
    digits = "".join(f"{value & 0xFFF:03x}" for x, y, z in counts for value in (y, x, z))
    return bytes.fromhex(digits + "0" * (len(digits) % 2))


def gt3x_log(seconds=range(12), start_s=EPOCH_S, is_packed=False):
    records = []
    for second in seconds:
        counts = np.round(acc_at(second + np.arange(50) / 50) / GRAVITY * 256).astype("<i2")
        kind, payload = (0, twelve_bits(counts.tolist())) if is_packed else (26, counts.tobytes())
        records.append(gt3x_record(kind, start_s + second, payload))
    return b"".join(records)


def gt3x_info(serial="TAS1", more=""):
    ticks = 621_355_968_000_000_000 + int(EPOCH_S) * 10**7
    return f"Serial Number: {serial}\r\nSample Rate: 50\r\nStart Date: {ticks}\r\n{more}"


def save_gt3x(path, log=None, more=""):
    return save_zip(path, {"log.bin": log or gt3x_log(), "info.txt": gt3x_info(more=more)})


CLEAN = table("time (s),acc_x (g),acc_y (g),acc_z (g)", TIME_S, ACC_G)

"""Writes days of acceleration, an hour at a time."""

import datetime as dt
import zipfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pyarrow as pa
from pyarrow import csv

RATE_HZ = 100
START = dt.datetime(2025, 1, 6, tzinfo=dt.UTC)
_HOUR_S, _WALK_S, _COUNTS_PER_G = 3600, 600, 256
_RECORD = np.dtype(
    [
        ("head", "u1", 2),
        ("second", "<u4"),
        ("size", "<u2"),
        ("acc", "<i2", (RATE_HZ, 3)),
        ("check", "u1"),
    ]
)


def write_csv(path: Path, days: float, with_time: bool, rate_hz: int = RATE_HZ) -> None:
    """Acceleration in g, and if `with_time` a column of seconds since 1970."""
    names = ["time (s)"] * with_time + [f"acc_{axis} (g)" for axis in "xyz"]
    schema = pa.schema(dict.fromkeys(names, pa.float64()))
    with csv.CSVWriter(path, schema, write_options=csv.WriteOptions(quoting_header="none")) as file:
        for time_s, acc in _hours(days, rate_hz):
            clock = [(START.timestamp() + time_s).round(2)] * with_time
            file.write_table(pa.table([*clock, *acc.round(3).T], schema=schema))


def write_gt3x(path: Path, days: float) -> None:
    """As an ActiGraph Link writes it: a record of 16-bit counts for each second."""
    ticks = (START - dt.datetime(1, 1, 1, tzinfo=dt.UTC)) // dt.timedelta(seconds=1) * 10**7
    with zipfile.ZipFile(path, "w") as archive:
        with archive.open("log.bin", "w", force_zip64=True) as log:
            for time_s, acc in _hours(days, RATE_HZ):
                records = np.zeros(len(acc) // RATE_HZ, _RECORD)
                records["head"], records["size"] = (0x1E, 26), 6 * RATE_HZ
                records["second"] = START.timestamp() + time_s[::RATE_HZ]
                records["acc"] = (acc * _COUNTS_PER_G).round().reshape(-1, RATE_HZ, 3)
                octets = records.view(np.uint8).reshape(len(records), -1)
                records["check"] = ~np.bitwise_xor.reduce(octets, axis=1)
                log.write(records.tobytes())
        archive.writestr(
            "info.txt",
            f"Serial Number: TAS0\nSample Rate: {RATE_HZ}\nStart Date: {ticks}\n"
            f"TimeZone: 00:00:00\nAcceleration Scale: {_COUNTS_PER_G}\n",
        )


def _hours(days: float, rate_hz: int) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """A trunk with x up and z forward, which walks for the first ten minutes of each hour."""
    rng, total_s = np.random.default_rng(0), round(days * 24 * _HOUR_S)
    for first_s in range(0, total_s, _HOUR_S):
        within_s = np.arange(min(_HOUR_S, total_s - first_s) * rate_hz) / rate_hz
        stride = 2 * np.pi * within_s[: _WALK_S * rate_hz] / rng.uniform(1.0, 1.15)
        acc = rng.normal((1, 0, 0), 0.01, (len(within_s), 3))
        acc[: len(stride), 0] += 0.25 * np.cos(2 * stride) + 0.06 * np.cos(4 * stride)
        acc[: len(stride), 1] += 0.08 * np.sin(stride) + 0.04 * np.sin(3 * stride)
        acc[: len(stride), 2] -= 0.15 * np.sin(2 * stride)
        yield first_s + within_s, acc

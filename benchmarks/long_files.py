"""Time and memory of reading days of 100 Hz acceleration.

python benchmarks/long_files.py [--days 7]
"""

import argparse
import datetime as dt
import multiprocessing
import re
import tempfile
import time
import zipfile
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import csv

from gait_platform.readers.ingest import read_recording
from gait_platform.study.config import StudyConfig
from gait_platform.study.model import Trial
from gait_platform.study.recordings import TrialFiles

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


def write_csv(path: Path, days: float, with_time: bool) -> None:
    """Acceleration in g, and if `with_time` a column of seconds since 1970."""
    names = ["time (s)"] * with_time + [f"acc_{axis} (g)" for axis in "xyz"]
    schema = pa.schema(dict.fromkeys(names, pa.float64()))
    with csv.CSVWriter(path, schema, write_options=csv.WriteOptions(quoting_header="none")) as file:
        for time_s, acc in _hours(days):
            clock = [(START.timestamp() + time_s).round(2)] * with_time
            file.write_table(pa.table([*clock, *acc.round(3).T], schema=schema))


def write_gt3x(path: Path, days: float) -> None:
    """As an ActiGraph Link writes it: a record of 16-bit counts for each second."""
    ticks = (START - dt.datetime(1, 1, 1, tzinfo=dt.UTC)) // dt.timedelta(seconds=1) * 10**7
    with zipfile.ZipFile(path, "w") as archive:
        with archive.open("log.bin", "w", force_zip64=True) as log:
            for time_s, acc in _hours(days):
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


def _hours(days: float) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """A trunk with x up and z forward, which walks for the first ten minutes of each hour."""
    rng, total_s = np.random.default_rng(0), round(days * 24 * _HOUR_S)
    for first_s in range(0, total_s, _HOUR_S):
        within_s = np.arange(min(_HOUR_S, total_s - first_s) * RATE_HZ) / RATE_HZ
        stride = 2 * np.pi * within_s[: _WALK_S * RATE_HZ] / rng.uniform(1.0, 1.15)
        acc = rng.normal((1, 0, 0), 0.01, (len(within_s), 3))
        acc[: len(stride), 0] += 0.25 * np.cos(2 * stride) + 0.06 * np.cos(4 * stride)
        acc[: len(stride), 1] += 0.08 * np.sin(stride) + 0.04 * np.sin(3 * stride)
        acc[: len(stride), 2] -= 0.15 * np.sin(2 * stride)
        yield first_s + within_s, acc


def _processor_s(read: Callable[[Path], object], path: Path) -> float:
    started = time.process_time()
    read(path)
    return time.process_time() - started


def _time_a_day(path: Path) -> str:
    """The best of five turns each, so that a busy moment on the machine favours nobody."""
    pa.set_cpu_count(1)
    readers = (partial(read_recording, sensor="chest", rate_hz=RATE_HZ), csv.read_csv, pd.read_csv)
    turns = [[_processor_s(read, path) for read in readers] for _ in range(5)]
    ours, arrow, pandas = np.min(turns, axis=0)
    ratio = ours / min(arrow, pandas)
    return f"{ours:.2f} s; pyarrow {arrow:.2f} s, pandas {pandas:.2f} s; {ratio:.1f} times"


def _read_by_day(path: Path) -> str:
    pa.set_cpu_count(1)
    started = time.process_time()
    config = StudyConfig.model_validate({"name": "long", "sensors": {"chest": {}}})
    trial = Trial("s", "", "wear", {"chest": path.name})
    samples = 0
    for part in TrialFiles(path.parent, config, trial).days():
        day = replace(trial, day=part.day, start_s=part.start_s, end_s=part.end_s)
        samples += TrialFiles(path.parent, config, day).ingest("chest").samples
    # Unlike getrusage, this leaves out what the parent process held.
    peak_kb = int(re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[0])
    took_s = time.process_time() - started
    return f"{samples:,} samples in {took_s:.0f} s; peak {peak_kb * 1024 / 1e9:.2f} GB"


def _in_new_process(measure: Callable[[Path], str], path: Path) -> str:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(measure, path).result()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", type=float, default=7, help="length of the long files")
    days = parser.parse_args().days
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "recording")
        for with_time, name in ((False, "without"), (True, "with")):
            write_csv(path, 1, with_time)
            print(f"a day of CSV {name} times: {_in_new_process(_time_a_day, path)}", flush=True)
        write_gt3x(path, days)
        print(f"{days:g} days of gt3x: {_in_new_process(_read_by_day, path)}", flush=True)
        write_csv(path, days, with_time=True)
        print(f"{days:g} days of CSV: {_in_new_process(_read_by_day, path)}")


if __name__ == "__main__":
    main()

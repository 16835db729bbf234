"""Runs actfast on a long file one slice at a time, because it loads a whole file into memory."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import actfast
import numpy as np

from gait_platform.errors import RecordingError, count
from gait_platform.readers.source import Source
from gait_platform.readers.stream import Chunk
from gait_platform.signals import GRAVITY


def read_slices(source: Source, slices: Iterator[bytes]) -> Iterator[Chunk]:
    """Parse slices that are each a small valid file: the header, followed by whole blocks."""
    corrupt = 0
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "slice")
        for content in slices:
            path.write_bytes(content)
            try:
                result = actfast.read(path, lenient=True)
            except (KeyboardInterrupt, SystemExit):
                raise
            except BaseException:  # a panic in its Rust code is not an Exception
                raise RecordingError("its header is corrupt. Download the file again.") from None
            if corrupt := corrupt + len(result["warnings"]):
                blocks = count(corrupt, "block")
                source.warn(f"{blocks} failed a check, and had to be skipped.", "blocks")
            samples = result["timeseries"].get("high_frequency")
            if samples and len(samples["datetime"]):
                channels = {"acc": samples["acceleration"].astype(float) * GRAVITY}
                if len(samples.get("gyroscope", ())) == len(channels["acc"]):
                    channels["gyr"] = samples["gyroscope"].astype(float)
                starts = result["timeseries"]["low_frequency"]["datetime"]
                yield Chunk(channels, _even_times(samples["datetime"], starts))


def _even_times(stamps_ns: np.ndarray, block_starts_ns: np.ndarray) -> np.ndarray:
    """Correct for drift: actfast uses the nominal rate, but block starts show the true one."""
    time_s = stamps_ns / 1e9
    first = np.flatnonzero(np.isin(stamps_ns, block_starts_ns))
    if len(first) < 2 or first[0] != 0:
        return time_s
    sizes = np.diff(first, append=len(time_s))
    period, nominal = np.diff(time_s[first]) / sizes[:-1], (stamps_ns[1] - stamps_ns[0]) / 1e9
    is_drift = np.abs(period - nominal) < 0.05 * nominal  # and not a pause or a skipped block
    typical = np.median(period[is_drift]) if is_drift.any() else nominal
    period = np.append(np.where(is_drift, period, typical), typical)
    within = np.arange(len(time_s)) - np.repeat(first, sizes)
    return np.repeat(time_s[first], sizes) + within * np.repeat(period, sizes)

"""Reads ActiGraph .gt3x and .agdc, following the maker's GT3X and NHANES format documents.

The archive holds info.txt and either log.bin, with a record for each second the device was
awake, or the older activity.bin, with nothing but packed samples. Record type 27 is not in those
documents. ActiGraph's own library, pygt3x, gives it as 12-bit samples in the order x, y, z.
"""

import json
import re
import struct
from collections.abc import Callable, Iterator
from itertools import chain, combinations_with_replacement, groupby

import numpy as np

from gait_platform.errors import RecordingError, count
from gait_platform.readers import dates
from gait_platform.readers.source import Source
from gait_platform.readers.spec import HIGHEST_RATE_HZ, SensorSpec
from gait_platform.readers.stream import Chunk, Stream
from gait_platform.readers.tables.summaries import EPOCHS
from gait_platform.signals import GRAVITY

NAME = "ActiGraph GT3X"
IS_BINARY = True
_HEADER = struct.Struct("<BBIH")  # separator, type, local time, payload size
_SEPARATOR = 0x1E
_ACTIVITY, _PARAMETERS, _ACTIVITY2, _ACTIVITY3 = 0, 21, 26, 27
_SAMPLED = (_ACTIVITY, _ACTIVITY2, _ACTIVITY3)
_EPOCHS = (9, 12, 15, 16)
_YXZ = [1, 0, 2]  # the order in ACTIVITY records and in activity.bin
_ACCEL_SCALE = (0, 55)  # a parameter's address space and identifier
_COUNTS_PER_G = {"NEO": 341.0, "CLE": 341.0, "MRA": 341.0, "MOS": 256.0, "TAS": 256.0}
_NOMINAL_COUNTS_PER_G = 256.0  # checked later against gravity
_TICKS_AT_1970 = 621_355_968_000_000_000
_BLOCK_BYTES = 4 * 2**20

Record = tuple[int, int, bytes]  # type, local time, payload
Calibration = Callable[[np.ndarray], np.ndarray]  # from counts to g


def recognises(source: Source) -> bool:
    return "info.txt" in source.members and bool({"log.bin", "activity.bin"} & set(source.members))


def streams(source: Source, spec: SensorSpec) -> list[Stream]:
    info = dict(re.findall(r"^([^:\n]+): *(.*?) *$", source.member("info.txt").text(), re.M))
    try:
        rate_hz = int(re.split("[.,]", info["Sample Rate"])[0])
        start_s = (int(info["Start Date"]) - _TICKS_AT_1970) / 1e7
        scale = float(info.get("Acceleration Scale", "0").replace(",", "."))
        if not 0 < rate_hz <= HIGHEST_RATE_HZ:
            raise ValueError
    except (KeyError, ValueError, OverflowError):
        raise RecordingError(
            "its info.txt lacks the sample rate or start date. Download the file again."
        ) from None
    if scale in (0, 1):  # a device that leaves its counts uncalibrated states 1
        scale = _COUNTS_PER_G.get(info.get("Serial Number", "")[:3], 0)
    calibration = None
    if "calibration.json" in source.members:
        try:
            calibration = _calibration(source.member("calibration.json").text(), rate_hz)
        except (LookupError, ValueError, TypeError, ArithmeticError, RecursionError):
            source.warn(
                f"its calibration.json has no usable values for {rate_hz} Hz, so the scale is "
                "nominal. Export calibrated samples from ActiLife or CentrePoint."
            )
            scale = scale or _NOMINAL_COUNTS_PER_G

    def chunks() -> Iterator[Chunk]:
        if "log.bin" in source.members:
            return _read_log(source, rate_hz, scale, calibration)
        return _read_activity(source, rate_hz, start_s, scale or 341.0)

    offset_s = dates.parse_offset_s(info.get("TimeZone", ""))
    limb = info.get("Limb", "")
    return [Stream("", chunks, rate_hz, "local", offset_s, worn_at=limb, sleeps_when_still=True)]


def _calibration(text: str, rate_hz: int) -> Calibration | None:
    """Parse calibration.json. Return None if the device has already calibrated its counts."""
    stated = json.loads(text)
    if str(stated["isCalibrated"]).lower() != "false":
        return None
    offset = np.array([float(stated[f"offset{axis}_{rate_hz}"]) for axis in "XYZ"])
    matrix = np.empty((3, 3))
    for row, column in combinations_with_replacement(range(3), 2):
        sensitivity = float(stated[f"sensitivity{'XYZ'[row]}{'XYZ'[column]}_{rate_hz}"]) / 100
        entry = 1 / sensitivity if row == column else 1 / (sensitivity + 250) - 0.004
        matrix[row, column] = matrix[column, row] = entry
    if int(stated.get("calibrationMethod", 2)) != 2 or not np.isfinite([*matrix, offset]).all():
        raise ValueError
    # Rows of zeros mark idle time, and must stay zeros.
    return lambda counts: (counts - offset) @ matrix * counts.any(axis=1, keepdims=True)


def _blocks(source: Source, member: str) -> Iterator[bytes]:
    has_checksums = member == "log.bin"
    with source.archive() as archive:
        entry = archive.getinfo(member)
        if has_checksums:  # skip the zip's checksum, so a bad byte loses only its own record
            del entry.CRC
        with archive.open(entry) as file:
            yield from source.unpack(file, _BLOCK_BYTES, has_checksums)


def _read_activity(source: Source, rate_hz: int, start_s: float, scale: float) -> Iterator[Chunk]:
    rows, partial_samples = 0, b""
    for block in chain(_blocks(source, "activity.bin"), [b""]):
        data = partial_samples + block
        whole = len(data) - len(data) % 9 * bool(block)  # nine bytes are two samples
        [counts] = _unpack_12_bits(np.frombuffer(data, np.uint8, whole)[None])[:, :, _YXZ]
        partial_samples = data[whole:]
        time_s = start_s + (rows + np.arange(len(counts))) / rate_hz
        rows += len(counts)
        if len(counts):
            yield Chunk({"acc": counts * (GRAVITY / scale)}, time_s)


def _read_log(
    source: Source, rate_hz: int, scale: float, calibration: Calibration | None
) -> Iterator[Chunk]:
    partial_record, corrupt, kinds = b"", 0, set[int]()
    for block in _blocks(source, "log.bin"):
        records, partial_record, skipped = _split_records(partial_record + block)
        corrupt += skipped
        _report(source, corrupt)
        for kind, _, payload in records:
            kinds.add(kind)
            if kind == _PARAMETERS and (stated := _scale_parameter(payload)) and stated != 1:
                scale = stated
        # A record too short for a sample marks where USB was plugged in.
        sampled = [r for r in records if r[0] in _SAMPLED and len(r[2]) >= 6]
        if sampled and not (calibration or 1 < scale < 2**16):
            raise RecordingError(
                "it does not say how many counts are 1 g. Export raw CSV from ActiLife."
            )
        if sampled:
            time_s, counts = _decode(sampled, rate_hz)
            acc = calibration(counts) * GRAVITY if calibration else counts * (GRAVITY / scale)
            yield Chunk({"acc": acc}, time_s)
    _report(source, corrupt + bool(partial_record.strip(b"\0\xff")))
    if kinds.isdisjoint(_SAMPLED) and not kinds.isdisjoint(_EPOCHS):
        raise RecordingError(f"{EPOCHS} The device kept no raw samples, so record again with them.")
    if kinds and kinds.isdisjoint(_SAMPLED):
        raise RecordingError(
            f"its records are of the types {', '.join(map(str, sorted(kinds)))}, and samples are "
            "of 0, 26 or 27. Export raw CSV from ActiLife or CentrePoint."
        )


def _report(source: Source, corrupt: int) -> None:
    if corrupt:
        places = count(corrupt, "place")
        source.warn(f"its records are corrupt or cut off in {places}; those were skipped.", "log")


def _decode(records: list[Record], rate_hz: int) -> tuple[np.ndarray, np.ndarray]:
    """Return times and counts. Records of one type and size are unpacked together for speed."""
    times, counts = [], []
    for (kind, size), run in groupby(records, lambda record: (record[0], len(record[2]))):
        _, seconds, payloads = zip(*run, strict=True)
        octets = np.frombuffer(b"".join(payloads), np.uint8).reshape(-1, size)
        if kind == _ACTIVITY:
            samples = _unpack_12_bits(octets)[:, :, _YXZ]
        elif kind == _ACTIVITY3:
            samples = _unpack_12_bits(octets)
        else:
            samples = octets[:, : size // 6 * 6].copy().view("<i2").reshape(len(octets), -1, 3)
        samples = samples[:, :rate_hz]
        times.append(np.add.outer(seconds, np.arange(samples.shape[1]) / rate_hz).ravel())
        counts.append(samples.reshape(-1, 3))
    return np.concatenate(times), np.concatenate(counts)


def _split_records(data: bytes) -> tuple[list[Record], bytes, int]:
    """Return the valid records, the bytes left for the next block, and the corrupt place count."""
    # With a running XOR, any record's checksum takes two look-ups, however long it claims to be.
    running = b"\0" + np.bitwise_xor.accumulate(np.frombuffer(data, np.uint8)).tobytes()
    records, at, corrupt, is_out_of_sync = [], 0, 0, False
    while 0 <= at <= len(data) - _HEADER.size:
        separator, kind, second, size = _HEADER.unpack_from(data, at)
        end = at + _HEADER.size + size + 1
        if (
            separator == _SEPARATOR
            and end > len(data)
            and not is_out_of_sync
            and len(data) - at < 4096
        ):
            break
        is_valid = (
            separator == _SEPARATOR and end <= len(data) and running[at] ^ running[end] == 0xFF
        )
        # A checksum matches by chance 1 time in 256, so when resyncing also check the next byte.
        if is_valid and (not is_out_of_sync or end == len(data) or data[end] == _SEPARATOR):
            records.append((kind, second, data[at + _HEADER.size : end - 1]))
            at, is_out_of_sync = end, False
        else:
            is_padding = separator in (0, 0xFF)
            corrupt += not is_out_of_sync and not is_padding
            at, is_out_of_sync = data.find(_SEPARATOR, at + 1), is_out_of_sync or not is_padding
    return records, data[at:] if at >= 0 else b"", corrupt


def _unpack_12_bits(octets: np.ndarray) -> np.ndarray:
    """Unpack each row of bytes into (n, 3) values, from 12-bit big-endian two's complement."""
    rows, size = octets.shape
    samples = size * 8 // 36
    padded = np.pad(octets, ((0, 0), (0, -size % 3))).astype(np.int16)
    high, middle, low = (padded[:, n::3] for n in range(3))
    pairs = np.stack([high << 4 | middle >> 4, (middle & 0xF) << 8 | low], axis=2)
    values = pairs.reshape(rows, -1)[:, : 3 * samples]
    return ((values ^ 0x800) - 0x800).reshape(rows, samples, 3)


def _scale_parameter(payload: bytes) -> float | None:
    """Return the counts per g, stored as a 24-bit signed fraction and an 8-bit signed exponent."""
    for space, identifier, low, high, exponent in struct.iter_unpack(
        "<HHHbb", payload[: len(payload) // 8 * 8]
    ):
        if (space, identifier) == _ACCEL_SCALE:
            return (high << 16 | low) / 2**23 * 2.0**exponent
    return None

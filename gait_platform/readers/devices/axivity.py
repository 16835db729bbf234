"""Reads Axivity AX3 and AX6 .cwa files: a 1,024-byte header, then 512-byte blocks."""

from collections.abc import Iterator

from gait_platform.readers.devices.blockwise import read_slices
from gait_platform.readers.source import Source
from gait_platform.readers.spec import SensorSpec
from gait_platform.readers.stream import Stream

NAME = "Axivity CWA"
IS_BINARY = True
_HEADER, _BLOCK = 1024, 512
_RATE_CODE = 36
_NOTES = slice(64, 512)  # free text, which may name the wearer


def recognises(source: Source) -> bool:
    return source.head.startswith(b"MD\xfc\x03") and len(source.head) >= _HEADER


def streams(source: Source, spec: SensorSpec) -> list[Stream]:
    rate_hz = 3200 / 2 ** (15 - (source.head[_RATE_CODE] & 0xF))
    return [Stream("", lambda: read_slices(source, _slices(source)), rate_hz, "local")]


def _slices(source: Source) -> Iterator[bytes]:
    header = bytearray(source.head[:_HEADER])
    header[_NOTES] = b" " * len(header[_NOTES])
    partial_block = None
    for block in source.blocks(4 * 2**20):
        block = block[_HEADER:] if partial_block is None else partial_block + block
        whole = len(block) - len(block) % _BLOCK
        partial_block = block[whole:]
        yield bytes(header) + block[:whole]
    if partial_block:
        source.warn("its last block is cut off, and was skipped.")

"""Reads GENEActiv .bin files: lines of settings, then pages of 300 samples in hexadecimal."""

import re
from collections.abc import Iterator

from gait_platform.errors import count
from gait_platform.readers import dates
from gait_platform.readers.devices.blockwise import read_slices
from gait_platform.readers.source import Source
from gait_platform.readers.spec import SensorSpec
from gait_platform.readers.stream import Chunk, Stream

NAME = "GENEActiv BIN"
_PAGE = b"Recorded Data\n"
_PAGE_LINES, _PAGE_DIGITS = 9, 3600
_HEX_DIGITS = b"0123456789ABCDEFabcdef"
_PERSONAL = re.compile(
    rb"^((?:Subject|Date of Birth|Sex|Height|Weight|Config Notes)[^:\n]*:).*", re.M
)


def recognises(source: Source) -> bool:
    return source.lines[0].strip() == "Device Identity"


def streams(source: Source, spec: SensorSpec) -> list[Stream]:
    settings = "\n".join(source.lines[:60])
    rate = re.search(r"Measurement Frequency: *([1-9]\d*(?:[.,]\d+)?)", settings)
    zone = re.search(r"Time Zone:(.*)", settings)
    rate_hz = float(rate[1].replace(",", ".")) if rate else None
    offset_s = dates.parse_offset_s(zone[1]) if zone else None
    worn_at = "".join(re.findall(r"Device Location Code:(.*)", settings))

    def chunks() -> Iterator[Chunk]:
        return read_slices(source, _slices(source))

    return [Stream("", chunks, rate_hz, "local", offset_s, worn_at=worn_at)]


def _slices(source: Source) -> Iterator[bytes]:
    """Yield only whole pages, since actfast counts lines and is thrown off by a broken page."""
    header, partial_page, broken = None, b"", 0
    for block in source.line_blocks():
        *pages, partial_page = (partial_page + block).split(_PAGE)
        if header is None and pages:
            header = _PERSONAL.sub(rb"\1", pages.pop(0))
            header = header.decode("ascii", "ignore").encode()  # actfast fails on code page text
        whole = [page for page in pages if _is_whole(page)]
        broken += len(pages) - len(whole)
        _report(source, broken)
        if header and whole:
            yield _file(header, whole)
    if header and _is_whole(last := partial_page.rstrip() + b"\n"):
        yield _file(header, [last])
    else:
        _report(source, broken + 1)


def _report(source: Source, broken: int) -> None:
    if broken:
        pages = count(broken, "page")
        source.warn(f"{pages} of samples had to be skipped, being corrupt or cut off.", "pages")


def _is_whole(page: bytes) -> bool:
    lines = page.split(b"\n")
    is_laid_out = len(lines) == _PAGE_LINES + 1 and len(lines[-2]) == _PAGE_DIGITS
    return is_laid_out and page.isascii() and not lines[-2].translate(None, _HEX_DIGITS)


def _file(header: bytes, pages: list[bytes]) -> bytes:
    # Software set to a European language writes its numbers with decimal commas.
    return _PAGE.join([header, *pages]).replace(b",", b".")

"""The one place where a user's file is opened, unpacked and decoded."""

import codecs
import errno
import gzip
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import IO, cast

from gait_platform.errors import ReadError, RecordingError
from gait_platform.readers import limits

_BLOCK_BYTES = 4 * limits.MB
_HEAD_BYTES, _HEAD_LINES = limits.MB, 1000
_PIECE_BYTES = 2**16  # at most this much is lost before a corrupt place in a gzip file
_WIDE_ENCODINGS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_UNPACKING_ERRORS = (EOFError, zlib.error, gzip.BadGzipFile, zipfile.BadZipFile)


class Source:
    """A file on disk, or `content` extracted from one. Gzip is decompressed automatically.

    A plugin's reader receives a Source. It recognises its format from `head` or `lines`, reads with
    `blocks`, `line_blocks`, `read` or `text`, and calls `warn` for problems that do not stop it
    from reading.
    """

    def __init__(self, path: Path, content: bytes | None = None) -> None:
        self.path = path
        self._warnings: dict[str, str] = {}
        self._reasons: dict[str, None] = {}
        self._content = content
        self.sheets: dict[str, Source] | None = None  # of a workbook, once it has been parsed
        self.is_in_code_page = False  # known once text has been decoded

    @property
    def warnings(self) -> list[str]:
        return list(self._warnings.values())

    @property
    def warnings_by_topic(self) -> dict[str, str]:
        return dict(self._warnings)

    def restore_warnings(self, by_topic: dict[str, str]) -> None:
        """Reset the warnings to an earlier value of `warnings_by_topic`."""
        self._warnings.clear()
        self._warnings.update(by_topic)

    @property
    def reasons(self) -> list[str]:
        return list(self._reasons)

    def explain(self, reason: str) -> None:
        """Record a decision about how the file is read, for `gait inspect` to show."""
        self._reasons[reason] = None

    def warn(self, message: str, topic: str = "") -> None:
        """Record a warning, replacing any earlier one on the same topic.

        This lets a reader update a count as it goes. It should not wait for the end of the file,
        because a trial that is cut from the file may never reach the end.
        """
        self._warnings[topic or message] = message

    @cached_property
    def head(self) -> bytes:
        """The first bytes, by which formats are recognised."""
        head = next(self.blocks(_HEAD_BYTES), b"")
        if not head.strip(b" \t\r\n\xef\xbb\xbf\xff\xfe"):
            raise RecordingError("the file is empty. Copy or export it again.")
        return head

    @cached_property
    def lines(self) -> list[str]:
        """The first lines of text."""
        text = self._decode(self.head)
        lines = text.split("\n", _HEAD_LINES)
        is_cut = len(lines) > _HEAD_LINES or len(self.head) >= _HEAD_BYTES
        return lines[:-1] if is_cut and len(lines) > 1 else lines

    def text(self) -> str:
        return self._decode(self.read())

    def read(self) -> bytes:
        """Return the whole content of a file that is small enough to hold in memory."""
        return b"".join(self.blocks(largest=limits.MAX_IN_MEMORY_BYTES))

    def blocks(
        self, size: int = _BLOCK_BYTES, largest: int = limits.MAX_FILE_BYTES
    ) -> Iterator[bytes]:
        with self.open() as file:
            packed = file.seek(0, io.SEEK_END)
            limits.check_size(packed, packed, largest)
            file.seek(0)
            is_gzip = file.read(2) == b"\x1f\x8b"
            file.seek(0)
            if not is_gzip:
                yield from iter(lambda: file.read(size), b"")
                return
            unpacked = 0
            for block in self.unpack(cast(IO[bytes], gzip.GzipFile(fileobj=file)), size):
                unpacked += len(block)
                limits.check_size(unpacked, file.tell(), largest)
                yield block

    def line_blocks(self) -> Iterator[bytes]:
        """Yield blocks of whole lines that end in newlines, in an ASCII-compatible encoding."""
        decoder = self._wide_encoding and codecs.getincrementaldecoder(self._wide_encoding)(
            "replace"
        )
        partial_line = b""
        for number, block in enumerate(self.blocks()):
            block = decoder.decode(block).encode() if decoder else block
            block = partial_line + (block if number else block.removeprefix(codecs.BOM_UTF8))
            # A final carriage return waits for the newline that may follow it.
            end = max(block.rfind(b"\n"), block.rfind(b"\r", 0, -1)) + 1
            if len(partial_line := block[end:]) > limits.LONGEST_LINE:
                raise RecordingError("a line is longer than 1 MB. Export one row per sample.")
            yield _with_newlines(block[:end])
        if partial_line := partial_line.rstrip(b"\x1a\0"):
            yield _with_newlines(partial_line + b"\n")

    def unpack(self, file: IO[bytes], size: int, has_checksums: bool = False) -> Iterator[bytes]:
        """Yield blocks of a compressed stream, as far as it is valid.

        If its records have their own checksums, they are used even if the stream's checksum fails.
        """
        block, total = bytearray(), 0
        try:
            while piece := cast(io.BufferedIOBase, file).read1(_PIECE_BYTES):
                block += piece
                total += len(piece)
                if len(block) >= size:
                    yield bytes(block)
                    block.clear()
        except _UNPACKING_ERRORS as error:
            # A truncated stream is valid up to its end. After a failed checksum, none of it is.
            if not total or not (has_checksums or isinstance(error, EOFError)):
                raise RecordingError(
                    "the compressed data is corrupt. Copy the file again."
                ) from None
            self.warn("the compressed data is cut off or corrupt; it was read as far as it goes.")
        if block:
            yield bytes(block)

    @contextmanager
    def open(self) -> Iterator[IO[bytes]]:
        """Open the bytes as they are stored, without decompressing them."""
        try:
            if self._content is not None:
                yield io.BytesIO(self._content)
            elif self.path.exists() and not self.path.is_file():
                raise ReadError("this is not a file. Give the path of a file.")
            else:
                with self.path.open("rb") as file:
                    yield file
        except (FileNotFoundError, NotADirectoryError):
            raise ReadError("the file is missing. Restore it, or correct its path.") from None
        except (OSError, RecordingError) as error:
            if failure := _system_failure(error):
                raise ReadError(
                    f"the file cannot be read ({failure.strerror}). Check its path and permissions."
                ) from None
            if isinstance(error, RecordingError):
                raise
            raise RecordingError(f"the file is corrupt ({error}). Copy it again.") from None

    @contextmanager
    def seekable(self) -> Iterator[IO[bytes]]:
        """Open the decompressed bytes, for formats that need random access."""
        with self.open() as file:
            is_gzip = file.read(2) == b"\x1f\x8b"
            file.seek(0)
            yield io.BytesIO(self.read()) if is_gzip else file

    @contextmanager
    def archive(self) -> Iterator[zipfile.ZipFile]:
        with self.seekable() as file:
            try:
                with zipfile.ZipFile(file) as archive:
                    members = archive.infolist()
                    limits.check_size(
                        sum(member.file_size for member in members), file.seek(0, io.SEEK_END)
                    )
                    yield archive
            except (*_UNPACKING_ERRORS, lzma.LZMAError, RuntimeError, ValueError, OverflowError):
                raise RecordingError(
                    "the zip archive is cut off, corrupt or encrypted. Copy or export it again."
                ) from None

    @cached_property
    def members(self) -> list[str]:
        """The file names in a zip archive, or an empty list for any other file."""
        if not self.head.startswith(b"PK\x03\x04"):
            return []
        with self.archive() as archive:
            return archive.namelist()

    def member(self, name: str) -> "Source":
        with self.archive() as archive:
            entry = archive.getinfo(name)
            limits.check_size(entry.file_size, entry.compress_size, limits.MAX_IN_MEMORY_BYTES)
            return self.derived(archive.read(entry), Path(name))

    def derived(self, content: bytes | None, path: Path | None = None) -> "Source":
        """Return a Source sharing these warnings and reasons. With no `content`, read `path`."""
        source = Source(path or self.path, content)
        source._warnings, source._reasons = self._warnings, self._reasons
        return source

    @cached_property
    def _wide_encoding(self) -> str | None:
        for mark, encoding in _WIDE_ENCODINGS.items():
            if self.head.startswith(mark):
                return encoding
        even, odd = self.head[:200:2], self.head[1:200:2]
        for zeros, other, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
            if zeros.count(0) > 0.8 * len(zeros) and other.count(0) < 0.2 * len(other):
                return encoding
        return None

    def _decode(self, content: bytes) -> str:
        if self._wide_encoding:
            text = content.decode(self._wide_encoding, errors="replace")
        else:
            # Incrementally, since a head may end within a character.
            decoder = codecs.getincrementaldecoder("utf-8")("surrogateescape")
            text = decoder.decode(content, len(content) < _HEAD_BYTES)
            if not text.isascii():
                text, replacements = re.subn("[\udc80-\udcff]+", _from_code_page, text)
                self.is_in_code_page = replacements > 0
        text = text.lstrip("\ufeff").rstrip("\x1a\0")
        return re.sub(r"\r+\n?", "\n", text) if "\r" in text else text


def _system_failure(error: BaseException | None) -> OSError | None:
    """Find an operating system error in the chain, even if a reader reported it as corruption.

    EINVAL does not count, because a corrupt offset in the file causes it.
    """
    while error and not (isinstance(error, OSError) and error.errno not in (None, errno.EINVAL)):
        error = error.__context__
    return error if isinstance(error, OSError) else None


def _from_code_page(bytes_not_utf8: re.Match[str]) -> str:
    return bytes_not_utf8[0].encode(errors="surrogateescape").decode("cp1252", "replace")


def _with_newlines(block: bytes) -> bytes:
    for ending in (b"\r\n", b"\r\n", b"\r"):  # twice, because some lines end in \r\r\n
        block = block.replace(ending, b"\n") if b"\r" in block else block
    return block
